"""The spherical solver beside dense diagonalisation of the D2h blocks of the same basis.

The basis is helium's automatic one, thinned to two thirds, since the baseline's cost grows with the
sixth power. The baseline is timed for its eigensolver alone, the solver for all of its work.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from pyscf import ao2mo, gto

from benchmarks.speed import Ratio, timed
from nhqc_plugin.finish import finish
from nhqc_plugin.hamiltonian.even_tempered import Shell, even_tempered_basis
from nhqc_plugin.methods.atomic.solver import atomic_poles
from nhqc_plugin.support.arrays import ComplexArray

THETA = 0.25


def d2h_blocks(mol: gto.Mole, theta: float) -> Iterator[ComplexArray]:
    """The complex-scaled two-electron Hamiltonian over orbital pairs, one irrep at a time."""
    orbitals, irreps = [], []
    for irrep, functions in zip(mol.irrep_id, mol.symm_orb, strict=True):
        weights, vectors = np.linalg.eigh(functions.T @ mol.intor("int1e_ovlp") @ functions)
        orbitals.append(functions @ vectors / np.sqrt(weights))
        irreps += [irrep] * len(weights)
    basis, scale = np.hstack(orbitals), np.exp(-1j * theta)
    core = basis.T @ (scale**2 * mol.intor("int1e_kin") + scale * mol.intor("int1e_nuc")) @ basis
    repulsion = ao2mo.full(mol.intor("int2e", aosym="s8"), basis)
    pair = np.zeros((mol.nao, mol.nao), int)
    pair[np.tril_indices(mol.nao)] = np.arange(len(repulsion))
    pair, one = np.maximum(pair, pair.T), np.eye(mol.nao)

    def element(p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> ComplexArray:
        return core[p, r] * one[q, s] + one[p, r] * core[q, s] + scale * repulsion[pair[p, r], pair[q, s]]

    first, second = np.tril_indices(mol.nao, -1 if mol.spin else 0)
    for irrep in range(8):
        p, q = (each[np.take(irreps, first) ^ np.take(irreps, second) == irrep] for each in (first, second))
        norm = np.where(p == q, np.sqrt(0.5), 1)
        direct, exchange = element(p[:, None], q[:, None], p, q), element(p[:, None], q[:, None], q, p)
        yield (direct - exchange if mol.spin else direct + exchange) * np.outer(norm, norm)


def thinned_basis(share: float) -> Iterator[Shell]:
    """Helium's automatic ladders, over the same ranges with fewer exponents."""
    whole = even_tempered_basis(2, 2, 0, 0.0)
    for momentum in sorted({shell[0] for shell in whole}):
        ladder = np.log([shell[1][0] for shell in whole if shell[0] == momentum])
        places = np.linspace(0, len(ladder) - 1, round(share * len(ladder)))
        for exponent in np.exp(np.interp(places, np.arange(len(ladder)), ladder)):
            yield [momentum, [exponent, 1.0]]


def ratios(quick: bool) -> Iterator[Ratio]:
    basis = even_tempered_basis(2, 2, 0, 0.0)[::2] if quick else list(thinned_basis(2 / 3))
    mol = gto.M(atom="He 0 0 0", basis=basis, symmetry="D2h", verbose=0)
    seconds, data = timed(lambda: finish(atomic_poles(mol, [THETA])))
    blocks = list(d2h_blocks(mol, THETA))
    baseline, solved = timed(lambda: [scipy.linalg.eig(block) for block in blocks])
    values = np.concatenate([energies for energies, _ in solved])
    for energy in data.energies[data.of_kind("unclassified")[:200]]:
        if np.abs(values - energy).min() > 1e-6:
            raise RuntimeError(f"the baseline does not have the energy {energy}")
    yield Ratio(
        f"He full CI, {mol.nao} functions", "scipy.linalg.eig on the D2h blocks", seconds, baseline, 5
    )
