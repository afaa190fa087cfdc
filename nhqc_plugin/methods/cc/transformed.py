"""exp(-T) H exp(T) at the CCSD solution, over excited, ionized or electron-attached states.

An electron is removed by exciting it into an orbital that interacts with nothing, and added by
exciting it out of one. That orbital has an irrep of its own, so the symmetry blocks keep it to one
index, and the singlet equations become the doublet ones at their proper cost.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from nhqc_plugin.methods.cc.blocks import Space
from nhqc_plugin.methods.cc.estimates import Estimates
from nhqc_plugin.methods.cc.fixed_point import iterate
from nhqc_plugin.methods.cc.ground import dress
from nhqc_plugin.methods.cc.integrals import ActiveIntegrals, ActiveSpace, OneElectron
from nhqc_plugin.methods.cc.jacobian import Jacobian, build_jacobian
from nhqc_plugin.methods.cc.sectors import Sector
from nhqc_plugin.methods.cc.tensors import Tensor, spin_summed
from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.support.arrays import Array

# The irreps of D2h take three bits.
_SPECTATOR = 8


@dataclass(frozen=True)
class Transformed:
    """`added` is the number of electrons beyond the reference's: 0, -1 or 1."""

    space: ActiveSpace
    jacobian: Jacobian
    estimates: Estimates
    added: int = 0
    _sectors: dict[int, Sector] = field(default_factory=dict, init=False)

    @classmethod
    def build(cls, space: ActiveSpace, g: ActiveIntegrals, t1: Tensor, t2: Tensor) -> "Transformed":
        jacobian = build_jacobian(g, dress(g, t1, t2))
        return cls(space, jacobian, Estimates.build(g))

    def with_electrons(self, added: int) -> "Transformed":
        """Return the same operator over the states with one electron more (1) or less (-1)."""
        grown = self.space.occupied if added > 0 else self.space.virtual
        jacobian = self.jacobian.padded({grown: Space(np.append(grown.irreps, _SPECTATOR))})
        estimates = self.estimates.padded(added > 0, added < 0)
        return replace(self, jacobian=jacobian, estimates=estimates, added=added)

    def with_relaxed_holes(self, relaxation: Array) -> "Transformed":
        """Return the same operator, with better estimates for its solvers."""
        return replace(self, estimates=replace(self.estimates, relaxation=relaxation))

    def sector(self, irrep: int) -> Sector:
        if irrep not in self._sectors:
            self._sectors[irrep] = Sector(
                self.jacobian, self.estimates, irrep ^ (_SPECTATOR if self.added else 0)
            )
        return self._sectors[irrep]

    def operator(self, matrix: Array, irrep: int) -> OneElectron:
        """Return the part of an AO matrix that belongs to one irrep."""
        blocks = self.space.blocks(matrix, irrep)
        larger = dict(zip((self.space.occupied, self.space.virtual), self.jacobian.t1.spaces, strict=True))
        return OneElectron(*(block.padded(larger) for block in blocks.parts))

    def solve_lambda(self, tolerance: float, max_cycle: int) -> Stage:
        """Λ A = -dE/dt, with A the Jacobian."""
        sector, jacobian = self.sector(0), self.jacobian
        amplitudes = sector.amplitudes
        gradient = amplitudes.pack_left(
            2 * jacobian.fock_ov, spin_summed(jacobian.ovov.transpose(0, 2, 1, 3))
        )
        return iterate(
            lambda vector: sector.apply_transpose(vector.T).T + gradient,
            sector.dual(amplitudes.pack(jacobian.t1, jacobian.t2).T).T,
            amplitudes.gaps(self.estimates.holes, self.estimates.particles),
            tolerance,
            max_cycle,
        )
