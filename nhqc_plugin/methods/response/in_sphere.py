"""Single excitations into the orbitals of the R-matrix sphere."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import Channel, Clues
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.methods.outgoing import Response
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.response.excitations import Excitations, PoleVectors, SpinSpace, frozen_orbitals
from nhqc_plugin.methods.response.sphere_products import Hole, SphereProducts
from nhqc_plugin.methods.sphere.amplitudes import OuterWaves, SphereChannel, sphere_ion
from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.methods.sphere.poles import sphere_clues
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray


class SphereExcitations(Excitations):
    """The particles of each spin are the joined orbitals of each irrep in turn.

    Args:
        reference: has the holes.
        size: of the sphere.
        frozen: the number of core orbitals that are not excited, or a list of occupied orbitals.
        precision: the type of the values on the grid.
    """

    def __init__(self, reference: RealReference, size: SphereSize, frozen: Any, precision: Any) -> None:
        super().__init__()
        count = max(spin.count for spin in reference.orbitals)
        inactive = frozen_orbitals(frozen, count, count)
        self._field = field = MeanField(reference, size, with_hole=True, precision=precision)
        self._size = size
        self.spin_weight = field.spin_weight
        self.interacting = field.interacting
        self.ground_dipole = field.ground_dipole()
        self._spaces = {}
        self._focks = {}
        self._positions = {}
        self._errors = {}
        self._tails = {}
        for number, occupied in enumerate(field.occupied):
            holes = np.setdiff1d(np.arange(len(occupied.irreps)), inactive)
            if not len(holes):
                continue
            space = self._spaces[number] = field.space(number)
            inner_focks = field.inner_fock(number)
            self._focks[number] = [field.hamiltonian(number, k, each) for k, each in enumerate(inner_focks)]
            self._positions[number] = field.positions(number)
            self._errors[number] = field.dipole_errors(number, holes, inner_focks, self._positions[number])
            self._tails[number] = space.tail_dipoles(reference.mol, occupied.coefficients[:, holes])
            energies = np.concatenate([occupied.energies, *map(np.diagonal, self._focks[number])])
            irreps = np.append(
                occupied.irreps, np.repeat(np.arange(len(space.blocks)), list(map(len, space.blocks)))
            )
            self._add_spin(number, holes, np.arange(len(occupied.irreps), len(irreps)), energies, irreps)
        self._require_any()
        self._active = [(spin.number, int(i)) for spin in self.spins for i in spin.holes]
        self._couplings = self._outer_couplings()
        self._own_multipoles = field.multipoles(field.electrostatic) + np.einsum("mii->im", self._couplings)
        self._all_dipoles = cache(self._dipoles_of_spin)
        self.messages = field.warnings()
        self.provenance = {
            "grid_points": len(field.inside.weights),
            "orbitals_in_sphere": len(self.spins[0].particles),
        }

    def _outer_couplings(self) -> RealArray:
        """Return the multipoles of -(ij|ab) outside the sphere, of shape (multipoles, holes, holes)."""
        field = self._field
        couplings = np.zeros(
            (len(field.multipoles(field.electrostatic)), len(self._active), len(self._active))
        )
        for row, (spin, i) in enumerate(self._active if field.has_exchange else []):
            irreps = field.occupied[spin].irreps
            for column, (other, j) in enumerate(self._active[: row + 1]):
                if other == spin:
                    multipoles = field.pair_multipoles(spin, i, j, irreps[i] ^ irreps[j])
                    couplings[:, row, column] = couplings[:, column, row] = -multipoles
        return couplings

    def _holes_in(self, irrep: int) -> list[Hole]:
        """Return every hole, with the irrep of its particles among the excitations of `irrep`."""
        return [
            Hole(spin, i, irrep ^ int(self._field.occupied[spin].irreps[i]), threshold)
            for (spin, i), threshold in zip(self._active, self.binding_energies, strict=True)
        ]

    def _transition_dipoles(self, spin: SpinSpace, errors: bool) -> ComplexArray:
        irreps = self._field.occupied[spin.number].irreps
        blocks = self._spaces[spin.number].blocks
        starts = np.cumsum([0, *map(len, blocks)])
        dipoles = np.zeros((3, *spin.shape), complex)
        for row, i in enumerate(spin.holes):
            for axis, step in enumerate(self._field.group.axis_irreps):
                final = irreps[i] ^ step
                matrix = self._positions[spin.number][axis][final]
                inner = matrix[np.count_nonzero(irreps[:i] == irreps[i]), np.count_nonzero(irreps == final) :]
                block = blocks[final]
                if errors:
                    whole = block.from_inside(self._errors[spin.number][row][axis])
                else:
                    tail = self._spaces[spin.number].from_tail(final, self._tails[spin.number][row, axis])
                    whole = block.from_inside(inner) + tail
                dipoles[axis, row, starts[final] : starts[final + 1]] = whole
        return np.tensordot(self._field.group.axes.T + 0j, dipoles, 1)

    def _orbital_dipoles(self, spin: SpinSpace) -> tuple[Array, Array]:
        return self._all_dipoles(spin.number)

    def _dipoles_of_spin(self, number: int) -> tuple[Array, Array]:
        group = self._field.group
        irreps = self._field.occupied[number].irreps
        space = self._spaces[number]
        starts = np.cumsum([0, *map(len, space.blocks)])
        occupied = np.zeros((3, len(irreps), len(irreps)))
        particles = np.zeros((3, starts[-1], starts[-1]), complex)
        for axis, step in enumerate(group.axis_irreps):
            for ket, matrix in enumerate(self._positions[number][axis]):
                bra = ket ^ step
                rows, columns = (np.count_nonzero(irreps == each) for each in (bra, ket))
                occupied[axis][np.ix_(irreps == bra, irreps == ket)] = matrix[:rows, :columns]
                joined = space.position(axis, ket, matrix[rows:, columns:])
                particles[axis, starts[bra] : starts[bra + 1], starts[ket] : starts[ket + 1]] = joined
        holes = [i for spin, i in self._active if spin == number]
        return np.tensordot(group.axes.T, occupied[:, holes][:, :, holes], 1), np.tensordot(
            group.axes.T, particles, 1
        )

    def solver_bytes(
        self, irreps: Sequence[int], coupling: bool, reduced: bool, resolution: float | None
    ) -> float:
        # The whole calculation was estimated before its grid was made.
        return 0.0

    def matrices(self, irreps: Sequence[int], coupling: bool) -> dict[int, ComplexArray]:
        return {
            irrep: each.matrices()
            for irrep, each in zip(irreps, self.products(irreps, coupling), strict=True)
        }

    def products(self, irreps: Sequence[int], coupling: bool) -> Iterator[SphereProducts]:
        for irrep in irreps:
            members = self.members(irrep)
            yield SphereProducts(
                self._field, self._focks, self._couplings, self._holes_in(irrep), self.gaps[members], coupling
            )

    def release_integrals(self) -> None:
        self._field.release_grid()

    def clues(self, energies: ComplexArray, weights: RealArray) -> Clues:
        return sphere_clues(
            self._size, self._field.outside.charge, energies, weights, np.array(self.binding_energies)
        )

    def ion(self, response: Response, channels: Sequence[Channel], vectors: PoleVectors) -> Ion | None:
        field = self._field
        if field.functional is not None and not field.functional.ends_in_coulomb_tail:
            return None
        # For each irrep of the poles, and each hole.
        outer: dict[int, list[ComplexArray]] = {}
        for irrep, columns in vectors.by_irrep.items():
            holes = self.holes[self.members(irrep)]
            outer[irrep] = [
                self._spaces[hole.spin].blocks[hole.irrep].outer_part(columns[holes == row].T).T
                for row, hole in enumerate(self._holes_in(irrep))
            ]

        def waves(row: int) -> Iterator[OuterWaves]:
            others = self._couplings[:, row] * (np.arange(len(channels)) != row)
            for irrep, parts in outer.items():
                feeding = {}
                for component in np.flatnonzero(others.any(axis=1)).tolist():
                    coupled = np.flatnonzero(others[component])
                    feeding[component] = np.tensordot(
                        others[component, coupled], [parts[k] for k in coupled], 1
                    )
                yield OuterWaves(vectors.places[irrep], self._holes_in(irrep)[row].irrep, parts[row], feeding)

        tails = np.sqrt(self.spin_weight) * np.concatenate(list(self._tails.values()))
        described = [
            SphereChannel(
                channel,
                self._own_multipoles[row],
                partial(waves, row),
                field.occupied[spin].coefficients[:, i],
                tail=tails[row],
            )
            for row, (channel, (spin, i)) in enumerate(zip(channels, self._active, strict=True))
        ]
        return sphere_ion(field.reference.mol, field.group, self._size, field.outside, response, described)
