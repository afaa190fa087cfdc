"""Complex basis functions: the Hamiltonian stays real, and diffuse exponents turn by exp(-2iθ)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.base import ERI, Hamiltonian, Integrals, require_angle
from nhqc_plugin.hamiltonian.continuation import LARGEST_ANGLE, Continuation
from nhqc_plugin.hamiltonian.diffuse import (
    DiffuseSet,
    check_overrides,
    diffuse_set,
    fitting_set,
    with_functions,
)
from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.hamiltonian.hermitian import one_electron, require_molecule
from nhqc_plugin.hamiltonian.repulsion import ReorderedERI, require_repulsion_memory
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import DIFFUSE_REACH
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.pyscf_private import set_shell_table, shell_table

# Still far below the error of the basis. The estimate itself is several times too high.
_TOLERABLE_ERROR = 1e-4


@dataclass(frozen=True)
class ComplexBasis(Hamiltonian):
    """Diffuse Gaussians with exponents α exp(-2iθ), beside a real valence basis.

    Args:
        theta: the angle in radians, from 0 to 0.5.
        diffuse: the functions to add. "auto" chooses them from the molecule, unless `scale_below` is
            given. None adds nothing. A dict overrides the automatic set: "largest", "smallest", "ratio",
            "lmax" and "atoms" change its rules, and a list of exponents under "s", "p", "d", ... replaces
            all functions of that angular momentum by these, at the centre of nuclear charge.
        scale_below: also scale those of the Mole's own shells whose exponents are all below this.
    """

    theta: float
    _: KW_ONLY
    diffuse: Mapping[str, Any] | str | None = "auto"
    scale_below: float | None = None

    def __post_init__(self) -> None:
        if require_angle(self.theta) > LARGEST_ANGLE:
            raise InputError(
                f"θ = {self.theta} is beyond {LARGEST_ANGLE}, the largest angle at which the integrals over "
                "complex basis functions are accurate; 0.2 to 0.35 is usual"
            )
        if isinstance(self.diffuse, Mapping):
            check_overrides(self.diffuse)
        elif self.diffuse not in ("auto", None, False):
            raise InputError(f"diffuse must be 'auto', None or a dict of overrides, not {self.diffuse!r}")
        if self.scale_below is not None and not (isinstance(self.scale_below, Real) and self.scale_below > 0):
            raise InputError(f"scale_below must be a positive exponent, not {self.scale_below!r}")

    def added_exponents(self, mol: gto.Mole) -> DiffuseSet:
        """The exponents that will be added to `mol`."""
        if isinstance(self.diffuse, Mapping):
            return diffuse_set(mol, self.diffuse)
        return diffuse_set(mol, {}) if self.diffuse and self.scale_below is None else DiffuseSet({}, {})

    def check(self, mol: gto.Mole) -> None:
        require_molecule(mol)
        if not self.added_exponents(mol) and self.theta and not self._own_scaled_shells(mol).any():
            raise InputError(
                "no function would be scaled, so θ would have no effect; "
                "add a diffuse set, or raise scale_below above the smallest exponents of the basis"
            )

    def integrals(
        self,
        mol: gto.Mole,
        *,
        density_fit: bool = False,
        auxbasis: Any = None,
        max_memory: float | None = None,
    ) -> Integrals:
        options = {"density_fit": density_fit, "auxbasis": auxbasis, "max_memory": max_memory}
        return self.integrals_at(mol, [self.theta], **options)[0]

    def integrals_at(
        self,
        mol: gto.Mole,
        angles: Sequence[float],
        *,
        density_fit: bool = False,
        auxbasis: Any = None,
        max_memory: float | None = None,
    ) -> list[Integrals]:
        """The integrals at several angles, in place of `theta`, from one set of evaluations."""
        for theta in angles:
            replace(self, theta=theta).check(mol)
        added = self.added_exponents(mol)
        full = with_functions(mol, mol, added)
        auxmol = (
            with_functions(fitting_basis(mol, auxbasis), mol, fitting_set(added)) if density_fit else None
        )
        naux = None if auxmol is None else auxmol.nao
        require_repulsion_memory(full.nao, naux, 2 * len(angles), max_memory)
        progress(f"Integrals over {full.nao} functions" + (f", fitted with {naux}" if naux else ""))

        # With the real shells first, their integrals form one block, which is evaluated once.
        scaled_shells = np.append(self._own_scaled_shells(mol), np.ones(full.nbas - mol.nbas, bool))
        scaled = np.repeat(scaled_shells, np.diff(full.ao_loc))
        ordered = full.copy(deep=False)
        set_shell_table(ordered, shell_table(full)[np.argsort(scaled_shells, kind="stable")])
        order = np.argsort(scaled, kind="stable")
        continuation = Continuation(ordered, int(np.sum(~scaled_shells)), angles)
        matrices, errors = continuation.matrices(one_electron)
        restored = ..., np.argsort(order)[:, None], np.argsort(order)

        def continued(theta: float, evaluate: Callable[[gto.Mole], RealArray], axes: int) -> ComplexArray:
            found = continuation.matrices(evaluate)[0][list(angles).index(theta)]
            return found[restored] if axes == 2 else found[..., np.argsort(order)]

        repulsions: Sequence[ERI] = continuation.exact() if auxmol is None else continuation.fitted(auxmol)
        if np.any(np.diff(order) < 0):
            repulsions = [ReorderedERI(repulsion, order) for repulsion in repulsions]

        tightest = [full.bas_exp(shell).max() for shell in np.flatnonzero(scaled_shells)]
        shared = {"diffuse": asdict(added), "scale_below": self.scale_below, "fitting_functions": naux}
        return [
            Integrals(
                full,
                one[0],
                one[1],
                one[2:],
                repulsion,
                float(mol.energy_nuc()),
                {
                    "hamiltonian": "complex-basis",
                    "theta": float(theta),
                    "interpolation_error": error,
                    **shared,
                },
                _interpolation_warnings(theta, error),
                np.flatnonzero(~scaled) if scaled.any() else None,
                float(theta),
                reach=DIFFUSE_REACH * max(tightest) if tightest else None,
                continued=partial(continued, theta),
            )
            for theta, one, error, repulsion in zip(
                angles, matrices[restored], errors, repulsions, strict=True
            )
        ]

    def _own_scaled_shells(self, mol: gto.Mole) -> Array:
        return np.array([mol.bas_exp(shell).max() < (self.scale_below or 0) for shell in range(mol.nbas)])


def _interpolation_warnings(theta: float, error: float) -> tuple[Message, ...]:
    if error <= _TOLERABLE_ERROR:
        return ()
    return (
        warning(
            "inexact-integrals",
            f"the integrals at θ = {theta:g} may be wrong by {error:.0e}; choose a smaller angle",
        ),
    )
