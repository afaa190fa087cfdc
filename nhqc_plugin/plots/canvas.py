"""Figures that need no display and leave pyplot's state alone."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nhqc_plugin.support.writing import PathLike, atomic_path


def new_figure(width: float = 7.5, height: float = 4.5) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None) -> Axes:
    return new_figure().add_subplot() if ax is None else ax


def literal(text: str) -> str:
    """A user's text, kept from being read as mathtext."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, path: PathLike, *, overwrite: bool = False) -> None:
    with atomic_path(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch, dpi=130)
