"""Released import paths, such as ``nhqc_plugin.units``, which lead to the modules of this package."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_NAMES = ("arrays", "errors", "hdf5_guard", "memory", "progress", "reading", "units", "version", "writing")
MOVED = {f"nhqc_plugin.{name}": f"nhqc_plugin.support.{name}" for name in _NAMES}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
