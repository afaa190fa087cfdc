"""The results of nhqc floquet, as it prints and stores them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from nhqc_plugin.cli import results
from nhqc_plugin.cli.pumps import PUMP_COLUMNS, described, polarization_text, pump_cells, reported
from nhqc_plugin.cli.report import number, print_notes, print_table
from nhqc_plugin.dataset import RESONANCE, Dataset
from nhqc_plugin.spectra.default_grid import reached
from nhqc_plugin.spectra.floquet import Pump, closest_approach, floquet, pump_probe_map, pump_scan
from nhqc_plugin.spectra.poles import Polarization
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_WAVENUMBER
from nhqc_plugin.support.writing import Writer, write_csv

_LEVEL_COLUMNS = (
    *PUMP_COLUMNS,
    "label",
    "quasienergy_hartree",
    "shift_ev",
    "width_ev",
    "rate_per_s",
    "shift_uncertainty_ev",
    "width_uncertainty_ev",
    "channels",
)
_MAP_COLUMNS = ("pump_omega_ev", "pump_amplitude_au", "photon_energy_ev", "cross_section_mb")
_PRINTED_PUMPS = 6
_HARTREE_PER_SECOND = 2 * math.pi * 2.99792458e10 * HARTREE_WAVENUMBER


def file_names(*, scanned: bool, probed: bool) -> list[str]:
    names = ["quasienergies.csv", *(["quasienergies.png"] if scanned else [])]
    return names + [f"{'map' if scanned else 'spectrum'}.{kind}" for kind in ("csv", "png") if probed]


@dataclass(frozen=True)
class Drive:
    """Each method prints its result, and returns the writers of its files."""

    data: Dataset
    pumps: Sequence[Pump]
    channels: int | None
    states: Sequence[int] | None
    name: str

    def levels(self, followed: Sequence[int]) -> dict[str, Writer]:
        (pump,), rows, shown = self.pumps, [], []
        print(f"pump: {described(pump)}, polarization {polarization_text(pump)}")
        driven = floquet(self.data, pump, self.channels, states=self.states)
        for state in followed:
            dressed = reported(partial(driven.dressed, state), f"{self.data.labels[state]}: ")
            spreads = dressed.shift_uncertainty * HARTREE_EV, dressed.width_uncertainty * HARTREE_EV
            cells = self._level(state, dressed.quasienergy)
            rows.append([*pump_cells(pump), dressed.label, *cells, *spreads, dressed.channels])
            shown.append([dressed.label, *_formatted(cells, spreads)])
        print()
        print_table(("state", "quasi-energy (hartree)", "shift (eV)", "width (eV)", "rate (1/s)"), shown)
        return {"quasienergies.csv": _table(_LEVEL_COLUMNS, lambda: rows)}

    def scan(self, followed: Sequence[int]) -> dict[str, Writer]:
        first, last = self.pumps[0], self.pumps[-1]
        print(f"pump: from {described(first)} to {described(last)}, polarization {polarization_text(first)}")
        scan = reported(
            lambda: pump_scan(self.data, self.pumps, followed, channels=self.channels, states=self.states)
        )
        rows, shown, printed = [], [], self._printed()
        for state, label, values in zip(followed, scan.labels, scan.quasienergies.T, strict=True):
            for step, (pump, value) in enumerate(zip(self.pumps, values.tolist(), strict=True)):
                cells = self._level(state, value)
                rows.append([*pump_cells(pump), label, *cells, math.nan, math.nan, scan.channels])
                if step in printed:
                    shown.append([label, *_pump_formatted(pump), *_formatted(cells)[1:]])
        print()
        print_table(("state", "pump (eV)", "W/cm2", "shift (eV)", "width (eV)", "rate (1/s)"), shown)

        def plot(path: Path) -> None:
            from nhqc_plugin.plots.canvas import save_figure
            from nhqc_plugin.plots.floquet import plot_quasienergies

            save_figure(plot_quasienergies(scan, self.name), path)

        return {"quasienergies.csv": _table(_LEVEL_COLUMNS, lambda: rows), "quasienergies.png": plot}

    def closest(self, a: int, b: int) -> None:
        try:
            crossing = closest_approach(
                self.data, self.pumps, a, b, channels=self.channels, states=self.states
            )
        except InputError as error:
            # The scan itself stands, and is still written.
            warn(str(error), "no-closest-approach")
            return
        print(f"\nclosest approach: {crossing.kind} at {described(crossing.pump)}")
        print(f"gap {crossing.gap * HARTREE_EV:.3g} eV, overlap of the vectors {crossing.overlap:.6f}")

    def probe(
        self, omega: RealArray, initial: int, polarization: Polarization, lorentzian: float, *, whole: bool
    ) -> dict[str, Writer]:
        title = f"{self.name}, from {self.data.labels[initial]}"
        print(f"\nabsorption from {self.data.labels[initial]!r}")
        self._warn_if_unresolved(omega, initial, lorentzian)
        if len(self.pumps) > 1:
            return self._map(omega, initial, polarization, lorentzian, title)
        driven = floquet(self.data, self.pumps[0], self.channels, states=self.states)
        spectrum = reported(lambda: driven.absorption(omega, initial, polarization, lorentzian=lorentzian))
        print()
        results.print_spectrum(spectrum, whole=whole)
        print_notes(results.unsettled_ranges(spectrum))
        return results.spectrum_writers(spectrum, [], f"{title}\npump: {described(self.pumps[0])}")

    def _map(
        self, omega: RealArray, initial: int, polarization: Polarization, lorentzian: float, title: str
    ) -> dict[str, Writer]:
        result = reported(
            lambda: pump_probe_map(
                self.data,
                self.pumps,
                omega,
                initial,
                polarization,
                lorentzian=lorentzian,
                channels=self.channels,
                states=self.states,
            )
        )
        energies, curves = omega * HARTREE_EV, result.megabarn
        print()
        print_table(
            ("pump (eV)", "W/cm2", "highest peak (Mb)", "at (eV)"),
            [
                [
                    *_pump_formatted(self.pumps[k]),
                    f"{curves[k].max():.4g}",
                    f"{energies[curves[k].argmax()]:.4f}",
                ]
                for k in self._printed()
            ],
        )

        def rows() -> Iterator[Sequence[float]]:
            for pump, curve in zip(self.pumps, curves, strict=True):
                for energy, value in zip(energies.tolist(), curve.tolist(), strict=True):
                    yield pump.omega * HARTREE_EV, pump.amplitude, energy, value

        def plot(path: Path) -> None:
            from nhqc_plugin.plots.canvas import save_figure
            from nhqc_plugin.plots.floquet import plot_map

            save_figure(plot_map(result, title), path)

        return {"map.csv": _table(_MAP_COLUMNS, rows), "map.png": plot}

    def _level(self, state: int, value: complex) -> list[float]:
        """Quasi-energy, shift, width and rate, in the units of their columns."""
        shift, width = value.real - float(self.data.energies[state].real), 0.0 - 2 * value.imag
        return [value.real, shift * HARTREE_EV, width * HARTREE_EV, width * _HARTREE_PER_SECOND]

    def _printed(self) -> list[int]:
        return np.unique(np.linspace(0, len(self.pumps) - 1, _PRINTED_PUMPS).round().astype(int)).tolist()

    def _warn_if_unresolved(self, omega: RealArray, initial: int, lorentzian: float) -> None:
        """The pump moves the lines, so the grid is even and cannot be refined around them beforehand."""
        data = self.data
        states = reached(data, initial, data.of_kind(RESONANCE))
        gaps = data.energies[states] - data.energies[initial].conjugate()
        inside = (gaps.real > omega[0]) & (gaps.real < omega[-1])
        if len(narrow := states[inside & (lorentzian - 2 * gaps.imag < omega[1] - omega[0])]):
            warn(
                f"the probe's steps are wider than the line of {data.labels[narrow[0]]!r}, whose peak may "
                "fall between them; use more --points, or a narrower window",
                "coarse-probe",
            )


def _table(header: Sequence[str], rows: Callable[[], Iterable[Sequence[object]]]) -> Writer:
    return lambda path: write_csv(path, header, rows(), digits=12)


def _formatted(cells: Sequence[float], spreads: tuple[float, float] = (math.nan, math.nan)) -> list[str]:
    return list(map(number, cells, (".8f", ".6g", ".6g", ".4g"), (math.nan, *spreads, math.nan)))


def _pump_formatted(pump: Pump) -> list[str]:
    energy, _, _, intensity = pump_cells(pump)
    return [f"{energy:.6g}", f"{intensity:.4g}"]
