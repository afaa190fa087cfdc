"""What the user set on a PySCF object, or passed as an option, is carried through or refused."""

import numpy as np
import pytest
from pyscf import gto, scf

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.own_molecule import job_of_pyscf
from nhqc_plugin.jobs.reference import real_reference
from nhqc_plugin.methods.dft.functional import Functional
from nhqc_plugin.support.errors import collected_warnings

REAL = nhqc.ComplexBasis(0.0, diffuse=None)


def hydrogen(distance=0.74, **settings):
    return gto.M(atom=f"H 0 0 0; H 0 0 {distance}", basis="6-31g", verbose=0, **settings)


def kohn_sham(mol, xc, **settings):
    mf = mol.RKS(xc=xc).set(**settings)
    mf.grids.level = 1
    return mf


@pytest.mark.parametrize(
    ("heavy", "basis", "mass"), [("I", "def2-svp", 126.9045), ("Cl", "lanl2dz", 34.9689)]
)
@pytest.mark.parametrize("key", ["H", "H1", 1])
def test_an_atom_with_a_core_potential_keeps_its_mass(heavy, basis, mass, key):
    mol = gto.Mole(atom=f"H1 0 0 0; {heavy} 0 0 1.45", basis=basis, ecp={heavy: basis}, verbose=0)
    mol.nucprop = {key: {"mass": 2.0141}}
    assert job_of_pyscf(mol, {})[0].masses == pytest.approx((2.0141, mass), abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"basis": "sto-3g"}, {"nuclei": "ensemble"}, {"charge": 1}])
def test_a_tuned_omega_is_part_of_the_job(options):
    job, _ = job_of_pyscf(kohn_sham(hydrogen(), "lc_wpbe", omega=0.2), options)
    assert real_reference(job).functional.omega == 0.2


def test_a_tuned_omega_holds_at_the_optimised_geometry():
    mf = kohn_sham(hydrogen(), "lc_wpbe", omega=0.2).run()
    with collected_warnings():
        data = nhqc.compute(mf, optimize=True, angles=0.25, diffuse={"lmax": 1})
    atoms = data.provenance["settings"]["atoms"]
    theirs = gto.M(atom=atoms, unit="bohr", basis="6-31g", verbose=0).RKS(xc="lc_wpbe").run(omega=0.2)
    assert data.provenance["xc_omega"] == 0.2
    assert data.energies[0].real == pytest.approx(theirs.e_tot, abs=2e-4)


@pytest.mark.parametrize("change", [{"xc": "pbe"}, {"omega": 0.3}])
def test_a_functional_that_was_changed_after_the_run_is_refused(change):
    mf = kohn_sham(hydrogen(), "lc_wpbe").run()
    assert job_of_pyscf(mf, {})[1] is mf
    mf.set(**change)
    with pytest.raises(nhqc.InputError, match="changed after it ran"):
        nhqc.compute(mf)
    with pytest.raises(nhqc.InputError, match="changed after it ran"):
        nhqc.RKS(mf.mol, REAL, ground=mf).run()
    assert job_of_pyscf(mf.run(), {})[1] is mf


def excited_cation():
    return scf.UHF(hydrogen(charge=1, spin=1, symmetry=True)).set(irrep_nelec={"A1u": (1, 0)})


def broken_singlet():
    return scf.UHF(hydrogen(3.0)).run(np.array([np.diag([1.0, 0, 0, 0]), np.diag([0, 0, 1.0, 0])]))


def swapped_orbitals():
    mf = scf.RHF(hydrogen()).run()
    return mf.set(mo_occ=mf.mo_occ[[1, 0, 2, 3]])


@pytest.mark.parametrize("make", [lambda: excited_cation().run(), broken_singlet, swapped_orbitals])
@pytest.mark.parametrize("options", [{"optimize": True}, {"basis": "sto-3g"}, {"nuclei": "vibrating"}])
def test_a_chosen_state_is_refused_where_a_new_scf_would_lose_it(make, options):
    mf = make()
    assert job_of_pyscf(mf, {"method": "cis"})[1] is mf
    with pytest.raises(nhqc.InputError, match="would run a new SCF"):
        nhqc.compute(mf, method="cis", **options)


