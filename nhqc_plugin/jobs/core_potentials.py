"""The core potential that belongs to a basis, and the refusal of a valence basis that lacks one."""

import re
import warnings
from typing import Any

import numpy as np
from pyscf import gto

from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.pyscf_private import parsed_ecp, parsed_pseudo

# Families that PySCF stores apart from their potentials, spelled as in its table of names.
_POTENTIAL_OF_FAMILY = {
    r"(?:aug)?ccp(?:wc)?v.zpp": "ccpvdzpp",
    r"(ccecp(?:he|reg|28|36)?)(?:aug)?ccpv.z": r"\1",
    r"bfdv.z": "bfd",
    r"(?:ma)?def2m?(?:sv|tzv|qzv)p*d?": "def2svp",
    r"qavgvszps": "ecpqvszp",
}
# Of the 1s energy of the bare nucleus. All-electron sets reach 0.93 or more, and most valence sets under 0.8.
_LEAST_1S_FRACTION = 0.88
_LINDEP = 1e-9


def core_potential(basis: Any, symbol: str) -> str | None:
    """Return the name of the potential for which a named basis of this element was made, if there is one."""
    if not isinstance(basis, str):
        return None
    family = re.sub(r"^unc|@.*|[-_ ]", "", basis.lower())
    matches = ((re.fullmatch(pattern, family), name) for pattern, name in _POTENTIAL_OF_FAMILY.items())
    for name in (basis, family, *(match.expand(name) for match, name in matches if match)):
        with warnings.catch_warnings():
            # PySCF recommends another package whenever it looks for a set that it lacks.
            warnings.simplefilter("ignore")
            try:
                if gto.basis.load_ecp(name, symbol):
                    return name
            except (RuntimeError, KeyError, OSError, TypeError):
                continue
    return None


def require_core_functions(mol: gto.Mole) -> None:
    """Refuse a Mole in which an atom has all its electrons, but a basis for the valence alone."""
    covered = {*parsed_ecp(mol), *parsed_pseudo(mol)}
    for label, atom in {mol.atom_symbol(atom): atom for atom in range(mol.natm)}.items():
        symbol, protons = mol.atom_pure_symbol(atom), mol.atom_charge(atom)
        if not protons or mol.atom_nelec_core(atom) or covered & {label, symbol}:
            continue
        basis = mol.basis
        if isinstance(basis, dict):
            basis = basis.get(label, basis.get(symbol, basis.get("default")))
        named = isinstance(basis, str) and "\n" not in basis
        which = f"the basis {basis!r}" if named else "the basis"
        if named and protons > 2 and (potential := core_potential(basis, symbol)):
            raise InputError(
                f"{which} needs a core potential on {symbol}; give ecp={{{symbol!r}: {potential!r}}}"
            )
        periodic = named and re.search(r"(^|unc|[-_])gth", basis.lower())
        if periodic or (protons > 2 and _fraction_of_1s(mol, atom) < _LEAST_1S_FRACTION):
            raise InputError(
                f"{which} is not made for the 1s shell of {symbol}: it needs a core potential or a "
                "relativistic Hamiltonian that is not in use; choose another, such as def2-tzvp"
            )


def _fraction_of_1s(mol: gto.Mole, atom: int) -> float:
    """The lowest level of the bare nucleus in the atom's own functions, over the exact -Z²/2."""
    first, last = mol.aoslice_by_atom()[atom, :2]
    if first == last:
        return 0.0
    shells, protons = (first, last, first, last), mol.atom_charge(atom)
    with mol.with_rinv_at_nucleus(atom):
        overlap, kinetic, inverse = (
            mol.intor(f"int1e_{name}", shls_slice=shells) for name in ("ovlp", "kin", "rinv")
        )
    norms, vectors = np.linalg.eigh(overlap)
    orthonormal = vectors[:, norms > _LINDEP] / np.sqrt(norms[norms > _LINDEP])
    lowest = np.linalg.eigvalsh(orthonormal.T @ (kinetic - protons * inverse) @ orthonormal)[0]
    return float(-2 * lowest / protons**2)
