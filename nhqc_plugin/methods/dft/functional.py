"""An exchange-correlation functional: its share of exact exchange, its potential and its kernel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyscf import dft, gto

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

LB94 = "lb94"
# van Leeuwen and Baerends, Phys. Rev. A 49, 2421 (1994): a correction to this functional, and its β.
_LOCAL, _BETA = "lda,vwn5", 0.05
_USUAL = "lb94, lc_wpbe, wb97x or cam-b3lyp"


@dataclass(frozen=True)
class Functional:
    """The exact exchange has the interaction (short_range + (long_range - short_range) erf(ωr)) / r."""

    name: str
    short_range: float = 0.0
    long_range: float = 0.0
    omega: float = 0.0

    @classmethod
    def named(cls, xc: Any, omega: float | None = None) -> "Functional":
        """Return LB94 or one of PySCF's LDAs, GGAs and their hybrids. `omega` replaces its own."""
        if not isinstance(xc, str) or not xc.strip():
            raise InputError(f"xc must name a functional, such as {_USUAL}, not {xc!r}")
        if (name := xc.strip().lower()) == LB94:
            return cls(name)
        try:
            own, long_range, short_range = dft.numint.NumInt().rsh_and_hybrid_coeff(name)
            usable = dft.libxc.xc_type(name) in ("HF", "LDA", "GGA") and not dft.libxc.is_nlc(name)
            usable = usable and dft.libxc.test_deriv_order(name, 2)
        except (KeyError, ValueError, NotImplementedError):
            raise InputError(f"PySCF does not know the functional {xc!r}; try {_USUAL}") from None
        if not usable:
            raise InputError(f"{xc} is no LDA, GGA or hybrid of these without VV10; try {_USUAL}")
        if not own:
            return cls(name, short_range, short_range)
        return cls(name, short_range, long_range, own if omega is None else omega)

    @classmethod
    def of(cls, calculation: Any) -> "Functional":
        """Return the functional of PySCF's Kohn-Sham object."""
        own = vars(calculation._numint).get("eval_xc")
        if own is _lb94_for_pyscf:
            return cls(LB94)
        if own is not None or calculation.do_nlc():
            raise InputError(f"a self-defined functional, or one with VV10, has no kernel here; try {_USUAL}")
        return cls.named(calculation.xc, calculation.omega)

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
        return mf.define_xc_(_lb94_for_pyscf, "GGA") if self.name == LB94 else mf

    def derivative(self, densities: RealArray, order: int) -> RealArray:
        """Return the potential (order 1) or the kernel (2), for densities and gradients (2, 4, points).

        Each order adds the axes (spin, component). LB94 has the kernel of the LDA.
        """
        name, count = _LOCAL if self.name == LB94 else self.name, 1 + 3 * self.gradients
        if dft.libxc.xc_type(name) == "HF":
            return np.zeros((2, 1) * order + densities.shape[-1:])
        rho = np.ascontiguousarray(densities if self.gradients else densities[:, 0])
        found = dft.numint.NumInt().eval_xc_eff(name, rho, order, self.omega or None)[order]
        found = found.reshape((2, count) * order + (-1,))
        return found + _lb94_term(densities)[:, None] if (self.name, order) == (LB94, 1) else found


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
