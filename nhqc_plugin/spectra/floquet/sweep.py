"""One element of the resolvent at many energies.

The matrix is brought to Hessenberg form by a unitary transformation, whole or in a Krylov space, and
Hyman's recurrence then serves every energy. No eigenvectors are formed, so an exceptional point is an
ordinary case.

The whole matrix costs between the square and the cube of the channels. Krylov spaces of banded solves, a
few for each line and sideband in the window, start higher but are linear in the channels once these hold
every sideband that counts. The cheaper route is taken.
"""

import numpy as np

from nhqc_plugin.linalg.threads import hessenberg_form
from nhqc_plugin.spectra.floquet.arnoldi import Arnoldi
from nhqc_plugin.spectra.floquet.matrix import FloquetMatrix
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.support.arrays import ComplexArray

_RESIDUAL = 1e-10
_SWEEP_STEPS = 168
_SWEEP_STRIDE = 12
# The shift lies this many window widths above the real axis.
_SHIFT_HEIGHT = 0.1
_ENERGIES_AT_ONCE = 4096
# For so few energies, one factorisation each is cheapest.
_FEW_ENERGIES = 6
_LARGEST_DENSE = 2500
_ROWS_AT_ONCE = 96
_ROWS_INSIDE = 8


def resolvent_elements(
    matrix: FloquetMatrix, pump: Pump, left: ComplexArray, right: ComplexArray, z: ComplexArray
) -> ComplexArray:
    """left·(H - z)⁻¹·right for each z. The z are sorted along a line."""
    values = np.full(len(z), np.nan, complex)
    pending = np.array_split(np.arange(len(z)), -(-len(z) // _ENERGIES_AT_ONCE))
    if len(z) > _FEW_ENERGIES and _dense_is_cheaper(matrix, pump, z):
        centre = z[len(z) // 2]
        hessenberg = _bordered_hessenberg(matrix.dense(pump, centre), left, right)
        for part in pending:
            values[part] = _hyman(hessenberg, z[part] - centre)
    while pending:
        part = pending.pop()
        part = part[~np.isfinite(values[part])]
        if len(part) <= _FEW_ENERGIES:
            values[part] = [left @ matrix.resolvent(pump, point).on_ket(right) for point in z[part]]
        else:
            values[part] = _sweep(matrix, pump, left, right, z[part])
            pending += np.array_split(part[~np.isfinite(values[part])], 2)
    return values


def _dense_is_cheaper(matrix: FloquetMatrix, pump: Pump, z: ComplexArray) -> bool:
    """A Krylov space needs a few steps for each pole near the window. Costs are in nanoseconds, roughly."""
    size, poles = len(matrix), matrix.diagonal(pump, (z[0] + z[-1]) / 2)
    half_window = abs(z[-1] - z[0]) / 2
    near = np.count_nonzero((np.abs(poles.real) < 1.5 * half_window) & (np.abs(poles.imag) < half_window / 4))
    krylov = (30 + 2.5 * near) * (1e5 + 500 * size + 150 * len(z))
    return bool(size <= _LARGEST_DENSE and 0.5 * size**3 + len(z) * size * (0.1 * size + 15) < krylov)


def _bordered_hessenberg(square: ComplexArray, left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """The Hessenberg form of [[0, left], [right, square]], cut off where `right` reaches no further.

    What lies below the subdiagonal is LAPACK's workspace.
    """
    size = len(square) + 1
    bordered = np.zeros((size, size), complex, order="F")
    bordered[0, 1:], bordered[1:, 0], bordered[1:, 1:] = left, right, square
    hessenberg = hessenberg_form(bordered)
    ends = np.flatnonzero(
        np.abs(np.diagonal(hessenberg, -1)[1:]) <= 1e-16 * np.abs(np.diagonal(square)).max()
    )
    size = ends[0] + 2 if len(ends) else size
    return hessenberg[:size, :size]


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def _hyman(hessenberg: ComplexArray, z: ComplexArray) -> ComplexArray:
    """Solve for the rows from the last one up. An overflow leaves NaN, which the caller makes good."""
    size = len(hessenberg)
    inverse = np.r_[1, 1 / np.diagonal(hessenberg, -1)]
    scaled = hessenberg * -inverse[:, None]
    # Row i of the matrix gives row i - 1 of the solution, which first collects the sum over later rows.
    solution = np.empty((size, len(z)), complex)
    solution[-1] = 1
    for top in range(size, 1, -_ROWS_AT_ONCE):
        bottom = max(1, top - _ROWS_AT_ONCE)
        np.matmul(scaled[bottom:top, top:], solution[top:], out=solution[bottom - 1 : top - 1])
        for high in range(top, bottom, -_ROWS_INSIDE):
            low = max(bottom, high - _ROWS_INSIDE)
            if high < top:
                solution[low - 1 : high - 1] += scaled[low:high, high:top] @ solution[high:top]
            for row in range(high - 1, low - 1, -1):
                solution[row - 1] += (
                    scaled[row, row:high] @ solution[row:high] + inverse[row] * z * solution[row]
                )
        lengths = np.abs(solution[bottom - 1 : bottom + 1]).max(axis=0)
        if lengths.max() > 1e60:
            solution[bottom - 1 :] *= 1 / np.maximum(lengths, 1)
    return np.where(np.isfinite(solution[0]), scaled[0, 1:] @ solution[1:] / solution[0], np.nan)


def _sweep(
    matrix: FloquetMatrix, pump: Pump, left: ComplexArray, right: ComplexArray, z: ComplexArray
) -> ComplexArray:
    """One Krylov space of K = (H - s)⁻¹ for all z; NaN for those that it does not converge.

    With t = 1/(z - s), (H - z)⁻¹ = t (t - K)⁻¹ K. In the space, K is a Hessenberg matrix, and Hyman's
    recurrence gives the element as a ratio of two polynomials in t. The residual is 1/denominator.
    """
    shift = (z[0] + z[-1]) / 2 + 1j * max(_SHIFT_HEIGHT * abs(z[-1] - z[0]), 1e-9)
    solve = matrix.resolvent(pump, shift).on_ket
    start = solve(right)
    space = Arnoldi(solve, start[None], min(_SWEEP_STEPS, len(matrix)))
    length = np.vdot(space.vectors[0], start)
    values, active, t = np.full(len(z), np.nan, complex), np.arange(len(z)), 1 / (z - shift)
    polynomials = np.empty((space.limit + 1, len(z), 2), complex)
    polynomials[0] = 1, 0
    done = 0
    for steps in space.grow(_SWEEP_STRIDE):
        _recur(space, left, t, polynomials, done)
        denominator, numerator = polynomials[steps].T
        settled = space.exhausted | (np.abs(denominator) * _RESIDUAL > 1)
        values[active[settled]] = -length * t[settled] * numerator[settled] / denominator[settled]
        if settled.all():
            break
        if settled.mean() > 0.15 or np.abs(denominator).max() > 1e100:
            kept = np.empty((len(polynomials), np.count_nonzero(~settled), 2), complex)
            np.compress(~settled, polynomials[: steps + 1], axis=1, out=kept[: steps + 1])
            polynomials, active, t = kept, active[~settled], t[~settled]
        done = steps
    return values


def _recur(space: Arnoldi, left: ComplexArray, t: ComplexArray, polynomials: ComplexArray, done: int) -> None:
    """Fill in the polynomials of degree `done` + 1 to `space.steps`."""
    hessenberg, flat, twice = space.projection, polynomials.reshape(len(polynomials), -1), np.repeat(t, 2)
    earlier = hessenberg[:done, done : space.steps].T @ flat[:done]
    earlier[:, 1::2] += (space.vectors[done : space.steps] @ left)[:, None]
    for j in range(done, space.steps):
        following = twice * flat[j] - earlier[j - done] - hessenberg[done : j + 1, j] @ flat[done : j + 1]
        flat[j + 1] = following * (1 / (hessenberg[j + 1, j] or 1))
