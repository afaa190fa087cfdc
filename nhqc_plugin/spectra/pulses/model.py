"""The equation of motion among the states that are propagated, and its solution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import DOP853

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, Dataset
from nhqc_plugin.spectra.floquet.basis import Coupling, denoised
from nhqc_plugin.spectra.pulses.field import TOO_LONG, Field
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import ConvergenceError, InputError
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.units import HARTREE_EV

# The integrator's absolute tolerance over its relative one. Most amplitudes are far below one.
_ABSOLUTE = 1e-2
# A pole whose amplitude grows by exp(this) would turn the integrator's errors into a result.
_RUNAWAY = 10.0
# The growth of an amplitude that no admitted pole explains.
_BLOW_UP = 1e5
# A state follows the field without delay if it lies this many of the hardest photons away.
_ADIABATIC = 2.0

Slope = Callable[[float, ComplexArray], ComplexArray]


@dataclass(frozen=True, eq=False)
class Model:
    """i dc/dt = [diag(E) + F(t)·mu] c among the kept states, with energies counted from `origin`.

    Each state that is left out shifts the kept bound states and resonances that lie far from it, by its
    static polarizability. So the highest poles of a basis, which would make the equation stiff, still count.
    """

    data: Dataset
    field: Field
    origin: complex
    couplings: tuple[Coupling, ...]  # one for each of the field's directions
    # Leave out the dipoles between two pieces of the continuum, which an alternate may not know.
    discrete_only: bool = False

    @classmethod
    def build(
        cls,
        data: Dataset,
        field: Field,
        origin: complex,
        kept: IndexArray,
        discrete_only: bool = False,
        known: "Model | None" = None,
    ) -> "Model":
        """`known` is the model of some of the same states, whose dipoles need not be looked up again."""
        kept = np.unique(kept)
        require_memory(250.0 * len(kept) * len(data), None, "the table of dipoles", "propagate fewer states")
        couplings = []
        for number, direction in enumerate(field.directions.astype(complex)):
            coupling = Coupling.along(data, direction, kept, known.couplings[number] if known else None)
            if discrete_only:
                continuum = np.array(data.kinds) == CONTINUUM
                coupling.columns[np.ix_(continuum, continuum[kept])] = 0
                coupling.rows[np.ix_(continuum[kept], continuum)] = 0
            couplings.append(coupling)
        return cls(data, field, origin, tuple(couplings), discrete_only)

    def with_states(self, kept: IndexArray) -> "Model":
        """Return the model of a set of states that holds the present one."""
        return Model.build(self.data, self.field, self.origin, kept, self.discrete_only, self)

    @property
    def kept(self) -> IndexArray:
        return self.couplings[0].core

    @cached_property
    def reflected(self) -> Array:
        """The mask of the background's poles so far above the real axis that they would take over.

        As in a broadened spectrum, each is replaced by its mirror image, with the residue -conj(r).
        That leaves the cross section as it is, but not the cancellations among virtual states: reflecting
        every growing pole doubles helium's two-photon yield.
        """
        if CONTINUUM not in self.data.kinds:
            # In a table of discrete states, such a pole is a wrong sign.
            return np.zeros(len(self.kept), bool)
        growth = self.data.energies[self.kept].imag * (self.field.stop - self.field.start)
        return (growth > _RUNAWAY) & ~self.of_kind(BOUND, RESONANCE)

    @cached_property
    def energies(self) -> ComplexArray:
        energies = self.data.energies[self.kept] - self.origin
        return np.where(self.reflected, energies.conj(), energies)

    def along(self, direction: ComplexArray) -> ComplexArray:
        """Return direction·mu among the kept states, with zero for what is unknown."""
        axes = np.flatnonzero(direction)
        block = denoised(self.data.dipoles.block(self.kept, self.kept)[axes])
        return np.tensordot(direction[axes], self._reflect(block), 1)

    def _reflect(self, dipoles: ComplexArray) -> ComplexArray:
        factors = np.where(self.reflected, 1j, 1)
        touched = self.reflected[:, None] | self.reflected
        return np.where(touched, dipoles.conj(), dipoles) * np.outer(factors, factors)

    def of_kind(self, *kinds: str) -> Array:
        """Return the mask of the kept states of these kinds."""
        return np.isin(self.kept, self.data.of_kind(*kinds))

    @cached_property
    def dipoles(self) -> ComplexArray:
        """Of shape (directions, kept, kept)."""
        return self._reflect(np.array([coupling.columns[self.kept] for coupling in self.couplings]))

    @cached_property
    def norms(self) -> RealArray:
        """The factors that turn each |c|² into a population."""
        return squared_norms(self.dipoles)

    @cached_property
    def polarizabilities(self) -> ComplexArray:
        """What the states that are left out add to each kept one's, as (kept, directions, directions)."""
        discrete = self.of_kind(BOUND, RESONANCE)
        gaps = self.data.energies - self.data.energies[self.kept[discrete], None]
        far = np.abs(gaps) > _ADIABATIC * self.field.highest
        inverse = np.divide(1, gaps, out=np.zeros_like(gaps), where=far)
        rows = np.array([coupling.rows[discrete] for coupling in self.couplings])
        columns = np.array([coupling.columns[:, discrete] for coupling in self.couplings])
        result = np.zeros((len(self.kept), len(rows), len(rows)), complex)
        result[discrete] = 2 * np.einsum("xak,ak,yka->axy", rows, inverse, columns)
        return result

    def slope(self, frame: float = 0.0, *, bras: bool = False) -> Slope:
        """Return dc/dt as a function of the time and of any number of vectors, laid end to end.

        Args:
            frame: an energy to take off every state's.
            bras: for the equation of a left vector, -i db/dt = b H.
        """
        size = len(self.kept)
        factor = 1j if bras else -1j
        free = factor * (self.energies - frame)
        matrices = list(factor * (self.dipoles if bras else self.dipoles.transpose(0, 2, 1)))
        stark = -factor / 2 * self.polarizabilities
        shifted = bool(stark.any())
        strengths_at = self.field.strengths

        def slope(time: float, flat: ComplexArray) -> ComplexArray:
            vectors = flat.reshape(-1, size)
            strengths = strengths_at(time)
            result = vectors * (free + stark @ strengths @ strengths if shifted else free)
            for strength, matrix in zip(strengths.tolist(), matrices, strict=True):
                product = vectors @ matrix
                product *= strength
                result += product
            return result.ravel()

        return slope

    def require_no_runaway(self, length: float) -> None:
        """Refuse a resonance above the real axis that would take over within this time."""
        worst = self.kept[self.energies.imag.argmax()]
        growth = self.energies.imag.max()
        if growth * length > _RUNAWAY:
            raise InputError(
                f"the pole {self.data.labels[worst]!r} has a negative width, "
                f"{-2 * growth * HARTREE_EV:.2g} eV, so it would grow by exp({growth * length:.3g}) "
                "in this time; leave it out with select, or take a shorter time"
            )

    def evolve(
        self, start: ComplexArray, times: RealArray, tolerance: float, frame: float = 0.0
    ) -> ComplexArray:
        """Return the amplitudes at the rising `times`, as (times, vectors, kept).

        `start` holds the vectors at the first time, as rows. Outside the field they move in closed form.
        """
        step = f"a propagation of {len(self.kept)} states over {len(times):,} times"
        require_memory(64.0 * start.size * len(times), None, step, TOO_LONG)
        self.require_no_runaway(times[-1] - times[0])
        result = np.empty((len(times), *start.shape), complex)
        slope = self.slope(frame)
        vectors = start.astype(complex)
        now = times[0]

        def free(until: RealArray) -> ComplexArray:
            return vectors * np.exp(-1j * np.outer(until - now, self.energies - frame))[:, None]

        for stretch in self.field.stretches:
            begin = max(stretch.times[0], now)
            end = min(stretch.times[-1], times[-1])
            if begin >= end:
                continue
            dark = (now <= times) & (times <= begin)
            result[dark] = free(times[dark])
            vectors = free(np.array([begin]))[0]
            for solver in steps(slope, begin, end, vectors, tolerance, self.field.longest_step):
                first, last = np.searchsorted(times, [solver.t_old, solver.t], side="right")
                if first < last:
                    result[first:last] = solver.dense_output()(times[first:last]).T.reshape(-1, *start.shape)
            vectors = solver.y.reshape(start.shape)
            now = end
        result[times >= now] = free(times[times >= now])
        return result


