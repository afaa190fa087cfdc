import random

import numpy as np
import pytest
from given_support import molecule
from numpy.testing import assert_allclose
from pyscf.hessian.thermo import harmonic_analysis
from qchem_dyson_support import damaged, log, transition
from readers_support import put
from scipy.spatial.transform import Rotation
from scipy.stats import poisson

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.nuclei import vibrating
from nhqc_plugin.jobs.nuclei.given_surfaces import checked_bands, given_surfaces
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.support.errors import NhqcError
from nhqc_plugin.support.units import DALTON, HARTREE_EV, HARTREE_WAVENUMBER

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
MASSES = np.array([15.99491462, 1.00782503, 1.00782503])


@pytest.fixture(scope="module")
def water():
    """PySCF's Hessian of water, the gradient of its ion, and its own analysis of the modes."""
    mf = molecule("O 0 0 0; H 0 0.758 0.636; H 0 -0.758 0.636", basis="sto-3g").RHF().run()
    hessian = mf.Hessian().run()
    gradient = mf.mol.copy().set(charge=1, spin=1).UHF().run().Gradients().run()
    return hessian, gradient, harmonic_analysis(mf.mol, hessian.de, mass=MASSES)


def shifts(water):
    """Return the frequencies, and the Cartesian step to the ion's minimum along each mode."""
    _, gradient, modes = water
    frequencies = modes["freq_wavenumber"] / HARTREE_WAVENUMBER
    vectors = modes["norm_mode"] / np.sqrt(DALTON)
    steps = -np.sum(vectors * gradient.de, axis=(1, 2)) / frequencies**2
    return frequencies, steps, np.tensordot(steps, vectors, 1)


def ezfcf(water, form):
    hessian, gradient, modes = water

    def state(step, turn, weighted):
        places = turn.apply(hessian.mol.atom_coords() + step)
        vectors = np.array([turn.apply(each) for each in modes["norm_mode"]])
        vectors *= 1 if weighted else np.sqrt(MASSES)[:, None]
        rows = "\n".join(
            f"{name} {x:.8f} {y:.8f} {z:.8f}" for name, (x, y, z) in zip("OHH", places, strict=True)
        )
        columns = "\n".join(" ".join(f"{v:.5f}" for v in vectors[:, atom].ravel()) for atom in range(3))
        return (
            f'<geometry number_of_atoms = "3" units = "au" text = "\n{rows}"/>\n'
            f'<normal_modes if_mass_weighted="{weighted}" atoms = "O H H" text = "\n{columns}"/>\n'
            f'<frequencies text = "{" ".join(map(str, modes["freq_wavenumber"]))}"/>\n'
        )

    target = f'<gradient units = "a.u." text = "{" ".join(map(str, gradient.de.ravel()))}"/>\n'
    if form == "modes":
        target = state(shifts(water)[2], Rotation.from_rotvec([0.4, 1, -0.3]), False)
    initial = state(0, Rotation.identity(), True)
    states = f"<initial_state>\n{initial}</initial_state>\n<target_state>\n{target}</target_state>\n"
    return f'<input job = "harmonic_pes">\n{states}</input>\n'


@pytest.mark.parametrize("form", ["pyscf", "gradient", "modes"])
def test_a_displaced_surface_gives_poissons_band_and_runs_no_b3lyp(tmp_path, monkeypatch, water, form):
    monkeypatch.setattr(vibrating, "initial_minimum", None)
    mf = water[0].base
    blocks = [transition(mf.mol, mf.mo_coeff[:, 5 - k], 0.3 + 0.1 * k, k) for k in (1, 2)]
    given = water[:2] if form == "pyscf" else put(tmp_path, "a.xml", ezfcf(water, form))
    data = nhqc.compute(
        put(tmp_path, "a.out", log(mf.mol, blocks)), waves="coulomb", stop=0.6, vibrations=given
    )
    frequencies, steps, _ = shifts(water)
    huang_rhys = frequencies * steps**2 / 2
    band, unsplit = data.progressions
    assert band.shifts[0] == pytest.approx(-huang_rhys @ frequencies, rel=5e-3)
    one_bend = poisson.pmf([1, 0, 0], huang_rhys).prod()
    assert_allclose(band.factors[:2], [np.exp(-huang_rhys.sum()), one_bend], rtol=5e-3)
    assert len(unsplit.shifts) == 1
    assert nhqc.photoelectrons(data, 0.55).binding_energies[0] == pytest.approx(0.4 + band.shifts[0])


def test_surfaces_that_do_not_fit_are_refused(tmp_path, water):
    hessian, gradient, _ = water
    wrong = put(tmp_path, "a.xml", ezfcf(water, "modes").replace("O H H", "O H"))
    for target, given, message in [
        ("H2S", [hessian, gradient], "not those of"),
        ("water", [gradient, hessian], "initial state's Hessian"),
        ("water", [hessian, hessian.base.Gradients()], "finished"),
        ("water", wrong, "atoms"),
    ]:
        with pytest.raises(nhqc.InputError, match=message):
            nhqc.compute(target, vibrations=given)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("form", ["gradient", "modes"])
def test_damage_gives_our_own_errors_only(tmp_path, water, form):
    job, text, chance = make_job("water"), ezfcf(water, form), random.Random(5)
    refused = 0
    for _ in range(200):
        try:
            checked_bands(job, given_surfaces(put(tmp_path, "a.xml", damaged(text, chance))))
        except NhqcError:
            refused += 1
    assert 50 < refused < 200


def test_phenolate_has_the_origin_that_ezfcf_prints(samples):
    path = samples / "ezfcf/vg_phenolate.xml"
    (band,) = checked_bands(make_job(path, charge=-1), given_surfaces(path))
    transitions = band.transitions(0.0)
    assert 2.32 + transitions.origin * HARTREE_EV == pytest.approx(2.2534, abs=2e-4)
    assert transitions.factors[0] ** 0.5 == pytest.approx(0.6258376, rel=2e-3)
