"""The Dyson orbitals of a dataset, as PySCF's objects and as files for a viewer."""

from dataclasses import dataclass
from io import StringIO
from typing import TYPE_CHECKING

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, first_few
from nhqc_plugin.support.units import HARTREE_EV
from nhqc_plugin.support.writing import PathLike, atomic_path

if TYPE_CHECKING:
    from pyscf import gto

# In bohr, around the outermost atoms, and in decay lengths of the orbital.
_MARGIN = 5.0
# The line that tells this package's Molden files from those of ordinary orbitals.
TITLE = "Dyson orbitals: Ene is minus the binding energy, and Occup the squared norm"
_HIGHEST_IN_MOLDEN = 4
_DEPENDENT = 1e-9


@dataclass(frozen=True)
class DysonOrbitals:
    """The Dyson orbitals are the normalised columns of `coefficients`, over the AOs of `mol`.

    Each component of each channel has one. `norms` are the squared norms that the orbitals had.
    """

    labels: tuple[str, ...]
    binding_energies: RealArray
    norms: RealArray
    coefficients: RealArray
    mol: "gto.Mole"

    def __repr__(self) -> str:
        levels = dict(zip(self.labels, self.binding_energies * HARTREE_EV, strict=True))
        named = first_few([f"{label!r} at {binding:.3f} eV" for label, binding in levels.items()], 2)
        return f"<DysonOrbitals, {len(self.labels)} in all: {named}>"

    def write_molden(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write all orbitals, with minus the binding energy as energy, and the squared norm as occupation."""
        from pyscf.tools import molden

        mol, orbitals = self.mol, self.coefficients
        if max(map(mol.bas_angular, range(mol.nbas))) > _HIGHEST_IN_MOLDEN:
            mol = molden.remove_high_l(mol)[0]
            orbitals, kept = fitted(orbitals, self.mol, mol)
            orbitals = orbitals / np.sqrt(kept)
        with atomic_path(path, overwrite=overwrite) as scratch, open(scratch, "w", encoding="ascii") as file:
            names = [
                "".join(label.removesuffix(" hole").split()).encode("ascii", "ignore").decode()
                for label in self.labels
            ]
            molden.header(mol, header := StringIO())
            file.write(header.getvalue().replace("[Atoms]", f"{TITLE}\n[Atoms]", 1))
            molden.orbital_coeff(mol, file, orbitals, symm=names, ene=-self.binding_energies, occ=self.norms)

    def write_cube(self, path: PathLike, orbital: int, *, overwrite: bool = False) -> None:
        """Write the orbital with this index on a grid that is wide enough for its binding energy."""
        from pyscf.tools import cubegen

        if not isinstance(orbital, int | np.integer) or not 0 <= orbital < len(self.labels):
            raise InputError(f"there is no orbital {orbital!r}; they run from 0 to {len(self.labels) - 1}")
        margin = _MARGIN * max(1.0, (2 * self.binding_energies[orbital]) ** -0.5)
        with atomic_path(path, overwrite=overwrite) as scratch:
            cubegen.orbital(self.mol, str(scratch), self.coefficients[:, orbital], margin=margin)


def dyson_orbitals(data: Dataset) -> DysonOrbitals:
    """Return the overlaps of state 0 with the computed states of the ion.

    In CIS and the RPA they are the Hartree-Fock orbitals, with a norm of one.
    """
    from pyscf import gto

    ion = require_ion(data)
    try:
        # Numbers only: PySCF would evaluate text.
        atoms = [(_label(label), np.array(place, float)) for label, place in ion.basis["atom"]]
        basis = {
            _label(label): [[int(l), *np.array(rows, float).tolist()] for l, *rows in shells]
            for label, shells in ion.basis["basis"].items()
        }
        mol = gto.M(atom=atoms, basis=basis, unit="bohr", cart=bool(ion.basis["cart"]), spin=None, verbose=0)
        coefficients = np.array([state.dyson for state in ion.states]).reshape(len(ion.states), mol.nao).T
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise InputError("the basis that the dataset keeps for its Dyson orbitals is damaged") from None
    return DysonOrbitals(
        tuple(state.level for state in ion.states),
        np.array([data.level_energies[state.level_id] - data.energies[0].real for state in ion.states]),
        np.array([state.norm for state in ion.states]),
        coefficients,
        mol,
    )


def fitted(orbitals: RealArray, mol: "gto.Mole", onto: "gto.Mole") -> tuple[RealArray, RealArray]:
    """Return the nearest columns over the AOs of `onto`, and their squared norms."""
    from pyscf import gto

    cross = gto.intor_cross("int1e_ovlp_cart", onto, mol)
    cross = cross if mol.cart else cross @ mol.cart2sph_coeff()
    projections = (cross if onto.cart else onto.cart2sph_coeff().T @ cross) @ orbitals
    nearest = np.linalg.pinv(onto.intor_symmetric("int1e_ovlp"), _DEPENDENT, hermitian=True) @ projections
    return nearest, np.sum(nearest * projections, axis=0)


def _label(text: object) -> str:
    if not (isinstance(text, str) and text.isalnum()):
        raise ValueError(text)
    return text
