"""How a result draws itself. Matplotlib is loaded only when it does."""

import io
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

from nhqc_plugin.support.errors import NhqcError, collected_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Drawable:
    """A result with a plot, which a notebook shows in its place."""

    # "module:function" within `plots`. The function takes the result and axes or None, and returns its axes.
    _drawing: ClassVar[str]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the main panel on `ax`, or all panels on a new pyplot figure, and return the main axes."""
        axes = self._draw(ax, **options)
        if ax is None:
            import_module("matplotlib.pyplot").figure(FigureClass=lambda *_, **__: axes.figure)
        return axes

    def _draw(self, ax: "Axes | None", **options: Any) -> Any:
        module, function = self._drawing.split(":")
        return getattr(import_module(f"nhqc_plugin.plots.{module}"), function)(self, ax, **options)

    def _repr_png_(self) -> bytes | None:
        try:
            with collected_warnings():
                self._draw(None).figure.savefig(image := io.BytesIO(), format="png", dpi=90)
        except NhqcError:
            return None
        return image.getvalue()
