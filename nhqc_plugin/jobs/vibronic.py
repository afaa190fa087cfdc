"""Vibronic states from any of their sources: datasets, a finished scan, or a table of curves."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.nuclei.gaps import without_far_points
from nhqc_plugin.nuclei.motion import vibronic_states
from nhqc_plugin.nuclei.series import checked_series
from nhqc_plugin.nuclei.table import read_curves
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.writing import PathLike

if TYPE_CHECKING:
    from nhqc_plugin.jobs.scan.run import Scan


def vibronic(
    coordinates: "ArrayLike | Scan | PathLike",
    datasets: Sequence[Dataset] | None = None,
    mass: float | Sequence[float] | None = None,
    overlaps: Sequence[ArrayLike] | None = None,
    *,
    levels: int | None = None,
    points: int | None = None,
    local: bool = False,
) -> Dataset:
    """Return the states of electrons and nuclei together, along one coordinate.

    They are the eigenstates of H[m a, n b] = T[m, n] (a at m | b at n) + δ_mn δ_ab E_a(m). A level is
    labelled by its curve, as in "A v=2". The datasets' alternates give the uncertainties, if they have
    the labels of their datasets or overlaps of their own.

    Args:
        coordinates: an even grid, in bohr. In its place, and without datasets: a finished Scan, its folder,
            or a table of curves. These are interpolated to a grid that suits them.
        datasets: the electronic states at each coordinate, with total energies.
        mass: the reduced mass, in electron masses. A scan needs none, or takes one for each atom.
        overlaps: overlaps[m][a, b] = (a at point m | b at point m + 1), or a list of such matrices, for the
            dataset and then its alternates. Without them, state a follows state a and nothing couples,
            and signs are chosen to make the dipoles smooth.
        levels: how many levels each curve must have. By default, each has those that the grid holds.
        points: interpolate to an even grid of so many points.
        local: leave a scan's curves uncoupled, each with its own width.

    Raises:
        InputError: if the grid is too short or too coarse for the lowest level, or for `levels`.
    """
    source = getattr(coordinates, "folder", coordinates)
    stored = isinstance(source, str | os.PathLike)
    if stored and (datasets is not None or overlaps is not None):
        raise InputError(
            "a scan or a table brings its own states; give no datasets or overlaps, and name mass="
        )
    if local and overlaps is not None:
        raise InputError("local=True is for a scan; to uncouple datasets, leave their overlaps out")
    if not isinstance(source, str | os.PathLike):
        series = checked_series(coordinates, datasets, mass, overlaps)
    elif os.path.isdir(source):
        # Imported here, since the other sources do without PySCF.
        from nhqc_plugin.jobs.scan.vibrations import series_of_scan

        series = series_of_scan(Path(source), mass, local=local)
    else:
        curves = read_curves(source)
        if mass is None:
            raise InputError("a table of curves needs the reduced mass; give --mass (mass= in Python)")
        series = without_far_points(checked_series(*curves, mass))
    return vibronic_states(series, levels, points, refine=stored)
