"""The real bases in which the ion's states are computed, which no choice of the continuum changes."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.complex_basis import ComplexBasis
from nhqc_plugin.hamiltonian.diffuse import fitting_set, with_functions
from nhqc_plugin.hamiltonian.fitting import fitting_basis, named_part
from nhqc_plugin.support.constants import DYSON_TAIL_EXPONENT, DYSON_TAIL_RATIO
from nhqc_plugin.support.pyscf_private import parsed_atoms, parsed_basis, parsed_ecp

_KARLSRUHE = {"D": "def2-svp", "T": "def2-tzvp", "Q": "def2-qzvp"}
_KRYPTON = 36
# The centrifugal barrier keeps a d wave out of the far tail of a very weakly bound electron.
_MOST_D_SHELLS = 3


class RealBasis(NamedTuple):
    """A valence basis, and the wide functions that continue it at the centre of nuclear charge.

    Args:
        name: for display.
        valence: the molecule in the valence basis.
        tails: the added exponents, as `ComplexBasis` takes them; None for no functions.
        valence_auxbasis: the fitting functions for the valence; None for those that suit it.
    """

    name: str
    valence: gto.Mole
    tails: dict[str, Any] | None = None
    valence_auxbasis: Any = None

    def with_tails(self, binding: float) -> "RealBasis":
        """Return the basis whose exponents go on until they hold an electron that is so bound.

        A molecule's orbital may be a d wave about the centre, as a π* orbital is, so its d functions go as
        far as the s and p. An atom's only polarise. Higher waves get their tails on the R-matrix sphere.
        """
        valence = self.valence
        is_atom = np.count_nonzero(valence.atom_charges()) == 1
        tails: dict[str, Any] = {"lmax": 0}
        for l, letter in enumerate("spd"):
            own = [valence.bas_exp(k).min() for k in range(valence.nbas) if valence.bas_angular(k) == l]
            top = min([*own, 0.1 * 3**l]) / DYSON_TAIL_RATIO
            widest = 2 * DYSON_TAIL_EXPONENT * binding
            if l == 2 and is_atom:
                widest *= 10
            count = math.ceil(math.log(top / widest, DYSON_TAIL_RATIO) + 0.5)
            if l == 2:
                count = min(count, _MOST_D_SHELLS)
            tails[letter] = (top / DYSON_TAIL_RATIO ** np.arange(count)).tolist()
        return self._replace(tails=tails)

    @property
    def hamiltonian(self) -> ComplexBasis:
        """The real Hamiltonian that gives this package's methods the whole basis, from `valence`."""
        return ComplexBasis(0.0, diffuse=self.tails)

    @property
    def mol(self) -> gto.Mole:
        """The whole basis, built so that PySCF's own methods can take it."""
        valence = self.valence
        if self.tails is None:
            return valence
        joined = with_functions(valence, valence, self.hamiltonian.added_exponents(valence))
        options = {name: getattr(valence, name) for name in ("charge", "spin", "cart", "max_memory")}
        return gto.M(
            atom=parsed_atoms(joined),
            basis=parsed_basis(joined),
            ecp=parsed_ecp(valence),
            unit="bohr",
            verbose=0,
            **options,
        )

    def fitting_functions(self) -> gto.Mole:
        """Return the fitting functions for the whole basis."""
        fitting = fitting_basis(self.valence, self.valence_auxbasis)
        if self.tails is None:
            return fitting
        return with_functions(
            fitting, self.valence, fitting_set(self.hamiltonian.added_exponents(self.valence))
        )

    @property
    def auxbasis(self) -> Any:
        """The fitting functions for the whole basis, as PySCF takes them."""
        fitting = self.fitting_functions()
        return fitting.basis if self.tails is None else parsed_basis(fitting)


def standard_basis(mol: gto.Mole, zeta: str, diffuse: bool) -> RealBasis:
    """Return the nuclei of `mol` in Dunning's basis, or in Karlsruhe's for an element that lacks it.

    Args:
        mol: an atom with a core potential keeps its own basis, and ghost atoms are dropped.
        zeta: "D", "T" or "Q".
        diffuse: take the augmented set.
    """
    dunning = f"cc-pv{zeta.lower()}z"
    names = [f"aug-{dunning}", f"{_KARLSRUHE[zeta]}d"] if diffuse else [dunning, _KARLSRUHE[zeta]]
    atoms = []
    basis = {}
    ecp = {}
    for atom in np.flatnonzero(mol.atom_charges()):
        label = mol.atom_symbol(atom)
        element = mol.atom_pure_symbol(atom)
        atoms.append((label, mol.atom_coord(atom)))
        named = mol.basis.get(label) if isinstance(mol.basis, dict) else mol.basis
        basis[label] = named_part(named) or parsed_basis(mol).get(label) or parsed_basis(mol)[element]
        if mol.atom_nelec_core(atom):
            ecp[label] = parsed_ecp(mol).get(label) or parsed_ecp(mol)[element]
        elif gto.charge(element) <= _KRYPTON:
            basis[label] = next((name for name in names if _exists(name, element)), basis[label])
    options = {"charge": mol.charge, "spin": mol.spin, "cart": mol.cart, "max_memory": mol.max_memory}
    standard = gto.M(atom=atoms, unit="bohr", basis=basis, ecp=ecp, verbose=0, **options)
    taken = (each if isinstance(each, str) else "the job's own" for each in basis.values())
    return RealBasis(" and ".join(dict.fromkeys(taken)), standard)


def _exists(name: str, element: str) -> bool:
    with warnings.catch_warnings():
        # PySCF recommends another package whenever it looks for a set that it lacks.
        warnings.simplefilter("ignore")
        try:
            return bool(gto.basis.load(name, element))
        except RuntimeError:
            return False
