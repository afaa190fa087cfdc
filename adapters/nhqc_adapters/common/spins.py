"""Spin multiplicities, and the selection rule that they give. 0 stands for one that is not known."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import Array

_NAMES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")


def spin_name(multiplicity: int) -> str:
    return _NAMES[multiplicity - 1] if 0 < multiplicity <= len(_NAMES) else f"2S+1={multiplicity}"


def named_multiplicity(words: Iterable[str]) -> int:
    """The multiplicity that the words name, if they name just one."""
    text = " ".join(words)
    named = [multiplicity for multiplicity, name in enumerate(_NAMES, 1) if name in text]
    return named[0] if len(named) == 1 else 0


def spin_forbidden(multiplicities: ArrayLike) -> Array:
    """For each pair of states, whether a spin-free operator is known to vanish between them."""
    spins = np.asarray(multiplicities)
    return (spins[:, None] != spins) & (spins[:, None] > 0) & (spins > 0)
