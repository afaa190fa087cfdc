"""Tight polarisation functions, with which a basis holds r·φ for each orbital φ that the light ionizes.

Standard sets polarise the outer lobe of an orbital alone. The dipole integral also has a part from within
its nodes, and without that part there is no Cooper minimum.
"""

import warnings
from collections.abc import Iterable
from functools import cache, reduce
from typing import Any

import numpy as np
from pyscf import gto
from pyscf.scf import atom_hf

from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import (
    DIFFUSE_LARGEST,
    DIFFUSE_RATIO,
    POLARISATION_RATIO,
    POLARISATION_TOLERANCE,
)
from nhqc_plugin.support.pyscf_private import shell_table

_MOST_ADDED = 4
# The diffuse set will supply these.
_DIFFUSE = DIFFUSE_LARGEST / DIFFUSE_RATIO ** np.arange(8)


def polarised(mol: gto.Mole, elements: Iterable[str], deepest: float) -> gto.Mole:
    """Return `mol`, whose bases are named by element, with tight shells added to these elements."""
    basis = dict(mol.basis)
    for symbol in elements:
        if added := tight_shells(symbol, basis[symbol], mol.ecp.get(symbol), deepest):
            basis[symbol] = [basis[symbol], added]
    return mol.copy().build(basis=basis)


def tight_shells(symbol: str, basis: str, ecp: str | None, deepest: float) -> list[Any]:
    """Return the shells to add for this element's orbitals that are bound by less than `deepest`."""
    shells, added = gto.format_basis({symbol: basis})[symbol], []
    orbitals = _atomic_orbitals(symbol, basis, ecp)
    for momentum in sorted({shell[0] for _, shell in orbitals}):
        targets = [shell for binding, shell in orbitals if shell[0] == momentum and binding < deepest]
        own = [shell for shell in shells if shell[0] == momentum]
        if targets:
            added += [[momentum, [exponent, 1.0]] for exponent in _needed(momentum, own, targets)]
    return added


def _needed(momentum: int, own: list[Any], targets: list[Any]) -> list[float]:
    """Continue the basis's free exponents upwards, until little of the targets is left outside."""
    top = max([_DIFFUSE[0], *(shell[1][0] for shell in own if len(shell) == 2)])
    series = top * POLARISATION_RATIO ** np.arange(1, _MOST_ADDED + 1)
    primitives = [[momentum, [exponent, 1.0]] for exponent in (*_DIFFUSE, *series)]
    parts = [gto.M(atom="X", basis={"X": [shell]}, verbose=0) for shell in (*targets, *own, *primitives)]
    metric = reduce(gto.conc_mol, parts).intor("int1e_ovlp")[:: 2 * momentum + 1, :: 2 * momentum + 1]
    metric /= np.sqrt(np.outer(np.diagonal(metric), np.diagonal(metric)))

    def outside(count: int) -> float:
        kept = slice(len(targets), len(metric) - _MOST_ADDED + count)
        overlaps = metric[kept, : len(targets)]
        inside = overlaps * np.linalg.lstsq(metric[kept, kept], overlaps, rcond=1e-9)[0]
        return float(1 - inside.sum(axis=0).min())

    # What the whole series leaves lies between exponents that are there already.
    count = next(
        k for k in range(_MOST_ADDED + 1) if outside(k) < outside(_MOST_ADDED) + POLARISATION_TOLERANCE
    )
    return series[:count][::-1].round(3).tolist()


@cache
def _atomic_orbitals(symbol: str, basis: str, ecp: str | None) -> list[tuple[float, Any]]:
    """Return the binding energy of each occupied shell of the spherical atom, and r·φ as a shell of l + 1."""
    atom = gto.M(atom=[(symbol, (0, 0, 0))], basis=basis, ecp=ecp or {}, spin=None, verbose=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _, energies, coefficients, occupations = atom_hf.get_atm_nrhf(atom)[symbol]
    momenta = np.repeat(shell_table(atom)[:, gto.ANG_OF], np.diff(atom.ao_loc))
    found = {}
    for energy, orbital in zip(energies[occupations > 0], coefficients.T[occupations > 0], strict=True):
        momentum, rows = int(momenta[np.abs(orbital).argmax()]), []
        for shell in np.flatnonzero(shell_table(atom)[:, gto.ANG_OF] == momentum):
            radial: RealArray = (
                orbital[slice(*atom.ao_loc[shell : shell + 2])].reshape(-1, 2 * momentum + 1).sum(axis=1)
            )
            exponents = atom.bas_exp(shell)
            # A normalised primitive times r is the normalised one of l + 1, over the root of its exponent.
            rows += np.column_stack(
                [exponents, atom.bas_ctr_coeff(shell) @ radial / np.sqrt(exponents)]
            ).tolist()
        found[momentum, round(energy, 5)] = (-float(energy), [momentum + 1, *rows])
    return list(found.values())
