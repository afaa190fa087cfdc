"""The shapes of absorbing potentials. Lengths are in bohr, whatever unit the molecule was given in."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, suggestion, warn

if TYPE_CHECKING:
    from pyscf import gto

# An onset nearer than this to a nucleus absorbs the bulk of the valence shell.
_LEAST_CLEARANCE = 1.5
# The least distance from a nucleus to a suggested onset.
_SUGGESTED_CLEARANCE = 2.5
_FORMS = "box, box:X,Y,Z, voronoi or voronoi:CUTOFF, in bohr"


class Shape(ABC):
    """A real potential W(r) ≥ 0."""

    @abstractmethod
    def matrix(self, mol: "gto.Mole") -> RealArray:
        """Return W over the AOs of `mol`."""

    def placed(self, mol: "gto.Mole", density: ArrayLike | None = None) -> "Shape":
        """Return this shape, with any size that was left open chosen for `mol`."""
        return self


@dataclass(frozen=True)
class Box(Shape):
    """A box absorbs with W = Σ_k (|r_k - centre_k| - onset_k)² beyond the onsets x, y and z.

    The box is centred on the origin of the coordinates unless told, as in Q-Chem and OpenCAP. Its
    integrals are analytic. Lengths are in bohr, and a wall within 1.5 of a nucleus gets a warning.
    """

    x: float
    y: float
    z: float
    centre: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        for axis in "xyz":
            object.__setattr__(self, axis, _length(getattr(self, axis), f"the {axis} onset of a box"))
        centre = np.asarray(self.centre)
        if centre.shape != (3,) or centre.dtype.kind not in "iuf" or not np.isfinite(centre).all():
            raise InputError(f"the centre of a box must be three numbers in bohr, not {self.centre!r}")
        object.__setattr__(self, "centre", tuple(map(float, centre)))

    @classmethod
    def around(cls, mol: "gto.Mole", density: ArrayLike | None = None) -> "Box":
        """Return a box on the centre of nuclear charge, with onsets sqrt(<x²>), sqrt(<y²>), sqrt(<z²>).

        The second moments are sums over all electrons of the AO `density`, by default that of the
        free atoms. No onset comes within 2.5 bohr of a nucleus.
        """
        from nhqc_plugin.hamiltonian.cap.moments import second_moments

        positions = _nuclei(mol)
        centre = np.average(mol.atom_coords(), axis=0, weights=mol.atom_charges()).round(10) + 0.0
        clear = np.abs(positions - centre).max(axis=0) + _SUGGESTED_CLEARANCE
        x, y, z = np.maximum(np.sqrt(second_moments(mol, centre, density)), clear).round(2)
        return cls(x, y, z, tuple(centre))

    def matrix(self, mol: "gto.Mole") -> RealArray:
        from nhqc_plugin.hamiltonian.cap.box_integrals import box_integrals

        onsets, centre = np.array([self.x, self.y, self.z]), np.array(self.centre)
        clearance = (onsets - np.abs(_nuclei(mol) - centre)).min(axis=0)
        if clearance.min() < _LEAST_CLEARANCE:
            gap = clearance.min()
            where = f"lies {-gap:.2f} bohr outside it" if gap < 0 else f"is only {gap:.2f} bohr from its wall"
            warn(
                f"the box cuts into the molecule: along {'xyz'[clearance.argmin()]} a nucleus {where}, "
                "so bound electrons are absorbed; widen it (onsets are in bohr, from its centre), "
                "or use Box.around(mol)",
                "cap-too-close",
            )
        return box_integrals(mol, centre - onsets, centre + onsets)

    def __str__(self) -> str:
        centre = " centred on ({:g}, {:g}, {:g})".format(*self.centre) if any(self.centre) else ""
        return f"box:{self.x:g},{self.y:g},{self.z:g}{centre}"


@dataclass(frozen=True)
class Voronoi(Shape):
    """The smooth Voronoi potential of Sommerfeld and Ehara is W = (d - cutoff)² for d > cutoff.

    d² = Σ w_i r_i² / Σ w_i with w_i = (r_i² - r_nearest² + 1)⁻², over the nuclei. Ghost atoms do not count.
    It is integrated on a Becke grid, with 974 directions on each atom and radii out to the tail of the most
    diffuse function. The cutoff is in bohr, and one below 1.5 gets a warning.
    """

    cutoff: float = 3.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "cutoff", _length(self.cutoff, "the cutoff of a Voronoi potential"))

    def matrix(self, mol: "gto.Mole") -> RealArray:
        from nhqc_plugin.hamiltonian.cap.quadrature import potential_integrals

        nuclei = _nuclei(mol)
        if self.cutoff < _LEAST_CLEARANCE:
            warn(
                f"a Voronoi cutoff of {self.cutoff:g} bohr cuts into the molecule, so bound electrons are "
                "absorbed; 3 to 4 bohr is usual",
                "cap-too-close",
            )
        return potential_integrals(mol, lambda points: self._values(nuclei, points))

    def _values(self, nuclei: RealArray, points: RealArray) -> RealArray:
        squares = sum((points[:, axis] - nuclei[:, axis, None]) ** 2 for axis in range(3))
        weights = (squares - np.min(squares, axis=0) + 1) ** -2
        distance = np.sqrt((weights * squares).sum(axis=0) / weights.sum(axis=0))
        return np.maximum(distance - self.cutoff, 0) ** 2

    def __str__(self) -> str:
        return f"voronoi:{self.cutoff:g}"


@dataclass(frozen=True)
class Potential(Shape):
    """A user's own W: ``function(x, y, z)`` takes three arrays in bohr and returns one, nowhere negative."""

    function: Callable[[RealArray, RealArray, RealArray], ArrayLike]

    def matrix(self, mol: "gto.Mole") -> RealArray:
        from nhqc_plugin.hamiltonian.cap.quadrature import potential_integrals

        self._values(_nuclei(mol).repeat(2, axis=0))
        return potential_integrals(mol, self._values)

    def _values(self, points: RealArray) -> RealArray:
        try:
            values = np.asarray(self.function(*points.T.copy()))
        except (TypeError, ValueError) as error:
            raise InputError(
                "the absorbing function must take three arrays x, y, z and return one, "
                f"but it failed: {error}"
            ) from error
        if values.shape != (len(points),) or values.dtype.kind not in "biuf":
            raise InputError(
                "the absorbing function must return one real number for each point; leave out -iη"
            )
        wrong = ~(np.isfinite(values) & (values >= 0))
        if wrong.any():
            place = ", ".join(f"{coordinate:.3g}" for coordinate in points[wrong][0])
            raise InputError(
                f"the absorbing function is {values[wrong][0]:g} at ({place}); it must be finite and ≥ 0"
            )
        return values.astype(float)

    def __str__(self) -> str:
        return f"function {getattr(self.function, '__name__', type(self.function).__name__)}"


