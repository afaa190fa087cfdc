"""The Jacobian within one irrep, as the operator and preconditioner that the solver needs."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from nhqc_plugin.linalg.eigen import Eigensystem, eig_general
from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.estimates import Estimates
from nhqc_plugin.methods.cc.jacobian import Jacobian
from nhqc_plugin.methods.cc.tensors import Tensor, Trace, pull_back, spin_summed, symmetrised
from nhqc_plugin.support.arrays import Array, ComplexArray

# Doubles in one batch of products. More would widen the GEMMs, but spill from the cache.
_BATCH_ELEMENTS = 1_500_000
_LEAST_BATCH = 4
_SMALLEST_GAP = 1e-4


class Sector:
    """Vectors are rows, in the order of `amplitudes`."""

    def __init__(self, jacobian: Jacobian, estimates: Estimates, irrep: int) -> None:
        self.jacobian, self.estimates = jacobian, estimates
        occupied, virtual = jacobian.t1.spaces
        self.amplitudes = Amplitudes(occupied, virtual, irrep)
        self.size, self.singles = self.amplitudes.size, self.amplitudes.singles

    def apply(self, vectors: Array) -> Array:
        amplitudes = self.amplitudes
        return self._in_batches(
            lambda part: amplitudes.pack(*self.jacobian.product(*amplitudes.unpack(part))), vectors
        )

    def apply_transpose(self, vectors: Array) -> Array:
        unknowns, amplitudes = (Trace(), Trace()), self.amplitudes
        outputs = self.jacobian.product(*unknowns)
        return self._in_batches(
            lambda part: amplitudes.pack_left(*pull_back(outputs, amplitudes.unpack_left(part), unknowns)),
            vectors,
        )

    def batches(self, count: int) -> list[slice]:
        width = max(_LEAST_BATCH, _BATCH_ELEMENTS // (2 * self.size + 1))
        edges = np.linspace(0, count, 1 + math.ceil(count / width)).astype(int)
        return [slice(*ends) for ends in pairwise(edges)]

    def _in_batches(self, product: Callable[[Array], Array], vectors: Array) -> Array:
        if np.isrealobj(self.jacobian.t2.data) and np.iscomplexobj(vectors):
            # NumPy would make a complex copy of each real tensor for each product.
            real = self._in_batches(product, vectors.real)
            return real + 1j * (self._in_batches(product, vectors.imag) if vectors.imag.any() else 0)
        parts = [product(vectors[part].T).T for part in self.batches(len(vectors))]
        return np.ascontiguousarray(np.concatenate(parts)) if parts else vectors

    @cached_property
    def singles_model(self) -> Eigensystem:
        """The eigenvectors among the singles alone, with each hole at its relaxed energy."""
        unit = self.amplitudes.unpack_singles(np.eye(self.singles))
        relaxation = self.estimates.relaxation[self.amplitudes.single_orbitals()[0]]
        return eig_general(self.jacobian.singles_block(unit).arranged((0, 1), 1) + np.diag(relaxation))

    @cached_property
    def _doubles_diagonal(self) -> Array:
        return self.estimates.smooth_doubles(self.amplitudes)

    def precondition(self, residuals: Array, shifts: Array, transpose: bool = False) -> ComplexArray:
        """About (A - shift)⁻¹ residual for each row, by eliminating the doubles, taken as diagonal."""
        singles, doubles = np.split(residuals, [self.singles], axis=1)
        gaps = _gaps(self._doubles_diagonal, shifts)
        if not self.singles or not len(residuals):
            return residuals if self.singles else doubles / gaps
        model = self.singles_model
        into, back = (model.right, model.left) if transpose else (model.left.T, model.right.T)
        singles = singles - self._singles_from(doubles / gaps, transpose)
        singles = (singles @ into / _gaps(model.values, shifts)) @ back
        return np.hstack([singles, (doubles - self._doubles_from(singles, transpose)) / gaps])

    def first_order_doubles(self, singles: Array, energies: Array) -> Array:
        """The doubles that these rows of singles bring in."""
        return -self._doubles_from(singles, False) / _gaps(self._doubles_diagonal, energies)

    def _singles_from(self, doubles: Array, transpose: bool) -> Array:
        def couple(part: Array) -> Array:
            tensor = self.amplitudes.unpack_doubles(part, left=transpose)
            if transpose:
                return _transposed(self.jacobian.doubles_from, 2 * tensor).arranged((0, 1), 1)
            return self.jacobian.singles_from(tensor).arranged((0, 1), 1)

        return self._in_batches(couple, doubles)

    def _doubles_from(self, singles: Array, transpose: bool) -> Array:
        def couple(part: Array) -> Array:
            tensor = self.amplitudes.unpack_singles(part)
            if transpose:
                return self.amplitudes.pack_doubles(
                    _transposed(self.jacobian.singles_from, tensor), left=True
                )
            return self.amplitudes.pack_doubles(symmetrised(self.jacobian.doubles_from(tensor)))

        return self._in_batches(couple, singles)

    def dual(self, vectors: Array) -> Array:
        """The left vectors that these right vectors would have if the Jacobian were symmetric."""
        singles, doubles = self.amplitudes.unpack(vectors.T)
        return self.amplitudes.pack_left(2 * singles, spin_summed(doubles)).T


def _transposed(linear: Callable[[Trace], Trace], weight: Tensor) -> Tensor:
    unknown = Trace()
    return pull_back([linear(unknown)], [weight], [unknown])[0]


def _gaps(energies: Array, shifts: Array) -> Array:
    gaps = energies - shifts[:, None]
    gaps[np.abs(gaps) < _SMALLEST_GAP] = _SMALLEST_GAP
    return gaps
