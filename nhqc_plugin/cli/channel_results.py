"""The channels, as the commands print and store them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nhqc_plugin.cli.report import number, print_table
from nhqc_plugin.spectra.channels import Photoelectrons
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.table_units import TableUnits
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import Writer, write_csv

_UNASSIGNED = "not computed"
_PRINTED_POINTS = 4
# Of more channels than this, those with a smaller share are printed as one.
_PRINTED_CHANNELS, _FAINT_SHARE = 20, 0.005


def figure_writer(draw: Callable[[ModuleType], Any]) -> Writer:
    """Matplotlib is loaded only if the figure is written."""

    def write(path: Path) -> None:
        from nhqc_plugin.plots import photoelectrons
        from nhqc_plugin.plots.canvas import save_figure

        save_figure(draw(photoelectrons), path)

    return write


def channel_writers(electrons: Photoelectrons, title: str, units: TableUnits) -> dict[str, Writer]:
    plot = figure_writer(lambda plots: plots.plot_channels(electrons, title, units))
    return {"channels.csv": partial(write_channels, electrons, units), "channels.png": plot}


def _or_unknown(band: RealArray | None, electrons: Photoelectrons) -> RealArray:
    return np.full(electrons.beta.shape, np.nan) if band is None else band


def _opened(electrons: Photoelectrons, column: int) -> list[int]:
    """Return the open rows. An ensemble's channel opens below its mean binding energy."""
    below = electrons.binding_energies < electrons.omega[column]
    return np.flatnonzero(below | ~np.isnan(electrons.beta[:, column])).tolist()


def write_channels(electrons: Photoelectrons, units: TableUnits, path: Path) -> None:
    """Each open channel has a row at each photon energy."""
    spread, blur = (
        _or_unknown(band, electrons) for band in (electrons.uncertainty, electrons.beta_uncertainty)
    )
    columns = electrons.cross_section * units.per_bohr2, electrons.beta, spread * units.per_bohr2, blur
    values, rows = np.stack(columns, axis=2).tolist(), list[list[Any]]()
    names = electrons.names
    binding = (electrons.binding_energies * HARTREE_EV).tolist()
    rest = (electrons.unassigned * units.per_bohr2).tolist()
    for column, photon in enumerate(units.photons(electrons.omega).tolist()):
        opened = _opened(electrons, column)
        rows += [[photon, electrons.labels[k], binding[k], *values[k][column], names[k]] for k in opened]
        if rest[column]:
            rows.append([photon, _UNASSIGNED, None, rest[column], None, None, None, None])
    place, size, _ = units.spectrum_columns
    uncertainties = f"cross_section_uncertainty_{units.area}", "beta_uncertainty"
    write_csv(path, (place, "channel", "binding_energy_ev", size, "beta", *uncertainties, "term"), rows)


def print_channels(electrons: Photoelectrons, column: int = 0) -> None:
    """Print the open channels at one of the photon energies."""
    photon = electrons.omega[column] * HARTREE_EV
    opened, shares = _opened(electrons, column), np.abs(np.nan_to_num(electrons.branching[:, column]))
    faint = (shares < _FAINT_SHARE) & (len(opened) > _PRINTED_CHANNELS)
    names = electrons.names
    results = (
        (electrons.megabarn, ".3g", electrons.uncertainty_megabarn),
        (electrons.branching, ".3f", electrons.branching_uncertainty),
        (electrons.beta, "z.2f", electrons.beta_uncertainty),
    )
    rows = [
        [
            electrons.labels[row],
            f"{binding:.3f}",
            f"{photon - binding:.3f}",
            *(
                number(value[row, column], spec, _or_unknown(band, electrons)[row, column])
                for value, spec, band in results
            ),
            "-" if names[row] == electrons.labels[row] else names[row],
        ]
        for row in opened
        if not faint[row]
        for binding in [electrons.binding_energies[row] * HARTREE_EV]
    ]
    if hidden := int(faint[opened].sum()):
        strength = np.nansum(electrons.megabarn[faint, column])
        rows.append(
            [f"{hidden} weaker channels", "-", "-", f"{strength:.3g}", f"{shares[faint].sum():.3f}", "-", "-"]
        )
    if rest := electrons.unassigned_megabarn[column]:
        share = 1 - np.nansum(electrons.branching[:, column])
        rows.append([_UNASSIGNED, "-", "-", f"{rest:.3g}", f"{share:.3f}", "-", "-"])
    print_table(
        (f"channel at {photon:.2f} eV", "binding (eV)", "kinetic (eV)", "σ (Mb)", "branching", "β", "term"),
        rows,
    )


def print_window(electrons: Photoelectrons) -> None:
    wanted = np.linspace(electrons.omega[0], electrons.omega[-1], _PRINTED_POINTS)
    for column in np.unique(np.abs(electrons.omega - wanted[:, None]).argmin(axis=1)):
        if electrons.omega[column] > electrons.binding_energies[0]:
            print_channels(electrons, column)
            print()


def unassigned_notes(electrons: Photoelectrons) -> list[Message]:
    if not electrons.unassigned.any():
        return []
    return [
        note(
            "unassigned-rest",
            f"{_UNASSIGNED!r} is the rest of the total: satellites and other states of the ion "
            "without a channel",
        )
    ]
