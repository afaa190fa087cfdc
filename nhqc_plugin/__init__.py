"""Photoionization and photodetachment spectra from complex energies and complex dipoles.

Everything takes and returns atomic units. The public names are those of ``__init__.pyi``. They are
imported on first use, so that reading a dataset never loads PySCF or Matplotlib.
"""

import sys
from importlib import import_module

import lazy_loader

from nhqc_plugin.support.moved import MOVED, MovedModules

sys.meta_path.append(MovedModules())
_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    return import_module(f"{__name__}.{name}") if f"{__name__}.{name}" in MOVED else _public(name)
