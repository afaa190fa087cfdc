"""The record that every method returns, and the draft that the steps make of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, UNCLASSIFIED, DipoleTable
from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.messages import Message


class Channel(NamedTuple):
    """What the poles at one θ or η know of a state of the ion."""

    id: int  # the same at every θ or η
    name: str  # for display
    energy: complex  # unaltered, from the reference; NaN if it was not found
    hole: bool = True  # it is named after the orbital that it lacks
    stable: bool = False  # it cannot decay, yet its Im E is still in the poles of its Rydberg series
    multiplet: str = ""  # such as "triplet", where one hole gives several spins
    electron: int = 0  # the spin of the electron that leaves: 0 for α, and 1 for β

    @classmethod
    def target(cls, charge: int) -> "Channel":
        """Return the only channel of an attached electron: the reference itself."""
        return cls(0, "target" if charge else "neutral", 0.0, hole=False)


@dataclass(frozen=True)
class Naming:
    """What the labels of the poles are made from."""

    terms: Sequence[str]  # such as "1B1u"
    characters: Sequence[str] | None = None  # where the holes do not tell them
    uncounted_ground: bool = False  # its first release numbered the excited states alone
    own_labels: Callable[[Array], list[str]] | None = None  # from a mask of the discrete states


@dataclass(frozen=True)
class Clues:
    """What a method knows that helps to tell bound states, resonances and the continuum apart."""

    onset: float | RealArray | None = None  # above which a pole can decay, if that is not the first channel
    saturated: bool = False  # the basis is all but complete
    velocities: ComplexArray | None = None  # dE/dθ
    # On the R-matrix sphere: the poles that are states by their place alone, and those that may be.
    narrow: Array | None = None
    possible: Array | None = None

    @property
    def in_sphere(self) -> bool:
        return self.narrow is not None


@dataclass(frozen=True)
class OnDemand:
    """What is too costly for all poles, and is made for the discrete states once these are known."""

    more_dipoles: Callable[[IndexArray], DipoleTable] | None = None  # with those that touch these states
    affordable: int = 0  # how many states may have them
    pairs_of: Callable[[IndexArray], Orbitals] | None = None


@dataclass(frozen=True, kw_only=True)
class RawPoles:
    """What a method found at one θ or η. The total energies are ``reference + poles``, unaltered."""

    reference: complex  # the state from which the method counts; 0 if it gives total energies
    poles: ComplexArray  # the ground state, if it is among them, and then in order of Re E
    has_ground: bool = True
    exact: Array  # False for the poles of a subspace that stand in for many, and are no eigenvalues
    truncated: Array  # marks the states that lack some of their one-photon final states
    dipoles: DipoleTable  # those of the ground state at least
    dipole_errors: ComplexArray | None = None  # the basis's error in mu[0, f], of shape (poles, 3)

    channels: Sequence[Channel] = ()
    weights: RealArray  # of shape (poles, channels); NaN where unknown
    ion: Ion | None = None  # whose amplitudes have their channels' ids for level ids

    naming: Naming
    validity: Validity = field(default_factory=Validity)
    clues: Clues = field(default_factory=Clues)
    wave_functions: Orbitals = field(default_factory=Orbitals)
    on_demand: OnDemand = field(default_factory=OnDemand)

    adjustments: dict[str, float] = field(default_factory=dict)  # made before there were poles
    provenance: dict[str, Any] = field(default_factory=dict)
    messages: Sequence[Message] = ()

    def with_validity(self, **changes: Any) -> "RawPoles":
        """Return a copy with these fields of `validity` changed."""
        return replace(self, validity=replace(self.validity, **changes))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """The released attributes, which now belong to the records."""
            if name in ("notes", "caveats"):
                return [each for each in self.messages if each.is_warning == (name == "caveats")]
            for record in ("naming", "validity", "clues", "wave_functions", "on_demand"):
                if record in vars(self) and name in vars(vars(self)[record]):
                    return getattr(vars(self)[record], name)
            raise AttributeError(name)


class Draft:
    """The fields of a Dataset while the steps work on them."""

    def __init__(self, raw: RawPoles) -> None:
        self.raw, self.origin = raw, raw.reference.real
        self.energies: ComplexArray = self.origin + np.asarray(raw.poles, complex)
        self.kinds = np.where(raw.exact, UNCLASSIFIED, CONTINUUM).astype(object)
        self.labels, self.former_labels = np.full((2, len(raw.poles)), "", object)
        self.mirrored = np.zeros(len(raw.poles), bool)
        self.ids = np.arange(len(raw.poles))
        self.parents = np.full(len(raw.poles), NO_ID)
        # The total energy and the name of each level of the ion, by its id, in rising order.
        self.thresholds: dict[int, float] = {}
        self.level_names: dict[int, str] = {}
        self.ion = raw.ion
        self.dipoles = raw.dipoles
        self.window = raw.validity.window
        self.photon_window = raw.validity.photon_window
        self.adjustments = dict(raw.adjustments)
        self.messages = list(raw.messages)
        # For each state of the first draft, its counterpart in this one, or -1.
        self.match = np.full(0, -1)

    def residues(self) -> ComplexArray:
        """Return mu[0,f]·mu[f,0] of each pole."""
        ground, every = np.zeros(1, np.intp), np.arange(len(self.energies))
        return np.nansum(
            self.dipoles.block(ground, every)[:, 0] * self.dipoles.block(every, ground)[..., 0], 0
        )

    def level_residues(self) -> ComplexArray:
        """Return the residues summed over degenerate poles, among which they are shared at random."""
        levels, sums = level_numbers(self.energies), np.zeros(len(self.energies), complex)
        np.add.at(sums, levels, self.residues())
        return sums[levels]
