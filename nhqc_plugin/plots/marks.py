"""Names at places along the horizontal axis, none of them over another."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from scipy.optimize import isotonic_regression

from nhqc_plugin.plots.canvas import literal
from nhqc_plugin.support.arrays import RealArray

_FONT_SIZE = 9
# In points: the room for a line of upright text, and the length of its leader.
_ROOM, _LEADER = 1.4 * _FONT_SIZE, 9
_LONGEST = 18


def name_places(axes: Axes, thresholds: Mapping[str, float], resonances: Mapping[str, float]) -> None:
    """Draw a line at each place within the limits, and above the frame name as many as fit.

    Names that crowd are moved apart, and tied to their lines.
    """
    left, right = axes.get_xlim()
    marks = [
        ((place - left) / (right - left), name, color)
        for places, color in ((thresholds, "0.25"), (resonances, "C3"))
        for name, place in places.items()
        if left <= place <= right
    ]
    for share, _, color in marks:
        axes.axvline(left + share * (right - left), color=color, linewidth=0.6, linestyle=":", zorder=0)
    # The layout may yet take some of the width.
    width = 0.85 * axes.bbox.width * 72 / axes.figure.dpi
    named = sorted(marks[: int(width / _ROOM)])
    for (share, name, color), moved in zip(
        named, _apart(np.array([each[0] for each in named]), _ROOM / width), strict=True
    ):
        leader = {"arrowstyle": "-", "color": color, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            literal(name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"),
            (share, 1),
            (moved, _LEADER),
            xycoords="axes fraction",
            textcoords=("axes fraction", "offset points"),
            arrowprops=leader | {"relpos": (0.5, 0)},
            rotation=90,
            ha="center",
            va="bottom",
            color=color,
            fontsize=_FONT_SIZE,
        )


def _apart(shares: RealArray, gap: float) -> RealArray:
    """Return the nearest rising positions between 0 and 1 that are `gap` apart."""
    steps = gap * np.arange(len(shares))
    # With the gaps taken out, they only have to rise.
    rising = isotonic_regression(shares - steps).x if len(shares) else shares
    return np.clip(rising, gap / 2, 1 - gap / 2 - steps[-1:]) + steps
