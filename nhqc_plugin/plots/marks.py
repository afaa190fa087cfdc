"""Names at places along the horizontal axis, none of them over another."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from scipy.optimize import isotonic_regression

from nhqc_plugin.plots.canvas import literal
from nhqc_plugin.support.arrays import RealArray

_FONT_SIZE = 9
# In points: the room for a line of upright text, and the length of its leader.
_ROOM, _LEADER = 1.4 * _FONT_SIZE, 9
_LONGEST = 18


def name_places(axes: Axes, thresholds: Mapping[str, float], resonances: Mapping[str, float]) -> None:
    """Draw a line at each place within the limits, and above the frame name as many as fit.

    Names that crowd are moved apart, and tied to their lines. They follow any later change of the limits.
    """
    low, high = sorted(axes.get_xlim())
    labels = []
    for places, color in ((thresholds, "0.25"), (resonances, "C3")):
        leader = {"arrowstyle": "-", "color": color, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
        for name, place in ((name, place) for name, place in places.items() if low <= place <= high):
            axes.axvline(place, color=color, linewidth=0.6, linestyle=":", zorder=0)
            label = axes.annotate(
                literal(name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…"),
                (place, 1),
                (0, _LEADER),
                xycoords=("data", "axes fraction"),
                textcoords=("axes fraction", "offset points"),
                arrowprops=leader | {"relpos": (0.5, 0)},
                rotation=90,
                ha="center",
                va="bottom",
                color=color,
                fontsize=_FONT_SIZE,
            )
            labels.append(label)
    _arrange(labels, axes)
    axes.callbacks.connect("xlim_changed", partial(_arrange, labels))


def _arrange(labels: list[Annotation], axes: Axes) -> None:
    to_share = axes.transScale + axes.transLimits
    shares = np.array([to_share.transform((label.xy[0], 1))[0] for label in labels])
    # The layout may yet take some of the width.
    width = 0.85 * axes.bbox.width * 72 / axes.figure.dpi
    named = np.flatnonzero((shares >= 0) & (shares <= 1))[: int(width / _ROOM)]
    named = named[np.argsort(shares[named])]
    for number, label in enumerate(labels):
        label.set_visible(number in named)
    for number, share in zip(named, _apart(shares[named], _ROOM / width), strict=True):
        labels[number].set_x(share)


def _apart(shares: RealArray, gap: float) -> RealArray:
    """Return the nearest rising positions between 0 and 1 that are `gap` apart."""
    steps = gap * np.arange(len(shares))
    # With the gaps taken out, they only have to rise.
    rising = isotonic_regression(shares - steps).x if len(shares) else shares
    return np.clip(rising, gap / 2, 1 - gap / 2 - steps[-1:]) + steps
