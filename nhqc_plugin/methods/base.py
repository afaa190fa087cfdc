"""What all method objects share. They behave like PySCF's, but refuse options that they do not know."""

import math
import os
from abc import ABC, abstractmethod
from numbers import Integral, Real
from typing import Any, Self

from pyscf import gto, lib

from nhqc_plugin.support.errors import ConvergenceError, InputError, suggestion
from nhqc_plugin.support.memory import default_max_memory
from nhqc_plugin.support.units import in_hartree, window_in_hartree


class Method(ABC):
    """Options and results are attributes. A subclass declares each in its body, with a default or a
    type annotation; setting any other public name is an error."""

    mol: gto.Mole
    verbose: int
    stdout: Any
    max_memory: float  # MB
    converged: bool = False

    def __init__(self, parent: "gto.Mole | Method", **options: Any) -> None:
        """Take the molecule, `verbose` and `max_memory` from a Mole or from the preceding method."""
        self.verbose, self.stdout, self.max_memory = parent.verbose, parent.stdout, parent.max_memory
        self.mol = parent.mol if isinstance(parent, Method) else parent
        # PySCF's default of 4 GB is not a choice that the user made. It belongs to the class.
        chosen = "max_memory" in vars(parent) or self.max_memory != lib.param.MAX_MEMORY
        if not chosen and "PYSCF_MAX_MEMORY" not in os.environ:
            self.max_memory = default_max_memory()
        self.set(**options)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            known = [key for cls in type(self).__mro__ for key in _declared(cls) if not key.startswith("_")]
            if name not in known:
                raise InputError(f"{type(self).__name__} has no option {name!r}; {suggestion(name, known)}")
        if name == "window":
            value = window_in_hartree(value)
        elif name in ("resolution", "target", "highest"):
            value = in_hartree(value, wavelengths=name != "resolution")
        super().__setattr__(name, value)

    def set(self, **options: Any) -> Self:
        for name, value in options.items():
            setattr(self, name, value)
        return self

    def run(self, *arguments: Any, **options: Any) -> Self:
        """Set the options, call `kernel` and return this object."""
        self.set(**options).kernel(*arguments)
        return self

    @abstractmethod
    def kernel(self) -> Any:
        """Do the calculation and return its main result."""

    @property
    def log(self) -> lib.logger.Logger:
        return lib.logger.new_logger(self)

    def require_converged(self) -> None:
        """Stop a later step from building on a calculation that was not run or did not converge."""
        if not self.converged:
            raise ConvergenceError(
                f"{type(self).__name__} has not been run, or did not converge; "
                "call its run(), with a larger max_cycle if it needs one"
            )

    def require_positive(self, *names: str, whole: bool = False) -> None:
        """Check the options with these names."""
        for name in names:
            value = getattr(self, name)
            number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
            if not (number and 0 < value < math.inf):
                kind = "whole number" if whole else "number"
                raise InputError(f"{name} must be a positive {kind}, not {value!r}")


def _declared(cls: type) -> list[str]:
    """Annotated names, plain class attributes and properties with a setter."""
    settable = [
        name
        for name, value in vars(cls).items()
        if (value.fset is not None if isinstance(value, property) else not hasattr(value, "__get__"))
    ]
    return [*getattr(cls, "__annotations__", {}), *settable]
