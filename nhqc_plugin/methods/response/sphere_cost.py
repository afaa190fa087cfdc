"""The size of the sphere for single excitations, and what it will cost."""

from dataclasses import dataclass
from typing import Any

from nhqc_plugin.hamiltonian.sphere.estimates import Counts, estimated_counts
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.methods.blocks import dense_is_quicker
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.response.excitations import frozen_orbitals
from nhqc_plugin.methods.response.sizes import stored_bytes, subspace_bytes
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.support.constants import RYDBERG_DEPTHS, SLOWEST_PER_BINDING


@dataclass(frozen=True)
class Cost:
    """Rough sizes of a response calculation on the sphere."""

    counts: Counts
    holes: int  # of both spins, if they have their own orbitals
    reference: RealReference

    @property
    def excitations(self) -> float:
        return self.holes * (self.counts.inner + self.counts.outer)

    @property
    def blocks(self) -> list[float]:
        return [self.excitations / self.reference.group.order] * self.reference.group.order

    @property
    def is_small(self) -> bool:
        """Every state will be found."""
        return dense_is_quicker(self.blocks)

    @property
    def narrow_poles(self) -> float:
        """The number of poles near the real axis in one irrep, each of which the reduced solver must find."""
        return 0.0 if self.is_small else self.counts.resolved_lines * self.holes / self.reference.group.order

    def bytes(self, coupling: bool, resolution: float | None) -> float:
        """Estimate the peak memory."""
        counts = self.counts
        functional = self.reference.functional
        order = self.reference.group.order
        spins = len(self.reference.orbitals)
        components = 4 if functional is not None and functional.gradients else 1
        word = 8 if self.is_small else 4
        rows = (spins + 1 / order) * components * counts.inner + 2 * counts.fitting
        grid = counts.points * (word * rows + 32 * sum(spin.count for spin in self.reference.orbitals))
        matrices = 16 * 14 * spins * (counts.inner + counts.outer) ** 2 / order
        if self.is_small:
            return grid + matrices + stored_bytes(0, self.blocks, coupling)
        bright = self.blocks[: len(set(self.reference.group.axis_irreps))]
        solver = subspace_bytes(bright, resolution, self.narrow_poles)
        if functional is None or functional.short_range or functional.long_range:
            solver += word * (1 + coupling) * (self.holes * counts.inner / order) ** 2
            solver += 8 * self.holes * counts.inner * counts.fitting / order
            solver += 16 * self.holes * ((counts.inner + counts.outer) / order) ** 2
        return grid + matrices + solver


def sized_for_response(
    mf: SphereReference, frozen: Any, threshold: float, stop: float, solver: str = "auto"
) -> tuple[SphereSize, Cost]:
    """Return the sphere for photon energies up to `stop`, with deep Rydberg series if it is small."""
    counts = [spin.count for spin in mf.real.orbitals]
    inactive = frozen_orbitals(frozen, max(counts), max(counts))
    holes = sum(k not in inactive for count in counts for k in range(count))
    # Both spheres of a job must decide alike.
    usual = SphereReference(mf.real, mf.settings)
    fastest = max(stop - threshold, threshold / 4)
    slowest = SLOWEST_PER_BINDING * threshold
    for depth in RYDBERG_DEPTHS:
        size = usual.sized(fastest, slowest, depth)
        cost = Cost(estimated_counts(mf.mol, mf.real.group, size), holes, mf.real)
        if cost.is_small or solver == "dense":
            break
    return (size.smaller() if mf.smaller else size), cost
