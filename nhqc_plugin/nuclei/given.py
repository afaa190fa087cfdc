"""Harmonic surfaces that the user has computed, and the band between two of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.nuclei.harmonic import harmonic_transitions
from nhqc_plugin.nuclei.modes import Modes, aligned
from nhqc_plugin.nuclei.numbering import mode_names
from nhqc_plugin.nuclei.progression import Transitions
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_WAVENUMBER

# In bohr: how far from the initial geometry a gradient may have been taken.
_SAME_GEOMETRY = 5e-3


@dataclass(frozen=True)
class Surface:
    """One state, in atomic units: its minimum and Hessian, or its gradient at the initial state's minimum.

    Attributes:
        positions: of shape (atoms, 3).
        hessian: Cartesian, of shape (3 atoms, 3 atoms).
        gradient: of shape (atoms, 3), if there is no Hessian.
        energy: as ezFCF has it, if it is known: vertical with a gradient, and else that of the band's origin.
    """

    positions: RealArray
    hessian: RealArray | None = None
    gradient: RealArray | None = None
    energy: float | None = None

    def modes(self, masses: RealArray, name: str) -> Modes:
        """Return its vibrations. Raises InputError, with the state's name, if it is no minimum."""
        assert self.hessian is not None
        modes = Modes.of(self.positions, masses, self.hessian)
        lowest = modes.frequencies[-1] * HARTREE_WAVENUMBER
        if lowest < 1:
            raise InputError(
                f"{name} has a frequency of {abs(lowest):.0f}{'i' if lowest < 0 else ''} cm-1, so it is no "
                "minimum or lacks a mode; optimise it, and give all its modes"
            )
        return modes


@dataclass(frozen=True)
class GivenSurfaces:
    """The initial state, and the ion's levels from the lowest up. `masses` are in electron masses."""

    source: str  # for display
    symbols: Sequence[str]
    masses: RealArray
    initial: Surface
    finals: Sequence[Surface]


@dataclass(frozen=True)
class Band:
    """A final surface in the initial modes Q: its own are Q' = `mixing` Q + `shift`."""

    initial: Modes
    frequencies: RealArray
    mixing: RealArray
    shift: RealArray
    final: Modes | None = None  # the final surface's own modes, if it has any

    @classmethod
    def between(cls, initial: Modes, final: Surface, name: str) -> "Band":
        """Return the band to a final surface, which has this name in messages."""
        if final.hessian is not None:
            modes = final.modes(initial.masses, name)
            if len(modes.frequencies) != len(initial.frequencies):
                raise InputError(f"only one of {name} and the initial state is linear; give its gradient")
            return cls(initial, modes.frequencies, *initial.duschinsky(modes), modes)
        assert final.gradient is not None
        rotation, moved = aligned(final.positions, initial.positions, initial.masses)
        if np.abs(moved - initial.positions).max() > _SAME_GEOMETRY:
            raise InputError(f"the gradient of {name} is not at the initial geometry; compute it there")
        shift = initial.slopes(final.gradient @ rotation) / initial.frequencies**2
        return cls(initial, initial.frequencies, np.eye(len(shift)), shift)

    @property
    def relaxation(self) -> float:
        """How far the final surface's minimum lies below its vertical energy."""
        return float(np.sum((self.frequencies * self.shift) ** 2) / 2)

    @property
    def displacements(self) -> RealArray:
        """How the atoms move from one minimum to the other."""
        return self.initial.cartesian(-self.mixing.T @ self.shift)

    def transitions(self, thermal: float) -> Transitions:
        """Return the transitions at kT = `thermal`, counted from the vertical energy."""
        names = mode_names(self.final or self.initial), mode_names(self.initial)
        return harmonic_transitions(
            self.initial.frequencies,
            self.frequencies,
            self.mixing,
            self.shift,
            -self.relaxation,
            thermal,
            names,
        )
