import random
import re

import numpy as np
import pytest
from given_support import density, molecule, strengths
from numpy.testing import assert_allclose
from pyscf.tools import molden
from qchem_dyson_support import damaged, ezdyson, fchk, log, transition
from readers_support import HARMLESS, put
from scipy.spatial.transform import Rotation

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.formats.registry import common_dyson_reader
from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.support.errors import FileError, NhqcError
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
STRENGTH = 0.95 * 0.9
WITH_F = {"O": [[0, [5, 0.4], [1, 0.7]], *([l, [0.9, 1]] for l in range(4))], "H": "sto-3g"}


def source_of(*paths, **options):
    return make_job(paths, **options).read_source()


def codes(source):
    return {message.code for message in source.messages}


def expected(mol, orbitals, weight=2):
    columns = np.sqrt(STRENGTH) * np.transpose(orbitals)
    return density(IonStates(mol, [IonState(0.1, each, each, weight) for each in columns], ""))


def any_orbital(mol):
    vector = np.random.default_rng(3).normal(size=mol.nao)
    return vector / np.sqrt(vector @ mol.intor("int1e_ovlp") @ vector)


@pytest.fixture(scope="module")
def hydroxide():
    return molecule("O 0 0 0; H 0.3 0.5 0.77", basis="6-31+g*", charge=-1).RHF().run()


@pytest.fixture(scope="module")
def hydroxide_log(hydroxide):
    mol, orbitals = hydroxide.mol, hydroxide.mo_coeff
    return log(mol, [transition(mol, orbitals[:, 4], 0.07), transition(mol, orbitals[:, 2], 0.2, 2)])


@pytest.mark.parametrize(("basis", "cart"), [("printed", False), ("echoed", False), ("printed", True)])
def test_a_log_gives_the_orbital_that_was_written(tmp_path, basis, cart):
    mol = molecule("H 0.9 0.1 0.2; O 0 0 0; H -0.3 1.1 0.3; H 0 1 2; H 2 0 1", basis=WITH_F, cart=cart)
    orbital = any_orbital(mol)
    source = source_of(put(tmp_path, "a.out", log(mol, [transition(mol, orbital, 0.4123456)], basis)))
    assert (source.mol.charge, source.mol.spin) == (0, 0)
    assert source.threshold == pytest.approx(0.4123456, abs=1e-9)
    wanted = expected(mol, orbital[:, None])
    assert_allclose(density(source), wanted, atol=(0.02 if cart else 1e-6) * wanted.max())


def test_the_lowest_attached_state_is_the_initial_one(tmp_path):
    mf = molecule("Li 0 0 0; H 0 0 1.6").RHF().run()
    blocks = [transition(mf.mol, mf.mo_coeff[:, 4 - k], 0.006 * k, k, "EA") for k in (1, 2)]
    source = source_of(put(tmp_path, "a.out", log(mf.mol, blocks)))
    assert (source.mol.charge, source.mol.spin, source.attached) == (-1, 1, True)
    assert_allclose(density(source), expected(mf.mol, mf.mo_coeff[:, 2:3], 1), rtol=1e-5)
    assert "initial-state" in codes(source)


def test_the_terms_of_an_open_shell_are_counted_once(tmp_path):
    mf = molecule("Li", spin=1).ROHF().run()
    core, valence = mf.mo_coeff[:, :2].T
    whole, half = (1, 1), (0.5**0.5,) * 2
    blocks = [
        transition(mf.mol, valence, 0.2, 1, norms=whole),
        transition(mf.mol, core, 2.371, 2, norms=half),
        transition(mf.mol, core, 2.43, 3, norms=half),
        transition(mf.mol, core, 2.37, 4, spin="beta", norms=whole),
    ]
    source = source_of(put(tmp_path, "a.out", log(mf.mol, blocks)))
    # Three electrons; those of 1s leave the singlet and the triplet as 1 : 3.
    assert_allclose(strengths(source), [1, 0.5, 1.5], atol=1e-3)
    assert "low-spin-components" in codes(source_of(put(tmp_path, "b.out", log(mf.mol, blocks[:3]))))


