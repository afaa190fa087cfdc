"""Orbitals over primitive Gaussians, a form that can be stored, and overlapped with another geometry's.

A table of shells has a row (x, y, z, l, exponent, scaled) for each primitive shell of 2l + 1 functions.
"""

from typing import Any

import numpy as np
import scipy.linalg
from pyscf import gto

from nhqc_plugin.hamiltonian.base import Integrals
from nhqc_plugin.hamiltonian.continuation import Continuation
from nhqc_plugin.support.arrays import ComplexArray, RealArray


def over_primitives(integrals: Integrals, orbitals: ComplexArray) -> dict[str, Any]:
    """Return a Dataset's `orbitals` and `shells`, from coefficients of shape (states, spins, AOs)."""
    form = primitive_form(integrals)
    return {} if form is None else {"orbitals": orbitals @ form[1].T, "shells": form[0]}


def primitive_form(integrals: Integrals) -> tuple[RealArray, RealArray] | None:
    """Return the table of shells, and the AOs as columns over its functions; None for Cartesian ones."""
    mol, rows, blocks = integrals.mol, [], []
    if mol.cart:
        return None
    scaled = np.full(mol.nao, integrals.continued is not None and integrals.compact is not None)
    scaled[[] if integrals.compact is None else integrals.compact] = False
    for shell, start in enumerate(mol.ao_loc[:-1]):
        momentum = mol.bas_angular(shell)
        rows += [[*mol.bas_coord(shell), momentum, each, scaled[start]] for each in mol.bas_exp(shell)]
        blocks.append(np.kron(mol.bas_ctr_coeff(shell), np.eye(2 * momentum + 1)))
    return np.array(rows, float), scipy.linalg.block_diag(*blocks)


def cross_overlap(first: RealArray, second: RealArray, theta: float) -> ComplexArray:
    """Return the c-product of the functions of two tables of shells, as (first, second)."""
    shells = np.vstack([first, second])
    order, momenta = np.argsort(shells[:, 5], kind="stable"), shells[:, 3].astype(int)
    mol = gto.M(
        atom=[(f"X{k}", shells[k, :3]) for k in order],
        basis={f"X{k}": [[int(momenta[k]), [shells[k, 4], 1.0]]] for k in order},
        unit="bohr",
        verbose=0,
    )
    continuation = Continuation(mol, int(np.sum(shells[:, 5] == 0)), [theta])
    overlap = continuation.matrices(lambda node: node.intor_symmetric("int1e_ovlp"))[0][0]
    places = np.argsort(np.repeat(order, 2 * momenta[order] + 1), kind="stable")
    rows, columns = np.split(places, [np.sum(2 * momenta[: len(first)] + 1)])
    return overlap[np.ix_(rows, columns)]
