"""An exchange-correlation functional: its share of exact exchange, its potential and its kernel."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import dft, gto

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.pyscf_private import libxc_traits, numint_of

LB94 = "lb94"
# van Leeuwen and Baerends, Phys. Rev. A 49, 2421 (1994): a correction to this functional, and its β.
_LOCAL, _BETA = "lda,vwn5", 0.05
_USUAL = "lb94, lc_wpbe, wb97x or cam-b3lyp"
_TUNED = re.compile(r"(.+?)[\s,;]+omega\s*=\s*(\d*\.?\d+(?:e-\d+)?)")


@dataclass(frozen=True)
class Functional:
    """The exact exchange has the interaction (short_range + (long_range - short_range) erf(ωr)) / r."""

    name: str
    short_range: float = 0.0
    long_range: float = 0.0
    omega: float = 0.0
    tuned: bool = False  # whether the user gave the ω

    @classmethod
    def named(cls, xc: Any, omega: float | None = None) -> "Functional":
        """Return LB94 or one of PySCF's LDAs, GGAs and their hybrids.

        Args:
            xc: its name, which may end in an ω of the user's own, as in "lc_wpbe omega=0.2".
            omega: such an ω, in 1/bohr.
        """
        if not isinstance(xc, str) or not xc.strip():
            raise InputError(f"xc must name a functional, such as {_USUAL}, not {xc!r}")
        name = xc.strip().lower()
        if stated := _TUNED.fullmatch(name):
            name = stated[1]
            omega = float(stated[2]) if omega is None else omega
        own = long_range = short_range = 0.0
        if name != LB94:
            _require_kernel(name)
            own, long_range, short_range = dft.numint.NumInt().rsh_and_hybrid_coeff(name)
        if not own:
            if omega:
                raise InputError(f"{name} is not range-separated, so it has no omega; leave that out")
            return cls(name, short_range, short_range)
        if omega is None:
            return cls(name, short_range, long_range, own)
        if not 0 < omega < np.inf:
            raise InputError(f"the omega of {name} must be positive, not {omega}")
        return cls(name, short_range, long_range, float(omega), tuned=True)

    @classmethod
    def of(cls, calculation: Any) -> "Functional":
        """Return the functional of PySCF's Kohn-Sham object."""
        evaluator = numint_of(calculation)
        if vars(evaluator).get("eval_xc") is _lb94_for_pyscf:
            return cls(LB94)
        redefined = any(map(callable, vars(evaluator).values()))
        if redefined or not type(evaluator).__module__.startswith("pyscf.") or calculation.do_nlc():
            raise InputError(f"a self-defined functional, or one with VV10, has no kernel here; try {_USUAL}")
        return cls.named(calculation.xc, calculation.omega)

    @property
    def xc(self) -> str:
        """The text from which `named` makes this functional again, and which a job therefore holds."""
        return f"{self.name} omega={self.omega!r}" if self.tuned else self.name

    @property
    def ends_in_coulomb_tail(self) -> bool:
        return self.name == LB94 or abs(self.long_range - 1) < 1e-3

    @property
    def gradients(self) -> int:
        """The order of the orbitals' derivatives in its matrix elements."""
        return int(self.name != LB94 and dft.libxc.xc_type(self.name) == "GGA")

    def calculation(self, mol: gto.Mole, *, unrestricted: bool) -> Any:
        """Return PySCF's ordinary Kohn-Sham object, not yet run."""
        mf = (dft.UKS if unrestricted else dft.RKS)(mol, xc=_LOCAL if self.name == LB94 else self.name)
        if self.tuned:
            mf.omega = self.omega
        return mf.define_xc_(_lb94_for_pyscf, "GGA") if self.name == LB94 else mf

    def derivative(self, densities: RealArray, order: int) -> RealArray:
        """Return the potential (order 1) or the kernel (2), for densities and gradients (2, 4, points).

        Each order adds the axes (spin, component). LB94 has the kernel of the LDA.
        """
        name, count = _LOCAL if self.name == LB94 else self.name, 1 + 3 * self.gradients
        if dft.libxc.xc_type(name) == "HF":
            return np.zeros((2, 1) * order + densities.shape[-1:])
        rho = np.ascontiguousarray(densities if self.gradients else densities[:, 0])
        # libxc gives an ω to every part of a functional, and a part of HSE has ω = 0.
        omega = self.omega if self.tuned else None
        found = dft.numint.NumInt().eval_xc_eff(name, rho, order, omega)[order]
        found = found.reshape((2, count) * order + (-1,))
        return found + _lb94_term(densities)[:, None] if (self.name, order) == (LB94, 1) else found


def _require_kernel(name: str) -> None:
    """Refuse a functional that PySCF does not know, or whose potential and kernel are not evaluated here."""
    try:
        parts = [libxc_traits(int(number)) for number, _ in dft.libxc.parse_xc(name)[1]]
        dft.numint.NumInt().rsh_and_hybrid_coeff(name)
        semilocal = dft.libxc.xc_type(name) in ("HF", "LDA", "GGA") and not dft.libxc.is_nlc(name)
        has_kernel = dft.libxc.test_deriv_order(name, 2)
    except (KeyError, ValueError, IndexError, NotImplementedError):
        raise InputError(f"PySCF does not know the functional {name!r}; try {_USUAL}") from None
    if not all(part.has_energy for part in parts):
        raise InputError(
            f"{name} is a potential without an energy, which PySCF cannot run; "
            "for van Leeuwen and Baerends's, give xc = lb94"
        )
    if any(part.kinetic or not part.three_dimensional for part in parts):
        raise InputError(f"{name} is a functional of the kinetic energy or of fewer dimensions; try {_USUAL}")
    if not (semilocal and has_kernel):
        raise InputError(f"{name} is no LDA, GGA or hybrid of these without VV10; try {_USUAL}")


def _lb94_term(densities: RealArray) -> RealArray:
    """Return -β ρ^⅓ x² / (1 + 3βx asinh x), with x = |∇ρ| / ρ^(4/3), for each spin's density."""
    rho = np.maximum(densities[..., 0, :], 1e-30)
    x = np.linalg.norm(densities[..., 1:4, :], axis=-2) / rho ** (4 / 3)
    return -_BETA * np.cbrt(rho) * x**2 / (1 + 3 * _BETA * x * np.arcsinh(x))


def _lb94_for_pyscf(_: str, rho: Any, spin: int = 0, *__: Any, **___: Any) -> tuple[Any, ...]:
    """LB94 is a potential without an energy, so the energy reported is that of the LDA."""
    rho = np.asarray(rho)
    energy, (local, *_rest) = dft.libxc.eval_xc(_LOCAL, rho[..., 0, :], spin)[:2]
    potential = local + _lb94_term(rho if spin else rho / 2).T
    return energy, (potential, np.zeros((len(energy), 3) if spin else len(energy))), None, None
