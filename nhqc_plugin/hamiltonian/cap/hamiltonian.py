"""An absorbing potential as part of the Hamiltonian, from the SCF onwards."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from nhqc_plugin.hamiltonian.base import Hamiltonian, Integrals
from nhqc_plugin.hamiltonian.cap.shapes import ShapeLike, as_shape
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import warning

if TYPE_CHECKING:
    from pyscf import gto

BACKGROUND_WARNING = warning(
    "cap-background",
    "with an absorbing potential the background cross section is unreliable, often by a factor of two, "
    "and widths depend on the onset; vary it, and use complex basis functions for absolute values",
)


@dataclass(frozen=True)
class CAP(Hamiltonian):
    """A CAP makes the Hamiltonian H - iηW, in the Mole's own basis, which must reach into W.

    Args:
        eta: the strength, η ≥ 0.
        shape: a Box, a Voronoi, a function of x, y and z, or a text form such as "voronoi:3.5".
    """

    eta: float
    shape: ShapeLike = "box"

    def __post_init__(self) -> None:
        if isinstance(self.eta, bool) or not isinstance(self.eta, Real) or not math.isfinite(self.eta):
            raise InputError(f"η must be one real number, such as 0.005, not {self.eta!r}")
        if self.eta < 0:
            raise InputError(f"η = {self.eta:g} is negative, which would make states grow; give η ≥ 0")
        object.__setattr__(self, "shape", as_shape(self.shape))

    def check(self, mol: "gto.Mole") -> None:
        from nhqc_plugin.hamiltonian.hermitian import require_molecule

        require_molecule(mol)

    def integrals(
        self,
        mol: "gto.Mole",
        *,
        density_fit: bool = False,
        auxbasis: Any = None,
        max_memory: float | None = None,
    ) -> Integrals:
        from nhqc_plugin.hamiltonian.hermitian import hermitian_integrals

        self.check(mol)
        shape = as_shape(self.shape).placed(mol)
        absorber = shape.matrix(mol)
        real = hermitian_integrals(mol, density_fit=density_fit, auxbasis=auxbasis, max_memory=max_memory)
        return replace(
            real,
            core=real.core - 1j * self.eta * absorber,
            eta=float(self.eta),
            provenance={"hamiltonian": "cap", "eta": float(self.eta), "cap": str(shape)},
            caveats=(BACKGROUND_WARNING,) if self.eta else (),
        )