def ring(symbol, count, radius, height):
    angles = 2 * np.pi * np.arange(count) / count
    return [(symbol, (radius * np.cos(a), radius * np.sin(a), height)) for a in angles]


@pytest.mark.parametrize(
    ("atoms", "level"),
    [
        ([("Ne", (0, 0, 0))], [2, 3, 4]),
        ([("F", (0, 0, 0)), ("H", (0, 0, 0.92))], [3, 4]),
        ([("N", (0, 0, 0)), *ring("H", 3, 0.94, 0.38)], [2, 3]),
        ([("N", (0, 0, 0)), *ring("H", 3, 0.94, 0.38)], [4]),
        ([("B", (0, 0, 0)), *ring("H", 3, 1.19, 0)], [2, 3]),
        ([("C", (0, 0, 0)), ("H", (0, 0, -1.08)), *ring("H", 3, 0.72 * 2**0.5, 0.36)], [2, 3, 4]),
    ],
    ids=["atom", "linear", "pyramid", "not degenerate", "planar", "tetrahedron"],
)
def test_one_component_gives_the_whole_level(tmp_path, atoms, level):
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5])
    mf = molecule([(name, turn.apply(place) + 0.2) for name, place in atoms], basis="6-31g*").RHF().run()
    source = source_of(
        put(tmp_path, "a.out", log(mf.mol, [transition(mf.mol, mf.mo_coeff[:, level[0]], 0.5)]))
    )
    assert_allclose(density(source), expected(mf.mol, mf.mo_coeff[:, level]), rtol=1e-4, atol=1e-9)
    assert ("symmetry-partners" in codes(source)) == (len(level) > 1)


def test_biorthogonal_components_and_the_other_spin_change_nothing(tmp_path, hydroxide):
    mol, level = hydroxide.mol, hydroxide.mo_coeff[:, 3:5]
    mixing = np.array([[1, 0.6], [0, 0.8]])
    rights, lefts = (level @ mixing).T, np.linalg.solve(mixing, level.T)
    blocks = [
        transition(mol, rights[k], 0.07, k + 1, spin=spin, norms=(0.95 * 1.25, 0.9), left=lefts[k])
        for spin in ("alpha", "beta")
        for k in range(2)
    ]
    source = source_of(put(tmp_path, "a.out", log(mol, blocks)))
    assert_allclose(density(source), expected(mol, level), rtol=1e-4)
    assert_allclose(source.states[0].left, source.states[0].right, atol=1e-4)


def test_the_files_of_one_molecule_are_joined(tmp_path, hydroxide, hydroxide_log):
    mol, orbitals = hydroxide.mol, hydroxide.mo_coeff
    first = put(tmp_path, "pi.xml", ezdyson(mol, orbitals[:, 3], 0.07, (2, 2)))
    second = put(tmp_path, "sigma.xml", ezdyson(mol, orbitals[:, 2], 0.2))
    whole = put(tmp_path, "a.out", hydroxide_log)
    for paths in ([first, second], [whole], [first, whole]):
        source = source_of(*paths)
        assert source.mol.charge == -1
        assert_allclose(density(source), expected(mol, orbitals[:, 2:5]), rtol=1e-5)
    moved = mol.set_geom_("O 0 0 0; H 0 0 1", inplace=False)
    with pytest.raises(FileError, match="another geometry"):
        source_of(first, put(tmp_path, "b.xml", ezdyson(moved, any_orbital(moved), 0.2)))


def test_an_ezdyson_input_chooses_its_transition(tmp_path, hydroxide):
    mol, orbitals = hydroxide.mol, hydroxide.mo_coeff
    earlier = re.search(r"(?s)<DMO.*(?=</dyson)", ezdyson(mol, orbitals[:, 3], 0.2))[0]
    text = ezdyson(mol, orbitals[:, 2], 0.2).replace("<DMO", earlier + "<DMO", 1)
    text = text.replace("<job_parameters", '<job_parameters Dyson_MO_transitions = "2"')
    assert_allclose(
        density(source_of(put(tmp_path, "a.xml", text))), expected(mol, orbitals[:, 2:3]), rtol=1e-5
    )


