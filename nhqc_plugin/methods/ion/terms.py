"""Term symbols for the levels of the ion, from the symmetry of their Dyson orbitals.

The orbitals are sorted into shells. Those that lack β electrons are the initial state's open shells, and
each level is a term of the configuration that its hole leaves.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import product

import numpy as np
from pyscf import gto
from pyscf.dft import gen_grid

from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.point_groups import Irrep, Symmetry
from nhqc_plugin.support.units import HARTREE_EV

# Radial and angular points about each atom. Characters are exact on any grid, and overlaps may be rough.
_GRID = (16, 26)
# Of the strongest, the least weight of a partner among an orbital's images. An open shell blurs the symmetry.
_PARTNER = 0.1
# Further above the lowest state, states of two holes come between, and a letter would be a guess.
_LETTERED = 8 / HARTREE_EV


@dataclass(frozen=True)
class Term:
    """A multiplicity 2S + 1 and an irrep."""

    multiplicity: int
    irrep: Irrep

    def __str__(self) -> str:
        return f"{self.multiplicity}{self.irrep.name}"


@dataclass(eq=False)
class Shell:
    """Orbitals that the symmetry makes degenerate, and what the initial state has in them."""

    irrep: Irrep
    values: RealArray  # on the grid, as orthonormal columns
    matrices: RealArray  # of each operation
    electrons: int
    holes: list[tuple[IonState, RealArray]] = field(default_factory=list)  # each with its part in `values`

    @property
    def is_open(self) -> bool:
        return self.electrons < 2 * self.irrep.dimension


@dataclass
class Level:
    """A level of the ion.

    Args:
        states: its components.
        shell: that of its hole; None if it has holes in several.
        terms: one if it is known, several if it may be any of them or a mixture, and otherwise none.
        letter: X, A, a and so on, in a linear molecule.
    """

    states: list[IonState]
    shell: Shell | None
    terms: list[Term]
    letter: str = ""

    @property
    def name(self) -> str:
        """Such as "X 2Σg+", or "1Δ/1Σ+" for a mixture."""
        return f"{self.letter} {'/'.join(map(str, self.terms))}".strip()


@dataclass(frozen=True)
class Assignment:
    """The terms of the initial state, where it is known, and of the ion's levels in rising order."""

    grid: "OrbitalGrid"
    initial: Term | None
    open_shells: list[Shell]
    levels: list[Level]


class OrbitalGrid:
    """Points about a molecule's atoms, on which orbitals over any basis are compared and turned."""

    def __init__(self, mol: gto.Mole) -> None:
        real = np.flatnonzero(mol.atom_charges())
        self.atoms = [(mol.atom_pure_symbol(k), mol.atom_coord(k)) for k in real]
        charges = [gto.charge(symbol) for symbol, _ in self.atoms]
        self.symmetry = Symmetry(mol.atom_coords()[real], charges)
        bare = gto.M(atom=self.atoms, unit="bohr", basis=[[0, [1.0, 1.0]]], spin=None, verbose=0)
        grids = gen_grid.Grids(bare).set(atom_grid=_GRID, prune=None).build()
        self._points = grids.coords
        self._roots = np.sqrt(np.abs(grids.weights))[:, None]

    def values(self, mol: gto.Mole, orbitals: RealArray, operation: RealArray | None = None) -> RealArray:
        """Return the orbitals, or their images φ(R⁻¹r), as columns whose dot products are overlaps."""
        points = self._points
        if operation is not None:
            points = (points - self.symmetry.centre) @ operation + self.symmetry.centre
        return self._roots * (mol.eval_gto("GTOval", points) @ orbitals)


def assign_terms(ion: IonStates, spin: int) -> Assignment:
    """Return the levels of the ion with their terms.

    Args:
        ion: a state without a multiplicity is taken as a bare α or β hole, of no pure spin.
        spin: 2S of the initial state.
    """
    grid = OrbitalGrid(ion.mol)
    symmetry = grid.symmetry
    states = sorted(ion.states, key=lambda each: each.energy)
    shells, shell_of = _shells(grid, ion.mol, states)
    open_shells = _open_shells(shells, spin)
    initial = _initial_term(symmetry, open_shells, spin)

    numbers = level_numbers(np.array([each.energy for each in states]), SAME_LEVEL)
    levels = []
    seen: Counter[Shell] = Counter()
    for number in np.unique(numbers):
        members = [states[k] for k in np.flatnonzero(numbers == number)]
        own = list(dict.fromkeys(shell_of[each.id] for each in members))
        terms = []
        for shell in own:
            if initial is None or not all(each.irrep.name for each in own):
                break
            state = next(each for each in members if shell_of[each.id] is shell)
            terms += _final_terms(symmetry, initial, open_shells, shell, state, seen[shell])
            if state.electron == ALPHA:
                seen[shell] += 1
        levels.append(Level(members, own[0] if len(own) == 1 else None, list(dict.fromkeys(terms))))
    _withdraw_doubtful_singlets(symmetry, levels)
    if symmetry.is_linear:
        _add_letters(levels, spin)
    return Assignment(grid, initial, open_shells, levels)


