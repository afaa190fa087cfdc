"""The flags of nhqc photoelectrons that give results against the electron's kinetic energy."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from nhqc_plugin.cli.report import number, print_table
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.times import AU_FEMTOSECOND
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, in_hartree
from nhqc_plugin.support.writing import Writer, write_csv

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.formats.laboratory_tables import MeasuredBeta
    from nhqc_plugin.spectra.channels import Photoelectrons

_MAP_ROWS = 201
_ATTOSECONDS = 1e3 * AU_FEMTOSECOND


def add_kinetic_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("against the electron's kinetic energy, over a window")
    group.add_argument("--map", action="store_true", help="the spectrum against the photon energy too")
    group.add_argument(
        "--beta", nargs="?", const=True, metavar="FILE", help="β, beside any measured points in this table"
    )
    group.add_argument("--delays", action="store_true", help="the Wigner delay of each channel")


def require_kinetic_arguments(args: argparse.Namespace) -> None:
    """Refuse the flags where they cannot apply."""
    for flag in ("map", "beta", "delays"):
        if getattr(args, flag) and args.photon is not None:
            raise InputError(f"--{flag} is for a window of photon energies; leave --photon out")
        if getattr(args, flag) and not args.output:
            raise InputError(f"--{flag} writes files; name their folder with -o")


def kinetic_writers(
    data: "Dataset", electrons: "Photoelectrons", title: str, args: argparse.Namespace
) -> dict[str, Writer]:
    """Return the files that the flags ask for."""
    from nhqc_plugin.formats.laboratory_tables import read_beta

    writers: dict[str, Writer] = {}
    if args.map:
        writers |= _map_writers(data, electrons, title, args)
    if args.beta:
        measured = None if args.beta is True else read_beta(Path(args.beta))
        if measured is not None:
            _print_comparison(electrons, measured)
        writers["beta.csv"] = partial(
            _write, electrons, "beta", electrons.beta, electrons.beta_uncertainty, 1.0
        )
        writers["beta.png"] = _figure(lambda plots: plots.plot_beta(electrons, title, measured))
    if args.delays:
        delays = electrons.delay, electrons.delay_uncertainty
        writers["delays.csv"] = partial(_write, electrons, "delay_as", *delays, _ATTOSECONDS)
        writers["delays.png"] = _figure(lambda plots: plots.plot_delays(electrons, title))
    return writers


def _figure(draw: Callable[[ModuleType], Any]) -> Writer:
    """Matplotlib is loaded only if the figure is written."""

    def write(path: Path) -> None:
        from nhqc_plugin.plots import electron_energies
        from nhqc_plugin.plots.canvas import save_figure

        save_figure(draw(electron_energies), path)

    return write


def _map_writers(
    data: "Dataset", electrons: "Photoelectrons", title: str, args: argparse.Namespace
) -> dict[str, Writer]:
    import numpy as np

    from nhqc_plugin.spectra.channels import photoelectrons
    from nhqc_plugin.spectra.electron_map import electron_map

    if not args.points:
        electrons = photoelectrons(data, np.linspace(electrons.omega[0], electrons.omega[-1], _MAP_ROWS))
    spectra = electron_map(electrons, in_hartree(args.gaussian, wavelengths=False))
    photons, kinetic = np.meshgrid(spectra.omega * HARTREE_EV, spectra.kinetic * HARTREE_EV, indexing="ij")
    columns = photons, kinetic, spectra.intensity * BOHR2_MEGABARN / HARTREE_EV, spectra.beta
    rows = np.column_stack([each.ravel() for each in columns]).tolist()
    header = "photon_energy_ev", "kinetic_energy_ev", "intensity_mb_per_ev", "beta"
    return {
        "electron_map.csv": lambda path: write_csv(path, header, rows),
        "electron_map.png": _figure(lambda plots: plots.plot_electron_map(spectra, title)),
    }


def _write(
    electrons: "Photoelectrons", column: str, values: Any, band: Any, scale: float, path: Path
) -> None:
    """Each channel has a row at each photon energy at which it is open."""
    import numpy as np

    spread = np.full(values.shape, np.nan) if band is None else band
    kinetic = electrons.kinetic_energies * HARTREE_EV
    photons = np.broadcast_to(electrons.omega * HARTREE_EV, values.shape)
    numbers = np.stack([photons, kinetic, values * scale, spread * scale], axis=2)
    rows = [
        [label, name, *entries]
        for label, name, table, beta in zip(
            electrons.labels, electrons.names, numbers, electrons.beta, strict=True
        )
        for entries in table[~np.isnan(beta)].tolist()
    ]
    quantity, _, unit = column.partition("_")
    uncertainty = f"{quantity}_uncertainty_{unit}".rstrip("_")
    write_csv(path, ("channel", "term", "photon_energy_ev", "kinetic_energy_ev", column, uncertainty), rows)


def _print_comparison(electrons: "Photoelectrons", measured: "MeasuredBeta") -> None:
    """Print how far each of the lowest levels lies from the measured points that it spans."""
    import numpy as np

    from nhqc_plugin.spectra.channels import strongest_of_each_level

    rows = []
    for row in sorted(strongest_of_each_level(electrons)):
        kinetic = electrons.kinetic_energies[row]
        beta = electrons.beta[row]
        known = ~np.isnan(beta)
        if known.any():
            gaps = np.interp(measured.kinetic, kinetic[known], beta[known], np.nan, np.nan) - measured.beta
            if count := int(np.isfinite(gaps).sum()):
                rows.append(
                    (electrons.names[row], str(count), number(float(np.sqrt(np.nanmean(gaps**2))), ".2f"))
                )
    print_table(("term", f"points of {measured.name}", "rms difference in β"), rows[:6])
