"""The absorber in the Hamiltonian, from the SCF onwards."""

import numpy as np
import pytest
from cap_support import H2, WATER, largest_gap, molecule, polarizability
from pyscf import fci

import nhqc_plugin as nhqc
from nhqc_adapters import from_pyscf
from nhqc_plugin.cli.main import main
from nhqc_plugin.support.errors import collected_warnings

BOX = nhqc.Box(3.0, 3.5, 4.0)
SMALL = [[0, [1.5, 1]], [0, [0.15, 1]], [1, [0.1, 1]]]

pytestmark = pytest.mark.filterwarnings("ignore:with an absorbing potential")


def in_real_potential(mol, strength):
    """PySCF's SCF for H + strength W."""
    mf = mol.HF()
    core = mf.get_hcore() + strength * BOX.matrix(mol)
    mf.get_hcore = lambda *_: core
    return mf.run(conv_tol=1e-12)


@pytest.mark.parametrize(
    ("atoms", "spin", "shape"),
    [(H2, 0, BOX), (H2, 2, BOX), ("H 0 0 0; H .4 .3 .5", 0, BOX), ("He", 0, BOX), (H2, 0, nhqc.Voronoi(3.0))],
)
def test_projection_on_the_complete_space_equals_the_direct_calculation(atoms, spin, shape):
    mol, eta = molecule(atoms, SMALL, spin=spin), 0.02
    direct = nhqc.FCI((nhqc.UHF if spin else nhqc.RHF)(mol, nhqc.CAP(eta, shape)).run()).run()
    model = from_pyscf(fci.FCI(mol.RHF().run()).run(nroots=100), shape)
    model = model.select([label for label in model.labels if label.startswith("T" if spin else "S")])
    # With a threshold below every state, none is made real.
    projected = model.replace(thresholds={"none": -99.0}).to_dataset(eta)
    data = direct.to_dataset().replace(energies=direct.e_tot)
    assert len(projected) == len(data)
    assert (
        max(largest_gap(data.energies, projected.energies), largest_gap(projected.energies, data.energies))
        < 1e-8
    )
    for state in (level[0] for level in data.levels(data.indices()) if len(level) == 1):
        same = np.abs(projected.energies - data.energies[state]).argmin()
        assert polarizability(projected, same) == pytest.approx(polarizability(data, state), abs=1e-8)


@pytest.mark.parametrize("charge", [0, 1])
def test_the_scf_equals_pyscf_s_continued_to_an_imaginary_strength(charge):
    mol, eta = molecule(WATER, charge=charge, spin=charge), 0.002
    strengths = eta * np.linspace(-1, 1, 5)
    energies = [in_real_potential(mol, strength).e_tot for strength in strengths]
    mf = (nhqc.UHF if charge else nhqc.RHF)(mol, nhqc.CAP(eta, BOX)).run()
    assert mf.e_tot.imag < -1e-6
    assert mf.e_tot == pytest.approx(np.polyval(np.polyfit(strengths, energies, 4), -1j * eta), abs=2e-9)


@pytest.mark.parametrize("charge", [0, 1])
@pytest.mark.parametrize(("ours", "theirs"), [("CIS", "TDA"), ("RPA", "TDHF")])
def test_excitations_equal_pyscf_s_continued_to_an_imaginary_strength(ours, theirs, charge):
    mol, eta = molecule(WATER, "6-31g", charge=charge, spin=charge), 0.01
    strengths = eta * np.linspace(-1, 1, 4)
    fields = [in_real_potential(mol, strength) for strength in strengths]
    levels = np.array([real.mo_energy for real in fields])
    # The methods drop the occupied levels' spurious Im E, which is their part that is odd in η.
    for real, even in zip(fields, (levels + levels[::-1]) / 2, strict=True):
        real.mo_energy = np.where(np.asarray(real.mo_occ) > 0, even, real.mo_energy)
    gaps = [getattr(real, theirs)().run(nstates=4, conv_tol=1e-6).e[2] for real in fields]
    expected = np.polyval(np.polyfit(strengths, gaps, 3), -1j * eta)
    mf = (nhqc.UHF if charge else nhqc.RHF)(mol, nhqc.CAP(eta, BOX)).run()
    method = getattr(nhqc, ours)(mf)
    assert abs(expected.imag) > 1e-5
    assert np.abs(method.kernel() - expected).min() < 2e-7
    with collected_warnings() as messages:
        nhqc.absorption(method.to_dataset(), 1.5)
    assert any("background cross section is unreliable" in message for message in messages)


def test_a_cap_job_warns_of_its_background_and_shows_the_spread(tmp_path, capsys):
    job = tmp_path / "job.toml"
    job.write_text(
        'target = "He"\nmethod = "cis"\nbasis = "cc-pvdz"\ncap = "voronoi:3.5"\netas = [0.01, 0.005, 0.02]\n'
    )
    assert not main(["run", str(job), "--points", "20", "-o", str(tmp_path / "out")])
    assert "background cross section is unreliable" in "".join(capsys.readouterr())
    rows = np.loadtxt(tmp_path / "out" / "spectrum.csv", delimiter=",", skiprows=1)
    assert (rows[:, 2] > 0).all()
    assert nhqc.load(tmp_path / "out" / "dataset.h5").provenance["cap"] == "voronoi:3.5"
