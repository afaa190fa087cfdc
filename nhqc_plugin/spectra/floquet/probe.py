"""The absorption of a weak probe by the dressed initial state, as a task to converge.

σ(ω) = (4πω/c) Im (i_L| conj(p)·mu (H_F - conj(ε_i) - ω)⁻¹ p·mu |i_R)
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.linalg.threads import threads_for
from nhqc_plugin.spectra.floquet.basis import Basis, coupling_pair
from nhqc_plugin.spectra.floquet.eigenstates import SINGULAR
from nhqc_plugin.spectra.floquet.levels import Track, track
from nhqc_plugin.spectra.floquet.lines import probe_rows
from nhqc_plugin.spectra.floquet.matrix import FloquetMatrix
from nhqc_plugin.spectra.floquet.pump import Pump
from nhqc_plugin.spectra.floquet.sensitivity import Mixing, Sensitivity
from nhqc_plugin.spectra.floquet.sweep import resolvent_elements
from nhqc_plugin.spectra.floquet.task import Outcome
from nhqc_plugin.spectra.poles import PREFACTOR, pole_sum
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import in_hartree

# A curve smaller than this share of its dispersive counterpart is measured against that.
_DISPERSION = 1e-2
# In hartree. At zero, the initial state is itself a pole.
_LOWEST_PHOTON = 1e-12
_SAMPLED_PEAKS = 4
_SAMPLED_EVENLY = 3


@dataclass(frozen=True, eq=False)
class Probed:
    """The initial state, and the vectors that the probe makes of it."""

    initial: Track
    bras: list[ComplexArray]  # one for each ProbeRow
    ket: ComplexArray
    origin: complex  # the energy that the resolvent is taken at, less the photon's

    @property
    def bra(self) -> ComplexArray:
        return self.bras[-1]


class Probe:
    """The values are cross sections at `omega`, which must rise."""

    measure = "the peak"
    least_channels = 2

    def __init__(
        self,
        data: Dataset,
        pump: Pump,
        omega: RealArray,
        initial: int,
        probe: ComplexArray,
        lorentzian: float | str = 0.0,
    ) -> None:
        self.data, self.pump, self.initial, self.probe = data, pump, initial, probe
        self.omega = np.maximum(omega, _LOWEST_PHOTON)
        self.direction = pump.direction
        self.seeds: Sequence[int] = [initial]
        self.axes: Sequence[int] = np.flatnonzero((self.direction != 0) | (probe != 0)).tolist()
        self.lorentzian: float = in_hartree(lorentzian, wavelengths=False)
        if not 0 <= self.lorentzian < np.inf:
            raise InputError(f"the lorentzian broadening must be finite and not negative, not {lorentzian}")
        self._rows = probe_rows(data, initial, probe, self.omega, self.lorentzian)
        self._only_lines = not self.lorentzian and not data.energies.imag.any()

    def with_pump(self, pump: Pump) -> "Probe":
        """The same probe beside another pump of the same polarization."""
        task = copy(self)
        task.pump = pump
        return task

    def for_alternate(self, other: Dataset) -> "Probe":
        return Probe(
            other,
            self.pump,
            self.omega,
            self.data.counterpart(self.initial, other),
            self.probe,
            self.lorentzian,
        )

    def evaluate(self, basis: Basis, previous: Outcome[Probed] | None) -> Outcome[Probed]:
        return self._at_points(basis, np.arange(len(self.omega)))

    def spot_check(self, basis: Basis, previous: Outcome[Probed]) -> Outcome[Probed]:
        """At the peak, and at the strongest sidebands: the first, those at the edge, and those beyond."""
        edge, strengths = (
            previous.basis.channels,
            np.abs(previous.detail.bra * previous.detail.ket).sum(axis=0),
        )
        photons = np.array([-edge - 1, -edge, -1, 1, edge, edge + 1])[:, None]
        points, distances = self._nearest(
            self.data.energies + photons * self.pump.omega - previous.detail.origin
        )
        heights = strengths / distances
        groups = [[0, 5], [1, 4], [2, 3]]
        sidebands = [points[rows].ravel()[heights[rows].argmax()] for rows in groups]
        checked = self._at_points(basis, np.unique([np.abs(previous.values).argmax(), *sidebands]))
        return Outcome(basis, checked.values, previous.scales, checked.detail, list)

    def _at_points(self, basis: Basis, points: IndexArray) -> Outcome[Probed]:
        probed = self._probed(basis)
        values, scale = np.full(len(self.omega), np.nan), 1e-30
        for row, bra in zip(self._rows, probed.bras, strict=True):
            part = points[row.points[points]]
            if self._only_lines:
                values[part] = 0
            elif len(part):
                values[part], dispersion = self._curve(basis, probed, bra, row.lines, self.omega[part])
                values[part] -= row.emission[part]
                scale = max(scale, np.abs(values[part]).max(), _DISPERSION * dispersion)
        return Outcome(
            basis, values, scale, probed, lambda: list(self._sensitivities(basis, probed, values, scale))
        )

    def _curve(
        self, basis: Basis, probed: Probed, bra: ComplexArray, lines: Array, omega: RealArray
    ) -> tuple[RealArray, float]:
        """The cross section, and the size of the complex response whose imaginary part it is."""
        driven = basis.neighbours(np.ones(len(self.data), bool)) & bool(self.pump.amplitude)
        matrix = FloquetMatrix(basis, basis.sector(probed.ket * driven) & basis.sector(bra * driven))
        response: ComplexArray = np.zeros(len(omega), complex)
        if len(matrix):
            left, right = matrix.pack(bra), matrix.pack(probed.ket)
            with threads_for(len(matrix)):
                response = resolvent_elements(
                    matrix, self.pump, left, right, omega.astype(complex) + probed.origin
                )
            response *= PREFACTOR * (omega + 0.5j * self.lorentzian)
        # States that the pump leaves alone are plain poles.
        poles = basis.site_energies(self.pump.omega) - probed.initial.points[0].value.conjugate()
        plain = ~driven & ((poles.imag != 0) | ~lines)
        curve = response.imag + pole_sum(
            poles[plain], (bra * probed.ket)[plain], omega, lorentzian=self.lorentzian
        )
        return curve, float(np.abs(response).max())

    def _probed(self, basis: Basis) -> Probed:
        initial = track(basis, self.initial, [self.pump])
        if initial.points[0].condition > SINGULAR:
            raise InputError(
                f"the initial state {self.data.labels[self.initial]!r} is itself at an exceptional point, "
                "where it has no norm; probe from another state, or move the pump"
            )
        right, left = initial.vectors(0)
        if np.array_equal(self.probe, self.direction):
            raising, lowering = basis.absorbing, basis.emitting
        else:
            raising, lowering = coupling_pair(self.data, self.probe, basis.core)
        own = left[:, self.initial].copy()
        left[:, self.initial] = 0
        admixed = lowering.on_bras(left)
        bras = [admixed + np.outer(own, row.dipoles) for row in self._rows]
        # A Lorentzian convolution is the same curve at the complex frequency ω + iγ/2.
        origin = initial.points[0].value.conjugate() + 0.5j * self.lorentzian
        return Probed(initial, bras, raising.on_kets(right), origin)

    def _nearest(self, poles: ComplexArray) -> tuple[IndexArray, RealArray]:
        """For each pole the nearest photon energy, by its index, and the distance to it."""
        points = np.interp(poles.real, self.omega, np.arange(len(self.omega))).round().astype(int)
        return points, np.maximum(np.abs(poles - self.omega[points]), 1e-12)

    def _sensitivities(
        self, basis: Basis, probed: Probed, values: RealArray, scale: float
    ) -> Iterator[Sensitivity]:
        heights = np.abs(values)
        peaks = np.flatnonzero((heights >= np.r_[0, heights[:-1]]) & (heights >= np.r_[heights[1:], 0]))
        even = np.linspace(0, len(values) - 1, _SAMPLED_EVENLY).astype(int)
        right, left = probed.initial.vectors(0)
        matrix = FloquetMatrix(basis, basis.sector(probed.ket) | basis.sector(probed.bra))
        slope = 0.0
        for omega in self.omega[np.union1d(peaks[np.argsort(-heights[peaks])[:_SAMPLED_PEAKS]], even)]:
            resolvent, weight = (
                matrix.resolvent(self.pump, probed.origin + omega + 1e-12j),
                PREFACTOR * omega / scale,
            )
            ket = matrix.unpack(resolvent.on_ket(matrix.pack(probed.ket)))
            bra = matrix.unpack(resolvent.on_bra(matrix.pack(probed.bra))) * weight
            slope = max(slope, abs(np.sum(bra * ket)))
            pairs = ((bra, right), (left * weight, ket))
            yield Sensitivity(self.pump, resolvent.z, bra, ket, self.probe, pairs)
        # A shift of the initial state moves the whole curve.
        yield Sensitivity(self.pump, probed.initial.points[0].value, left * slope, right)
        yield self._between_samples(basis, probed, scale)

    def _between_samples(self, basis: Basis, probed: Probed, scale: float) -> Sensitivity:
        """Every line and sideband at the photon energy nearest to it, estimated from pairs of levels."""
        points, distances = self._nearest(basis.site_energies(self.pump.omega) - probed.origin)
        mixing = Mixing(basis, self.pump)
        strengths = mixing.lent(np.abs(probed.bra * probed.ket))
        if not self.lorentzian:
            strengths *= np.array(self.data.kinds) != BOUND
        # A line that is narrower than its shift can change by its own height, and no more.
        slopes = (
            PREFACTOR * self.omega[points] * strengths / (distances * (distances + self.pump.ponderomotive))
        )
        root = np.sqrt(mixing.lent(slopes) / scale).astype(complex)
        return Sensitivity(self.pump, self.omega[points].astype(complex) + probed.origin, root, root)
