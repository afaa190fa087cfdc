"""A valence basis gets its core potential, or is refused."""

import pytest
from pyscf import gto, scf

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.core_potentials import require_core_functions
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.jobs.valence_basis import build_molecule
from nhqc_plugin.support.errors import InputError


@pytest.mark.parametrize(
    ("atom", "basis", "core"),
    [
        ("Zn", "aug-cc-pvdz-pp", 10),
        ("Cd", "cc-pwCVTZ-PP", 28),
        ("Ne", "ccecp-cc-pvdz", 2),
        ("Cl", "ccECP_aug-cc-pVTZ", 10),
        ("Ar", "ccecp-he-cc-pvdz", 2),
        ("Ne", "bfd-vtz", 2),
        ("Xe", "unc-def2-qzvpp", 28),
        ("Xe", "def2-mtzvp", 28),
        ("Xe", "def2-tzvp@4s3p2d", 28),
        ("Ar", "unc-lanl2dz", 10),
        ("Kr", "def2-mtzvp", 0),
        ("Ne", "sto-3g", 0),
        ("Xe", "3-21g", 0),
    ],
)
def test_a_basis_takes_its_own_potential(atom, basis, core):
    assert build_molecule(make_job(atom, basis=basis)).atom_nelec_core(0) == core


@pytest.mark.parametrize(
    ("atom", "basis", "cause"),
    [
        ("Ne", "gth-dzvp", "1s shell of Ne"),
        ("Be", "gth-tzv2p", "1s shell of Be"),
        ("Xe", "minao", "1s shell of Xe"),
        ("Li+", "ccecp-cc-pvdz", "too few electrons"),
    ],
)
def test_otherwise_it_is_refused(atom, basis, cause):
    with pytest.raises(InputError, match=cause):
        build_molecule(make_job(atom, basis=basis))


def test_a_mole_is_judged_by_its_functions():
    nameless = {"Ne": gto.basis.load("bfd-vdz", "Ne"), "H": "sto-3g", "ghost-Ar": "bfd-vdz"}
    options = {"atom": "H 0 0 0; Ne 0 0 1; ghost-Ar 0 0 3", "basis": nameless, "charge": 1}
    require_core_functions(gto.M(**options, ecp={"Ne": "bfd"}))
    require_core_functions(gto.M(atom="He", basis="gth-dzvp", pseudo="gth-pade"))
    with pytest.raises(InputError, match="1s shell of Ne"):
        require_core_functions(gto.M(**options))
    with pytest.raises(InputError, match="needs a core potential on Xe"):
        require_core_functions(gto.M(atom="Xe", basis="unc-def2-qzvpp"))


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
@pytest.mark.parametrize(
    ("atom", "basis", "ecp"),
    [
        pytest.param("Zn", "aug-cc-pvdz-pp", "cc-pvdz-pp", marks=pytest.mark.slow),
        ("Ne", "ccecp-cc-pvdz", "ccecp"),
    ],
)
def test_the_threshold_is_that_of_pyscf_with_the_potential(atom, basis, ecp):
    mf = scf.RHF(gto.M(atom=atom, basis=basis, ecp=ecp, verbose=0)).run()
    data = nhqc.compute(
        atom, basis=basis, method="cis", diffuse={"lmax": 1, "smallest": 0.05}, thresholds="koopmans"
    )
    threshold = min(data.thresholds.values()) - data.energies[0].real
    assert threshold == pytest.approx(-mf.mo_energy[mf.mo_occ > 0].max(), abs=0.005)
