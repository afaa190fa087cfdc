import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from given_support import QUICK, density, molecule, strengths
from numpy.testing import assert_allclose
from pyscf import fci, mcscf
from pyscf.tools import molden

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.formats.dyson_orbitals import DysonOrbitals
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.support.errors import FileError

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
needs_openmolcas = pytest.mark.skipif(not shutil.which("pymolcas"), reason="OpenMolcas is not installed")


def source_of(path, **options):
    return make_job(path, **options).read_source()


@pytest.fixture(scope="module")
def hydroxide():
    return molecule("O 0 0 0; H 0.3 0.5 0.77", basis="6-31+g*", charge=-1).RHF().run()


@pytest.fixture
def file(tmp_path, hydroxide):
    path = tmp_path / "a.molden"
    molden.from_mo(hydroxide.mol, path, hydroxide.mo_coeff[:, 2:5], ene=[0.2, 0.1, 0.1], occ=[0.8, 0.9, 0.9])
    return path


@pytest.mark.parametrize("form", ["normalised", "with its norm", "own"])
def test_each_form_gives_the_orbitals_that_were_written(tmp_path, hydroxide, form):
    mol, orbitals, path = hydroxide.mol, hydroxide.mo_coeff[:, 2:5], tmp_path / "a.molden"
    bindings, norms = np.array([0.2, 0.1, 0.1]), np.array([0.8, 0.9, 0.9])
    if form == "own":
        DysonOrbitals(("3a hole", "1e hole", "1e hole"), bindings, norms, orbitals, mol).write_molden(path)
    else:
        molden.from_mo(mol, path, orbitals * norms ** (0.5 * (form != "normalised")), ene=bindings, occ=norms)
    source = source_of(path, charge=-1)
    values = mol.eval_gto("GTOval", np.random.default_rng(1).normal(size=(12, 3)) * 1.5) @ orbitals
    assert_allclose([each.energy for each in source.states], bindings)
    assert_allclose(density(source), 2 * values**2 @ norms, rtol=1e-8)
    assert_allclose([place for _, place in make_job(path, charge=-1).atoms], mol.atom_coords())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (r" Ene=.*\n", "", "line.*no binding energy"),
        (r"Ene=.*", "Ene= 0.0", "no binding energies"),
        (r"Ene=.*", "Ene= 1/10", "no binding energy"),
        (r"Ene= *0.2", "Ene= -0.2", "differ in sign"),
        (r" Occup=.*\n", "", "no squared norm"),
        (r"Occup=.*", "Occup= 1.0", "ordinary orbitals"),
        (r"0\.0845", "0.845", "overlap check"),
        (r"0\.0845", "1+1", "damaged"),
        (r"(?s)\[MO\].*", "", "truncated"),
        (r"(?s)\[MO\](.*)", r"[MO]\1\1", "electrons from one spin orbital"),
    ],
)
def test_a_file_without_what_is_needed_is_refused(file, old, new, message):
    file.write_text(re.sub(old, new, file.read_text()))
    with pytest.raises(FileError, match=message):
        source_of(file, charge=-1)


def test_ordinary_orbitals_are_refused(tmp_path, hydroxide):
    for mf in (hydroxide, hydroxide.to_uhf()):
        molden.from_scf(mf, tmp_path / "a.molden")
        with pytest.raises(FileError, match="ordinary orbitals"):
            nhqc.compute(tmp_path / "a.molden", charge=-1)


def test_the_errors_say_what_to_give(file):
    with pytest.raises(FileError, match=r"nhqc run a\.molden --charge"):
        nhqc.load(file)
    with pytest.raises(FileError, match="--charge -1"):
        nhqc.compute(file)
    with pytest.raises(FileError, match="singlet or triplet"):
        nhqc.compute(file, charge=0)
    with pytest.raises(FileError, match="geometry of this job"):
        nhqc.compute(make_job(file, charge=-1), atoms=(("O", (0, 0, 0)), ("H", (0, 0, 2))))


def test_the_label_names_an_atom_with_a_core_potential(tmp_path):
    mf = molecule("Cl", charge=-1, basis="lanl2dz", ecp="lanl2dz").RHF().run()
    molden.from_mo(mf.mol, tmp_path / "a.molden", mf.mo_coeff[:, 1:4], ene=[0.13] * 3, occ=[0.9] * 3)
    assert make_job(tmp_path / "a.molden", charge=-1).atoms[0][0] == "Cl"


@pytest.mark.slow
def test_the_command_runs_on_a_file_that_a_job_wrote(tmp_path):
    first = nhqc.compute("H-", method="dyson", **QUICK)
    nhqc.dyson_orbitals(first).write_molden(path := tmp_path / "a.molden")
    main(["run", str(path), "--charge", "-1", "-o", str(tmp_path / "out")])
    second = nhqc.load(tmp_path / "out")
    assert second.alternates and (tmp_path / "out" / "channels.csv").exists()
    electrons = [nhqc.photoelectrons(data, [0.1]) for data in (first, second)]
    assert_allclose(*(each.binding_energies for each in electrons), atol=1e-8)
    assert_allclose(*(each.megabarn for each in electrons), rtol=0.35)
    assert electrons[1].beta[0] == pytest.approx([2], abs=1e-3)


