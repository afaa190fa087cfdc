"""Point groups, terms, formulas and the numbers of modes, against the textbooks."""

import numpy as np
import pytest
from pyscf import gto, scf
from scipy.spatial.transform import Rotation

import nhqc_plugin as nhqc
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates
from nhqc_plugin.methods.ion.terms import assign_terms
from nhqc_plugin.nuclei.harmonic import harmonic_transitions
from nhqc_plugin.nuclei.modes import Modes
from nhqc_plugin.nuclei.numbering import mode_names


def ring(symbol, count, radius, height=0.0, phase=0.0):
    angles = 2 * np.pi * (np.arange(count) + phase) / count
    return [(symbol, (radius * np.cos(each), radius * np.sin(each), height)) for each in angles]


def on_axis(**heights):
    return [(name.rstrip("_"), (0, 0, height)) for name, height in heights.items()]


WATER = on_axis(O=0.587) + ring("H", 2, 0.757)
METHANE = on_axis(C=0) + ring("H", 2, 0.89, 0.6293) + ring("H", 2, 0.89, -0.6293, 0.5)
AMMONIA = on_axis(N=0.38) + ring("H", 3, 0.94)
BENZENE = ring("C", 6, 1.39) + ring("H", 6, 2.48)
ETHYLENE = on_axis(C=0.667, C_=-0.667) + ring("H", 2, 0.923, 1.23) + ring("H", 2, 0.923, -1.23)
ALLENE = on_axis(C=0, C_=1.31, C__=-1.31) + ring("H", 2, 0.93, 1.87) + ring("H", 2, 0.93, -1.87, 0.5)
BORANE = on_axis(B=0) + ring("H", 3, 1.19)
CARBON_DIOXIDE = on_axis(C=0, O=1.16, O_=-1.16)


def turned(atoms, seed, **options):
    """The molecule in a random orientation, away from the origin."""
    positions = Rotation.random(None, seed).apply([place for _, place in atoms]) + 0.7
    placed = [(symbol, place) for (symbol, _), place in zip(atoms, positions, strict=True)]
    return gto.M(atom=placed, verbose=0, **{"basis": "sto-3g", **options})


def holes_of(mol, count):
    """The highest Hartree-Fock holes of each spin."""
    mf = (scf.UHF(mol) if mol.spin else scf.RHF(mol)).run()
    orbitals = np.reshape(mf.mo_coeff, (-1, mol.nao, mol.nao))
    energies = np.reshape(mf.mo_energy, (-1, mol.nao))
    states = [
        IonState(-energies[spin, k], orbitals[spin, :, k], orbitals[spin, :, k], electron=spin)
        for spin in range(len(orbitals))
        for k in range(max(mol.nelec[0] - count, 0), mol.nelec[spin])
    ]
    return IonStates(mol, states, "Koopmans")


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("atoms", "count", "expected"),
    [
        (on_axis(Ne=0), 4, ["2P", "2S"]),
        (on_axis(F=0, H=0.92), 3, ["X 2Π", "A 2Σ+"]),
        (CARBON_DIOXIDE, 2, ["X 2Πg"]),
        (WATER, 3, ["2B1", "2A1", "2B2"]),
        (METHANE, 4, ["2T2", "2A1"]),
        (AMMONIA, 3, ["2A1", "2E"]),
        (BORANE, 3, ["2E'", "2A1'"]),
        (ETHYLENE, 5, ["2B3u", "2B3g", "2Ag", "2B2u", "2B1u"]),
        (ALLENE, 5, ["2E", "2B2", "2E"]),
    ],
)
def test_the_holes_of_a_closed_shell_in_any_orientation(atoms, count, expected, seed):
    levels = assign_terms(holes_of(turned(atoms, seed), count), 0).levels
    assert [level.name for level in levels] == expected


def test_the_cation_of_benzene():
    levels = assign_terms(holes_of(turned(BENZENE, 3), 10), 0).levels
    assert [level.name for level in levels] == ["2E1g", "2E2g", "2A2u", "2E1u", "2B2u", "2B1u", "2A1g"]


