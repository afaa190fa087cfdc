"""The tables and plots of a scan."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from nhqc_plugin.dataset import RESONANCE
from nhqc_plugin.jobs.scan.axes import TRAJECTORY_AXES, cells, column, described
from nhqc_plugin.jobs.scan.plan import Plan
from nhqc_plugin.jobs.scan.summary import Summary
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.resonances.summary import POLE_COLUMNS
from nhqc_plugin.spectra.spectrum import SPECTRUM_COLUMNS
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import Writer, write_csv

Row = Sequence[object]

_DRESSED = ("shift", "width", "shift_uncertainty", "width_uncertainty")
_DIGITS = 12


def summary_writers(plan: Plan, summary: Summary) -> dict[str, Writer]:
    axes = [column(axis) for axis in plan.axes]
    writers = {"points.csv": _table([*axes, "file", "error", "warnings"], _point_rows(summary))}
    if summary.surveys:
        shared = [axis for axis in axes if axis not in TRAJECTORY_AXES]
        best = [f"best_{axis}" for axis in axes if axis in TRAJECTORY_AXES]
        writers["resonances.csv"] = _table([*shared, *POLE_COLUMNS, *best], _resonance_rows(summary))
    if any(survey.trajectory for survey in summary.surveys):
        writers["trajectories.pdf"] = lambda path: _draw_trajectories(summary, path)
    if summary.curves:
        first = summary.curves[0]
        header = ["curve", *first.settings, first.axis, "label", "kind", *POLE_COLUMNS[1:]]
        writers["curves.csv"] = _table(
            [*header, "total_hartree", "reference_hartree"], _curve_rows(summary.curves)
        )
        writers["curves.png"] = lambda path: _draw_curves(summary, path)
    if summary.spectra:
        writers["spectra.csv"] = _table([*axes, *SPECTRUM_COLUMNS], _spectrum_rows(summary))
        writers["spectra.png"] = lambda path: _draw_spectra(summary, path)
    if summary.dressed:
        header = [*axes, "label", "quasienergy_hartree", *(f"{name}_ev" for name in _DRESSED), "channels"]
        writers["quasienergies.csv"] = _table(header, _dressed_rows(summary))
    return writers


def _table(header: Sequence[str], rows: Iterable[Row]) -> Writer:
    return lambda path: write_csv(path, header, rows, digits=_DIGITS)


def _point_rows(summary: Summary) -> Iterator[Row]:
    for point in summary.points:
        file = "" if point.error else f"points/{point.path.name}"
        yield [*cells(point.settings), file, point.error, " | ".join(point.warnings)]


def _resonance_rows(summary: Summary) -> Iterator[Row]:
    for survey in summary.surveys:
        for level in survey.levels:
            if level.kind == RESONANCE:
                yield [
                    *cells(survey.settings),
                    *level.pole.in_ev(),
                    *([level.best] if survey.trajectory else []),
                ]


def _curve_rows(curves: list[Curve]) -> Iterator[Row]:
    for number, curve in enumerate(curves, 1):
        in_ev = HARTREE_EV * np.array(
            [curve.positions, curve.widths, curve.position_uncertainty, curve.width_uncertainty]
        )
        values = np.column_stack([*in_ev, curve.energies.real, curve.reference]).tolist()
        for coordinate, kind, numbers in zip(curve.coordinates, curve.kinds, values, strict=True):
            yield [number, *cells(curve.settings), coordinate, curve.label, kind, *numbers]


def _spectrum_rows(summary: Summary) -> Iterator[Row]:
    for settings, spectrum in summary.spectra:
        yield from ([*cells(settings), *row] for row in spectrum.table().tolist())


def _dressed_rows(summary: Summary) -> Iterator[Row]:
    for settings, state in summary.dressed:
        in_ev = [state[name] * HARTREE_EV for name in _DRESSED]
        yield [*cells(settings), state["label"], state["quasienergy"][0], *in_ev, state["channels"]]


def _draw_trajectories(summary: Summary, path: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    from nhqc_plugin.plots.canvas import literal
    from nhqc_plugin.plots.trajectory import plot_trajectory

    with PdfPages(path) as pages:
        for survey in summary.surveys:
            if survey.trajectory:
                figure = plot_trajectory(survey.trajectory)
                figure.suptitle(literal(described(survey.settings) or survey.job.name))
                pages.savefig(figure)


def _draw_curves(summary: Summary, path: Path) -> None:
    from nhqc_plugin.plots.canvas import save_figure
    from nhqc_plugin.plots.scans import plot_curves

    save_figure(plot_curves(summary.curves, summary.system), path)


def _draw_spectra(summary: Summary, path: Path) -> None:
    from nhqc_plugin.plots.canvas import save_figure
    from nhqc_plugin.plots.scans import plot_spectra

    save_figure(plot_spectra(summary.named_spectra), path)
