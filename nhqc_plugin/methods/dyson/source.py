"""The Dyson orbitals of an ordinary calculation, as the model takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

if TYPE_CHECKING:
    from pyscf import gto

ALPHA, BETA = 0, 1
_MULTIPLETS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
MIXED_SPINS = (
    "the states that lack a paired α electron mix two spins; their strength is that of the lower spin, "
    "but their thresholds may be off by an eV"
)


@dataclass(frozen=True)
class Removal:
    """One final state. The product of its left and right orbitals, over real AOs, is the squared norm.

    That norm is the one of a single spin orbital, at most one. `weight` counts the spins that it stands for.
    """

    binding: float
    left: RealArray
    right: RealArray
    weight: float = 2.0
    electron: int = ALPHA  # the spin of the electron that leaves
    multiplicity: int | None = None  # of the final state, where the initial one is an open shell

    @property
    def multiplet(self) -> str:
        count = self.multiplicity
        return (
            "" if count is None else _MULTIPLETS[count - 1] if count <= len(_MULTIPLETS) else f"2S+1={count}"
        )


@dataclass(frozen=True)
class DysonSource:
    """The final states of `mol`, which has the charge and spin of the initial state.

    `attached` says that they are the closed-shell ground state alone, whose field the electron then feels.
    States from the binding energy `missing` on were not sought.
    """

    mol: "gto.Mole"
    removals: Sequence[Removal]
    method: str
    attached: bool = False
    missing: float = math.inf
    notes: Sequence[str] = ()
    caveats: Sequence[str] = ()

    @property
    def threshold(self) -> float:
        return min(each.binding for each in self.removals)

    def require_bound(self) -> "DysonSource":
        if self.threshold <= 0:
            raise InputError(
                f"the last electron is unbound in {self.method}, by {-self.threshold * HARTREE_EV:.2g} eV; "
                "check the charge, the spin and the geometry, or treat a temporary anion with eom-ea on the "
                "neutral"
            )
        return self


def open_shell_removal(
    binding: float, left: RealArray, right: RealArray, electron: int, spin: int, paired: bool
) -> Removal:
    """Give a removal from the top component of 2S = `spin` the weight of its whole multiplet.

    A β electron leaves S + 1/2, of which it reaches the share (2S + 1)/(2S + 2). A `paired` α electron gives
    1/(2S + 1) of its strength to that multiplet, which is then counted already, and the rest to S - 1/2.
    """
    if electron == BETA:
        return Removal(binding, left, right, (spin + 2) / (spin + 1), BETA, spin + 2)
    return Removal(binding, left, right, spin / (spin + 1) if paired else 1.0, ALPHA, spin)


def is_paired(orbital: RealArray, beta_occupied: RealArray, overlap: RealArray) -> bool:
    return bool(np.sum((orbital @ overlap @ beta_occupied) ** 2) > 0.5 * orbital @ overlap @ orbital)