def test_bare_holes_of_an_open_shell_are_named_as_mixtures():
    terms = assign_terms(holes_of(turned(on_axis(O=0, O_=1.21), 4, spin=2), 5), 2)
    assert str(terms.initial) == "3Σg-"
    names = {(level.states[0].electron, level.name.split()[-1]) for level in terms.levels}
    assert names == {(ALPHA, "2Πg"), (BETA, "4Πu"), (BETA, "4Σg-"), (ALPHA, "2Πu/4Πu"), (ALPHA, "2Σg-/4Σg-")}


@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
def test_a_job_names_the_terms_of_oxygen_and_keeps_its_labels():
    data = nhqc.compute("O-", basis="6-31+g", waves="plane", stop="7 eV")
    electrons = nhqc.photoelectrons(data, "6.5 eV")
    assert electrons.terms == ("3P", "1D", "1S")
    assert electrons.labels == tuple(data.thresholds)
    assert [electrons.index(each) for each in ("1D", electrons.labels[2])] == [1, 2]
    assert not electrons.widths.any()
    assert [each.code for each in data.notes].count("spin-orbit-left-out") == 1


@pytest.mark.parametrize(
    ("symbols", "name"),
    [
        ("H C C", "C2H"),
        ("H O H", "H2O"),
        ("H N H H", "NH3"),
        ("H O", "OH"),
        ("O S O", "SO2"),
        ("Cl Na", "NaCl"),
        ("N C H", "HCN"),
        ("C N H", "HNC"),
        ("I H", "HI"),
        ("I C H H H", "CH3I"),
    ],
)
def test_formulas(symbols, name):
    atoms = tuple((symbol, (0.0, 0.0, 2.0 * k)) for k, symbol in enumerate(symbols.split()))
    assert nhqc.Job(atoms).name == name


@pytest.mark.parametrize(
    ("atoms", "expected"),
    [
        (WATER, "ν3 ν1 ν2"),
        (CARBON_DIOXIDE, "ν3 ν1 ν2a ν2b"),
        (on_axis(H=-1.07, C=0, N=1.15), "ν1 ν3 ν2a ν2b"),
        (AMMONIA, "ν3a ν3b ν1 ν4a ν4b ν2"),
        (METHANE, "ν3a ν3b ν3c ν1 ν2a ν2b ν4a ν4b ν4c"),
    ],
)
def test_modes_have_herzbergs_numbers(atoms, expected):
    mol = turned(atoms, 5)
    hessian = scf.RHF(mol).run().Hessian().kernel().swapaxes(1, 2).reshape(3 * mol.natm, -1)
    modes = Modes.of(mol.atom_coords(), 1822.9 * mol.atom_mass_list(), hessian)
    assert mode_names(modes) == expected.split()


def test_levels_show_herzbergs_numbers_and_keep_their_labels():
    frequencies = np.array([0.018, 0.017, 0.007])
    names = ["ν3", "ν1", "ν2"]
    band = harmonic_transitions(
        frequencies, frequencies, np.eye(3), np.array([0, 5.0, 9.0]), 0, 0, (names, names)
    )
    levels = band.progression("1b1 hole")
    shown = dict(zip(levels.names, levels.assignments, strict=True))
    assert (shown["v=0"], shown["v3=1"], shown["v2=1 v3=2"]) == ("v=0", "ν2=1", "ν1=1 ν2=2")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning")
@pytest.mark.parametrize(
    ("symbol", "step", "stop", "expected"),
    [("O", 1.58, "3.5 eV", ("X 3Σg-", "a 1Δg", "b 1Σg+")), ("C", 1.384, "4 eV", ("X 1Σg+", "a 3Πu"))],
)
def test_the_terms_that_an_open_shell_anion_reaches(symbol, step, stop, expected):
    job = nhqc.Job(((symbol, (0, 0, 0)), (symbol, (step, step, step))), charge=-1)
    data = nhqc.compute(job, basis="6-31+g", waves="plane", stop=stop)
    assert nhqc.photoelectrons(data, stop).terms == expected
