"""Adapters from PySCF objects and other programs' files. Files are read through ``nhqc_plugin.load``."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nhqc_adapters.pyscf import from_pyscf

__all__ = ["from_pyscf"]


def __getattr__(name: str) -> Any:
    # On first use, so that reading a text file does not load PySCF.
    if name == "from_pyscf":
        from nhqc_adapters.pyscf import from_pyscf

        return from_pyscf
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
