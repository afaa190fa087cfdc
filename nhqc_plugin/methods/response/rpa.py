"""The RPA and TDDFT method objects, whose excitations couple to de-excitations."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nhqc_plugin.hamiltonian.sphere.size import RMatrix
from nhqc_plugin.linalg.factorisation import symmetric_factor
from nhqc_plugin.linalg.reduced import Operator
from nhqc_plugin.methods.blocks import (
    Roots,
    damped_roots,
    dense_roots,
    joined,
    reduced_roots,
)
from nhqc_plugin.methods.resolution import Damped
from nhqc_plugin.methods.response.linear import Response, reveals_instability
from nhqc_plugin.methods.response.products import Products
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import UNRELAXED_DIPOLES, note

# A root with |ω²| below this turns a degenerate reference into its partner.
_ZERO_MODE = 1e-5
# Values of ω². The solver converges the resonant and antiresonant terms together, but a Dataset holds the
# first alone. Converging here as well settles the second, and so each of the two.
_IMAGINARY_FREQUENCIES = (-0.01, -0.1, -0.5, -3.0)
_SMALLEST_GAP = 0.1


class RPA(Response):
    """The random-phase approximation, or time-dependent Hartree-Fock: ``RPA(mf).run().to_dataset()``.

    Args:
        mf: a converged RHF, for singlets, or UHF: this package's, or with a `hamiltonian` PySCF's own.
        hamiltonian: an RMatrix.
    Options:
        frozen: the number of core orbitals that are not excited, or a list of orbitals.
        solver: "dense" finds every state. "reduced" converges the spectrum over `window` in a subspace,
            to the relative residual `conv_tol`, and the strong lines. "auto" takes the quicker.
        window: (start, stop) photon energies, or a function that gives them from the first threshold.
        resolution: a FWHM, at which the reduced solver is quicker, and finds bound lines alone.
        thresholds: "koopmans", "correlated", or energies by hole, such as {"1b1": 0.464}.
    Results:
        `e`, the complex excitation energies in order of their real parts; `to_dataset()`.
    """

    _coupling = True

    def _solve_dense(self, irrep: int, matrices: ComplexArray, sources: ComplexArray) -> Roots:
        """With A - B = F F.T, the symmetric problem F.T (A + B) F T = ω² T, and X + Y = F T / √ω."""
        factor = symmetric_factor(matrices[0] - matrices[1])
        pushed = (matrices[0] + matrices[1]) @ factor
        roots = dense_roots(factor.T @ pushed, sources @ factor)
        self._antiresonant.add(irrep)
        paired = replace(
            roots, vectors=factor @ roots.vectors, duals=pushed @ roots.vectors / _nonzero(roots)
        )
        return self._split(irrep, self._excitations(paired))

    def _solve_reduced(
        self, irrep: int, products: Products, sources: ComplexArray, window: tuple[float, float]
    ) -> Roots:
        on_the_axis = partial(self._on_the_axis, products, sources)
        roots = self._windowed_roots(on_the_axis, partial(self._damped, products, sources, window), window)
        if not (self.resolution or roots.shortfall):
            self._antiresonant.add(irrep)
        return self._split(irrep, roots)

    def _on_the_axis(self, products: Products, sources: ComplexArray, window: tuple[float, float]) -> Roots:
        """Solve ((A - B)(A + B) - ω²) u = (A - B) b, scaled so that the matrix is nearly symmetric."""
        scale = np.sqrt(np.maximum(np.abs(products.gaps), _SMALLEST_GAP))

        def with_duals(rows: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
            half = products.apply(rows * scale, 1)
            return products.apply(half, -1) / scale, half * scale

        worthwhile = self._worth_refining(window[1])
        roots = reduced_roots(
            Operator(lambda rows: with_duals(rows)[0], products.squared_static_exchange(scale), with_duals),
            (products.apply(sources, -1) / scale, sources * scale),
            (window[0] ** 2, window[1] ** 2),
            lambda values, residues: worthwhile(np.sqrt(values), residues / np.sqrt(values)),
            self.conv_tol,
            self.max_memory,
            outside=_IMAGINARY_FREQUENCIES,
        )
        assert roots.duals is not None
        omega = np.sqrt(_nonzero(roots))
        vectors, duals = roots.vectors * scale[:, None] * omega, roots.duals / scale[:, None] / omega
        left, right = roots.left * omega, roots.right / omega
        return self._excitations(replace(roots, vectors=vectors, duals=duals, left=left, right=right))

    def _damped(
        self,
        products: Products,
        sources: ComplexArray,
        window: tuple[float, float],
        resolution: float,
        lines: Roots | None,
    ) -> Roots:
        """Solve (A, B; -B, -A)(X, Y) - z (X, Y) = (b, -b). The poles then hold the antiresonant terms too."""
        size, upper = sources.shape[1], products.static_exchange()
        signs = np.repeat([1, -1], size)

        def apply(rows: ComplexArray) -> ComplexArray:
            x, y = np.split(rows, 2, axis=1)
            plus, minus = products.apply(x + y, 1), products.apply(x - y, -1)
            return np.hstack([minus + plus, minus - plus]) / 2

        def precondition(rows: ComplexArray, shifts: ComplexArray) -> ComplexArray:
            return (
                upper(rows.reshape(-1, size), np.outer(shifts, [1, -1]).ravel()).reshape(rows.shape) * signs
            )

        rest = np.tile(sources, 2) * signs - (0 if lines is None else lines.right @ lines.vectors.T)
        goal = Damped(window, self.conv_tol, rest * signs, lambda rows: rows * signs)
        return joined(
            lines, damped_roots(Operator(apply, precondition), rest, goal, resolution, self.max_memory)
        )

    def _excitations(self, roots: Roots) -> Roots:
        """Return ω and (X, Y), from ω², √ω (X + Y) and its dual. Zero and imaginary frequencies go."""
        zero = np.abs(roots.values) < _ZERO_MODE
        imaginary = ~zero & roots.exact & reveals_instability(roots.values)
        if zero.any():
            text = "the reference is degenerate; the modes of zero frequency were left out"
            self._messages.append(note("zero-modes", text))
        if imaginary.any():
            self._messages.append(self._unstable())
        text = "RPA dipoles between excited states are unrelaxed, and so approximate"
        self._messages.append(note(UNRELAXED_DIPOLES, text))
        roots = roots.select(~zero & ~imaginary)
        assert roots.duals is not None
        omega = np.sqrt(roots.values)
        root = np.sqrt(omega)
        plus, minus = roots.vectors / root, roots.duals * root
        vectors = np.vstack([plus + minus, plus - minus]) / 2
        return replace(
            roots, values=omega, vectors=vectors, duals=None, left=roots.left / root, right=roots.right / root
        )

    def _split(self, irrep: int, roots: Roots) -> Roots:
        """Keep Y apart, and return the roots with X alone."""
        excitations, self._deexcitations[irrep] = np.split(roots.vectors, 2)
        residuals = None if roots.residuals is None else roots.residuals[: len(excitations)]
        return replace(roots, vectors=excitations, residuals=residuals)


def _nonzero(roots: Roots) -> ComplexArray:
    return np.where(roots.values == 0, 1, roots.values)


class TDDFT(RPA):
    """Adiabatic time-dependent density-functional theory: ``TDDFT(mf).run().to_dataset()``.

    Args:
        mf: this package's RKS, for singlets, or UKS, already run; or with a `hamiltonian` PySCF's own.
        hamiltonian: an RMatrix.
    Options:
        Those of RPA. The thresholds are the Kohn-Sham orbital energies, which "koopmans" stands for here.
    """

    def __init__(self, mf: Any, hamiltonian: RMatrix | None = None, **options: Any) -> None:
        super().__init__(mf, hamiltonian, **options)
        if not self._is_kohn_sham:
            raise InputError(
                f"TDDFT starts from Kohn-Sham orbitals, not from {type(mf).__name__}; give PySCF's "
                "RKS or UKS with RMatrix(), or this package's RKS or UKS"
            )
