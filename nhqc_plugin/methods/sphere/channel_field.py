"""The field that one electron feels from one state of the molecule that it has left."""

from dataclasses import dataclass

import numpy as np
from pyscf import gto

from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.methods.sphere.final_state import FinalState
from nhqc_plugin.methods.sphere.polarisation import polarisation_potential
from nhqc_plugin.support.arrays import ComplexArray, RealArray


@dataclass(frozen=True)
class GridOrbital:
    """An orbital of one irrep on the sphere's grid."""

    values: RealArray
    irrep: int


@dataclass(frozen=True)
class ChannelField:
    """A field on the sphere, for an electron in the virtual orbitals of one spin of the reference.

    Args:
        mean_field, spin: have those orbitals.
        density: of the electrons that stay behind, on the grid.
        electrostatic, polarisation: the two local potentials, on the grid.
        exchange: its matrix over the inner orbitals of each irrep.
    """

    mean_field: MeanField
    spin: int
    density: RealArray
    electrostatic: RealArray
    polarisation: RealArray
    exchange: list[RealArray]

    @classmethod
    def of(
        cls, mean_field: MeanField, spin: int, state: FinalState, shares: tuple[float, float]
    ) -> "ChannelField":
        """Return the field of a determinant, with these `shares` of its α and its β exchange."""
        inside = mean_field.inside
        density = np.zeros(len(inside.weights))
        exchange = [np.zeros((block.count_inside,) * 2) for block in mean_field.space(spin).blocks]
        for columns, share in zip(state.occupied, shares, strict=True):
            for orbital in _on_grid(mean_field, state.mol, columns):
                density += orbital.values**2
                if share:
                    for total, matrix in zip(exchange, _exchange(mean_field, spin, orbital), strict=True):
                        total -= share * matrix
        electrostatic = inside.nuclear_potential() + mean_field.coulomb_potential(density, 0)
        polarisation = polarisation_potential(inside, density, state.polarizability)
        return cls(mean_field, spin, density, electrostatic, polarisation, exchange)

    def with_hole_moved(self, old: GridOrbital, new: GridOrbital, share: float) -> "ChannelField":
        """Return the field in which an electron, with this share of exchange, goes from `new` to `old`."""
        field = self.mean_field
        electrostatic = self.electrostatic + field.coulomb_potential(old.values**2 - new.values**2, 0)
        matrices = zip(
            self.exchange, _exchange(field, self.spin, old), _exchange(field, self.spin, new), strict=True
        )
        exchange = [total - share * (filled - emptied) for total, filled, emptied in matrices]
        return ChannelField(field, self.spin, self.density, electrostatic, self.polarisation, exchange)

    @property
    def multipoles(self) -> RealArray:
        """Those with which the field goes on outside the sphere."""
        return self.mean_field.multipoles(self.electrostatic)

    def hamiltonian(self, irrep: int) -> ComplexArray:
        """Return the electron's Hamiltonian through all space."""
        field = self.mean_field
        space = field.space(self.spin)
        inner = space.blocks[irrep].inner
        # The inner orbitals' energies hold the reference's own potential.
        change = (self.electrostatic + self.polarisation - field.electrostatic) * field.inside.weights
        local = field.inside.integrals(
            inner.values[0], change.astype(field.inside.precision), inner.values[0]
        )
        matrix = np.diag(inner.energies) + local + self.exchange[irrep]
        return space.hamiltonian(irrep, matrix, self.multipoles)


def exchange_shares(final_spin: float, *, parallel: bool, paired: bool = False) -> tuple[float, float]:
    """Return how much exchange the electron has with the final state's α and with its β electrons.

    Args:
        final_spin: S of the final state, whose determinant has more α electrons.
        parallel: the whole has the spin S + 1/2, and not S - 1/2.
        paired: the determinant's hole is an α one below the open shell, so that it is no pure spin state.
            The shares are then exact for a singlet, and an interpolation otherwise.
    """
    if not parallel:
        alignment = -(final_spin + 1) / final_spin
    elif paired:
        alignment = final_spin / (final_spin + 1)
    else:
        alignment = 1.0
    return (1 + alignment) / 2, (1 - alignment) / 2


def _exchange(field: MeanField, spin: int, orbital: GridOrbital) -> list[RealArray]:
    """Return (ka|kb) for one orbital k, over the inner orbitals of each irrep."""
    return [factors @ factors.T for factors in field.factors_of(spin, orbital.values, orbital.irrep)]


def _on_grid(field: MeanField, mol: gto.Mole, columns: RealArray) -> list[GridOrbital]:
    """Return orbitals, each of one irrep, that span these orthonormal ones."""
    if not columns.size:
        return []
    overlap = mol.intor_symmetric("int1e_ovlp")
    adapted = field.group.adapted_functions(mol)
    assert adapted is not None
    pure = []
    irreps = []
    for irrep, block in enumerate(adapted):
        projected = block @ np.linalg.solve(block.T @ overlap @ block, block.T @ overlap @ columns)
        weights, mixtures = np.linalg.eigh(projected.T @ overlap @ projected)
        # If the determinant breaks the symmetry, these are the parts of its average.
        kept = weights > 1e-3
        pure.append(projected @ mixtures[:, kept])
        irreps += [irrep] * int(kept.sum())
    values = field.inside.orbital_values(mol, np.hstack(pure))[0]
    return [GridOrbital(row, irrep) for row, irrep in zip(values, irreps, strict=True)]
