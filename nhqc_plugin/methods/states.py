"""What the methods share whose states have dipoles on demand."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset, DipoleTable, State
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import Naming, OnDemand, RawPoles, finish
from nhqc_plugin.hamiltonian.sphere.size import RMatrix, SphereSize
from nhqc_plugin.methods.base import Method
from nhqc_plugin.methods.dft import KohnSham
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message, warnings_among

# Unless the user chooses, dipoles are kept for as many of the lowest states as this many pairs allow.
_DEFAULT_PAIRS = 2_000_000
_BYTES_PER_PAIR = 250


class StateMethod(Method):
    """A method that starts from an SCF and ends in a Dataset."""

    _raw: RawPoles
    _irreps: IndexArray  # of each pole
    _takes_kohn_sham = False

    def __init__(self, mf: Any, hamiltonian: RMatrix | None = None, **options: Any) -> None:
        name = type(self).__name__
        if hamiltonian is not None:
            mf = SphereReference.of_pyscf(mf, hamiltonian)
        if not isinstance(mf, SCF | SphereReference):
            raise InputError(
                f"{name} starts from this package's RHF or UHF, not from {type(mf).__name__}; for a PySCF "
                "calculation give RMatrix() as the second argument, or use nhqc_adapters.from_pyscf"
            )
        self._scf: SCF | SphereReference = mf
        if self._is_kohn_sham and not self._takes_kohn_sham:
            raise InputError(f"{name} starts from RHF or UHF; for Kohn-Sham orbitals use TDDFT")
        super().__init__(mf if isinstance(mf, SCF) else mf.mol, **options)

    @property
    def _is_kohn_sham(self) -> bool:
        mf = self._scf
        return mf.real.functional is not None if isinstance(mf, SphereReference) else isinstance(mf, KohnSham)

    def _take_reference(self, size: SphereSize | None = None) -> None:
        """Keep what the results depend on, in case the SCF object is run again. A sphere has a `size`."""
        self.converged = False
        mf = self._scf
        method = type(self).__name__.lower()
        if isinstance(mf, SphereReference):
            assert size is not None
            self._group = mf.real.group
            self._inherited = mf.inherited(size, method=method)
        else:
            self._group = mf.group
            self._inherited = mf.inherited(method=method)

    def _record(
        self,
        irreps: IndexArray,
        multiplicity: str,
        messages: Sequence[Message] = (),
        characters: Sequence[str] | None = None,
        **fields: Any,
    ) -> None:
        """Keep the results, and issue their warnings. `fields` are those of RawPoles."""
        self._irreps, terms = irreps, [multiplicity + self._group.irrep_names[irrep] for irrep in irreps]
        fields |= self._inherited | {"messages": [*self._inherited["messages"], *messages]}
        self._raw = RawPoles(
            naming=Naming(terms, characters), dipoles=DipoleTable.from_pairs(len(irreps)), **fields
        )
        self.converged = True
        for message in warnings_among(messages):
            warn(message)

    @property
    def eigenstates(self) -> Array:
        """A mask over the states: False for those poles of a reduced space that are no eigenvalues."""
        return self._raw.exact

    @abstractmethod
    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """direction·mu[bras, kets] for each direction. The bras share an irrep, and so do the kets."""

    def _ground_dipoles(self) -> Iterator[tuple[IndexArray, IndexArray, ComplexArray]]:
        """Blocks (bras, kets, dipoles along the group's directions) that are always stored."""
        return iter(())

    def _ion(self, dipoles: DipoleTable) -> Ion | None:
        """Return the states of the ion with their amplitudes, if the method has them."""
        return None

    def raw_poles(self) -> RawPoles:
        """Return the unaltered results."""
        self.require_converged()
        ground, affordable = self.dipole_table(np.zeros(0, np.intp)), self.affordable_states()
        if self._raw.ion is None:
            self._raw = replace(self._raw, ion=self._ion(ground))
        return replace(self._raw, dipoles=ground, on_demand=OnDemand(self.dipole_table, affordable))

    def to_dataset(self, states: Iterable[State] | None = None) -> Dataset:
        """Return the energies and dipoles.

        Args:
            states: the states, by index or label, whose dipoles to all others are wanted besides the
                ground state's. By default all, or in a large calculation the lowest.
        """
        if states is None:
            return finish([self.raw_poles()])
        raw = self.raw_poles()
        data = finish([replace(raw, on_demand=replace(raw.on_demand, more_dipoles=None))])
        return data.replace(dipoles=self.dipole_table(data.indices(states)), dipole_errors=data.dipole_errors)

    def affordable_states(self) -> int:
        """How many states can have their dipoles to all others in a Dataset of moderate size."""
        size = int(self._raw.exact.sum())
        pairs = size * self._allowed_share()
        return size if size * pairs <= _DEFAULT_PAIRS else int(_DEFAULT_PAIRS / (2 * pairs))

    def dipole_table(self, chosen: IndexArray) -> DipoleTable:
        """The dipoles that touch the ground state or one of `chosen`, in the user's frame."""
        found, group = self._raw, self._group
        if not found.exact[chosen].all():
            raise InputError(
                f"state {chosen[~found.exact[chosen]][0]} is a pole of the subspace and no eigenstate, "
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
            directions = group.dipole_directions(self._irreps[bras[0]] ^ self._irreps[kets[0]])
            blocks.append((bras, kets, dipoles if single else np.tensordot(directions.T, dipoles, 1)))
        return DipoleTable.from_blocks(len(found.exact), blocks, sectors=self._irreps, factors=factors)

    def _chosen_dipoles(self, chosen: IndexArray) -> Iterator[tuple[IndexArray, IndexArray, ComplexArray]]:
        irreps, exact = self._irreps, self._raw.exact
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
