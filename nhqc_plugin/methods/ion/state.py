"""The record of a state of the ion, and of all those that one calculation found."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from nhqc_plugin.dataset.ids import NO_ID
from nhqc_plugin.finish import Channel
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.units import HARTREE_EV

if TYPE_CHECKING:
    from pyscf import gto

ALPHA = 0
BETA = 1
_MULTIPLETS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")


@dataclass(frozen=True)
class IonState:
    """One state with an electron less than the initial state. A degenerate level has several.

    Args:
        energy: above the initial state, in hartree. It is NaN where a solver did not find the state.
        left, right: the Dyson orbitals over real AOs. Their product is the squared norm for one spin
            orbital, at most one. A provider of energies alone gives the orbital that was emptied.
        weight: the number of spin orbitals that the state stands for; two from a closed shell.
        electron: ALPHA or BETA, the spin of the electron that leaves.
        multiplicity: 2S + 1 of this state, where the initial state is an open shell and S is pure.
        one_hole_weight: its share of configurations with a single hole, where the provider tells it.
        irrep: that of the hole in the reference's point group, where the provider tells it.
        is_core: the hole lies in the core, which no provider correlates.
        hole_name: such as "1b1". It is shown, and a user may name the hole by it.
        id: what tells it from the other states of its `IonStates`, which number those that have none.
    """

    energy: float
    left: RealArray
    right: RealArray
    weight: float = 2.0
    electron: int = ALPHA
    multiplicity: int | None = None
    one_hole_weight: float = 1.0
    irrep: int | None = None
    is_core: bool = False
    hole_name: str = ""
    id: int = NO_ID

    def channel(self) -> Channel:
        """Return what the poles that belong to this state know of it."""
        return Channel(self.id, self.hole_name, self.energy, multiplet=self.multiplet, electron=self.electron)

    @property
    def multiplet(self) -> str:
        """The multiplicity in words, such as "triplet"; empty if it is not known."""
        if self.multiplicity is None:
            return ""
        if self.multiplicity > len(_MULTIPLETS):
            return f"2S+1={self.multiplicity}"
        return _MULTIPLETS[self.multiplicity - 1]


@dataclass(frozen=True)
class IonStates:
    """The states of the ion that one calculation found.

    Args:
        mol: has the AOs of their orbitals, and the charge and spin of the initial state.
        states: in any order.
        method: the calculation's name, for display.
        attached: the only state is a closed shell, to which the calculation added the electron.
        missing: the energy from which states were not sought, or not found.
        messages: the notes and warnings that every result from these states inherits.
    """

    mol: "gto.Mole"
    states: Sequence[IonState]
    method: str
    attached: bool = False
    missing: float = math.inf
    messages: Sequence[Message] = ()

    def __post_init__(self) -> None:
        numbered = [replace(each, id=k) if each.id == NO_ID else each for k, each in enumerate(self.states)]
        object.__setattr__(self, "states", tuple(numbered))
        object.__setattr__(self, "messages", tuple(self.messages))

    @property
    def lowest(self) -> IonState:
        return min(self.states, key=lambda each: each.energy)

    @property
    def threshold(self) -> float:
        """The energy of the lowest state."""
        return self.lowest.energy

    def require_bound(self) -> "IonStates":
        """Return these states. Raises InputError if the initial state lies above one of them."""
        if self.threshold <= 0:
            raise InputError(
                f"the last electron is unbound in {self.method}, by {-self.threshold * HARTREE_EV:.2g} eV; "
                "check the charge, the spin and the geometry, or treat a temporary anion with eom-ea on the "
                "neutral"
            )
        return self

    def with_messages(self, *messages: Message) -> "IonStates":
        """Return a copy that also has these notes or warnings."""
        return replace(self, messages=[*self.messages, *messages])


def open_shell_state(
    energy: float, left: RealArray, right: RealArray, electron: int, spin: int, paired: bool
) -> IonState:
    """Return a state reached from the top component of 2S = `spin`, with the weight of its whole multiplet.

    A β electron leaves S + 1/2, of which it reaches the share (2S + 1)/(2S + 2). A `paired` α electron gives
    1/(2S + 1) of its strength to that multiplet, which is then counted already, and the rest to S - 1/2.
    """
    if electron == BETA:
        return IonState(energy, left, right, (spin + 2) / (spin + 1), BETA, multiplicity=spin + 2)
    weight = spin / (spin + 1) if paired else 1.0
    return IonState(energy, left, right, weight, ALPHA, multiplicity=spin)
