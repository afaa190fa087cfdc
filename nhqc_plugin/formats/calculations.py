"""The adapter for PySCF's finished calculations, which is found by its entry point, as the formats are."""

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

from_pyscf: Callable[..., Any] = entry_points(group="nhqc_plugin.calculations")["pyscf"].load()
