"""The real auxiliary basis for density fitting."""

import warnings
from typing import Any

import numpy as np
from pyscf import df, gto
from pyscf.lib.exceptions import BasisNotFoundError

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

# Eigenvalues of the Coulomb metric, scaled to a unit diagonal, below which a combination is dropped.
_DEPENDENT = 1e-10


def named_part(basis: Any) -> Any:
    """Return the name of a basis of the form [name, added shells], and any other basis as it is."""
    return basis[0] if isinstance(basis, list) and basis and isinstance(basis[0], str) else basis


def _contracted(basis: Any) -> Any:
    """An uncontracted double-zeta set has no products that the contracted one's fit lacks."""
    return basis[4:] if isinstance(basis, str) and basis.lower() == "unc-cc-pvdz" else basis


def fitting_basis(mol: gto.Mole, auxbasis: Any = None) -> gto.Mole:
    """The named auxiliary basis on mol's atoms; for None, the one that PySCF would choose. A Mole is kept."""
    if isinstance(auxbasis, gto.Mole):
        return auxbasis
    quiet = mol.copy(deep=False)
    quiet.verbose = 0
    if isinstance(mol.basis, dict):
        # A named set with added shells is fitted as that set is.
        quiet.basis = {element: _contracted(named_part(each)) for element, each in mol.basis.items()}
    with warnings.catch_warnings():
        # PySCF recommends another package whenever it looks for a set that it lacks.
        warnings.simplefilter("ignore")
        try:
            if isinstance(auxbasis, str):
                auxbasis = {"default": auxbasis}
            return df.addons.make_auxmol(quiet, auxbasis or df.make_auxbasis(quiet))
        except (BasisNotFoundError, KeyError):
            name = auxbasis.get("default", auxbasis) if isinstance(auxbasis, dict) else auxbasis
            raise InputError(
                f"the fitting basis {name!r} is unknown, or lacks one of the elements; "
                "leave it out, or try 'def2-universal-jkfit'"
            ) from None


def inverse_root_metric(auxmol: gto.Mole) -> RealArray:
    """M with M.T @ M the inverse of (P|Q). It is triangular, with a row for each independent function."""
    metric = auxmol.intor("int2c2e", hermi=1)
    scale = np.diagonal(metric) ** -0.5
    values, vectors = np.linalg.eigh(metric * np.outer(scale, scale))
    kept = values > _DEPENDENT
    return np.linalg.qr((vectors[:, kept] / np.sqrt(values[kept])).T, mode="r") * scale
