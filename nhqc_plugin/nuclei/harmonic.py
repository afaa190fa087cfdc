"""Franck-Condon factors between two harmonic surfaces, with Duschinsky rotation and temperature.

The overlaps (n'|m) are the coefficients of exp(zᵀAz/2 + b·z) over oscillator states, with one z for each
final and each initial mode. They are built up by the total number of quanta, and the weakest are left to
the band's envelope.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nhqc_plugin.nuclei.envelope import remainder
from nhqc_plugin.nuclei.progression import Transitions, quanta
from nhqc_plugin.support.arrays import Array, RealArray

# For each total number of quanta, the states and the terms that are kept.
_MOST_STATES, _MOST_TERMS = 2000, 50_000
_MOST_QUANTA = 400
_NEGLIGIBLE, _MISSED = 1e-10, 1e-4


class _Layer(NamedTuple):
    """The states with one total number of quanta."""

    numbers: Array  # (states, variables)
    amplitudes: RealArray


def harmonic_transitions(
    initial: RealArray,
    final: RealArray,
    mixing: RealArray,
    shift: RealArray,
    minimum: float,
    thermal: float,
    names: tuple[Sequence[str], Sequence[str]] | None = None,
) -> Transitions:
    """Return the transitions between modes of these frequencies, with Q' = `mixing` Q + `shift`.

    `minimum` is the final surface's lowest energy less its vertical one, and `thermal` is kT.
    `names` are those that spectroscopy gives to the final and to the initial modes.
    """
    count = len(initial)
    quadratic, linear, constant = _generating_function(initial, final, mixing, shift)
    # Scaling the initial modes' z puts the Boltzmann factor into the squares.
    roots = np.exp(-initial / (2 * thermal)) if thermal else np.zeros(count)
    scales = np.append(np.ones(count), roots)
    state = quadratic * np.outer(scales, scales), linear * scales, constant * np.prod(1 - roots**2) ** 0.5
    numbers, amplitudes = map(np.concatenate, zip(*_layers(*state), strict=True))
    energies, factors = numbers @ np.append(final, -initial), amplitudes**2
    if 1 - factors.sum() > _MISSED:
        rest, weights = remainder(*state, np.append(final, -initial), (energies, factors))
        # Its blur must not reach below the origin of a cold band.
        rest = rest if thermal else np.maximum(rest, final.min())
        energies, factors = np.append(energies, rest), np.append(factors, weights)
    origin = minimum + float(final.sum() - initial.sum()) / 2

    def name(row: int) -> str:
        pairs = enumerate(numbers[row].reshape(2, count).T.tolist(), 1)
        return " ".join(f"v{mode}={quanta(*pair)}" for mode, pair in pairs if any(pair)) or "v=0"

    def assignment(row: int) -> str:
        assert names is not None
        upper, lower = (
            {mode: quantum for mode, quantum in zip(own, side, strict=True) if quantum}
            for own, side in zip(names, numbers[row].reshape(2, count).tolist(), strict=True)
        )
        modes = sorted({*upper, *lower}, key=lambda mode: (len(mode.rstrip("abcde")), mode))
        return " ".join(f"{mode}={quanta(upper.get(mode, 0), lower.get(mode, 0))}" for mode in modes) or "v=0"

    bound = np.ones(len(factors), bool)
    return Transitions(origin + energies, factors, bound, name, origin, len(numbers), names and assignment)


def _generating_function(
    initial: RealArray, final: RealArray, mixing: RealArray, shift: RealArray
) -> tuple[RealArray, RealArray, float]:
    """Return A, b and the overlap of the two lowest levels, from one Gaussian integral over Q."""
    width = mixing.T * final @ mixing + np.diag(initial)
    pull = -mixing.T @ (final * shift)
    sources = np.hstack([mixing.T * np.sqrt(2 * final), np.diag(np.sqrt(2 * initial))])
    centre = np.linalg.solve(width, pull)
    quadratic = sources.T @ np.linalg.solve(width, sources) - np.eye(2 * len(initial))
    linear = centre @ sources + np.append(np.sqrt(2 * final) * shift, 0 * initial)
    norm = np.log(4 * initial * final).sum() / 4 - np.linalg.slogdet(width)[1] / 2
    return quadratic, linear, float(np.exp(norm + (pull @ centre - final @ shift**2) / 2))


def _layers(quadratic: RealArray, linear: RealArray, constant: float) -> list[_Layer]:
    """By Euler's theorem, t ψ_t = (b·a†) ψ_{t-1} + (a†ᵀA a†) ψ_{t-2}."""
    size = len(linear)
    first, second = np.triu_indices(size)
    pairs = quadratic[first, second] * np.where(first == second, 1, 2)
    steps = [
        (modes[:, strong], weights[strong])
        for modes, weights in ((np.arange(size)[None], linear), (np.array([first, second]), pairs))
        for strong in [np.abs(weights) > 1e-7]
    ]
    layers, weights = [_Layer(np.zeros((1, size), np.int16), np.array([constant]))], [constant**2]
    while len(layers) < _MOST_QUANTA and not (
        len(layers) > 2 and sum(weights[-2:]) < _NEGLIGIBLE * sum(weights)
    ):
        terms = [_raised(layer, *step) for layer, step in zip(layers[::-1], steps, strict=False)]
        numbers, amplitudes = map(np.concatenate, zip(*terms, strict=True))
        _, rows, places = np.unique(
            numbers.view(f"V{2 * size}").ravel(), return_index=True, return_inverse=True
        )
        sums = np.bincount(places, amplitudes, len(rows)) / len(layers)
        kept = _largest(sums, _MOST_STATES)
        layers.append(_Layer(numbers[rows[kept]], sums[kept]))
        weights.append(float(sums[kept] @ sums[kept]))
    return layers


def _raised(layer: _Layer, modes: Array, weights: RealArray) -> _Layer:
    """Return the largest terms of a sum of products of creation operators, one for each column of `modes`."""
    terms = np.outer(layer.amplitudes, weights).ravel()
    kept = _largest(terms, _MOST_TERMS)
    states, columns = np.divmod(kept, max(len(weights), 1))
    numbers, amplitudes, rows = layer.numbers[states], terms[kept], np.arange(len(kept))
    for mode in modes[:, columns]:
        numbers[rows, mode] += 1
        amplitudes = amplitudes * np.sqrt(numbers[rows, mode], dtype=float)
    return _Layer(numbers, amplitudes)


def _largest(values: RealArray, count: int) -> Array:
    sizes = np.abs(values)
    kept = np.flatnonzero(sizes > 1e-8 * sizes.max(initial=0))
    return kept if len(kept) <= count else kept[np.argpartition(-sizes[kept], count)[:count]]