def _shells(
    grid: OrbitalGrid, mol: gto.Mole, states: Sequence[IonState]
) -> tuple[list[Shell], dict[int, Shell]]:
    """Return the shells in order of their first holes, and each state's shell by its id."""
    orbitals = np.column_stack([each.right for each in states])
    plain = grid.values(mol, orbitals)
    norms = np.maximum(np.linalg.norm(plain, axis=0), 1e-300)
    images = np.array([grid.values(mol, orbitals / norms, each) for each in grid.symmetry.operations])
    shells: list[Shell] = []
    shell_of = {}
    for number, state in enumerate(states):
        orbital = plain[:, number] / norms[number]
        shell = next((each for each in shells if np.sum((orbital @ each.values) ** 2) > 0.6), None)
        if shell is None:
            shell = _shell_of(grid, mol, orbitals[:, number] / norms[number], images[:, :, number].T)
            shells.append(shell)
        shell.holes.append((state, orbital @ shell.values))
        shell_of[state.id] = shell
    return shells, shell_of


def _shell_of(grid: OrbitalGrid, mol: gto.Mole, orbital: RealArray, images: RealArray) -> Shell:
    """Return the shell that an orbital's images span. They are the columns of `images`."""
    weights, mixtures = np.linalg.eigh(images.T @ images)
    kept = weights >= _PARTNER * weights[-1]
    values = images @ mixtures[:, kept] / np.sqrt(np.maximum(weights[kept], 1e-300))
    if kept.sum() == 1:
        signs = np.sign(values[:, 0] @ images)
        matrices = (signs * np.sign(values[:, 0] @ grid.values(mol, orbital[:, None])))[:, None, None]
    else:
        # The partners as combinations of the AOs, which can be turned.
        partners = np.linalg.lstsq(grid.values(mol, np.eye(mol.nao)), values, rcond=1e-8)[0]
        operations = grid.symmetry.operations
        matrices = np.array([values.T @ grid.values(mol, partners, each) for each in operations])
    # An orbital that breaks the symmetry, as a localised core hole does, gets an irrep without a name.
    irrep = Irrep("", values.shape[1])
    if grid.symmetry.is_irreducible(matrices):
        irrep = grid.symmetry.irrep(np.trace(matrices, axis1=1, axis2=2))
    return Shell(irrep, values, matrices, 2 * irrep.dimension)


def _open_shells(shells: Sequence[Shell], spin: int) -> list[Shell]:
    """Count the electrons of the outermost shells, until 2S = `spin` of them are unpaired.

    A paired orbital loses its β electron more easily than its α one, so a window that has an α hole without
    the β one shows an unpaired electron.
    """
    found = []
    unpaired = 0
    for shell in shells:
        if unpaired >= spin:
            break
        beta = _rank([part for state, part in shell.holes if state.electron == BETA])
        alpha = shell.irrep.dimension if beta else _rank([part for _, part in shell.holes])
        if alpha > beta:
            shell.electrons = alpha + beta
            unpaired += alpha - beta
            found.append(shell)
    return found


def _rank(parts: Sequence[RealArray]) -> int:
    return int(np.sum(np.linalg.svd(parts, compute_uv=False) > 0.5)) if parts else 0


def _initial_term(symmetry: Symmetry, open_shells: Sequence[Shell], spin: int) -> Term | None:
    if not all(each.irrep.name for each in open_shells):
        return None
    terms = _coupled(symmetry, [_shell_terms(symmetry, each, each.electrons)[:1] for each in open_shells])
    return terms[0] if len(terms) == 1 and terms[0].multiplicity == spin + 1 else None


