"""Cheap estimates of excitation energies, for first guesses and for the preconditioner."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.integrals import ActiveIntegrals, orbital_energies
from nhqc_plugin.methods.cc.tensors import Tensor
from nhqc_plugin.support.arrays import Array

_SAME_SHELL = 1e-6
# The share of two holes' repulsion that is left when the other electrons have screened it.
_UNSCREENED = 0.75


@dataclass(frozen=True)
class Estimates:
    """Orbital energies and Coulomb integrals. `relaxation` is what the doubles add to each hole's energy."""

    holes: Array
    particles: Array
    relaxation: Array
    hole_hole: Array
    hole_particle: Array
    particle_particle: Array

    @classmethod
    def build(cls, g: ActiveIntegrals) -> "Estimates":
        def diagonal(tensor: Tensor, spec: str) -> Array:
            return np.einsum(spec, tensor.dense()[..., 0])

        # Averaged over degenerate orbitals, the estimates keep the full symmetry of an atom or a linear
        # molecule, and the solver stays among the states that the light reaches.
        energies = orbital_energies(g)
        holes, particles = map(_shell_average, energies)
        return cls(
            *energies,
            np.zeros(len(holes)),
            holes @ diagonal(g.oooo, "iijj->ij") @ holes,
            holes @ diagonal(g.oovv, "iiaa->ia") @ particles,
            particles @ g.ladder.coulomb @ particles,
        )

    def padded(self, holes: int, particles: int) -> "Estimates":
        return Estimates(
            np.pad(self.holes, (0, holes)),
            np.pad(self.particles, (0, particles)),
            np.pad(self.relaxation, (0, holes)),
            np.pad(self.hole_hole, (0, holes)),
            np.pad(self.hole_particle, ((0, holes), (0, particles))),
            np.pad(self.particle_particle, (0, particles)),
        )

    def doubles(self, amplitudes: Amplitudes) -> Array:
        """Return the energy of each double excitation."""
        i, a, j, b = amplitudes.double_orbitals()
        attraction = sum(self.hole_particle[hole, particle] for hole in (i, j) for particle in (a, b))
        return self._gaps(amplitudes) + self.hole_hole[i, j] + self.particle_particle[a, b] - attraction

    def smooth_doubles(self, amplitudes: Amplitudes) -> Array:
        """Return `doubles` for the preconditioner, without the particles' Coulomb integrals.

        Over complex virtual orbitals those are erratic, and would put spurious poles into the window.
        """
        i, _, j, _ = amplitudes.double_orbitals()
        return self._gaps(amplitudes) + _UNSCREENED * self.hole_hole[i, j]

    def _gaps(self, amplitudes: Amplitudes) -> Array:
        return amplitudes.gaps(self.holes, self.particles)[amplitudes.singles :, 0]


def _shell_average(energies: Array) -> Array:
    alike = np.abs(energies[:, None] - energies) < _SAME_SHELL
    return alike / alike.sum(axis=1)[:, None]
