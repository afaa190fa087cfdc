"""The subspace spectrum and the chosen states, against the whole Jacobian."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from cc_support import TIGHT, molecule, water

import nhqc_plugin as nhqc
from nhqc_plugin.methods.cc import roots
from nhqc_plugin.methods.cc.eom_charged import EOMIP
from nhqc_plugin.methods.cc.properties import response_sources
from nhqc_plugin.spectra.poles import pole_sum
from nhqc_plugin.support.errors import ConvergenceError

DIFFUSE = {"lmax": 0, "s": [0.1, 0.03, 0.01], "p": [0.08, 0.025]}
WINDOW = (0.0, 0.7)
OMEGA = np.linspace(0.4, 0.7, 13)

pytestmark = pytest.mark.filterwarnings("ignore:the cross section goes negative")


@pytest.fixture(autouse=True)
def iterative(monkeypatch):
    monkeypatch.setattr(roots, "_WHOLE_SPACE", 0)


@cache
def lithium_hydride(place="0 0 1.6", symmetry=True):
    mol = molecule(f"Li 0 0 0; H {place}", "sto-3g")
    mf = nhqc.RHF(mol, nhqc.ComplexBasis(0.25, diffuse=DIFFUSE), symmetry=symmetry).run(**TIGHT)
    return nhqc.CCSD(mf).run()


@cache
def spectrum(*geometry):
    return nhqc.EOMCCSD(lithium_hydride(*geometry), window=WINDOW, conv_tol_spectrum=1e-4).run().to_dataset()


@cache
def whole(irrep):
    sector = lithium_hydride().transformed().sector(irrep)
    return np.linalg.eig(sector.apply(np.eye(sector.size)).T)


def eigenvalues():
    return np.concatenate([whole(irrep)[0] for irrep in range(4)])


@pytest.mark.parametrize("axis", range(3))
def test_curve_equals_the_sum_over_all_states(axis):
    ccsd = lithium_hydride()
    group, direction = ccsd.mf.group, np.eye(3)[axis]
    irrep = int(group.axis_irreps[np.abs(group.axes @ direction).argmax()])
    xi, eta = response_sources(ccsd.transformed(), ccsd.solve_lambda(), ccsd.mf.integrals.dipole[axis], irrep)
    values, right = whole(irrep)
    expected = pole_sum(values, (eta @ right) * np.linalg.solve(right, xi), OMEGA)
    curve = nhqc.absorption(spectrum(), OMEGA, polarization=direction).cross_section
    # Bound lines lose their spurious widths, and with them a little of their tails.
    np.testing.assert_allclose(curve, expected, atol=0.01 * expected.max())


def test_only_eigenvalues_count_as_states():
    data = spectrum()
    gaps = data.energies - data.energies[0]
    errors = np.abs(gaps[:, None] - eigenvalues()).min(axis=1)
    assert errors[data.of_kind("unclassified")].max() < 1e-5 < errors[data.of_kind("continuum")].max()
    lines = data.of_kind("bound")[1:]
    assert len(lines) and np.abs(gaps[lines, None] - eigenvalues().real).min(axis=1).max() < 1e-6
    assert not len(data.of_kind("resonance"))


@pytest.mark.parametrize("symmetry", [True, False])
def test_curve_turns_with_the_molecule(symmetry):
    along = np.array([1, 2, 2]) / 3
    turned = spectrum(" ".join(map(str, 1.6 * along)), symmetry)
    for ours, theirs in ((None, None), (along, (0, 0, 1))):
        np.testing.assert_allclose(
            nhqc.absorption(turned, OMEGA, polarization=ours).megabarn,
            nhqc.absorption(spectrum(), OMEGA, polarization=theirs).megabarn,
            atol=2e-3,
        )


@pytest.mark.parametrize("target", [0.2, 0.33 - 0.02j, 0.5, 2.2])
def test_states_are_those_nearest_to_the_target(target):
    found = nhqc.EOMCCSD(lithium_hydride(), nroots=3, target=target, spectrum=False).run().e
    nearest = eigenvalues()[np.argsort(np.abs(eigenvalues() - target))[: len(found)]]
    assert len(found) >= 3
    np.testing.assert_allclose(found, np.sort_complex(nearest), atol=1e-6)


def test_dark_states_join_the_spectrum_with_dipoles_for_floquet():
    eom = nhqc.EOMCCSD(lithium_hydride(), window=(0.1, 0.25), nroots=1, wfnsym="A2").run()
    data = eom.to_dataset()
    dark, bright = data.index("1A2(1)"), data.index("1B1(1)")
    assert not data.dipole(0, dark).any()
    product, gap = (
        data.dipole(bright, dark) @ data.dipole(dark, bright),
        data.energies[dark] - data.energies[bright],
    )
    assert abs(product) > 1e-4
    pump = nhqc.Pump(0.05, 1e-3, polarization=np.abs(data.dipole(bright, dark)))
    with pytest.warns(nhqc.NhqcWarning):
        shift = nhqc.floquet(data.select([bright, dark]), pump).quasienergy(0) - data.energies[bright]
    assert shift == pytest.approx(-1e-6 / 2 * product * gap / (gap**2 - 0.05**2), rel=1e-3)


def test_an_unconverged_spectrum_is_refused(monkeypatch):
    monkeypatch.setattr("nhqc_plugin.methods.cc.response._PRODUCTS_PER_CYCLE", 1)
    with pytest.warns(nhqc.NhqcWarning, match="spectrum did not converge"):
        eom = nhqc.EOMCCSD(lithium_hydride(), window=WINDOW, max_cycle=12).run()
    with pytest.raises(ConvergenceError, match="spectrum did not converge"):
        eom.to_dataset()


def test_a_pole_without_its_left_vector_is_no_state(monkeypatch):
    monkeypatch.setattr(
        "nhqc_plugin.methods.cc.response.left_partners",
        lambda sector, right, limits: roots.left_partners(sector, right, replace(limits, max_cycle=0)),
    )
    with pytest.warns(nhqc.NhqcWarning, match="did not converge, and count as continuum"):
        data = nhqc.EOMCCSD(lithium_hydride(), window=(0.1, 0.2)).run().to_dataset()
    assert set(data.kinds[1:]) == {"continuum"} and data.notes


def test_a_core_hole_keeps_its_width():
    core = EOMIP(lithium_hydride(), target=2.35).run().to_dataset()
    assert "bound" not in core.kinds and core.energies.imag.all()
    assert EOMIP(lithium_hydride(), nroots=1).run().to_dataset().kinds == ("bound",)


def test_the_default_window_ends_below_the_first_satellite():
    ccsd = nhqc.CCSD(water(), frozen=1).run()
    ionized, satellites = ccsd.transformed().with_electrons(-1), []
    for sector in map(ionized.sector, range(4)):
        values, vectors = np.linalg.eig(sector.apply(np.eye(sector.size)).T)
        satellites += list(values.real[np.sum(np.abs(vectors[: sector.singles]) ** 2, axis=0) < 0.5])
    eom = nhqc.EOMCCSD(ccsd)
    assert eom.affordable_stop(0, 9) == pytest.approx(min(satellites) - 0.4 * eom.first_threshold(), abs=1e-3)
    assert eom.affordable_stop(0, 0.6) == 0.6