@dataclass(frozen=True)
class _SuggestedBox(Shape):
    def matrix(self, mol: "gto.Mole") -> RealArray:
        return self.placed(mol).matrix(mol)

    def placed(self, mol: "gto.Mole", density: ArrayLike | None = None) -> Shape:
        return Box.around(mol, density)

    def __str__(self) -> str:
        return "box"


ShapeLike = Shape | str | Callable[[RealArray, RealArray, RealArray], ArrayLike]


def as_shape(shape: ShapeLike) -> Shape:
    """Make a Shape from a Shape, its text form, or a function of x, y and z."""
    if isinstance(shape, Shape):
        return shape
    if isinstance(shape, str):
        return parse_shape(shape)
    if callable(shape) and not isinstance(shape, type):
        return Potential(shape)
    raise InputError(
        f"a {type(shape).__name__} is no shape for an absorbing potential; give Box(x, y, z), "
        "Voronoi(cutoff), a function of x, y and z, or 'box' for suggested onsets"
    )


def parse_shape(text: str) -> Shape:
    """Read "box", "box:X,Y,Z", "voronoi" or "voronoi:CUTOFF". A bare "box" takes `Box.around`."""
    name, colon, rest = (part.strip() for part in text.lower().partition(":"))
    if name not in ("box", "voronoi"):
        raise InputError(
            f"unknown absorbing potential {text!r} (use {_FORMS}); {suggestion(name, ['box', 'voronoi'])}"
        )
    if not colon:
        return _SuggestedBox() if name == "box" else Voronoi()
    try:
        sizes = [float(size) for size in rest.split(",")]
    except ValueError:
        sizes = []
    if len(sizes) != (3 if name == "box" else 1):
        raise InputError(f"cannot read the absorbing potential {text!r}; use {_FORMS}")
    return Box(sizes[0], sizes[1], sizes[2]) if name == "box" else Voronoi(sizes[0])


def _length(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value) or value < 0:
        raise InputError(f"{what} must be a length in bohr, not negative, but is {value!r}")
    return float(value)


def _nuclei(mol: "gto.Mole") -> RealArray:
    """The positions of the atoms that are no ghosts."""
    if not hasattr(mol, "atom_coords") or hasattr(mol, "lattice_vectors"):
        raise InputError(f"an absorbing potential needs a PySCF Mole, not a {type(mol).__name__}")
    if not mol.nbas or not mol.atom_charges().any():
        raise InputError("the molecule has no nuclei or no basis functions; call mol.build() first")
    return mol.atom_coords()[mol.atom_charges() != 0]
