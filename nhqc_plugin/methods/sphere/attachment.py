"""The states of an electron that is added to a molecule, in its mean field on the sphere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.finish import Clues
from nhqc_plugin.hamiltonian.sphere.estimates import estimated_counts
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.methods.sphere.polarisation import polarisation_potential
from nhqc_plugin.methods.sphere.poles import sphere_clues
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message


@dataclass(frozen=True, kw_only=True)
class AddedElectron:
    """The orbitals that the electron can take, in order of their energies' real parts."""

    energies: ComplexArray
    spins: IndexArray
    irreps: IndexArray
    dipoles: Callable[[RealArray, IndexArray, IndexArray], ComplexArray]  # along directions, bras and kets
    target_dipole: Array  # of the molecule's own electrons
    characters: Sequence[str]
    wave_functions: Orbitals = field(default_factory=Orbitals)
    clues: Clues = field(default_factory=Clues)
    messages: Sequence[Message] = ()


def attached_in_sphere(
    reference: RealReference, size: SphereSize, max_memory: float, polarizability: float = 0.0
) -> AddedElectron:
    """Return the eigenstates of the Fock matrix through all space.

    With a `polarizability`, the electron also feels the correlation-polarisation potential.
    """
    counts = estimated_counts(reference.mol, reference.group, size)
    needed = 8 * counts.points * (2 * len(reference.orbitals) * counts.inner + counts.fitting)
    require_memory(
        needed, max_memory, "the R-matrix sphere", "lower the window's upper end, or raise max_memory"
    )
    mean_field = MeanField(reference, size, with_hole=False)
    group = mean_field.group
    density = mean_field.densities[:, 0].sum(axis=0)
    weighted = polarisation_potential(mean_field.inside, density, polarizability) * mean_field.inside.weights
    vectors = {}
    energies = []
    positions = []
    for spin in range(len(reference.orbitals)):
        for irrep, inner in enumerate(mean_field.inner_fock(spin)):
            if polarizability:
                values = mean_field.space(spin).blocks[irrep].inner.values[0]
                inner += mean_field.inside.integrals(values, weighted, values)
            fock = mean_field.hamiltonian(spin, irrep, inner)
            system = eig_symmetric((fock + fock.T) / 2)
            vectors[spin, irrep] = system.right
            energies.append(system.values)
        positions.append(mean_field.positions(spin))
    # The spin, the irrep and the column of each state.
    states = np.array([(*key, column) for key, each in vectors.items() for column in range(len(each))])
    order = np.argsort(np.concatenate(energies).real, kind="stable")
    spins, irreps, columns = states[order].T
    poles = np.concatenate(energies)[order]

    def dipoles(directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        result = np.zeros((len(directions), len(bras), len(kets)), complex)
        for spin in np.intersect1d(spins[bras], spins[kets]).tolist():
            rows, own = np.flatnonzero(spins[bras] == spin), np.flatnonzero(spins[kets] == spin)
            bra, ket = irreps[bras[rows[0]]], irreps[kets[own[0]]]
            filled = np.bincount(reference.orbitals[spin].irreps, minlength=group.order)
            for axis in np.flatnonzero(group.axis_irreps == bra ^ ket).tolist():
                inner = positions[spin][axis][ket][filled[bra] :, filled[ket] :]
                matrix = mean_field.space(spin).position(axis, ket, inner)
                block = (
                    vectors[spin, bra][:, columns[bras[rows]]].T
                    @ matrix
                    @ vectors[spin, ket][:, columns[kets[own]]]
                )
                result[:, rows[:, None], own] += np.multiply.outer(directions @ group.axes[axis], block)
        return result

    messages = mean_field.warnings()
    mean_field.release_grid()
    symmetries = [name.lower() for name in group.irrep_names]
    suffixes = ["(α)", "(β)"] if reference.unrestricted else [""]
    return AddedElectron(
        energies=poles,
        spins=spins,
        irreps=irreps,
        dipoles=dipoles,
        target_dipole=mean_field.ground_dipole(),
        characters=[
            f"in {symmetries[irrep]}{suffixes[spin]}" for spin, irrep in zip(spins, irreps, strict=True)
        ],
        clues=sphere_clues(size, mean_field.outside.charge, poles, np.ones((len(poles), 1)), np.zeros(1)),
        messages=messages,
    )