def _shell_terms(symmetry: Symmetry, shell: Shell, electrons: int) -> list[Term]:
    """Return the terms of equivalent electrons, in Hund's order; none where they are not worked out here."""
    irrep = shell.irrep
    count = min(electrons, 2 * irrep.dimension - electrons)
    parity = irrep.parity**electrons if irrep.parity else 0
    if count == 0:
        return [Term(1, symmetry.totally_symmetric)]
    if count == 1:
        return [Term(2, irrep)]
    if symmetry.is_atom and irrep.momentum == 1:
        pairs = [(3, 1), (1, 2), (1, 0)] if count == 2 else [(4, 0), (2, 2), (2, 1)]
        return [
            Term(multiplicity, symmetry.of_momentum(momentum, parity)) for multiplicity, momentum in pairs
        ]
    if symmetry.is_linear:
        return [
            Term(3, symmetry.of_momentum(0, parity, -1)),
            Term(1, symmetry.of_momentum(2 * irrep.momentum, parity)),
            Term(1, symmetry.totally_symmetric),
        ]
    if count == irrep.dimension and not symmetry.is_atom:
        return [Term(count + 1, symmetry.irrep(np.linalg.det(shell.matrices)))]
    return []


def _coupled(symmetry: Symmetry, parts: Sequence[Sequence[Term]]) -> list[Term]:
    """Return the terms that one term of each part gives, with all their spins parallel."""

    def joined(first: Sequence[Term], second: Sequence[Term]) -> list[Term]:
        return [
            Term(one.multiplicity + other.multiplicity - 1, irrep)
            for one, other in product(first, second)
            for irrep in symmetry.product(one.irrep, other.irrep)
        ]

    return reduce(joined, parts, [Term(1, symmetry.totally_symmetric)])


def _final_terms(
    symmetry: Symmetry, initial: Term, open_shells: Sequence[Shell], shell: Shell, state: IonState, lower: int
) -> list[Term]:
    """Return the terms that a hole may have. `lower` counts the lower levels with an α hole in its shell."""
    if initial.multiplicity == 1:
        return [Term(2, shell.irrep)]
    multiplicity = initial.multiplicity + (1 if state.electron == BETA else -1)
    is_pure = state.multiplicity is not None or state.electron == BETA
    if not shell.is_open:
        # A bare α hole of a closed shell mixes both spins.
        spins = [multiplicity] if is_pure else [multiplicity, multiplicity + 2]
        return [Term(each, irrep) for each in spins for irrep in symmetry.product(initial.irrep, shell.irrep)]
    own = _shell_terms(symmetry, shell, shell.electrons - 1)
    others = [_shell_terms(symmetry, each, each.electrons)[:1] for each in open_shells if each is not shell]
    every = _coupled(symmetry, [own, *others])
    terms = [each for each in every if each.multiplicity == multiplicity]
    if len(terms) < 2 or others:
        return terms
    return terms[lower : lower + 1] if is_pure else every


def _withdraw_doubtful_singlets(symmetry: Symmetry, levels: Sequence[Level]) -> None:
    """Hund's order names the low-spin levels of a shell only if a degenerate term has come as one level."""
    for level in levels:
        shell = level.shell
        if shell is None or not shell.is_open or len(level.terms) != 1 or level.states[0].electron == BETA:
            continue
        if (
            shell.electrons > shell.irrep.dimension
            and level.terms[0].irrep.dimension > len(level.states) == 1
        ):
            low_spin = _shell_terms(symmetry, shell, shell.electrons - 1)[1:]
            for other in levels:
                if other.shell is shell and other.states[0].electron == ALPHA and low_spin:
                    other.terms = low_spin


def _add_letters(levels: Sequence[Level], spin: int) -> None:
    """Name the lowest level X, those of its multiplicity A, B, ..., and the others a, b, ...

    From an open shell, one hole does not reach every low state, so only the first of each kind is sure.
    """
    counts: Counter[bool] = Counter()
    for number, level in enumerate(levels):
        if len(level.terms) != 1 or level.states[0].energy > levels[0].states[0].energy + _LETTERED:
            return
        if not number:
            level.letter = "X"
            continue
        if level.shell is not None and len(level.states) < level.shell.irrep.dimension and not spin:
            return
        like_lowest = level.terms[0].multiplicity == levels[0].terms[0].multiplicity
        if not spin or not counts[like_lowest] or (level.shell is not None and level.shell.is_open):
            level.letter = chr(ord("A" if like_lowest else "a") + counts[like_lowest])
        counts[like_lowest] += 1
