import math
import os
import re
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import readers_support as files
from numpy.testing import assert_allclose
from readers_support import DATA, products, put

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import FileError

LOG, BOX = DATA / "lih.log.gz", nhqc.Box(3, 3, 5)


@pytest.fixture
def edited(tmp_path):
    """The RASSI file, after `change` has been made to it."""

    def edit(change):
        path = shutil.copy(DATA / "lih-casscf.h5", tmp_path / "rassi.h5")
        with h5py.File(path, "r+") as file:
            change(file)
        return path

    return edit


@pytest.mark.parametrize("name", ["lih-casscf.h5", "lih-jobmix.h5"])
def test_w_and_dipoles_are_rotated_as_openmolcas_rotates_its_states(name):
    """RASSI on the mixed states needs no rotation by the reader, so it is an independent answer."""
    expected = nhqc.load(DATA / "lih-jobmix-ejob.h5", cap=BOX, eta=0.01)
    data = nhqc.load(LOG, DATA / name, cap=BOX, eta=0.01)
    assert data.provenance["method"] == "xms-caspt2"
    assert_allclose(data.energies, expected.energies, rtol=0, atol=1e-7)
    assert_allclose(products(data), products(expected), atol=1e-5)
    unrotated = nhqc.load(LOG, DATA / name, cap=BOX, eta=0.01, method="rassi")
    assert np.abs(products(unrotated) - products(expected)).max() > 1e-2


def test_the_rotation_follows_from_the_eigenvectors_where_it_is_not_printed(tmp_path):
    log = put(tmp_path, "job.log", files.molcas_log().replace("H0 eigenvectors:", ""))
    found, expected = (nhqc.load_model(each, DATA / "lih-casscf.h5", cap=BOX) for each in (log, LOG))
    assert_allclose(found.w, expected.w, atol=1e-6)


def test_dipoles_from_the_densities_are_the_stored_ones():
    stored, model = nhqc.load(DATA / "lih-casscf.h5"), nhqc.load_model(DATA / "lih-casscf.h5", cap=BOX)
    assert_allclose(model.dipoles, stored.dipole_matrix(), atol=1e-10)
    assert abs(stored.dipole("1/A1", "1/B1")[0]) > 1


def test_the_log_alone_gives_its_roots():
    roots = re.findall(r"XMS-CASPT2 Root +\d +Total energy: +(\S+)", files.molcas_log())
    assert_allclose(np.sort(nhqc.load(LOG).energies.real), np.sort(np.array(roots, float)), rtol=0, atol=3e-8)


def test_a_nevpt2_hamiltonian_keeps_its_asymmetry(tmp_path):
    energies = nhqc.load(DATA / "lih-casscf.h5").energies.real[:3]
    h0 = np.diag(energies - 0.01) + np.triu(np.full((3, 3), 0.002), 1)
    text = "--- Start Module: nevpt2 at noon ---\n"
    text += "".join(f" State ... {k} ... Energy = {energy:.8f}\n" for k, energy in enumerate(energies, 1))
    for kind, matrix in (("SC", h0.T), ("PC", h0)):
        text += f"* Zero + second order effective Hamiltonian ({kind}) *\n*****\n"
        for columns in ([0, 1], [2]):
            text += " ".join(str(k + 1) for k in columns) + "\n"
            text += "".join(f" {k} {files.rows([row[columns]])}" for k, row in enumerate(matrix, 1))
    paths = put(tmp_path, "job.log", text + "Happy landing!\n"), DATA / "lih-casscf.h5"
    with pytest.warns(nhqc.NhqcWarning) as said:
        assert_allclose(nhqc.load_model(*paths, cap=BOX).h0, h0, atol=1e-10)
        assert_allclose(nhqc.load_model(*paths, cap=BOX, method="sc-nevpt2").h0, h0.T, atol=1e-10)
    assert "same run" in str(said[0].message)
    assert "2 of the RASSI states" in str(said[1].message)