def test_settings_of_an_object_that_has_not_run():
    with pytest.raises(nhqc.InputError, match=r"irrep_nelec.*run it first"):
        nhqc.compute(excited_cation())
    with pytest.raises(nhqc.InputError, match="own nelec"):
        nhqc.compute(scf.UHF(hydrogen()).set(nelec=(2, 0)))
    with pytest.raises(nhqc.InputError, match="not range-separated"):
        nhqc.compute(kohn_sham(hydrogen(), "pbe", omega=0.3))
    assert job_of_pyscf(scf.RHF(hydrogen()).set(max_memory=123), {})[0].max_memory == 123


def test_a_changed_nuclear_charge_is_refused():
    mol = gto.M(atom="Be", verbose=0)
    mol._atm[0, gto.CHARGE_OF] = 2
    with pytest.raises(nhqc.InputError, match="nuclear charge"):
        nhqc.compute(mol)


@pytest.mark.parametrize(("xc", "omega"), [("hse06", None), ("hse03", None), ("hse06", 0.2), ("wb97x", 0.2)])
def test_range_separated_orbital_energies_are_those_of_pyscf(xc, omega):
    mol = gto.M(atom="He", basis="6-31g", verbose=0)
    theirs = kohn_sham(mol, xc, **({"omega": omega} if omega else {})).run()
    with collected_warnings():
        ours = nhqc.RKS(mol, REAL, ground=theirs).run()
    assert ours.mo_energy.real == pytest.approx(theirs.mo_energy, abs=1e-4)


@pytest.mark.parametrize(
    ("xc", "cause"),
    [
        ("gga_x_lb,lda_c_vwn", "xc = lb94"),
        ("0.5*pbe+0.5*gga_x_lbm,", "without an energy"),
        ("lda_xc_tih", "without an energy"),
        ("lda_x_2d,", "fewer dimensions"),
        ("lc_wpbe omega=0", "must be positive"),
    ],
)
def test_a_functional_that_cannot_run_is_refused(xc, cause):
    with pytest.raises(nhqc.InputError, match=cause):
        Functional.named(xc)


HELIUM = (("He", (0, 0, 0)),)


def test_options_are_taken_in_any_type_that_can_mean_only_one_thing():
    job = nhqc.Job(HELIUM, angles=0.25, charge=np.int64(1), spin=1.0, density_fit=0, masses=np.array([3.0]))
    assert (job.angles, job.charge, job.spin, job.masses) == ((0.25,), 1, 1, (3.0,))
    assert job.density_fit is False


@pytest.mark.parametrize("target", ["Ne", "OH-", nhqc.Job(HELIUM), hydrogen()], ids=range(4))
@pytest.mark.parametrize(
    "option",
    [
        *({name: "1"} for name in ("charge", "spin", "frozen", "points", "max_memory", "angles", "diffuse")),
        *({name: 3} for name in ("method", "hamiltonian", "basis", "xc", "stopp", "checkpoints", "executor")),
        *({name: [1, 2]} for name in ("start", "stop", "threshold", "resolution", "nuclei")),
        {"charge": 0.5},
        {"density_fit": "False"},
        {"optimize": "no"},
    ],
    ids=str,
)
def test_an_option_of_the_wrong_type_is_named(target, option):
    with pytest.raises(nhqc.InputError, match=next(iter(option))):
        nhqc.compute(target, **option)


@pytest.mark.parametrize("atoms", ["He 0 0 0", [("He", 0, 0, 0)], [("He", (0, 0))], None])
def test_atoms_of_the_wrong_shape_are_named(atoms):
    with pytest.raises(nhqc.InputError, match="atoms must be pairs"):
        nhqc.Job(atoms)
