"""Uniform complex scaling, r → r exp(iθ), for atoms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.base import Hamiltonian, Integrals, require_angle
from nhqc_plugin.hamiltonian.hermitian import hermitian_integrals, require_molecule
from nhqc_plugin.support.constants import DIFFUSE_REACH
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.pyscf_private import shell_table

_CONTRACTED = warning(
    "contracted-basis",
    "complex scaling in a contracted basis is unreliable; "
    "use an uncontracted even-tempered basis, or ComplexBasis",
)


@dataclass(frozen=True)
class ComplexScaling(Hamiltonian):
    """Complex scaling of an atom by `theta` radians: H = exp(-2iθ) T + exp(-iθ) V, and the dipole exp(iθ) r.

    The Mole's basis is used as it is. It must describe the rotated core too, which takes a dense,
    uncontracted, even-tempered set.
    """

    theta: float

    def __post_init__(self) -> None:
        require_angle(self.theta)

    def check(self, mol: gto.Mole) -> None:
        require_molecule(mol)
        if np.count_nonzero(mol.atom_charges()) > 1:
            raise InputError("complex scaling applies to atoms only; use ComplexBasis for a molecule")
        if mol.has_ecp():
            raise InputError("complex scaling cannot rotate a core potential; use ComplexBasis")

    def integrals(
        self,
        mol: gto.Mole,
        *,
        density_fit: bool = False,
        auxbasis: Any = None,
        max_memory: float | None = None,
    ) -> Integrals:
        self.check(mol)
        turn = np.exp(-1j * self.theta)
        real = hermitian_integrals(
            mol, repulsion_factor=turn, density_fit=density_fit, auxbasis=auxbasis, max_memory=max_memory
        )
        kinetic = mol.intor_symmetric("int1e_kin")
        contracted = any(mol.bas_nprim(shell) > mol.bas_nctr(shell) for shell in range(mol.nbas))
        outgoing = np.flatnonzero(
            shell_table(mol)[:, gto.ANG_OF] >= min(1, shell_table(mol)[:, gto.ANG_OF].max())
        )
        return replace(
            real,
            core=turn**2 * kinetic + turn * (real.core - kinetic),
            dipole=real.dipole / turn,
            theta=float(self.theta),
            reach=DIFFUSE_REACH * max(mol.bas_exp(shell).max() for shell in outgoing),
            provenance={"hamiltonian": "complex-scaling", "theta": float(self.theta)},
            caveats=(_CONTRACTED,) if contracted and self.theta else (),
        )