@pytest.mark.parametrize(
    ("name", "place", "value", "cause"),
    [
        ("SFS_ENERGIES", 1, -7.5, "different runs"),
        ("SFS_ENERGIES", ..., 0, "crashed or is still running"),
        ("PRIMITIVES", (slice(None), 0), 0.3, "overlap matrix"),
        ("SFS_TRANSITION_DENSITIES", ..., 0, "TRD1"),
        ("SFS_TRANSITION_DENSITIES", (0, 3), 0, "miss the file's own dipoles"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(edited, name, place, value, cause):
    path = edited(lambda file: file[name].__setitem__(place, value))
    with pytest.raises(FileError, match=cause):
        nhqc.load_model(LOG, path, cap=BOX)


@pytest.mark.parametrize("name", ["SFS_ENERGIES", "PRIMITIVE_IDS", "SFS_TRANSITION_DENSITIES"])
def test_a_huge_array_is_refused_unread(edited, name):
    def inflate(file):
        del file[name]
        file.create_dataset(name, (10**6, 10**6), float, chunks=(10, 10))

    with pytest.raises(FileError, match="declares"):
        nhqc.load_model(edited(inflate), cap=BOX)


@pytest.mark.parametrize(
    ("code", "cause"), [("_RC_NOT_CONVERGED_", "caspt2 did not converge"), ("-6", "crashed")]
)
def test_a_failed_module_is_named(tmp_path, code, cause):
    text = re.sub(r"(Stop Module: caspt2 .*rc=)\S+", rf"\g<1>{code}", files.molcas_log())
    with pytest.raises(FileError, match=rf"line \d+: .*{cause}"):
        nhqc.load(put(tmp_path, "job.log", text))


def caspt2_call(irrep, numbers, references, matrix, multistate=True):
    text = f"--- Start Module: caspt2 at noon ---\nSpin quantum number 0.0\nState symmetry {irrep}\n"
    text += "".join(f"Reference energy: {energy:.10f}\n" for energy in references)
    text += "".join(
        f":: CASPT2 Root {k} Total energy: {e}\n" for k, e in zip(numbers, matrix.diagonal(), strict=True)
    )
    if multistate:
        text += f"Effective Hamiltonian matrix (Symmetric):\n{' '.join(map(str, numbers))}\n"
        text += "".join(f"{k} {files.rows([matrix[row, : row + 1]])}" for row, k in enumerate(numbers))
        roots = enumerate(np.linalg.eigvalsh(matrix), 1)
        text += "".join(f":: MS-CASPT2 Root {k} Total energy: {energy}\n" for k, energy in roots)
    return text


@pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
@pytest.mark.parametrize("with_rassi", [False, True])
@pytest.mark.parametrize(
    "calls",
    [
        [(1, [1, 3], True)],
        [(1, [1], True), (1, [2], True), (1, [3], True)],
        [(1, [1, 2, 3], True), (2, [1], False)],
    ],
    ids=["some roots", "root by root", "one root in the last irrep"],
)
def test_every_perturbed_root_is_read(tmp_path, calls, with_rassi):
    energies, text, expected = nhqc.load(DATA / "lih-casscf.h5").energies.real, "", []
    for irrep, numbers, multistate in calls:
        references = energies[np.array(numbers) - 1 + 3 * (irrep - 1)]
        matrix = np.diag(references - 0.02) + 0.003
        text += caspt2_call(irrep, numbers, references, matrix, multistate)
        expected += list(np.linalg.eigvalsh(matrix))
    log = put(tmp_path, "job.log", text + "Happy landing!\n")
    data = nhqc.load(log, *[DATA / "lih-casscf.h5"] * with_rassi)
    assert_allclose(np.sort(data.energies.real), np.sort(expected), rtol=0, atol=1e-9)


def test_pair_density_functional_energies_are_not_passed_over(tmp_path):
    text = files.molcas_log().replace(
        "--- Start Module: rassi", "--- Start Module: mcpdft\n--- Start Module: rassi", 1
    )
    with pytest.warns(nhqc.NhqcWarning, match="MC-PDFT energies are not read"):
        nhqc.load(put(tmp_path, "job.log", text))


def test_without_a_cap_the_next_step_is_named(edited):
    assert any("no CAP was given" in note for note in nhqc.load(DATA / "lih-casscf.h5").notes)
    empty = edited(lambda file: file["SFS_TRANSITION_DENSITIES"].__setitem__(..., 0))
    assert any("add TRD1" in note for note in nhqc.load(empty).notes)
    with pytest.raises(FileError, match=r"--eta .* needs a CAP"):
        nhqc.load(DATA / "lih-casscf.h5", eta=0.01)


def test_densities_that_rassi_never_stored_are_not_zero(edited):
    def subsets(file):
        kept = np.eye(5, dtype=bool)
        kept[0] = True
        file["SFS_TRANSITION_DENSITIES"][...] *= kept[:, :, None]

    path = edited(subsets)
    assert_allclose(nhqc.load(path).dipole_matrix(), nhqc.load(DATA / "lih-casscf.h5").dipole_matrix())
    with pytest.raises(FileError, match=r"no density between '2/A1' and '3/A1'.*SUBSets"):
        nhqc.load_model(path, cap=BOX)


@pytest.mark.parametrize(
    "left", [0, 5e-310, np.nan, np.arange(25).reshape(5, 5)], ids=["0", "tiny", "nan", "any"]
)
def test_a_dipole_component_that_was_not_computed_is_unknown_unless_symmetry_forbids_it(edited, left):
    path, whole = (
        edited(lambda file: file["SFS_EDIPMOM"].__setitem__(0, left)),
        nhqc.load(DATA / "lih-casscf.h5"),
    )
    data, expected = nhqc.load(path), whole.dipole_matrix().copy()
    # In C2v, x joins A1 to B1, and y joins none of these states.
    expected[0, :3, 3:] = expected[0, 3:, :3] = np.nan
    assert_allclose(data.dipole_matrix(), expected)
    assert any("no dipoles along x, so" in note for note in data.notes)
    assert_allclose(nhqc.load_model(path, cap=BOX).dipoles, whole.dipole_matrix(), atol=1e-10)


def one_electron(path, exponent=1e-9, irrep=1, spins=(2, 2)):
    """An electron in either of two s functions, of which the second stands for the continuum."""
    with h5py.File(path, "w") as file:
        file.attrs.update(MOLCAS_MODULE="RASSI", NSYM=1, NBAS=[2], NSTATE=2, IRREP_LABELS=np.array([b"a"]))
        file.attrs.update(STATE_IRREPS=[irrep, irrep], STATE_SPINMULT=spins)
        file["CENTER_CHARGES"], file["CENTER_COORDINATES"] = [1.0], np.zeros((1, 3))
        file["PRIMITIVE_IDS"], file["PRIMITIVES"] = [[1, 0, 1], [1, 0, 2]], [[0.5, 1], [exponent, 1]]
        file["BASIS_FUNCTION_IDS"], file["AO_OVERLAP_MATRIX"] = (
            [[1, 1, 0, 0], [1, 2, 0, 0]],
            np.eye(2).ravel(),
        )
        file["SFS_ENERGIES"], densities = [-0.4, -0.1], np.eye(4).reshape(2, 2, 4)
        file["SFS_TRANSITION_DENSITIES"] = densities * np.equal.outer(spins, spins)[:, :, None]
    return path


@pytest.mark.parametrize(
    "oddity", [{"exponent": 1e-12}, {"exponent": 1e-20}, {"irrep": 7}, {"spins": (2, 4)}]
)
def test_small_sound_files_give_the_closed_form(tmp_path, oddity):
    model = nhqc.load_model(one_electron(tmp_path / "a.h5", **oddity), cap=nhqc.Box(1, 1, 1))
    # Three times the mean of (|x| - 1)² beyond 1, over exp(-x²)/√π.
    w = 3 * (1.5 * math.erfc(1) - math.exp(-1) / math.sqrt(math.pi))
    assert_allclose(model.w, np.diag([w, 0]), atol=1e-10)
    assert_allclose(model.dipoles, 0, atol=1e-10)


def module(name, body="", code="_RC_ALL_IS_WELL_"):
    return f"--- Start Module: {name} at noon ---\n{body}--- Stop Module: {name} at one /rc={code} ---\n"


def roots(method, energies):
    return "".join(f":: {method} Root {k} Total energy: {e:.8f}\n" for k, e in enumerate(energies, 1))


CASSCF = module("rasscf", roots("RASSCF", [-3.0, -2.5]))
LANDING = ".# Happy landing! #.\n"


@pytest.mark.parametrize("order", [1, -1])
def test_nevpt2_inside_the_caspt2_module(tmp_path, order):
    def load(body, **options):
        return nhqc.load(put(tmp_path, "a.log", CASSCF + module("caspt2", body) + LANDING), **options)

    single = roots("PC-NEVPT2", [-3.2, -2.6]) + roots("SC-NEVPT2", [-3.1, -2.5])
    assert_allclose(load(single).energies, [-3.2, -2.6])
    matrix = "Effective Hamiltonian matrix (Symmetric):\n1 2\n1 {}\n2 0.4 {}\n"
    mixed = [
        matrix.format(-3.2, -2.6) + roots("QD-PC-NEVPT2", [-3.4, -2.4]),
        matrix.format(-3.1, -2.5) + roots("QD-SC-NEVPT2", [-3.3, -2.3]),
    ]
    body = single + "".join(mixed[::order])
    assert load(body).provenance["method"] == "pc-nevpt2"
    assert_allclose(load(body).energies, [-3.4, -2.4])
    assert_allclose(load(body, method="sc-nevpt2").energies, [-3.3, -2.3])
    with pytest.warns(nhqc.NhqcWarning, match="NEW-PT3 energies are not read; those of rasscf"):
        assert_allclose(load(matrix.format(-3.2, -2.6) + roots("NEW-PT3", [-3.4, -2.4])).energies, [-3, -2.5])


def test_roots_without_their_hamiltonian_serve_for_the_log_alone(tmp_path):
    log = put(tmp_path, "a.log", files.molcas_log().replace("matrix (Symmetric)", ""))
    assert_allclose(np.sort(nhqc.load(log).energies), np.sort(nhqc.load(LOG).energies), rtol=0, atol=3e-8)
    with pytest.raises(FileError, match="printed no effective Hamiltonian"):
        nhqc.load(log, DATA / "lih-casscf.h5")


@pytest.mark.parametrize(
    "text",
    [
        CASSCF + "Timing: Wall=2.0\n",
        "&RASSCF\n" + CASSCF,
        CASSCF + module("alaska", code=" _INVOKED_OTHER_MODULE_") + LANDING,
        CASSCF.replace(":: ", "").replace("energy:", "energy =") + LANDING,
        module("rasscf", 2 * roots("RASSCF", [-3.0, -2.5])) + LANDING,
    ],
    ids=["timed", "whole input run", "old code", "old roots", "roots twice"],
)
def test_a_run_that_finished_is_read(tmp_path, text):
    data = nhqc.load(put(tmp_path, "a.log", text))
    assert_allclose(data.energies, [-3, -2.5])
    assert any("no closing message" in note for note in data.notes) == (LANDING not in text)


@pytest.mark.parametrize(
    "text",
    [
        CASSCF,
        "&RASSCF\n&CASPT2\n" + CASSCF,
        ">>> Do while\n&RASSCF\n" + CASSCF,
        CASSCF + ".# Input error #.\nTiming: Wall=2.0\n",
        CASSCF + "--- Start Module: caspt2 at one ---\nTiming: Wall=2.0\n",
    ],
)
def test_a_run_that_may_have_stopped_early_is_refused(tmp_path, text):
    with pytest.raises(FileError, match="without its closing message"):
        nhqc.load(put(tmp_path, "a.log", text))


ATOMS = np.array([[0.1, 0.9, 0], [0.3, -0.8, 0], [1.9, 0.3, 0]])
EXPONENTS = [[5.0, 0.8, 0.18, 0.05], [0.6], [0.7]]


def run_openmolcas(folder, cart, symmetry, rassi=""):
    basis = "".join(
        f"{len(shell)} {len(shell)}\n{files.rows([shell])}{files.rows(np.eye(len(shell)))}"
        for shell in EXPONENTS
    )
    atoms = "".join(f"H{k} {x} {y} {z}\n" for k, (x, y, z) in enumerate(ATOMS, 1))
    put(
        folder,
        "job.input",
        "&GATEWAY\n" + "Symmetry\nZ\n" * symmetry + f"Basis set\nH..... / inline\n1.0 2\n{basis}"
        + "Cartesian d\n" * cart + f"{atoms}End of basis\n&SEWARD\n&SCF\nCharge = 1\n"
        "&RASSCF\nNActEl = 2 0 0\n"
        f"Inactive = 0{' 0' * symmetry}\nRas2 = 3{' 0' * symmetry}\nCIRoot = 3 3 1\nThrs = 1e-12 1e-7 1e-7\n"
        f"&RASSI\nTRD1\n{rassi}",
    )  # fmt: skip
    (folder / "work").mkdir()
    # The driver needs the system's Python.
    variables = {"PATH": f"/usr/bin{os.pathsep}{os.environ['PATH']}", "MOLCAS_WORKDIR": str(folder / "work")}
    with (folder / "job.log").open("w") as log:
        subprocess.run(
            ["pymolcas", "job.input"], cwd=folder, env=os.environ | variables, stdout=log, check=True
        )
    return folder


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pymolcas"), reason="OpenMolcas is not installed")
@pytest.mark.parametrize(("cart", "symmetry"), [(False, False), (True, True)])
def test_the_same_casscf_in_openmolcas_and_pyscf(tmp_path, cart, symmetry):
    from pyscf import gto, mcscf

    import nhqc_adapters

    basis = [[l, [exponent, 1]] for l, shell in enumerate(EXPONENTS) for exponent in shell]
    mol = gto.M(atom=[("H", xyz) for xyz in ATOMS], unit="bohr", basis=basis, charge=1, cart=cart, verbose=0)
    casscf = mcscf.CASSCF(mol.RHF().run(), 3, 2).fix_spin_(ss=0, shift=1).state_average_([1 / 3] * 3)
    casscf.run(conv_tol=1e-12, conv_tol_grad=1e-6)
    box = nhqc.Box(3.5, 2.6, 2.0)
    expected = nhqc_adapters.from_pyscf(casscf, cap=box).replace(thresholds={}, reference_energy=None)
    model = nhqc.load_model(run_openmolcas(tmp_path, cart, symmetry), cap=box)
    ours, theirs = (files.poles(each.h0, each.w, each.dipoles, 0.05) for each in (model, expected))
    print("largest differences:", *(np.abs(a - b).max() for a, b in zip(ours, theirs, strict=True)))
    assert theirs[0].imag.min() < -1e-3
    assert_allclose(ours[0], theirs[0], rtol=0, atol=1e-5)
    assert_allclose(ours[1], theirs[1], rtol=0, atol=1e-5)
    assert_allclose(products(model.to_dataset(0.05)), theirs[1], rtol=0, atol=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pymolcas"), reason="OpenMolcas is not installed")
def test_a_live_run_with_subsets_has_dipoles_but_gives_no_cap(tmp_path):
    run_openmolcas(tmp_path, False, True, "SUBSets = 1\n")
    assert np.abs(nhqc.load(tmp_path).dipole(1, 2)).max() > 0.01
    with pytest.raises(FileError, match=r"no density between .2/A.*SUBSets"):
        nhqc.load_model(tmp_path, cap=BOX)
