"""Trajectories of complex energies along η or θ, and the resonances found where they stand still."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset, State
from nhqc_plugin.linalg.following import follow_values
from nhqc_plugin.resonances.stationary import (
    Resonance,
    StationaryPoint,
    in_ev,
    interior_minima,
    on_plateau,
    slowest,
    spread,
    table,
    why_doubtful,
)
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import PLATEAU_FACTORS, SAME_LEVEL, STATIONARY_VELOCITY
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, suggestion, warn

SYMBOLS = {"eta": "η", "theta": "θ"}
_LEAST_SHARE = 0.01
# A dense continuum can stand still too, but its vectors are nearly parallel: their condition exceeds this.
_DISTINCT = 10.0
# The corrected energy of a plateau stands still at about twice its η, and seldom beyond this factor.
_NEIGHBOURING = 5.0
_REMEDY = "vary the onset, or enlarge the basis or the scan"


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Drawable):
    """A trajectory follows complex energies along η or θ, and finds the resonances among them.

    It comes from `ProjectedModel.trajectory`, `from_energies` or `from_datasets`. Print it for a table.
    ``plot(state=...)`` draws all states around one, by default the most stable resonance, and beside them
    its close-up and its velocity.

    ``energies[k, state]`` is at ``grid[k]``, and `slopes` holds dE/dp likewise. Each column is one state
    throughout: states are matched by the overlap of their vectors or, without vectors, by extrapolating
    their energies.
    """

    parameter: str  # "eta" or "theta"
    grid: RealArray
    energies: ComplexArray
    slopes: ComplexArray
    labels: tuple[str, ...]
    bound: Array  # a flag for each state
    reference_energy: float | None = None
    # The largest shares of real states, of shape (grid, states, few), and the states they belong to.
    shares: RealArray | None = None
    share_labels: Array | None = None
    # States above the bound ones that the absorber barely reaches.
    compact: IndexArray = field(default_factory=lambda: np.empty(0, np.intp))
    # Condition numbers of the eigenvalues, like `energies`.
    conditions: RealArray | None = None

    _drawing = "trajectory:draw_trajectory"

    @classmethod
    def from_energies(
        cls,
        grid: ArrayLike,
        energies: ArrayLike,
        parameter: str = "eta",
        *,
        corrected: ArrayLike | None = None,
        labels: Iterable[str] | None = None,
        reference_energy: float | None = None,
        thresholds: Mapping[str, float] | None = None,
    ) -> "Trajectory":
        """Follow energies of shape (grid, states) computed elsewhere, in any order within each row.

        `corrected` holds E - η dE/dη in the same layout; without it, finite differences serve.
        `labels` name the states at the smallest η or θ.
        """
        points = checked_grid(grid, parameter)
        rising = np.argsort(points)
        points, values = points[rising], _rows(energies, len(points), "energies")[rising]
        rates = None
        if corrected is not None:
            improved = _rows(corrected, len(points), "corrected energies")[rising]
            if parameter != "eta" or improved.shape != values.shape:
                raise InputError(f"corrected energies belong to an η scan, and need the shape {values.shape}")
            rates = (values - improved) / np.where(points, points, np.inf)[:, None]
        order = follow_values(points, values, rates)
        values = np.take_along_axis(values, order, 1)
        rates = _derivative(values, points) if rates is None else np.take_along_axis(rates, order, 1)
        first = Dataset(values[0].real, labels=labels, thresholds=thresholds)
        bound = ~values.imag.any(axis=0) | below_threshold(values[0].real, first.thresholds, reference_energy)
        return cls(parameter, points, values, rates, first.labels, bound, reference_energy)

    @classmethod
    def from_datasets(
        cls, datasets: Sequence[Dataset], *, reference_energy: float | None = None
    ) -> "Trajectory":
        """Follow one calculation repeated at several η or θ, which each dataset must know.

        Each symmetry is followed by itself. Where its numbers of states differ, the highest are left out.
        """
        varied = [
            name
            for name in SYMBOLS
            if None not in (values := {getattr(data, name) for data in datasets}) and len(values) > 1
        ]
        if len(varied) != 1:
            raise InputError("the datasets must differ in either their 'eta' or their 'theta'")
        ordered = sorted(datasets, key=lambda data: getattr(data, varied[0]))
        groups = _by_symmetry(ordered)
        parts = [
            cls.from_energies(
                [getattr(data, varied[0]) for data in ordered],
                [data.energies[states] for data, states in zip(ordered, kept, strict=True)],
                varied[0],
                labels=[ordered[0].labels[state] for state in kept[0]],
                reference_energy=reference_energy,
                thresholds=ordered[0].thresholds,
            )
            for kept in groups
        ]
        labels = [label for part in parts for label in part.labels]
        order = np.argsort(np.concatenate([kept[0] for kept in groups]))
        joined: dict[str, Any] = {
            name: np.hstack([getattr(part, name) for part in parts])[..., order]
            for name in ("energies", "slopes", "bound")
        }
        return replace(parts[0], labels=tuple(labels[column] for column in order), **joined)

    @property
    def symbol(self) -> str:
        return SYMBOLS[self.parameter]

    @cached_property
    def velocities(self) -> RealArray:
        """|η dE/dη| or |dE/dθ|."""
        return np.abs(self.slopes) * (self.grid[:, None] if self.parameter == "eta" else 1)

    @cached_property
    def corrected(self) -> ComplexArray:
        """The first-order corrected energies U = E - η dE/dη."""
        if self.parameter != "eta":
            raise InputError("the first-order correction exists for η trajectories only")
        return self.energies - self.grid[:, None] * self.slopes

    @cached_property
    def corrected_velocities(self) -> RealArray:
        """|η dU/dη|."""
        return self.grid[:, None] * np.abs(_derivative(self.corrected, self.grid))

    @cached_property
    def motion(self) -> RealArray:
        """|p dE/dp| as a share of -Im E: near 1 for the continuum, and small for a resonance."""
        decay = -self.energies.imag
        speed = self.grid[:, None] * np.abs(self.slopes)
        distinct = True if self.conditions is None else self.conditions < _DISTINCT
        return np.divide(speed, decay, out=np.ones(decay.shape), where=(decay > 0) & distinct)

    @cached_property
    def resonances(self) -> tuple[Resonance, ...]:
        """The levels that are stationary around an interior minimum of the velocity, most stable first."""
        return tuple(each for each in self._stationary if not each.doubt)

    @cached_property
    def doubtful(self) -> tuple[Resonance, ...]:
        """Levels that are stationary too, but behave like waves that the absorber has trapped."""
        return tuple(each for each in self._stationary if each.doubt)

    @cached_property
    def _stationary(self) -> tuple[Resonance, ...]:
        minima = interior_minima(self.velocities) & (self.motion < STATIONARY_VELOCITY) & ~self.bound
        for point, state in np.argwhere(minima):
            minima[point, state] = on_plateau(
                self.grid, self.motion[:, state], point, PLATEAU_FACTORS[self.parameter]
            )
        waiting: Array = np.asarray(minima.any(axis=0))
        found = []
        for state in np.flatnonzero(waiting):
            if waiting[state]:
                point = slowest(self.velocities[:, state], minima[:, state])
                level = waiting & (np.abs(self.energies[point] - self.energies[point, state]) < SAME_LEVEL)
                waiting &= ~level
                found.append(self._resonance(point, np.flatnonzero(level), np.flatnonzero(minima[:, state])))
        return tuple(sorted(found, key=lambda resonance: resonance.spread))

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """For each state "bound", "resonance", "continuum" or, if the scan cannot tell, "unclassified"."""
        kinds = np.where((self.motion < STATIONARY_VELOCITY).any(axis=0), UNCLASSIFIED, CONTINUUM)
        kinds[self.compact] = UNCLASSIFIED
        kinds[[state for resonance in self.resonances for state in resonance.states]] = RESONANCE
        kinds[self.bound] = BOUND
        return tuple(map(str, kinds))

    def index(self, state: State) -> int:
        """Return the column of a state that is named by its index or its label."""
        return Dataset(self.energies[0].real, labels=self.labels).index(state)

    def best(self, state: State | None = None) -> Resonance:
        """Return a state at its best η or θ; by default, the most stable resonance.

        A doubtful level, or a named state that is no resonance, comes with a warning.

        Returns:
            A record in atomic units. `energy` is the complex total energy, `position` its real part from the
            reference, and `width` is -2 Im E. `parameter` is the best η or θ, `velocity` the velocity there,
            and `spread` how far E moves within a factor of 2 in η, or 1.3 in θ. `corrected` has the first
            five of these for E - η dE/dη at its own best η, or is None; that η lies within five times the
            plain one, or else gives the plain energy to twice the spread. `rivals` are other places where
            the state stands still, with a higher velocity. `label` is its name, `states` its columns
            (several if it is degenerate), and `make_up` the shares of the real states in it.

        Raises:
            InputError: nothing stands still, or the named state is bound or has no interior minimum.
        """
        if state is None and not self._stationary:
            raise InputError(self._why_none())
        column = (self.resonances or self.doubtful)[0].states[0] if state is None else self.index(state)
        name = f"state {self.labels[column]!r}"
        for resonance in self._stationary:
            if column in resonance.states:
                if resonance.doubt:
                    warn(f"{name} may be no resonance: {resonance.doubt}; {_REMEDY}", "doubtful-resonance")
                return resonance
        if self.bound[column]:
            raise InputError(f"{name} is bound, so it has no best {self.symbol}")
        minima = interior_minima(self.velocities)[:, column]
        if not minima.any():
            raise InputError(
                f"{name} has no best {self.symbol}: its velocity has no minimum inside {self._range()}; "
                "widen the scan, or take it for continuum"
            )
        warn(
            f"{name} does not stay put around its best {self.symbol}, so it may be no resonance",
            "not-stationary",
        )
        return self._resonance(slowest(self.velocities[:, column], minima), np.array([column]))

    def __repr__(self) -> str:
        size = f"{len(self.labels)} states over {len(self.grid)} values of {self.symbol}"
        if not self.resonances:
            return f"<Trajectory of {size}: no {'certain ' * bool(self.doubtful)}resonance>"
        best, others = self.resonances[0], len(self.resonances) - 1
        more = f" and {others} more" * bool(others)
        return f"<Trajectory of {size}: {best.label!r} at {in_ev(best.position, best.width)}{more}>"

    def __str__(self) -> str:
        if not self._stationary:
            return self._why_none()
        origin = "total energies" if self.reference_energy is None else "from the reference energy"
        title = f"Resonances for {self._range()}, most stable first (eV, {origin})"
        lines = [title, *(table(self.resonances, self.symbol) if self.resonances else ["none is certain"])]
        if self.doubtful:
            lines.append(f"Doubtful, since the first-order correction does not confirm them ({_REMEDY})")
            lines += table(self.doubtful, self.symbol)
        if self.parameter == "eta":
            lines.append("The spread is over η alone. Repeat with another onset before quoting a width.")
        return "\n".join(lines)

    def _range(self) -> str:
        return f"{self.symbol} = {self.grid[0]:.3g} to {self.grid[-1]:.3g}"

    def _why_none(self) -> str:
        start = f"no state is stationary around an interior minimum of its velocity for {self._range()}"
        motion = np.where(self.bound, np.inf, self.motion)
        point, state = np.unravel_index(motion.argmin(), motion.shape)
        if motion.min() >= STATIONARY_VELOCITY:
            return f"{start}; try a wider scan, more states or more diffuse functions"
        nearest = f"state {self.labels[state]!r} comes nearest, at {self.symbol} = {self.grid[point]:.3g}"
        inside = interior_minima(self.velocities)[:, state].any()
        passing = "but only in passing, as a broad resonance may in a small basis; name it to see its best"
        remedy = "take finer steps there" if point == 1 and not self.grid[0] else "widen the scan"
        return f"{start}; {nearest}, " + (passing if inside else f"so {remedy}")

    def _point(self, energies: ComplexArray, velocities: RealArray, point: int) -> StationaryPoint:
        energy = complex(energies[point])
        position = energy.real - (self.reference_energy or 0.0)
        return StationaryPoint(float(self.grid[point]), energy, position, float(velocities[point]))

    def _resonance(self, point: int, states: IndexArray, minima: Iterable[int] = ()) -> Resonance:
        state = states[0]
        plain = self._point(self.energies[:, state], self.velocities[:, state], point)
        others = [self._point(self.energies[:, state], self.velocities[:, state], k) for k in minima]
        moved = spread(self.grid, self.energies[:, state], point, PLATEAU_FACTORS[self.parameter])
        along_eta = self.parameter == "eta"
        rivals = tuple(each for each in others if abs(each.energy - plain.energy) > moved)
        corrected = self._corrected_point(state, plain, rivals, moved) if along_eta else None
        return Resonance(
            **vars(plain),
            spread=moved,
            rivals=rivals,
            doubt=why_doubtful(self.grid, plain, corrected, moved) if along_eta else "",
            label=self.labels[state],
            states=tuple(map(int, states)),
            corrected=corrected,
            make_up=self._make_up(point, states),
        )

    def _corrected_point(
        self, state: int, plain: StationaryPoint, rivals: Iterable[StationaryPoint], moved: float
    ) -> StationaryPoint | None:
        energies, velocities = self.corrected[:, state], self.corrected_velocities[:, state]
        # Far along the scan, the same column may stand still at some other pole.
        near = np.abs(energies - plain.energy) < plain.width
        for rival in rivals:
            if rival.parameter > plain.parameter:
                nearer = np.abs(energies - rival.energy) < np.abs(energies - plain.energy)
                near &= ~(nearer & (self.grid > rival.parameter / 2))
        # The correction allows a stronger absorber; at a far weaker one, it only undoes the absorption.
        minima = interior_minima(velocities) & near & (energies.imag < 0) & (self.grid > plain.parameter / 2)
        # A plateau at a much larger η may be flatter, but it counts only if it tells the same energy.
        neighbours = minima & (self.grid < _NEIGHBOURING * plain.parameter)
        agreeing = minima & (np.abs(energies - plain.energy) < 2 * moved)
        minima = neighbours if neighbours.any() else agreeing
        return self._point(energies, velocities, slowest(velocities, minima)) if minima.any() else None

    def _make_up(self, point: int, states: IndexArray) -> dict[str, float]:
        if self.shares is None or self.share_labels is None:
            return {}
        labels, place = np.unique(self.share_labels[point, states].ravel(), return_inverse=True)
        shares = np.bincount(place, self.shares[point, states].ravel()) / len(states)
        return {str(labels[k]): float(shares[k]) for k in np.argsort(-shares) if shares[k] >= _LEAST_SHARE}


def checked_grid(grid: ArrayLike, parameter: str, least: int = 3) -> RealArray:
    """Values of η or θ: at least `least`, all different, none negative."""
    if parameter not in SYMBOLS:
        raise InputError(f"unknown parameter {parameter!r}; {suggestion(parameter, SYMBOLS)}")
    symbol = SYMBOLS[parameter]
    points = np.atleast_1d(grid)
    if points.dtype.kind not in "iuf" or points.ndim != 1 or not np.isfinite(points).all():
        raise InputError(
            f"{symbol} must be given as finite real numbers, in a flat list if there are several"
        )
    if np.any(points < 0):
        raise InputError(
            f"{symbol} = {points.min():g} is negative, which would make states grow; give {symbol} ≥ 0"
        )
    if len(points) < least:
        raise InputError(f"a trajectory needs at least {least} values of {symbol}, not {len(points)}")
    if len(np.unique(points)) < len(points):
        raise InputError(f"a value of {symbol} is repeated; give each once")
    return points.astype(float)


def below_threshold(energies: RealArray, thresholds: Mapping[str, float], reference: float | None) -> Array:
    """Flags for the energies known to be bound. The reference is a threshold or else a ground state."""
    if thresholds:
        return energies < min(thresholds.values())
    return np.zeros(len(energies), bool) if reference is None else energies < reference + 1e-8


def _by_symmetry(datasets: Sequence[Dataset]) -> list[list[IndexArray]]:
    """For each symmetry that all datasets have, equally many of its lowest states in each."""
    groups = []
    for sector in np.unique(datasets[0].dipoles.sectors):
        rising = [np.argsort(data.energies.real, kind="stable") for data in datasets]
        members = [
            states[data.dipoles.sectors[states] == sector]
            for data, states in zip(datasets, rising, strict=True)
        ]
        if size := min(map(len, members)):
            groups.append([states[:size] for states in members])
    if not groups:
        raise InputError("the datasets share no symmetry, so they are not of one calculation")
    return groups


def _rows(values: ArrayLike, count: int, name: str) -> ComplexArray:
    try:
        rows = np.asarray(values, complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, equally many for each point of the grid") from None
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or len(rows) != count or not rows.size or not np.isfinite(rows).all():
        raise InputError(f"{name} must be finite and of shape ({count}, states), a row for each grid point")
    return rows


def _derivative(values: ComplexArray, grid: RealArray) -> ComplexArray:
    return np.gradient(values - values[0], grid, axis=0, edge_order=2)
