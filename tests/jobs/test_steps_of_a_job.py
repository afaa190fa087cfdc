"""A job finds its real reference and the ion's states once, and its angles know nothing of each other."""

from collections import Counter

import numpy as np
import pytest
from molecules_support import FEW, WATER
from numpy.testing import assert_allclose
from pyscf import scf

import nhqc_plugin as nhqc
from benchmarks.validation.molecules import job
from nhqc_plugin.methods.scf.iteration import FockBuilder

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")


@pytest.fixture
def real_calculations(monkeypatch):
    """Counts the real SCF runs on molecules, ours and PySCF's, by basis, charge, geometry and energy."""
    runs = Counter()
    theirs = scf.hf.kernel
    ours = FockBuilder.solve

    def count(mol, energy):
        if mol.natm > 1:
            runs[mol.nao, mol.charge, mol.atom_coords().round(9).tobytes(), round(energy, 3)] += 1

    def pyscf_kernel(mf, *arguments, **options):
        result = theirs(mf, *arguments, **options)
        count(mf.mol, result[1])
        return result

    def own_kernel(builder, *arguments, **options):
        result = ours(builder, *arguments, **options)
        if not builder._integrals.theta:
            count(builder._integrals.mol, result.energy.real)
        return result

    monkeypatch.setattr(scf.hf, "kernel", pyscf_kernel)
    monkeypatch.setattr(FockBuilder, "solve", own_kernel)
    return runs


def test_water_runs_one_real_scf_for_each_basis(real_calculations):
    nhqc.compute(job(WATER, basis="6-31g", diffuse=FEW))
    # The job's 6-31G, and cc-pVTZ for the thresholds.
    assert sorted((key[0], count) for key, count in real_calculations.items()) == [(13, 1), (58, 1)]


@pytest.mark.slow
def test_a_vibrating_job_solves_no_ion_twice_at_one_geometry(real_calculations):
    nhqc.compute(job(WATER, basis="6-31g", diffuse=FEW, thresholds="koopmans", nuclei="vibrating"))
    ions = [count for key, count in real_calculations.items() if key[1] == 1]
    assert len(ions) > 4 and set(ions) == {1}


@pytest.mark.parametrize(
    "options",
    [
        {"geometry": "O 0 0 0; H 0 0 0.97", "thresholds": "koopmans"},
        {"geometry": "He 0 0 0", "method": "eom-ccsd"},
        {"geometry": "H 0 0 0; H 0 0 0.74", "method": "fci"},
    ],
    ids=["rpa", "eom-ccsd", "fci"],
)
def test_an_angle_gives_the_same_alone_as_after_another(options):
    options = {"basis": "6-31g", "diffuse": FEW, **options}
    geometry = options.pop("geometry")
    second = nhqc.compute(job(geometry, angles=(0.25, 0.35), **options)).alternates[0]
    alone = nhqc.compute(job(geometry, angles=(0.35,), **options))
    assert second.photon_window == pytest.approx(alone.photon_window, abs=1e-9)
    assert_allclose(np.sort(second.raw_energies.imag), np.sort(alone.raw_energies.imag), atol=1e-6)