def test_a_stated_factor_holds_where_symmetry_gives_none(tmp_path, hydroxide):
    mol, orbitals = hydroxide.mol, hydroxide.mo_coeff
    source = source_of(put(tmp_path, "a.xml", ezdyson(mol, orbitals[:, 2], 0.2, (2, 3))))
    assert strengths(source).sum() == pytest.approx(6 * STRENGTH) and "stated-degeneracy" in codes(source)
    source = source_of(put(tmp_path, "a.xml", ezdyson(mol, orbitals[:, 3], 0.07, (1, 1))))
    assert strengths(source).sum() == pytest.approx(4 * STRENGTH)
    assert "stated-degeneracy-replaced" in codes(source)


def test_an_ionization_energy_that_was_never_filled_in_is_a_warning(tmp_path, hydroxide):
    text = re.sub(
        r'ionization_energy = "\S+"',
        'ionization_energy="1.0"',
        ezdyson(hydroxide.mol, hydroxide.mo_coeff[:, 2], 0.2),
    )
    assert "default-ionization-energy" in codes(source_of(put(tmp_path, "a.xml", text)))


def test_a_fchk_file_gives_its_basis_and_takes_the_norms_of_its_log(tmp_path, hydroxide):
    mol, orbital = hydroxide.mol, hydroxide.mo_coeff[:, 2]
    text = log(mol, [transition(mol, orbital, 0.2)], "named")
    checkpoint = put(tmp_path, "a.fchk", fchk(mol, orbital, 0.2))
    wanted = expected(mol, orbital[:, None])
    assert_allclose(density(source_of(put(tmp_path, "a.out", text), checkpoint)), wanted, rtol=1e-5)
    alone = source_of(checkpoint)
    assert_allclose(density(alone), wanted / STRENGTH, rtol=1e-5)
    assert "no-dyson-norms" in codes(alone)
    with pytest.raises(FileError, match="other states"):
        source_of(tmp_path / "a.out", put(tmp_path, "b.fchk", fchk(mol, orbital, 0.3)))


def test_the_errors_say_what_to_add_or_rerun(tmp_path, hydroxide, hydroxide_log):
    mol, orbital = hydroxide.mol, hydroxide.mo_coeff[:, 2]
    entity = '<!DOCTYPE root [<!ENTITY a "b">]>\n<root'
    for text, message in [
        (log(mol, [transition(mol, orbital, 0.2)], "named"), "PRINT_GENERAL_BASIS true"),
        (hydroxide_log[: hydroxide_log.rindex("Decomposition") + 150], r"line \d+.*truncated.*rerun"),
        (re.sub(r"(Dyson orbital:\n).*\n", r"\1", hydroxide_log), "ends after"),
        (hydroxide_log.replace("8.45000000E-02", "8.45000000E-01"), "overlap check"),
        (log(mol, []), "CC_DO_DYSON"),
        (ezdyson(mol, orbital, 0.2).replace("<root", entity), "entities are not read"),
        (ezdyson(mol, orbital, 0.2, core=0.3), "--charge"),
        (ezdyson(mol, orbital, 0.0), "ionization_energy"),
    ]:
        with pytest.raises(FileError, match=message):
            source_of(put(tmp_path, "a.out", text))
    with pytest.raises(FileError, match="leave --charge out"):
        source_of(put(tmp_path, "a.out", hydroxide_log), charge=1)


