"""What every kind of PySCF calculation is reduced to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pyscf import gto

from nhqc_adapters.pyscf.hamiltonian import Core
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.messages import Message

_SPIN_LETTERS = ("S", "D", "T", "Q", "Quintet", "Sextet", "Septet")


@dataclass(frozen=True)
class RealStates:
    """Orthonormal or biorthonormal states with total energies.

    `contract` turns symmetric one-electron operators over the AOs, of shape (k, nao, nao), into
    (a_L|O|b_R) summed over all electrons, of shape (k, n, n). `core` is needed without thresholds.
    The fields after `added` are as in ProjectedModel.
    """

    mol: gto.Mole
    method: str
    energies: RealArray
    labels: Sequence[str]
    contract: Callable[[RealArray], RealArray]
    electrons: int
    unpaired: int  # before any were added
    core: Callable[[], Core] | None = None
    added: int = 0  # electrons, by EOM-EA or EOM-IP
    reference_energy: float | None = None
    thresholds: Mapping[str, float] = field(default_factory=dict)
    response: bool = False
    messages: Sequence[Message] = ()


def spin_labels(multiplicities: Sequence[int]) -> list[str]:
    """S0, S1, T1, D0 and so on, in the given order. A multiplicity of 0 stands for a mixed spin."""
    if not all(0 < multiplicity <= len(_SPIN_LETTERS) for multiplicity in multiplicities):
        return root_labels(len(multiplicities))
    # By custom, only states with the ground state's spin are counted from 0.
    return [
        f"{_SPIN_LETTERS[spin - 1]}{multiplicities[:index].count(spin) + (spin != multiplicities[0])}"
        for index, spin in enumerate(multiplicities)
    ]


def root_labels(count: int) -> list[str]:
    return [f"root {index}" for index in range(count)]
