"""A complex potential curve."""

from dataclasses import dataclass

from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.units import HARTREE_EV


@dataclass(frozen=True)
class Curve:
    """One state along the scan's `axis`, in atomic units.

    It runs from the first geometry at which the state was found to the last. Gaps between those are filled
    in, with the kind "interpolated".
    """

    label: str  # at the first geometry where it is a resonance
    axis: str
    settings: dict[str, float | str]  # of the other axes
    coordinates: tuple[float | str, ...]
    energies: ComplexArray  # total, E_r - iΓ/2
    reference: RealArray  # the total energy of the job's own system
    position_uncertainty: RealArray
    width_uncertainty: RealArray
    kinds: tuple[str, ...]

    def __repr__(self) -> str:
        low, high = self.positions.min() * HARTREE_EV, self.positions.max() * HARTREE_EV
        size = f"{len(self.coordinates)} values of {self.axis}"
        return f"<Curve {self.label!r} over {size}: {low:.3f} to {high:.3f} eV>"

    @property
    def positions(self) -> RealArray:
        return self.energies.real - self.reference

    @property
    def widths(self) -> RealArray:
        return 0.0 - 2 * self.energies.imag
