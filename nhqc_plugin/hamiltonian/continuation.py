"""Integrals over Gaussians with complex exponents, continued from PySCF's real ones.

An integral over normalised functions is analytic in t = ln s, where s multiplies the exponents of
the scaled shells. It is evaluated at real Chebyshev nodes and interpolated to t = -2iθ: a weighted
sum, whose terms serve every angle.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from pyscf import gto
from pyscf.gto import moleintor

from nhqc_plugin.hamiltonian.fitting import inverse_root_metric
from nhqc_plugin.hamiltonian.repulsion import ExactERI, FittedERI, pair_count
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.progress import Meter
from nhqc_plugin.support.pyscf_private import (
    atom_table,
    number_table,
    set_number_table,
    set_shell_table,
    shell_table,
    suffixed_integral,
)

LARGEST_ANGLE = 0.5
# Numbers of nodes, and half their range in t. Scaled functions on distant atoms need the finer rules.
_RULES = ((20, 0.8), (26, 1.1), (32, 1.4))
_WANTED_OVERLAP_ERROR = 1e-5
# The most integrals that are held for each node at a time.
_CHUNK = 2**18
_BAND, _COLUMNS = 128, 4096


def scratch_bytes(nao: int) -> float:
    """Return what the fitted integrals take besides their own size: one large shell of them at each node."""
    return 12 * _RULES[-1][0] * 13 * pair_count(nao)


def with_scaled_exponents(mol: gto.Mole, first: int, scale: float) -> gto.Mole:
    """A copy in which the shells from `first` on have their exponents times `scale`, renormalised."""
    scaled = mol.copy(deep=False)
    set_shell_table(scaled, shell_table(mol).copy())
    # Atoms of one element share their entries in PySCF's table, so each shell gets new ones.
    table, end = [number_table(mol)], len(number_table(mol))
    for shell in shell_table(scaled)[first:]:
        primitives, power = shell[gto.NPRIM_OF], (2 * shell[gto.ANG_OF] + 3) / 4
        for pointer, count, factor in (
            (gto.PTR_EXP, primitives, scale),
            (gto.PTR_COEFF, primitives * shell[gto.NCTR_OF], scale**power),
        ):
            table.append(factor * number_table(mol)[shell[pointer] : shell[pointer] + count])
            shell[pointer], end = end, end + count
    set_number_table(scaled, np.concatenate(table))
    return scaled


class Continuation:
    """The integrals of `mol`, with its shells from `first` on scaled by exp(-2iθ), at each of `angles`."""

    def __init__(self, mol: gto.Mole, first: int, angles: Sequence[float]) -> None:
        self._mol, self._first = mol, first
        errors = {}
        for rule in _RULES if any(angles) and first < mol.nbas else [(1, 1.0)]:
            self._place_nodes(*rule, angles)
            errors[rule] = self.matrices(lambda node: node.intor_symmetric("int1e_ovlp"))[1].max()
            if errors[rule] < _WANTED_OVERLAP_ERROR:
                return
        self._place_nodes(*min(errors, key=errors.__getitem__), angles)

    def _place_nodes(self, count: int, half_range: float, angles: Sequence[float]) -> None:
        mol, first, nodes = self._mol, self._first, chebpts1(count)
        to_series = np.linalg.inv(chebvander(nodes, len(nodes) - 1))
        terms = chebvander(-2j * np.asarray(angles) / half_range, len(nodes) - 1)
        self._weights = terms @ to_series
        self._last_terms = terms[:, 1:][:, -2:] @ to_series[1:][-2:]
        self._nodes = [with_scaled_exponents(mol, first, np.exp(half_range * node)) for node in nodes]

    def matrices(self, evaluate: Callable[[gto.Mole], RealArray]) -> tuple[ComplexArray, RealArray]:
        """Any small array of integrals at each angle, and an estimate of its largest error.

        The estimate is the size of the last two terms of the Chebyshev series.
        """
        samples = np.array(list(side_by_side(evaluate, self._nodes)))
        # The weights add up to one, so what does not depend on the scaling comes out exact.
        middle = samples[len(samples) // 2].copy()
        samples -= middle
        errors = np.abs(np.tensordot(self._last_terms, samples, 1))
        return middle + np.tensordot(self._weights, samples, 1), errors.reshape(len(errors), -1).max(axis=1)

    def exact(self) -> list[ExactERI]:
        """The four-index integrals at each angle."""
        mol, first, starts = self._mol, self._first, self._mol.ao_loc
        packed = np.zeros((2, len(self._weights), pair_count(pair_count(mol.nao))))
        if first:
            compact = mol.copy(deep=False)
            set_shell_table(compact, shell_table(mol)[:first])
            fixed = compact.intor("int2e", aosym="s8")
            packed[0, :, : len(fixed)] = fixed
        evaluate = self._evaluator("int2e", self._nodes)
        for shell in range(first, mol.nbas):
            # In packed order, the first index is the largest of the four.
            top = shell + 1
            for low, high in _ranges(
                starts[: top + 1], pair_count(starts[top]) * (starts[top] - starts[shell])
            ):
                block = evaluate((shell, top, low, high, 0, top, 0, top), "s2kl")
                for p in range(starts[shell], starts[top]):
                    for q in range(starts[low], min(starts[high], p + 1)):
                        pair = pair_count(p) + q
                        row = block[:, :, p - starts[shell], q - starts[low], : pair + 1]
                        packed[:, :, pair_count(pair) : pair_count(pair + 1)] = row
        return [ExactERI([(1, real), (1j, imaginary)]) for real, imaginary in zip(*packed, strict=True)]

    def fitted(self, auxmol: gto.Mole) -> list[FittedERI]:
        """The density-fitted integrals at each angle, over the real functions of `auxmol`."""
        mol, first = self._mol, self._first
        fixed = pair_count(mol.ao_loc[first])
        packed = [np.empty((auxmol.nao, pair_count(mol.nao)), complex) for _ in self._weights]
        if first:
            both = gto.conc_mol(mol, auxmol)
            raw = both.intor("int3c2e", aosym="s2ij", shls_slice=(0, first, 0, first, mol.nbas, both.nbas))
            for target in packed:
                target[:, :fixed] = raw.T
        if first < mol.nbas:
            evaluate = self._evaluator("int3c2e", [gto.conc_mol(node, auxmol) for node in self._nodes])

            def fill(shells: tuple[int, int]) -> None:
                low, high = shells
                block = evaluate((first, mol.nbas, 0, mol.nbas, mol.nbas + low, mol.nbas + high), "s2ij")
                rows = slice(auxmol.ao_loc[low], auxmol.ao_loc[high])
                for target, real, imaginary in zip(packed, *block, strict=True):
                    target[rows, fixed:].real, target[rows, fixed:].imag = real.T, imaginary.T

            ranges = list(_ranges(auxmol.ao_loc, pair_count(mol.nao) - fixed))
            list(Meter("Integrals").over(side_by_side(fill, ranges), len(ranges)))
        metric = inverse_root_metric(auxmol)
        for target in packed:
            _apply_triangle(metric, target.view(float))
        return [FittedERI(target[: len(metric)], auxmol) for target in packed]

    def _evaluator(self, name: str, nodes: list[gto.Mole]) -> Callable[[Any, str], RealArray]:
        """A function from a range of shells to its integrals, of shape (real or imaginary, angle, ...)."""
        name = suffixed_integral(self._mol, name)
        tables = [(atom_table(node), shell_table(node), number_table(node)) for node in nodes]
        optimisers = [moleintor.make_cintopt(*table, name) for table in tables]
        weights = np.concatenate([self._weights.real, self._weights.imag])
        starts = nodes[0].ao_loc

        def evaluate(shells: Any, packing: str) -> RealArray:
            samples = np.empty(0)
            for index, (table, optimiser) in enumerate(zip(tables, optimisers, strict=True)):
                block = moleintor.getints(
                    name, *table, shells, aosym=packing, ao_loc=starts, cintopt=optimiser
                )
                if not index:
                    samples = np.empty((len(tables), block.size))
                samples[index] = block.ravel("K")
            summed = (weights @ samples).reshape(2, len(self._weights), -1)
            if block.flags.c_contiguous:
                return summed.reshape(*summed.shape[:2], *block.shape)
            return summed.reshape(*summed.shape[:2], *block.shape[::-1]).swapaxes(2, 3)

        return evaluate


def _apply_triangle(upper: RealArray, columns: RealArray) -> None:
    """Overwrite the first rows of `columns` with ``upper @ columns``, band by band, which skips the zeros."""

    def transform(start: int) -> None:
        part = columns[:, start : start + _COLUMNS]
        for row in range(0, len(upper), _BAND):
            band = upper[row : row + _BAND, row:]
            part[row : row + len(band)] = band @ part[row:]

    list(side_by_side(transform, range(0, columns.shape[1], _COLUMNS)))


def _ranges(starts: Sequence[int], weight: int) -> Iterator[tuple[int, int]]:
    """Runs of shells whose functions, at `weight` integrals each, fill one chunk."""
    low = 0
    for high in range(1, len(starts)):
        if high == len(starts) - 1 or (starts[high + 1] - starts[low]) * int(weight) > _CHUNK:
            yield low, high
            low = high
