"""Products of vectors with A ± B in one irrep, through the fitted integrals over Gaussians."""

from collections.abc import Iterator, Sequence

import numpy as np

from nhqc_plugin.hamiltonian.base import ERI
from nhqc_plugin.methods.response.excitations import ActiveOrbitals, Excitations, SpinSpace
from nhqc_plugin.methods.response.kernel import Kernel
from nhqc_plugin.methods.response.products import Products
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.progress import Meter

# The interactions are summed in single precision, at twice the speed. That is a thousandth of the residuals.
SINGLE = np.complex64
_ELEMENTS_AT_ONCE = 2**22


class _Exchange:
    """The two exchange terms of one spin.

    (ib|ja) is contracted through its factors. For (ij|ab) that would cost naux/o times more than the field
    of each pair of holes i ≥ j does, and those fields are smaller than the factors while o² < 2 naux.
    """

    def __init__(
        self,
        space: Excitations,
        spin: SpinSpace,
        orbitals: ActiveOrbitals,
        integrals: ERI,
        factors: Array,
        irreps: Sequence[int],
    ) -> None:
        self._rows = {irrep: space.within(spin, irrep) for irrep in irreps}
        occupied, virtual = orbitals[spin.number]
        pairs = integrals.factors(occupied, occupied)
        assert pairs is not None
        self.fields: dict[int, list[Array]] = {irrep: [] for irrep in irreps}
        count = len(spin.holes)
        for hole in Meter("Exchange integrals").over(range(count), count):
            fields = integrals.recombined(pairs[:, hole, : hole + 1].T).factors(virtual, virtual)
            assert fields is not None
            for irrep, (_, i, a) in self._rows.items():
                panel = fields[i[i <= hole], a[i == hole, None], a[i <= hole]]
                self.fields[irrep].append(panel.astype(SINGLE))
        # Particles of one symmetry, and the factors (P, i) of each.
        kinds = space.irreps[spin.span][: spin.shape[1]]
        self._kinds = np.unique(kinds, return_inverse=True)[1]
        self._factors = [
            np.ascontiguousarray(factors[:, :, self._kinds == kind], SINGLE)
            for kind in np.unique(self._kinds)
        ]

    def direct(self, rows: Array, irrep: int) -> Array:
        """Return Σ (ij|ab) X_jb."""
        result = np.zeros_like(rows)
        for panel in self.fields[irrep]:
            stop = panel.shape[1]
            start = stop - len(panel)
            result[:, start:stop] += rows[:, :stop] @ panel.T
            result[:, :start] += rows[:, start:stop] @ panel[:, :start]
        return result

    def crossed(self, rows: Array, irrep: int) -> Array:
        """Return Σ (ib|ja) X_jb."""
        _, i, a = self._rows[irrep]
        naux, count = self._factors[0].shape[:2]
        parts = [
            (factors.reshape(naux * count, -1), columns, np.unique(i[columns]))
            for kind, factors in enumerate(self._factors)
            if len(columns := np.flatnonzero(self._kinds[a] == kind))
        ]
        result, step = np.empty_like(rows), max(1, _ELEMENTS_AT_ONCE // (naux * count**2))
        for start in range(0, len(rows), step):
            batch = rows[start : start + step]
            inner = np.zeros((len(batch), count, naux, count), SINGLE)  # [k, i, P, j]
            for factors, columns, holes in parts:
                half = batch[:, columns].reshape(-1, factors.shape[1]) @ factors.T
                inner[..., holes] = half.reshape(len(batch), len(holes), naux, count).transpose(0, 3, 2, 1)
            for factors, columns, holes in parts:
                whole = inner[:, holes].reshape(-1, naux * count) @ factors
                result[start : start + step, columns] = whole.reshape(len(batch), -1)
        return result

    def hole_block(self, hole: int, irrep: int, sign: int) -> Array:
        panel, (_, i, a) = self.fields[irrep][hole], self._rows[irrep]
        own = self._factors[self._kinds[a[i == hole][0]]][:, hole]
        return panel[:, -len(panel) :] + sign * (own.T @ own)


class FittedProducts(Products):
    """Neither A nor B is formed."""

    def __init__(
        self, space: Excitations, irrep: int, coulomb: Array, exchange: list[_Exchange], kernel: Kernel | None
    ) -> None:
        super().__init__(space.gaps[space.members(irrep)], space.holes[space.members(irrep)])
        self._irrep, self._coulomb, self._exchange, self._kernel = irrep, coulomb, exchange, kernel
        self._weight, self._spins = space.spin_weight, [space.within(spin, irrep) for spin in space.spins]

    def apply(self, rows: ComplexArray, sign: int) -> ComplexArray:
        result, single = rows * self.gaps, rows.astype(SINGLE)
        if sign >= 0:
            result += (1 + sign) * self._weight * (single @ self._coulomb.T @ self._coulomb)
            result += 0 if self._kernel is None else (1 + sign) * self._kernel.apply(single, self._irrep)
        for terms, (span, _, _) in zip(self._exchange, self._spins, strict=False):
            result[:, span] -= terms.direct(single[:, span], self._irrep)
            result[:, span] -= sign * terms.crossed(single[:, span], self._irrep) if sign else 0
        return result

    def hole_block(self, rows: slice, sign: int) -> ComplexArray:
        own = self._coulomb[:, rows]
        block = np.diag(self.gaps[rows]) + (1 + sign) * self._weight * (own.T @ own)
        for terms, (span, holes, _) in zip(self._exchange, self._spins, strict=False):
            if span.start <= rows.start < span.stop:
                block -= terms.hole_block(holes[rows.start - span.start], self._irrep, sign)
        return block


def fitted_products(
    space: Excitations,
    orbitals: ActiveOrbitals,
    repulsion: ERI,
    exact_exchange: ERI | None,
    irreps: Sequence[int],
    kernel: Kernel | None,
) -> Iterator[Products]:
    """Yield the products of each irrep."""

    def factors(integrals: ERI, spin: SpinSpace) -> Array:
        return np.asarray(integrals.factors(*orbitals[spin.number]), SINGLE)

    coulomb, exchange = [factors(repulsion, spin) for spin in space.spins], []
    if exact_exchange is not None:
        for spin, same in zip(space.spins, coulomb, strict=True):
            own = same if exact_exchange is repulsion else factors(exact_exchange, spin)
            exchange.append(_Exchange(space, spin, orbitals, exact_exchange, own, irreps))
    joined = np.hstack([each.reshape(len(each), -1) for each in coulomb])
    for irrep in irreps:
        yield FittedProducts(space, irrep, joined[:, space.members(irrep)], exchange, kernel)