def steps(
    slope: Slope,
    begin: float,
    end: float,
    vectors: ComplexArray,
    tolerance: float,
    longest: float,
    first: float | None = None,
) -> Iterator[DOP853]:
    """Yield SciPy's solver after each of its steps from `begin` to `end`, of which `first` is the first."""
    largest = np.abs(vectors).max(initial=1e-100)
    solver = DOP853(
        slope,
        begin,
        vectors.ravel(),
        end,
        max_step=longest,
        rtol=tolerance,
        atol=_ABSOLUTE * tolerance * largest,
        first_step=first and min(first, abs(end - begin)),
    )
    while solver.status == "running":
        solver.step()
        if solver.status == "failed" or not np.abs(solver.y).max() <= _BLOW_UP * largest:
            raise ConvergenceError(
                f"the propagation broke down at t = {solver.t:.6g} atomic units",
                remedy="use a weaker field, since a strong one makes diffuse continuum states grow",
            )
        yield solver


def squared_norms(dipoles: ComplexArray) -> RealArray:
    """Return each right vector's squared length, up to a common factor, from dipoles (directions, n, n).

    Coupled-cluster theory fixes only the product of a left and a right vector, so |c|² alone is arbitrary.
    The lengths are those that make |mu[a,b]| and |mu[b,a]| most nearly equal, by weighted least squares.
    """
    sizes = np.linalg.norm(dipoles, axis=0)
    if np.allclose(sizes, sizes.T, rtol=1e-9, atol=1e-10):
        return np.ones(len(sizes))
    weights = np.sqrt(sizes * sizes.T)
    ratios = np.log(np.divide(sizes.T, sizes, out=np.ones_like(sizes), where=weights > 0))
    laplacian = np.diag(weights.sum(axis=1)) - weights
    return np.exp(np.linalg.lstsq(laplacian, (weights * ratios).sum(axis=1), rcond=None)[0])
