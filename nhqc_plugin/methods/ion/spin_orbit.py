"""Splitting the states of the ion by spin-orbit coupling: a map from IonStates to IonStates.

The operator is diagonalised within each degenerate level. Levels are not mixed with each other, but for the
terms of an atom's open p shell.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyscf import ao2mo, lib

from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.methods.ion.multiplets import (
    Sublevel,
    atomic_sublevels,
    halves,
    line_share,
    linear_sublevels,
    triplet_p_sublevels,
)
from nhqc_plugin.methods.ion.spin_orbit_operator import SpinOrbitOperator
from nhqc_plugin.methods.ion.state import BETA, IonState, IonStates
from nhqc_plugin.methods.ion.terms import Assignment, Level, Shell, Term
from nhqc_plugin.support.arrays import ComplexArray, RealArray

# Hartree, or 0.2 cm-1. Below this, as for the π holes of benzene, terms on two centres decide the order.
_UNRESOLVED = 1e-6


@dataclass(frozen=True, kw_only=True)
class SpinOrbitState(IonState):
    """A state of the ion in one spin-orbit line. Its `weight` is its `share` of its parent's.

    Args:
        parent: the id of the unsplit state.
        term: such as "2P3/2", or "3P2 <- 2P3/2".
        shift: its energy less its parent's.
        share: with the population of the initial component.
        initial: the number of that component; 0 is the lowest.
    """

    parent: int
    term: str
    shift: float
    share: float
    initial: int


@dataclass(frozen=True)
class Splittings:
    """The components of the initial state and of each level of an Assignment, in rising order.

    A state that is not split has none.
    """

    initial: Sequence[Sublevel]
    levels: Sequence[Sequence[Sublevel]]

    @property
    def largest(self) -> float:
        return max(span(each) for each in (self.initial, *self.levels))


def span(sublevels: Sequence[Sublevel]) -> float:
    """Return the energy from the lowest component to the highest."""
    return float(np.ptp([each.energy for each in sublevels])) if sublevels else 0.0


def spin_orbit_states(ion: IonStates, terms: Assignment, splittings: Splittings, thermal: float) -> IonStates:
    """Return the states with each of a split level replaced by a SpinOrbitState for each line.

    Args:
        ion: the unsplit states.
        terms: their levels.
        splittings: computed or measured.
        thermal: kT, which populates the components of the initial state.
    """
    starts = list(splittings.initial) or [Sublevel("", 0.0, 1)]
    populations = _populations(starts, thermal)
    states: list[IonState] = []
    for level, ends in zip(terms.levels, splittings.levels, strict=True):
        if not ends and not splittings.initial:
            states += level.states
            continue
        for number, (start, population) in enumerate(zip(starts, populations, strict=True)):
            for end in (ends or [Sublevel("", 0.0, 1)]) if population else ():
                name = _with_suffix(level.name or level.states[0].hole_name, end.suffix)
                if splittings.initial:
                    name += f" <- {terms.initial}{start.suffix}"
                share = population * _share(terms, level, start, end, ends)
                shift = end.energy - start.energy
                states += [_component(each, name, shift, share, number) for each in level.states]
    first_id = 1 + max(each.id for each in ion.states)
    states = [replace(each, id=first_id + k) if each.id == NO_ID else each for k, each in enumerate(states)]
    return replace(ion, states=states)


def _component(state: IonState, term: str, shift: float, share: float, initial: int) -> SpinOrbitState:
    moved = replace(state, energy=state.energy + shift, weight=state.weight * share, id=NO_ID)
    return SpinOrbitState(
        **vars(moved), parent=state.id, term=term, shift=shift, share=share, initial=initial
    )


def _with_suffix(name: str, suffix: str) -> str:
    """Keep "2T2" and "G3/2", or "2E1" and "3/2", apart."""
    if suffix and (name[-1].isdigit() or suffix[0].isalpha()):
        return f"{name}({suffix})"
    return name + suffix


def _populations(sublevels: Sequence[Sublevel], thermal: float) -> RealArray:
    energies = np.array([each.energy for each in sublevels]) - sublevels[0].energy
    weights = np.exp(-energies / max(thermal, 1e-12)) * [each.degeneracy for each in sublevels]
    return weights / weights.sum()


def _share(
    terms: Assignment, level: Level, start: Sublevel, end: Sublevel, ends: Sequence[Sublevel]
) -> float:
    if not ends:
        return 1.0
    if not (terms.grid.symmetry.is_atom and start.suffix):
        return end.degeneracy / sum(each.degeneracy for each in ends)
    assert terms.initial is not None and level.shell is not None
    hole = 2 * level.shell.irrep.momentum
    return line_share(terms.initial, start.degeneracy - 1, level.terms[0], end.degeneracy - 1, hole)


class Splitter:
    """Computes the spin-orbit components of the terms of one molecule.

    Args:
        terms: the initial state and the levels of its ion.
        charge: that of the initial state.
        relaxed: give each state its own orbitals. Those of the initial state, which are taken otherwise, cost
            nothing and give 70 to 100% of the splitting.
    """

    def __init__(self, terms: Assignment, charge: int, *, relaxed: bool) -> None:
        self._terms = terms
        self._symmetry = terms.grid.symmetry
        self._charge = charge
        self._relaxed = relaxed
        self._operator = SpinOrbitOperator(terms.grid, accurate=relaxed)

    def of_initial_state(self) -> list[Sublevel]:
        """Return the components of an atom or a linear molecule. Raises ConvergenceError."""
        term = self._terms.initial
        shells = self._terms.open_shells
        if term is None or not has_fine_structure(term) or len(shells) != 1:
            return []
        operator = self._operator
        if self._relaxed and self._charge < 0:
            operator = SpinOrbitOperator(self._terms.grid, accurate=True, diffuse=True)
        orbitals = self._orbitals(operator, self._charge, [(shells[0], shells[0].electrons)])
        return self._of_open_shell(operator, orbitals, term, shells[0].electrons)

    def of_level(self, level: Level) -> list[Sublevel]:
        """Return the components of a level; none if it has none, or if they are beyond this model.

        Raises:
            ConvergenceError: if its orbitals are not found.
        """
        initial = self._terms.initial
        shell = level.shell
        if initial is None or shell is None or len(level.terms) != 1 or shell.irrep.dimension == 1:
            return []
        term = level.terms[0]
        others = [(each, each.electrons) for each in self._terms.open_shells if each is not shell]
        if initial.multiplicity == 1:
            within_model = len(level.states) == shell.irrep.dimension
        elif shell.is_open:
            within_model = not others and (self._symmetry.is_atom or initial.irrep.dimension == 1)
        else:
            within_model = self._symmetry.is_linear and initial.irrep.dimension == 1
        if not (within_model and has_fine_structure(term)):
            return []
        orbitals = self._orbitals(self._operator, self._charge + 1, [(shell, shell.electrons - 1), *others])
        if initial.multiplicity == 1:
            return self._of_one_hole(orbitals, shell)
        if shell.is_open:
            return self._of_open_shell(self._operator, orbitals, term, shell.electrons - 1)
        # The hole's share of the whole spin, by the projection theorem.
        share = (1 if level.states[0].electron == BETA else -1) / initial.multiplicity
        return linear_sublevels(term, -share * _zeta(self._operator, orbitals, shell.irrep.momentum))

    def shift_by_other_levels(self) -> float:
        """Return the most by which the coupling between the levels of one hole would move a component."""
        levels = self._terms.levels
        if self._terms.initial is None or self._terms.initial.multiplicity > 1:
            return 0.0
        energy_of = {level.shell: level.states[0].energy for level in reversed(levels) if level.shell}
        if len(energy_of) < 2:
            return 0.0
        sizes = [shell.irrep.dimension for shell in energy_of]
        owners = np.tile(np.repeat(np.arange(len(sizes)), sizes), 2)
        coupling = self._operator.among(self._operator.frozen(list(energy_of)))
        energies = np.diag(np.array(list(energy_of.values()))[owners])
        apart = np.linalg.eigvalsh(energies - coupling * (owners[:, None] == owners))
        return float(np.abs(np.linalg.eigvalsh(energies - coupling) - apart).max())

    def _orbitals(
        self, operator: SpinOrbitOperator, charge: int, occupations: list[tuple[Shell, int]]
    ) -> RealArray:
        if self._relaxed:
            return operator.relaxed(charge, occupations)
        return operator.frozen([occupations[0][0]])

    def _of_open_shell(
        self, operator: SpinOrbitOperator, orbitals: RealArray, term: Term, electrons: int
    ) -> list[Sublevel]:
        """Return the components of a term of equivalent electrons."""
        size = orbitals.shape[1]
        if electrons == size or not (self._symmetry.is_atom or self._symmetry.is_linear):
            # A half-filled shell has no splitting in first order.
            return []
        sign = 1 if electrons < size else -1
        if self._symmetry.is_linear:
            return linear_sublevels(term, sign * _zeta(operator, orbitals, term.irrep.momentum))
        zeta = sign * _zeta(operator, orbitals, size / 2)
        if term.multiplicity == 2:
            return atomic_sublevels(term, zeta)
        exchange = ao2mo.kernel(operator.mol, orbitals[:, :2], compact=False)[1, 1]
        return triplet_p_sublevels(zeta, float(exchange))

    def _of_one_hole(self, orbitals: RealArray, shell: Shell) -> list[Sublevel]:
        """Return the components of a hole in a closed shell, whose energies are those of -h·s."""
        energies, vectors = np.linalg.eigh(-self._operator.among(orbitals))
        if np.ptp(energies) < _UNRESOLVED:
            return []
        size = len(energies)
        if self._symmetry.is_atom or (self._symmetry.is_cubic and size == 6):
            # Two components, of 2l + 2 and 2l states, on either side of the largest gap.
            lower = int(np.diff(energies).argmax()) + 1
            groups = np.split(np.arange(size), [lower])
        else:
            numbers = level_numbers(energies, 1e-2 * np.ptp(energies))
            groups = [np.flatnonzero(numbers == k) for k in np.unique(numbers)]
        sublevels = []
        for group in groups:
            if self._symmetry.is_atom:
                suffix = halves(len(group) - 1)
            elif self._symmetry.is_cubic:
                suffix = _cubic_suffix(len(group), shell)
            else:
                parallel = vectors[:, group[0]].conj() @ self._alignment(orbitals) @ vectors[:, group[0]]
                suffix = halves(2 * shell.irrep.momentum + (1 if parallel.real > 0 else -1))
            sublevels.append(Sublevel(suffix, float(energies[group].mean()), len(group)))
        return sublevels if len(sublevels) > 1 else []

    def _alignment(self, orbitals: RealArray) -> ComplexArray:
        """Return an operator with the sign of l_z s_z, from how the orbitals turn about the axis."""
        grid = self._terms.grid
        turn = self._symmetry.turn
        axis = np.array([turn[2, 1] - turn[1, 2], turn[0, 2] - turn[2, 0], turn[1, 0] - turn[0, 1]])
        matrix = grid.values(self._operator.mol, orbitals).T @ grid.values(self._operator.mol, orbitals, turn)
        return np.kron(np.tensordot(axis, lib.PauliMatrices, 1), 1j * (matrix - matrix.T))


def has_fine_structure(term: Term) -> bool:
    """Say whether a term has both spin and orbital degeneracy."""
    return term.multiplicity > 1 and term.irrep.dimension > 1


def _zeta(operator: SpinOrbitOperator, orbitals: RealArray, widest: float) -> float:
    """Return ζ of a shell whose one-electron levels span `widest` ζ: l + 1/2 in an atom, or λ on an axis."""
    return float(np.ptp(np.linalg.eigvalsh(operator.among(orbitals)))) / widest


def _cubic_suffix(degeneracy: int, shell: Shell) -> str:
    """Return the irrep of the double group, in Herzberg's notation."""
    if degeneracy != 2:
        return "G3/2" if degeneracy == 4 else "I5/2"
    return "E5/2" if shell.irrep.momentum == 2 else "E1/2"
