"""Spin-orbit lines, against measured splittings, angular momentum algebra and the unsplit spectrum."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from pyscf import gto, scf
from scipy.integrate import trapezoid

import nhqc_plugin as nhqc
from nhqc_plugin.dataset.level_details import FineStructure, LevelDetails
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.methods.ion.spin_orbit import Splitter, span
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.ion.terms import assign_terms
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_KELVIN, HARTREE_WAVENUMBER

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")

QUICK = {"basis": "6-31+g", "waves": "plane", "stop": "5 eV"}


@pytest.fixture(scope="module")
def chloride():
    return nhqc.compute("Cl-", spin_orbit=True, threshold="3.613 eV", **QUICK)


@pytest.fixture(scope="module")
def neon():
    return nhqc.compute("Ne", method="cis", basis="6-31g", thresholds="koopmans", stop="56 eV")


def split(data, splitting):
    """The dataset with its first level split as a 2P hole is."""
    shifts = splitting * np.array([-1 / 3, 2 / 3])
    lines = FineStructure(("2P3/2", "2P1/2"), shifts, np.array([2 / 3, 1 / 3]), np.zeros(2, int))
    details = {**data.ion.details, data.ion.states[0].level_id: LevelDetails("2P", 0.0, lines)}
    return data.replace(ion=replace(data.ion, details=details))


def unsplit(data):
    return data.replace(ion=replace(data.ion, details={}))


# In cm-1: NIST's Atomic Spectra Database, and Huber and Herzberg's constants A.
@pytest.mark.parametrize(
    ("atoms", "charge", "measured"),
    [
        ("Cl", -1, 882.4),
        ("Br", -1, 3685.2),
        ("I", -1, 7603.0),
        ("Xe", 0, 10537),
        ("O 0 0 0; H 0.5566 0.5566 0.5566", -1, 139.2),
        ("S 0 0 0; H 0 1.343 0", -1, 377.0),
    ],
)
def test_splittings_are_within_a_tenth_of_the_measured_ones(atoms, charge, measured):
    ecp = {atoms: "def2-svp"} if atoms in ("I", "Xe") else None
    mol = gto.M(atom=atoms, charge=charge, basis="def2-svp", ecp=ecp, verbose=0)
    mf = scf.RHF(mol).run()
    top = range(mol.nelectron // 2 - 3, mol.nelectron // 2)
    holes = [IonState(-mf.mo_energy[k], mf.mo_coeff[:, k], mf.mo_coeff[:, k]) for k in top]
    terms = assign_terms(IonStates(mol, holes, "Koopmans"), 0)
    components = Splitter(terms, charge, relaxed=True).of_level(terms.levels[0])
    assert [each.suffix for each in components] == ["3/2", "1/2"]
    assert span(components) * HARTREE_WAVENUMBER == pytest.approx(measured, rel=0.1)


def test_a_given_threshold_is_the_lowest_line_and_one_line_is_open_between(chloride):
    electrons = nhqc.photoelectrons(chloride, ["3.6 eV", "3.68 eV", "5 eV"])
    assert electrons.terms == ("2P3/2", "2P1/2")
    assert electrons.binding_energies[0] * HARTREE_EV == pytest.approx(3.613)
    assert (electrons.megabarn > 0).tolist() == [[False, True, True], [False, False, True]]
    assert chloride.photon_window[0] == pytest.approx(electrons.binding_energies[0])
    assert_allclose(nhqc.absorption(chloride, electrons.omega).megabarn, electrons.megabarn.sum(axis=0))


def test_each_line_has_its_share_at_its_own_electron_energy(chloride):
    kinetic = 0.02
    whole = nhqc.photoelectrons(unsplit(chloride), "4 eV").binding_energies[0] + kinetic
    level = nhqc.photoelectrons(unsplit(chloride), whole)
    omega = nhqc.photoelectrons(chloride, "4 eV").binding_energies + kinetic
    lines = nhqc.photoelectrons(chloride, omega)
    assert_allclose(lines.megabarn.diagonal() / omega, np.array([2, 1]) / 3 * level.megabarn[0] / whole)
    assert_allclose(lines.beta.diagonal(), level.beta[0, 0])


def test_the_released_label_resolves_with_a_warning(chloride):
    electrons = nhqc.photoelectrons(chloride, "5 eV")
    assert electrons.index("2P1/2") == 1
    with pytest.warns(nhqc.NhqcWarning, match="is split into 2P3/2, 2P1/2"):
        assert electrons.index(next(iter(chloride.thresholds))) == 0


def test_the_lines_survive_the_file_and_new_ids(chloride, tmp_path):
    chloride.replace(level_ids={name: k + 7 for name, k in chloride.level_ids.items()}).save(
        tmp_path / "a.h5"
    )
    stored, own = (nhqc.photoelectrons(each, "5 eV") for each in (nhqc.load(tmp_path / "a.h5"), chloride))
    assert stored.terms == own.terms
    assert_allclose(stored.megabarn, own.megabarn)


@pytest.mark.parametrize("splitting", [0.0, 1e-9])
def test_without_a_splitting_the_lines_add_up_to_the_level(neon, splitting):
    omega = np.linspace(24, 55, 63) / HARTREE_EV
    lines, level = (nhqc.photoelectrons(each, omega) for each in (split(neon, splitting), neon))
    assert_allclose(lines.megabarn[:2].sum(axis=0), level.megabarn[0], rtol=1e-4)
    assert_allclose(lines.beta[1], level.beta[0], atol=1e-4)
    assert_allclose(lines.megabarn[2], level.megabarn[1])


def test_a_resonance_keeps_its_photon_energy(neon):
    line = max(nhqc.fano_lines(neon, window=("45 eV", "52 eV")), key=lambda each: abs(each.residue))
    omega = line.omega + line.width * np.linspace(-3, 3, 61)
    curves = [nhqc.absorption(each, omega).megabarn for each in (split(neon, 0.02), neon)]
    assert np.ptp(curves[1]) > 0.3 * curves[1].mean()
    assert_allclose(*curves, atol=0.05 * curves[1].max())


def test_a_neutral_absorbs_fully_between_its_thresholds(neon):
    threshold = nhqc.photoelectrons(neon, "30 eV").binding_energies[0]
    between = nhqc.photoelectrons(split(neon, 0.03), threshold).megabarn[:, 0]
    assert between[1] == 0
    assert between[0] == pytest.approx(nhqc.absorption(neon, threshold + 0.005).megabarn, rel=0.05)


def test_a_broadened_curve_is_the_convolution_of_the_sharp_one(chloride):
    grid = np.linspace(3.0, 5.0, 2001) / HARTREE_EV
    deviation = 0.1 / HARTREE_EV / np.sqrt(8 * np.log(2))
    omega = np.array([3.6, 3.7, 3.8, 4.3]) / HARTREE_EV
    kernel = np.exp(-0.5 * ((omega[:, None] - grid) / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
    expected = trapezoid(kernel * nhqc.absorption(chloride, grid).megabarn, grid)
    assert_allclose(nhqc.absorption(chloride, omega, gaussian="0.1 eV").megabarn, expected, rtol=0.03)


@given(st.floats(0, 0.01), st.floats(0.1, 0.9))
def test_vibrational_levels_lines_and_the_total_agree(chloride, splitting, factor):
    name = next(iter(chloride.thresholds))
    band = Progression(name, ("v=0", "v=1"), np.array([0, 0.01]), np.array([factor, 1 - factor]), 0.0)
    data = split(chloride, splitting).replace(progressions=[band])
    electrons = nhqc.photoelectrons(data, "4.8 eV")
    assert sorted(electrons.names) == ["2P1/2, v=0", "2P1/2, v=1", "2P3/2, v=0", "2P3/2, v=1"]
    assert electrons.megabarn.sum() == pytest.approx(nhqc.absorption(data, "4.8 eV").megabarn)
    fixed = nhqc.photoelectrons(split(chloride, splitting), "4.8 eV")
    level = electrons.megabarn[electrons.index("2P1/2 v=0")]
    assert level == pytest.approx(factor * fixed.megabarn[1], rel=0.01)


def test_the_six_lines_of_the_oxygen_anion_have_the_geometric_weights():
    measured = {"3P": ["158.3 cm-1", "227.0 cm-1"], "initial": "177.1 cm-1"}
    data = nhqc.compute("O-", spin_orbit=measured, temperature=500, **QUICK | {"stop": "2 eV"})
    lines = data.ion.fine_structure[data.ion.states[0].level_id]
    hot = 0.5 * np.exp(-177.1 / HARTREE_WAVENUMBER * HARTREE_KELVIN / 500)
    # Engelking and Lineberger, Phys. Rev. A 19, 149 (1979).
    expected = {
        "3P2 <- 2P3/2": (25 / 36, 0.0),
        "3P1 <- 2P3/2": (9 / 36, 158.3),
        "3P0 <- 2P3/2": (2 / 36, 227.0),
        "3P2 <- 2P1/2": (5 / 18 * hot, -177.1),
        "3P1 <- 2P1/2": (9 / 18 * hot, -18.8),
        "3P0 <- 2P1/2": (4 / 18 * hot, 49.9),
    }
    weights, places = np.transpose([expected[term] for term in lines.terms])
    assert len(lines.terms) == 6
    assert_allclose(lines.factors, weights / (1 + hot))
    assert_allclose((lines.shifts - lines.origin) * HARTREE_WAVENUMBER, places, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"spin_orbit": "-1 eV"}, "not negative"),
        ({"spin_orbit": [1, 2]}, "must be True, False"),
        ({"spin_orbit": {"3P": [0.2, 0.1]}}, "rising order"),
        ({"spin_orbit": True, "nuclei": "ensemble"}, "an ensemble has no"),
        ({"temperature": 300}, "needs nuclei"),
        ({"spin_orbit": 0.017, **QUICK}, "check the unit"),
        ({"spin_orbit": {"2P": 1e-4}, **QUICK}, "no split level is called"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(nhqc.InputError, match=cause):
        nhqc.compute("OH-", **options)


def test_the_command_line_and_toml_take_electron_volts(tmp_path):
    (tmp_path / "job.toml").write_text('target = "O-"\nspin_orbit = {3P = [0.02, "227 cm-1"]}\n')
    typed = make_job("O-", spin_orbit="3P=0.02:227cm-1")
    assert make_job(tmp_path / "job.toml").spin_orbit == typed.spin_orbit
    assert typed.spin_orbit["3P"] == pytest.approx((0.02 / HARTREE_EV, 227 / HARTREE_WAVENUMBER))


def test_a_job_with_a_splitting_of_zero_gives_the_unsplit_result():
    zero, off = (nhqc.compute("Cl-", spin_orbit=each, **QUICK) for each in (0, False))
    lines, level = (nhqc.photoelectrons(each, ["4 eV", "5 eV"]) for each in (zero, off))
    assert level.terms == ("2P",)
    assert_allclose(lines.megabarn, np.outer([2 / 3, 1 / 3], level.megabarn), rtol=1e-4)
    assert_allclose(
        nhqc.absorption(zero, lines.omega).megabarn, nhqc.absorption(off, lines.omega).megabarn, rtol=1e-3
    )