def test_harmless_lines_between_any_two_change_no_number(tmp_path, hydroxide_log):
    wanted = density(source_of(put(tmp_path, "a.out", hydroxide_log)))
    chance = random.Random(12)
    for share in [0.05, 0.3, 1] * 3:
        lines = hydroxide_log.splitlines(True)
        text = "".join(line + (chance.choice(HARMLESS) + "\n") * (chance.random() < share) for line in lines)
        assert_allclose(density(source_of(put(tmp_path, "a.out", text))), wanted, rtol=1e-12)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("form", ["log", "xml", "fchk"])
def test_damage_gives_our_own_errors_only(tmp_path, form):
    mol = molecule("F 0 0 0; H 0 0 0.9", basis="sto-3g")
    orbital = any_orbital(mol)
    text = {
        "log": log(mol, [transition(mol, orbital, 0.5)]),
        "xml": ezdyson(mol, orbital, 0.5, core=1),
        "fchk": fchk(mol, orbital, 0.5),
    }[form]
    chance = random.Random(5)
    refused = 0
    for _ in range(200):
        try:
            job = make_job(put(tmp_path, "a.out", damaged(text, chance)))
            # Without its marks, a file may still serve as a geometry.
            if isinstance(job, GivenJob):
                job.read_source()
        except NhqcError:
            refused += 1
    assert 50 < refused < 200


def test_the_commands_list_and_use_the_orbitals(tmp_path, hydroxide_log, capsys):
    path = str(put(tmp_path, "a.out", hydroxide_log))
    assert len(nhqc.load(path)) == 2
    assert main(["info", path]) == 0
    assert re.search(r"EOM-IP 2/A.* 5\.4423 +0\.9500 +0\.9000 +0\.8550", capsys.readouterr().out)
    assert main(["photoelectrons", path, "--photon", "355nm", "--waves", "plane"]) == 0
    assert re.search(r"state 1 +1\.905 +1\.588", capsys.readouterr().out)


@pytest.mark.parametrize("form", ["both spins", "norms of primitives"])
def test_other_molden_files_give_the_same_orbitals(tmp_path, hydroxide, form):
    mol, orbitals, path = hydroxide.mol, hydroxide.mo_coeff[:, 2:5], tmp_path / "a.molden"
    norms = [STRENGTH * (2 if form == "both spins" else 1)] * 3
    molden.from_mo(mol, path, orbitals * STRENGTH**0.5, ene=[0.2, 0.1, 0.1], occ=norms)
    if form == "norms of primitives":
        lines = path.read_text().splitlines()
        for k, line in enumerate(lines):
            if shell := re.fullmatch(r" ([spd]) +(\d+) 1.00", line):
                for row in range(k + 1, k + 1 + int(shell[2])):
                    a, c = map(float, lines[row].split())
                    lines[row] = f"{a} {c * (2 * a / np.pi) ** 0.75 * (4 * a) ** ('spd'.index(shell[1]) / 2)}"
        path.write_text("\n".join(lines))
    assert_allclose(density(source_of(path, charge=-1)), expected(mol, orbitals), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "state", "bindings", "listed"),
    [
        ("qchem/CN.out", (-1, 0), [3.9770], [0.8889]),
        ("qchem/AgF.out", (-1, 1), [1.2064, 0.0121], [0.9690, 0.9996]),
        ("qchem/CuO_pVDZ.out", (-1, 0), [2.4762, 1.7651, 1.7651], [0.8845, 0.8545, 0.8545]),
        ("qchem/MeOH_dyson_eomipccsd.in.fchk", (0, 0), [0.3795123285 * HARTREE_EV], [np.nan]),
        ("ezdyson/fanion.xml", (-1, 0), [3.4], [0.9552 * 0.9425]),
    ],
)
def test_real_files_give_what_they_print(samples, name, state, bindings, listed):
    path = samples / "dyson" / name
    orbitals = common_dyson_reader([path]).listing(path)[: len(bindings)]
    assert_allclose([each.binding * HARTREE_EV for each in orbitals], bindings, atol=1e-4)
    assert_allclose([each.strength for each in orbitals], listed, atol=4e-4)
    mol = source_of(path).mol
    assert (mol.charge, mol.spin) == state
