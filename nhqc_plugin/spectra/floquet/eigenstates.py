"""Single Floquet states, and their continuation from one pump to another."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nhqc_plugin.linalg.eigen import Eigensystem
from nhqc_plugin.linalg.following import match
from nhqc_plugin.spectra.floquet.arnoldi import Arnoldi
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.matrix import FloquetMatrix, Resolvent
from nhqc_plugin.spectra.floquet.pump import Pump, between
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import ConvergenceError

# In hartree. It keeps the shift off the eigenvalue, where the matrix is singular.
_OFFSET = 1e-5j
_SAME_VALUE = 1e-13
_RITZ_RESIDUAL = 1e-12
_KRYLOV_STEPS = 48
# A successor with less than this share of a state is no candidate; one within this of 1 is certain.
_SHARE = 0.2
_TIE = 0.02
_SPLITS = 18
# A degenerate level splits at any amplitude, and rounding errors would decide at a still smaller one.
_SPLITS_FROM_ZERO = 10
_MOST_STEPS = 600
# Not a half, which on an even grid would land on the very point that is being avoided.
_SPLIT = 0.4472135955
# How far a split step leaves its straight line, as a share of its length.
_DETOUR = 1e-3
# Above this, the norm (L|R) of unit vectors is so small that the state is at an exceptional point.
SINGULAR = 1e3

# The value of a state, and its right and left vector over all sites.
Guess = tuple[complex, ComplexArray, ComplexArray]


@dataclass(frozen=True, eq=False)
class Eigenstate:
    """An eigenvalue with its packed vectors: right of unit length, and left·right = 1."""

    pump: Pump
    value: complex
    right: ComplexArray
    left: ComplexArray
    # Whether, somewhere on its way, no step was small enough to give the state one clear successor.
    split: bool = False

    @property
    def condition(self) -> float:
        return float(np.linalg.norm(self.left))


@dataclass(frozen=True, eq=False)
class _Candidate:
    value: complex
    vector: ComplexArray
    share: complex


class Branch:
    """The Floquet state that grows out of one field-free state in channel 0.

    A step expands the previous state in the new eigenvectors. Only those with a large share of it are
    computed, and `match` names the successor among them. The shares are c-products and add up to one;
    a step is split unless the successor's is close to one.
    """

    def __init__(self, basis: Basis, state: int) -> None:
        self.basis, self.state = basis, state
        self.matrix = FloquetMatrix(basis, basis.sector(basis.bare(state)))
        self._steps = 0

    def at(self, pump: Pump) -> Eigenstate:
        """Reached by raising the amplitude from zero."""
        bare = self.matrix.pack(self.basis.bare(self.state))
        free = Eigenstate(replace(pump, amplitude=0.0), self.basis.data.energies[self.state], bare, bare)
        return self.moved(free, pump)

    def refined(self, pump: Pump, guess: Guess) -> Eigenstate | None:
        """The state of a smaller basis in this one; None if it has changed too much to be recognised."""
        right, left = (self.matrix.pack(self.basis.padded(vector)) for vector in guess[1:])
        return self._try(Eigenstate(pump, guess[0], right, left), pump, _TIE)

    def moved(self, start: Eigenstate, pump: Pump) -> Eigenstate:
        """Reached from `start` along the straight line between the two pumps."""
        self._steps = 0
        if not pump.amplitude and not start.pump.amplitude:
            photons = self.matrix.diagonal(pump, 0) - self.matrix.diagonal(start.pump, 0)
            return replace(
                start, pump=pump, value=complex(start.value + start.left @ (photons * start.right))
            )
        return start if pump == start.pump else self._advance(start, pump, 0)

    def _advance(self, start: Eigenstate, pump: Pump, depth: int) -> Eigenstate:
        self._steps += 1
        if self._steps <= _MOST_STEPS:
            forced = depth >= (_SPLITS if start.pump.amplitude else _SPLITS_FROM_ZERO)
            if found := self._try(start, pump, _SHARE, forced):
                return found
            if not forced:
                middle = self._advance(start, _waypoint(start.pump, pump), depth + 1)
                return self._advance(middle if middle.condition < SINGULAR else start, pump, depth + 1)
        raise ConvergenceError(
            f"the state {self.basis.data.labels[self.state]!r} was lost near the amplitude "
            f"{pump.amplitude:.4g}, where it mixes with many others; use a weaker pump or fewer states"
        )

    def _try(self, start: Eigenstate, pump: Pump, slack: float, forced: bool = False) -> Eigenstate | None:
        resolvent = self.matrix.resolvent(pump, start.value + _OFFSET)
        candidates = _candidates(resolvent, resolvent.on_ket, start.right, start.left)
        if not candidates:
            return None
        best, split = _successor(start, candidates), False
        if abs(best.share - 1) > slack:
            if not forced:
                return None
            best, split = self._decide(start, candidates)
        lefts = _candidates(resolvent, resolvent.on_bra, start.left, start.right)
        if not lefts:
            return None
        left = min(lefts, key=lambda candidate: abs(candidate.value - best.value)).vector
        return Eigenstate(pump, best.value, best.vector, left / (left @ best.vector), start.split or split)

    def _decide(self, start: Eigenstate, candidates: list[_Candidate]) -> tuple[_Candidate, bool]:
        """Choose where no step is small enough, so that two states that meet never choose alike."""
        first, *others = candidates
        if others and abs(np.vdot(first.vector, others[0].vector)) > 0.7:
            # Through an exceptional point, the pair turns by a right angle. Always turn the same way.
            side = (first.value - others[0].value) * np.conj(
                start.value - (first.value + others[0].value) / 2
            )
            return (first if (side * np.exp(-0.05j)).real > 0 else others[0]), False
        tied = [candidate for candidate in candidates if candidate.share.real > first.share.real - _TIE]
        weights = np.abs(self.matrix.unpack(first.vector)).max(axis=0) ** 2
        rank = np.count_nonzero(weights[: self.state] > weights[self.state] / 2)
        tied.sort(key=lambda candidate: (candidate.value * np.exp(0.1j)).real)
        return tied[rank % len(tied)], True


def _photons_apart(first: Eigenstate, second: Eigenstate) -> int:
    return round((second.value - first.value).real / first.pump.omega)


def separation(first: Eigenstate, second: Eigenstate) -> complex:
    """Return the second quasi-energy less the first, modulo the pump frequency."""
    return second.value - first.value - _photons_apart(first, second) * first.pump.omega


def overlap(one: Branch, first: Eigenstate, other: Branch, second: Eigenstate) -> float:
    """Return the overlap of the two right vectors, once the second is moved to the channels of the first."""
    photons = _photons_apart(first, second)
    vectors = one.matrix.unpack(first.right), other.matrix.unpack(second.right)
    lower, upper = vectors if photons >= 0 else vectors[::-1]
    shared = max(0, len(lower) - abs(photons))
    return float(abs(np.vdot(lower[:shared], upper[abs(photons) :])))


def _waypoint(start: Pump, stop: Pump) -> Pump:
    """Just beside the straight line, which then passes an exceptional point on it on a definite side.

    Otherwise the side, and with it the branch, would change with every small change of the basis.
    """
    middle = between(start, stop, _SPLIT)
    turn = _DETOUR * complex(stop.omega - start.omega, stop.amplitude - start.amplitude)
    # The same side for both directions, so that going back retraces the path.
    turn *= 1 if (turn.imag, turn.real) > (0, 0) else -1
    omega = middle.omega + min(turn.imag, _DETOUR * middle.omega)
    return replace(middle, omega=omega, amplitude=max(middle.amplitude - turn.real, middle.amplitude / 2))


def _successor(start: Eigenstate, candidates: list[_Candidate]) -> _Candidate:
    if len(candidates) == 1:
        return candidates[0]
    before = Eigensystem(np.array([start.value]), start.right[:, None], start.left[None])
    vectors = np.array([candidate.vector for candidate in candidates])
    after = Eigensystem(np.array([candidate.value for candidate in candidates]), vectors.T, vectors)
    return candidates[match(before, after)[0][0]]


def _candidates(
    resolvent: Resolvent,
    apply: Callable[[ComplexArray], ComplexArray],
    start: ComplexArray,
    dual: ComplexArray,
) -> list[_Candidate]:
    """The eigenvectors with a large share of `start`, largest first; none if they do not converge."""
    space = Arnoldi(apply, start[None], min(_KRYLOV_STEPS, len(start)))
    for steps in space.grow(4):
        inverses, vectors = np.linalg.eig(space.projection[:steps, :steps])
        values = resolvent.z + 1 / inverses
        # Within a degenerate level, only the part along `start` has a meaning.
        same = np.abs(values[:, None] - values) < _SAME_VALUE
        leaders = same.argmax(axis=0) == np.arange(steps)
        parts = (vectors * np.linalg.solve(vectors, np.eye(steps)[0])) @ same[:, leaders]
        overlaps = space.vectors[:steps] @ dual
        shares = overlaps @ parts / overlaps[0]
        large = [k for k in np.argsort(-shares.real) if abs(shares[k]) > _SHARE]
        units = parts[:, large] / np.linalg.norm(parts[:, large], axis=0)
        if large and np.all(space.residuals(units) <= _RITZ_RESIDUAL * np.abs(inverses[leaders][large])):
            found = zip(values[leaders][large], units.T @ space.vectors[:steps], shares[large], strict=True)
            return [_Candidate(complex(value), vector, share) for value, vector, share in found]
    return []
