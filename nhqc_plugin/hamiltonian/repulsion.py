"""Two-electron integrals in memory, exact or density-fitted, real or complex."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from pyscf import gto, lib, scf

from nhqc_plugin.hamiltonian.base import ERI
from nhqc_plugin.hamiltonian.fitting import fitting_basis, inverse_root_metric
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.memory import require_memory

T = TypeVar("T")

# Elements in a block of intermediate results, and in the buffer for unpacking.
_BLOCK = 2**18
_CACHED = 2**15


def pair_count(size: int) -> int:
    return size * (size + 1) // 2


def _blocks(rows: int, width: int) -> Iterator[slice]:
    step = max(1, _BLOCK // max(1, width))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def _times(matrices: Array, columns: Array) -> ComplexArray:
    """``matrices @ columns`` as one product, which stays real if the matrices are."""
    flat = matrices.reshape(-1, matrices.shape[-1])
    columns = np.ascontiguousarray(columns, complex)
    product = flat @ columns if np.iscomplexobj(flat) else (flat @ columns.view(float)).view(complex)
    return product.reshape(*matrices.shape[:-1], columns.shape[1])


def _unpack(packed: Array, out: Array | None = None) -> Array:
    # Between BLAS calls, PySCF's threads and NumPy's would spin against each other: ten times slower.
    with lib.with_omp_threads(1):
        return lib.unpack_tril(np.ascontiguousarray(packed), filltriu=lib.SYMMETRIC, out=out)


def _half_transformed(packed: Array, orbitals: Array, use: Callable[[slice, ComplexArray], T]) -> Iterator[T]:
    """Yield use(rows, M @ orbitals) for blocks of rows of `packed`, the lower triangles of symmetric M."""
    nao, orbitals = len(orbitals), np.ascontiguousarray(orbitals, complex)
    step = max(1, _CACHED // nao**2)

    def work(rows: slice) -> T:
        # One small buffer serves throughout, so that it stays in the cache.
        block, buffer = np.ascontiguousarray(packed[rows]), np.empty((step, nao, nao), packed.dtype)
        half = np.empty((len(block), *orbitals.shape), complex)
        for start in range(0, len(block), step):
            half[start : start + step] = _times(_unpack(block[start : start + step], buffer), orbitals)
        return use(rows, half)

    return side_by_side(work, list(_blocks(len(packed), nao * max(orbitals.shape[1], nao // 32))))


def _transform_pairs(packed: Array, p: Array, q: Array) -> ComplexArray:
    """p.T @ M @ q for each row of `packed`, the lower triangle of a symmetric M."""
    if p.shape[1] > q.shape[1]:
        return np.ascontiguousarray(_transform_pairs(packed, q, p).transpose(0, 2, 1))
    result = np.empty((len(packed), p.shape[1], q.shape[1]), complex)
    for rows, block in _half_transformed(
        packed, p, lambda rows, half: (rows, _times(half.swapaxes(1, 2), q))
    ):
        result[rows] = block
    return result


class ExactERI(ERI):
    """(pq|rs) = Σ factor * integrals over `parts`, each real and packed with eightfold symmetry."""

    def __init__(self, parts: list[tuple[complex, RealArray]]) -> None:
        self._parts = parts

    def jk(self, densities: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        split = np.stack([densities.real, densities.imag])
        coulomb, exchange = np.zeros((2, *densities.shape), complex)
        for factor, integrals in self._parts:
            j, k = scf.hf.dot_eri_dm(integrals, split, hermi=0)
            coulomb += factor * (j[0] + 1j * j[1])
            exchange += factor * (k[0] + 1j * k[1])
        return coulomb, exchange

    def transform(self, p: ComplexArray, q: ComplexArray, r: ComplexArray, s: ComplexArray) -> ComplexArray:
        shape = tuple(orbitals.shape[1] for orbitals in (p, q, r, s))
        if shape[0] * shape[1] < shape[2] * shape[3]:
            return self.transform(r, s, p, q).transpose(2, 3, 0, 1)
        pairs = pair_count(len(p))
        half = np.empty((pairs, shape[2] * shape[3]), complex)
        for rows in _blocks(pairs, pairs):
            half[rows] = _transform_pairs(self._rows(rows), r, s).reshape(half[rows].shape)
        return _transform_pairs(half.T, p, q).transpose(1, 2, 0).reshape(shape)

    def _rows(self, rows: slice) -> ComplexArray:
        parts = [
            factor * np.array([lib.unpack_row(integrals, row) for row in range(rows.start, rows.stop)])
            for factor, integrals in self._parts
        ]
        return sum(parts[1:], parts[0])


class FittedERI(ERI):
    """(pq|rs) = factor * Σ B[P,pq] B[P,rs], with B real or complex and packed as lower triangles."""

    def __init__(self, packed: Array, auxmol: gto.Mole, factor: complex = 1.0) -> None:
        self._packed, self._auxmol, self._factor = packed, auxmol, factor

    @property
    def auxmol(self) -> gto.Mole:
        return self._auxmol

    def recombined(self, weights: Array) -> "FittedERI":
        if np.isrealobj(weights):
            packed = (weights @ self._packed.view(float)).view(self._packed.dtype)
        else:
            packed = (
                weights @ self._packed
                if np.iscomplexobj(self._packed)
                else _times(self._packed.T, weights.T).T
            )
        return FittedERI(packed, self._auxmol, self._factor)

    def jk(self, densities: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        nao = densities.shape[-1]
        stack = densities.reshape(-1, nao, nao)
        coulomb, exchange = np.zeros((2, *stack.shape), complex)
        for rows in _blocks(len(self._packed), nao**2):
            block = _unpack(self._packed[rows])
            for index, density in enumerate(stack):
                half = _times(block, density)
                coulomb[index] += np.tensordot(np.einsum("Ppp->P", half), block, 1)
                exchange[index] += np.tensordot(half, block, ([0, 2], [0, 1]))
        return (
            self._factor * coulomb.reshape(densities.shape),
            self._factor * exchange.reshape(densities.shape),
        )

    def occupied_jk(
        self, orbitals: ComplexArray, compact: int | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        if compact is not None:
            # They are stored first.
            block = FittedERI(self._packed[:, : pair_count(compact)], self._auxmol, self._factor)
            j, k = (
                np.pad(each, (0, len(orbitals) - compact)) for each in block.occupied_jk(orbitals[:compact])
            )
            return j, k
        nao = len(orbitals)
        coulomb, exchange = np.zeros(pair_count(nao), complex), np.zeros((nao, nao), complex)

        def fields(rows: slice, half: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
            flat = half.transpose(1, 0, 2).reshape(nao, -1)
            return (half.reshape(len(half), -1) @ orbitals.ravel()) @ self._packed[rows], flat @ flat.T

        for j, k in _half_transformed(self._packed, orbitals, fields):
            coulomb += j
            exchange += k
        return self._factor * _unpack(coulomb), self._factor * exchange

    def factors(self, p: ComplexArray, q: ComplexArray) -> ComplexArray:
        return _transform_pairs(self._packed, np.sqrt(complex(self._factor)) * p, q)

    def transform(self, p: ComplexArray, q: ComplexArray, r: ComplexArray, s: ComplexArray) -> ComplexArray:
        shape = tuple(orbitals.shape[1] for orbitals in (p, q, r, s))
        if shape[0] * shape[1] > shape[2] * shape[3]:
            return self.transform(r, s, p, q).transpose(2, 3, 0, 1)
        bra = self.factors(p, q).reshape(len(self._packed), -1)
        if p is r and q is s:
            return (bra.T @ bra).reshape(shape)
        if bra.shape[1] < len(bra):
            # With few pairs, as in (ij|ab), it is cheaper to sum over the fitting functions first.
            return self.recombined(bra.T).factors(r, s).reshape(shape)
        return (bra.T @ self.factors(r, s).reshape(len(bra), -1)).reshape(shape)


class ReorderedERI(ERI):
    """A view of `stored`, whose k-th function is AO ``order[k]``."""

    def __init__(self, stored: ERI, order: IndexArray) -> None:
        self._stored, self._order, self._back = stored, order, np.argsort(order)

    def jk(self, densities: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        return self._restore(*self._stored.jk(densities[..., self._order[:, None], self._order]))

    def occupied_jk(
        self, orbitals: ComplexArray, compact: int | None = None
    ) -> tuple[ComplexArray, ComplexArray]:
        return self._restore(*self._stored.occupied_jk(orbitals[self._order], compact))

    def factors(self, p: ComplexArray, q: ComplexArray) -> ComplexArray | None:
        return self._stored.factors(p[self._order], q[self._order])

    def transform(self, p: ComplexArray, q: ComplexArray, r: ComplexArray, s: ComplexArray) -> ComplexArray:
        return self._stored.transform(*(orbitals[self._order] for orbitals in (p, q, r, s)))

    def recombined(self, weights: Array) -> ERI:
        return ReorderedERI(self._stored.recombined(weights), self._order)

    @property
    def auxmol(self) -> gto.Mole | None:
        return self._stored.auxmol

    def _restore(self, coulomb: ComplexArray, exchange: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        rows, columns = self._back[:, None], self._back
        return coulomb[..., rows, columns], exchange[..., rows, columns]


class SummedERI(ERI):
    """Σ weight * integrals, such as the two ranges of a hybrid functional's exchange."""

    def __init__(self, terms: list[tuple[float, ERI]]) -> None:
        self._terms = terms

    def jk(self, densities: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        coulomb, exchange = np.sum([weight * np.array(each.jk(densities)) for weight, each in self._terms], 0)
        return coulomb, exchange

    def transform(self, p: ComplexArray, q: ComplexArray, r: ComplexArray, s: ComplexArray) -> ComplexArray:
        return np.sum([weight * each.transform(p, q, r, s) for weight, each in self._terms], axis=0)


def repulsion_bytes(nao: int, naux: int | None, copies: float) -> float:
    """`copies` counts real arrays; `naux` is None for exact integrals."""
    return 8 * copies * (pair_count(pair_count(nao)) if naux is None else naux * pair_count(nao))


def require_repulsion_memory(nao: int, naux: int | None, copies: float, max_memory: float | None) -> None:
    remedy = "use density fitting" if naux is None else "raise max_memory"
    step = f"storing the two-electron integrals over {nao} functions"
    require_memory(
        repulsion_bytes(nao, naux, copies), max_memory, step, f"{remedy} or choose a smaller basis"
    )


def real_repulsion(
    mol: gto.Mole,
    *,
    factor: complex = 1.0,
    density_fit: bool = False,
    auxbasis: Any = None,
    max_memory: float | None = None,
) -> ERI:
    """PySCF's own integrals, times `factor`."""
    if not density_fit:
        require_repulsion_memory(mol.nao, None, 1, max_memory)
        return ExactERI([(factor, mol.intor("int2e", aosym="s8"))])
    auxmol = fitting_basis(mol, auxbasis)
    require_repulsion_memory(mol.nao, auxmol.nao, 2, max_memory)
    both = gto.conc_mol(mol, auxmol)
    shells = (0, mol.nbas, 0, mol.nbas, mol.nbas, both.nbas)
    raw = both.intor("int3c2e", aosym="s2ij", shls_slice=shells)
    return FittedERI(inverse_root_metric(auxmol) @ raw.T, auxmol, factor)
