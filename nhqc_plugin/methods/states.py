"""From the states of a method to a Dataset."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, UNCLASSIFIED, Dataset, DipoleTable, State
from nhqc_plugin.methods.base import Method
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.memory import require_memory

# Unless the user chooses, dipoles are kept for as many of the lowest states as this many pairs allow.
_DEFAULT_PAIRS = 2_000_000
_BYTES_PER_PAIR = 250


@dataclass(frozen=True)
class States:
    """What a method found, with the reference or ground state, if there is one, first."""

    energies: ComplexArray
    irreps: IndexArray
    terms: list[str]  # such as "1B1u"
    remarks: list[str]  # the rest of each label
    bound: Array
    exact: Array  # False for the poles of a reduced space that are no eigenvalues
    truncated: Array
    thresholds: dict[str, float]
    window: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()


class StateMethod(Method):
    """A method that starts from an SCF and ends in a Dataset."""

    _states: States

    def __init__(self, mf: SCF, **options: Any) -> None:
        if not isinstance(mf, SCF):
            raise InputError(
                f"{type(self).__name__} starts from this package's RHF or UHF, not from "
                f"{type(mf).__name__}; for a PySCF calculation use nhqc_adapters.from_pyscf"
            )
        self._scf = mf
        super().__init__(mf, **options)

    def _take_reference(self) -> None:
        """Keep what the results depend on, in case the SCF object is run again."""
        self.converged = False
        self._group, self._provenance = self._scf.group, self._scf.provenance()
        self._caveats = self._scf.caveats
        self._hermitian = not self._scf.integrals.core.imag.any()

    @abstractmethod
    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """direction·mu[bras, kets] for each direction. The bras share an irrep, and so do the kets."""

    def _ground_dipoles(self) -> Iterator[tuple[IndexArray, IndexArray, ComplexArray]]:
        """Blocks (bras, kets, dipoles along the group's directions) that are always stored."""
        return iter(())

    def to_dataset(self, states: Iterable[State] | None = None) -> Dataset:
        """The energies and dipoles.

        Args:
            states: the states, by index or label, whose dipoles to all others are wanted besides the
                ground state's. By default all, or in a large calculation the lowest.
        """
        self.require_converged()
        found = self._states
        numbers: Counter[str] = Counter()
        labels = []
        for term, remark in zip(found.terms, found.remarks, strict=True):
            numbers[term] += 1
            labels.append(f"{term}({numbers[term]}) {remark}".strip())
        bound = found.exact & (found.bound | self._hermitian)
        removed = np.abs(found.energies.imag[bound]).max(initial=0)
        data = Dataset(
            np.where(bound, found.energies.real, found.energies),
            labels=labels,
            kinds=np.select([bound, found.exact], [BOUND, UNCLASSIFIED], CONTINUUM),
            thresholds=found.thresholds,
            provenance={**self._provenance, "largest_imaginary_part_of_a_bound_state": removed},
            notes=found.notes,
            caveats=[*self._caveats, *found.caveats],
            window=found.window,
            truncated=found.truncated,
        )
        if states is not None:
            return data.replace(dipoles=self.dipole_table(data.indices(states)))
        count = self.affordable_states()
        left_out = f"dipoles between excited states were kept for the lowest {count} states only"
        notes = [*data.notes, *([left_out] if count < found.exact.sum() else [])]
        return data.replace(dipoles=self.dipole_table(np.flatnonzero(found.exact)[:count]), notes=notes)

    @property
    def eigenstates(self) -> Array:
        """A mask over the states: False for those poles of a reduced space that are no eigenvalues."""
        return self._states.exact

    def affordable_states(self) -> int:
        """How many states can have their dipoles to all others in a Dataset of moderate size."""
        size = int(self._states.exact.sum())
        pairs = size * self._allowed_share()
        return size if size * pairs <= _DEFAULT_PAIRS else int(_DEFAULT_PAIRS / (2 * pairs))

    def dipole_table(self, chosen: IndexArray) -> DipoleTable:
        """The dipoles that touch the ground state or one of `chosen`, in the user's frame."""
        found, group = self._states, self._group
        if not found.exact[chosen].all():
            raise InputError(
                f"state {chosen[~found.exact[chosen]][0]} is a pole of the reduced space and no eigenstate, "
                "so it has no dipoles to excited states; choose another, or use the dense solver"
            )
        pairs = min(2 * len(chosen), len(found.exact)) * len(found.exact) * self._allowed_share()
        require_memory(_BYTES_PER_PAIR * pairs, self.max_memory, "the dipole table", "choose fewer states")
        # Where x, y and z differ in symmetry, a pair has one component, and the factors turn it.
        single = len(set(group.axis_irreps)) == 3
        factors = group.dipole_factors()
        if single:
            for irrep, axis in zip(group.axis_irreps, group.axes, strict=True):
                ids = np.arange(group.order)
                factors[:, ids, ids ^ irrep] *= axis[:, None]
        blocks = []
        for bras, kets, dipoles in (*self._chosen_dipoles(chosen), *self._ground_dipoles()):
            directions = group.dipole_directions(found.irreps[bras[0]] ^ found.irreps[kets[0]])
            blocks.append((bras, kets, dipoles if single else np.tensordot(directions.T, dipoles, 1)))
        return DipoleTable.from_blocks(len(found.exact), blocks, sectors=found.irreps, factors=factors)

    def _chosen_dipoles(self, chosen: IndexArray) -> Iterator[tuple[IndexArray, IndexArray, ComplexArray]]:
        irreps, exact = self._states.irreps, self._states.exact
        for irrep in np.unique(irreps[chosen]):
            bras = np.unique(chosen[irreps[chosen] == irrep])
            for step in set(self._group.axis_irreps):
                kets = np.flatnonzero(exact & (irreps == irrep ^ step))
                if len(kets):
                    dipoles = self._dipoles(self._group.dipole_directions(step), bras, kets)
                    yield bras, kets, dipoles
                    others = ~np.isin(kets, chosen)
                    if others.any():
                        yield kets[others], bras, dipoles[:, :, others].transpose(0, 2, 1)

    def _allowed_share(self) -> float:
        return len(set(self._group.axis_irreps)) / self._group.order