def run_rassi(folder, atoms, basis, states):
    """Each of `states` is a number of roots and its input to RASSCF. The first is the initial state."""
    text = (
        f"&GATEWAY\nCoord\n{len(atoms)}\n\n" + "\n".join(atoms) + f"\nBasis = {basis}\nGroup = C1\n&SEWARD\n"
    )
    for k, (roots, keys) in enumerate(states, 1):
        text += f"&RASSCF\n{keys.replace('; ', chr(10))}\nCIRoot = {roots} {roots} 1\n"
        text += f">>COPY $Project.JobIph JOB00{k}\n"
    counts = [1, *(roots for roots, _ in states[1:])]
    lists = "\n".join(" ".join(map(str, range(1, count + 1))) for count in counts)
    text += f"&RASSI\nNrOf = {len(counts)} {' '.join(map(str, counts))}\n{lists}\nDYSOn\nDYSExport = 1 0\n"
    (folder / "job.input").write_text(text)
    # The driver needs the system's Python.
    variables = {"PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}", "MOLCAS_WORKDIR": str(folder)}
    subprocess.run(["pymolcas", "job.input"], cwd=folder, env=os.environ | variables, check=True)
    (path,) = folder.glob("job/*[Dd]ys*molden*")
    return path


@pytest.mark.slow
@needs_openmolcas
@pytest.mark.parametrize(("relaxed", "tolerance"), [(False, 1e-4), (True, 0.05)])
def test_rassi_gives_the_dyson_orbital_of_pyscf(tmp_path, relaxed, tolerance):
    atoms, space = ["Li 0 0 0", "H 0.5 0.8 1.3"], "Inactive = 1; Ras2 = 2; Thrs = 1e-11 1e-6 1e-6"
    states = [(1, f"NActEl = 2; {space}"), (1, f"Spin = 2; NActEl = 1; {space}" + "; CIOnly" * (not relaxed))]
    source = source_of(path := run_rassi(tmp_path, atoms, "cc-pVDZ", states), charge=0)
    mol = molden.load(str(path))[0].set(verbose=0)
    initial = mcscf.CASSCF(mol.RHF().run(), 2, 2).run(conv_tol=1e-12, conv_tol_grad=1e-7)
    ion = mol.copy().set(charge=1, spin=1).build().ROHF().run()
    final = mcscf.CASCI(ion, 2, (1, 0)).run(ion.mo_coeff if relaxed else initial.mo_coeff)
    # Over the core and the active orbitals, the strings that keep the core come first.
    before, after = np.zeros((2, 3, 3))
    before[:2, :2], after[:2, :1] = initial.ci, final.ci
    overlap = final.mo_coeff[:, :3].T @ mol.intor("int1e_ovlp") @ initial.mo_coeff[:, :3]
    parts = [
        fci.addons.overlap(after, fci.addons.des_b(before, 3, (2, 2), p), 3, (2, 1), overlap)
        for p in range(3)
    ]
    points = np.random.default_rng(1).normal(size=(200, 3)) * 2
    expected = mol.eval_gto("GTOval", points) @ initial.mo_coeff[:, :3] @ parts
    found = source.mol.eval_gto("GTOval", points) @ source.states[0].right
    error = np.linalg.norm(found * np.sign(found @ expected) - expected) / np.linalg.norm(expected)
    print("differences:", error, source.threshold - final.e_tot + initial.e_tot)
    assert source.threshold == pytest.approx(final.e_tot - initial.e_tot, abs=1e-5)
    assert error < tolerance


@pytest.mark.slow
@needs_openmolcas
def test_the_terms_of_oxygen_have_their_fractional_parentage(tmp_path, tmp_path_factory):
    space = "Inactive = 2; Ras2 = 3"
    states = [(3, f"Spin = 2; NActEl = 5; {space}")]
    states += [(roots, f"Spin = {spin}; NActEl = 4; {space}; CIOnly") for roots, spin in ((3, 3), (6, 1))]
    path = run_rassi(tmp_path, ["O 0 0 0"], "aug-cc-pVDZ", states)
    source = source_of(path, charge=-1)
    levels = np.unique([round(each.energy, 5) for each in source.states], return_inverse=True)[1]
    # Five electrons, shared among ³P, ¹D and ¹S as 9 : 5 : 1. The faintest components are left out.
    assert_allclose(np.bincount(levels, strengths(source)), [3, 5 / 3, 1 / 3], atol=0.02)
    assert len(nhqc.photoelectrons(nhqc.compute(path, charge=-1, **QUICK), [0.3]).labels) == 3
    with pytest.raises(FileError, match=r"rassi\.h5 beside"):
        source_of(shutil.copy(path, tmp_path_factory.mktemp("alone")), charge=-1)
