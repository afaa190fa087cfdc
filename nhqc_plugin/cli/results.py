"""The spectrum and the resonance table, as the commands print and store them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nhqc_plugin.cli.report import number, print_table
from nhqc_plugin.cli.stale_files import stale_files
from nhqc_plugin.dataset import RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.resonances.summary import Pole, discrete_states, pole_of
from nhqc_plugin.spectra.checks import LARGE_SPREAD, unsettled
from nhqc_plugin.spectra.comparison import Measured
from nhqc_plugin.spectra.line_shape import Fano
from nhqc_plugin.spectra.lines import Line
from nhqc_plugin.spectra.spectrum import Spectrum
from nhqc_plugin.support.errors import first_few
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.table_units import TableUnits
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import Writer, write_csv, write_files

_PRINTED_POINTS = 7
_USUAL_UNITS = TableUnits()


def write_together(
    folder: Path, writers: Mapping[str, Writer], *, overwrite: bool, inputs: Collection[str] = ()
) -> None:
    """Write all the files or none, and remove what belonged to those that they replace, but for `inputs`."""
    stale = stale_files(folder, writers, inputs)
    write_files(folder, writers, overwrite=overwrite)
    print(f"wrote {', '.join(writers)} in {folder}")
    for path in stale:
        path.unlink(missing_ok=True)
    if stale:
        print(f"removed {', '.join(path.name for path in stale)}, of the earlier run")


def spectrum_writers(
    spectrum: Spectrum,
    lines: Sequence[Fano],
    title: str,
    bound: Sequence[Line] = (),
    units: TableUnits = _USUAL_UNITS,
) -> dict[str, Writer]:
    return {
        "spectrum.csv": lambda path: write_csv(path, units.spectrum_columns, spectrum.table(units).tolist()),
        "spectrum.png": spectrum_plot(spectrum, lines, title, bound, units),
    }


def spectrum_plot(
    spectrum: Spectrum,
    lines: Sequence[Fano],
    title: str,
    bound: Sequence[Line],
    units: TableUnits,
    measured: Measured | None = None,
) -> Writer:
    def plot(path: Path) -> None:
        from nhqc_plugin.plots.canvas import save_figure
        from nhqc_plugin.plots.spectrum import plot_spectrum

        save_figure(plot_spectrum(spectrum, lines, title, bound, units=units, measured=measured), path)

    return plot


def with_lines_below(spectrum: Spectrum, start: float | None) -> Spectrum:
    """Unless the user chose where the curve starts, its plot takes in the bound lines below it."""
    return replace(spectrum, _source=spectrum._source and spectrum._source._replace(whole=start is None))


def print_spectrum(spectrum: Spectrum, *, whole: bool = False, units: TableUnits = _USUAL_UNITS) -> None:
    rows, omega = spectrum.table(units), np.ravel(spectrum.omega)
    if not whole and len(rows) > _PRINTED_POINTS:
        rows = rows[np.abs(omega - np.linspace(omega[0], omega[-1], _PRINTED_POINTS)[:, None]).argmin(axis=1)]
    print_table(
        (units.photon_label, f"cross section ({units.area_label})"),
        [(number(place, ".4f"), number(value, ".4g", spread)) for place, value, spread in rows],
    )


def _values(line: Fano) -> tuple[list[float], list[float]]:
    return (
        [line.omega * HARTREE_EV, line.width * HARTREE_EV, line.q, line.rho2],
        [
            line.omega_uncertainty * HARTREE_EV,
            line.width_uncertainty * HARTREE_EV,
            line.q_uncertainty,
            line.rho2_uncertainty,
        ],
    )


def write_resonances(path: Path, lines: Sequence[Fano]) -> None:
    header = ["label", "photon_energy_ev", "width_ev", "q", "rho2"]
    header += ["photon_energy_uncertainty_ev", "width_uncertainty_ev", "q_uncertainty", "rho2_uncertainty"]
    header += ["series_limit", "effective_quantum_number"]
    rows = [
        [line.label, *np.concatenate(_values(line)).tolist(), line.limit, line.quantum_number]
        for line in lines
    ]
    write_csv(path, header, rows)


def print_resonances(lines: Sequence[Fano]) -> None:
    if not lines:
        print("no stable resonance in the window")
        return
    header = ["resonance", "photon energy (eV)", "width (eV)", "q", "ρ²"]
    rows = [
        [line.label, *map(number, _values(line)[0], (".4f", ".4g", ".3f", ".3f"), _values(line)[1])]
        for line in lines
    ]
    if any(line.limit for line in lines):
        # The label names the hole, and with it the limit of the series.
        header.append("n*")
        for row, line in zip(rows, lines, strict=True):
            row.append(f"{line.quantum_number:.2f}" if line.limit else "")
    print_table(header, rows)


def print_poles(data: Dataset, kinds: tuple[str, ...] = (RESONANCE, UNCLASSIFIED)) -> list[Pole]:
    """Positions and widths, which need no dipoles. Returns what it printed, in eV."""
    name, zero = next(iter(data.thresholds.items()), (data.labels[0], data.energies[0].real))
    states = discrete_states(data, kinds)
    poles = [pole_of(data, state, zero).in_ev() for state in states]
    rows = [
        (
            pole.label,
            data.kinds[state],
            number(pole.position, ".4f", pole.position_uncertainty),
            number(pole.width, ".4g", pole.width_uncertainty),
        )
        for state, pole in zip(states, poles, strict=True)
    ]
    print_table(("state", "kind", f"energy from {name} (eV)", "width (eV)"), rows)
    return poles


def unsettled_ranges(spectrum: Spectrum) -> list[Message]:
    """Where the angles disagree, however narrow the range: the unresolved end of a Rydberg series, mostly."""
    if spectrum.uncertainty is None:
        return []
    energies = spectrum.omega[unsettled(spectrum.cross_section, spectrum.uncertainty)] * HARTREE_EV
    if not len(energies):
        return []
    breaks = np.flatnonzero(np.diff(energies) > 0.02 * np.ptp(spectrum.omega) * HARTREE_EV) + 1
    ranges = [
        " to ".join(dict.fromkeys(f"{edge:.2f}" for edge in part[[0, -1]]))
        for part in np.split(energies, breaks)
    ]
    return [
        note(
            "unsettled-range", f"the uncertainty exceeds {LARGE_SPREAD:.0%} around {first_few(ranges, 4)} eV"
        )
    ]
