"""The Jordan chain at an exceptional point, and the Green's function with its double pole."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV


@dataclass(frozen=True, eq=False, repr=False)
class JordanChain:
    """A Jordan chain obeys H|φ) = ε|φ) and H|j) = ε|j) + |φ), with the same for the left vectors.

    Each vector has the shape (2 channels + 1, states), with channel n in row n + channels. They obey
    (φ_L|φ) = (j_L|j) = 0 and (φ_L|j) = (j_L|φ) = 1. For a symmetric H, left and right are equal.
    """

    quasienergy: complex
    eigenvector: ComplexArray
    jordan_vector: ComplexArray
    left_eigenvector: ComplexArray
    left_jordan_vector: ComplexArray

    def __repr__(self) -> str:
        return f"<JordanChain at {self.quasienergy * HARTREE_EV:.6g} eV>"

    def green(self, z: ArrayLike, bra: ArrayLike, ket: ArrayLike) -> ComplexArray:
        """Return the pair's part of (bra|(z - H)⁻¹|ket), at each z:

        |φ)(φ_L| / (z - ε)²  +  (|φ)(j_L| + |j)(φ_L|) / (z - ε)
        """
        bra, ket = np.asarray(bra), np.asarray(ket)
        if not bra.shape == ket.shape == self.eigenvector.shape:
            raise InputError(
                f"the bra and the ket need the shape {self.eigenvector.shape}: channels by states"
            )
        onto_phi, onto_j = (np.sum(vector * bra) for vector in (self.eigenvector, self.jordan_vector))
        from_phi, from_j = (
            np.sum(vector * ket) for vector in (self.left_eigenvector, self.left_jordan_vector)
        )
        distance = np.asarray(z) - self.quasienergy
        return onto_phi * from_phi / distance**2 + (onto_phi * from_j + onto_j * from_phi) / distance


def jordan_chain(
    quasienergy: complex, nilpotent: ComplexArray, right: ComplexArray, left: ComplexArray
) -> JordanChain:
    """From H - ε in an invariant plane, whose two right and two left vectors are biorthonormal."""
    jordan = np.eye(2)[np.linalg.norm(nilpotent, axis=0).argmax()].astype(complex)
    eigen = nilpotent @ jordan
    # Any multiple of φ may be added to j. Take the one with (j|j) = 0, where the plain product allows it.
    metric = np.tensordot(right, right, ([1, 2], [1, 2]))
    cross = eigen @ metric @ jordan
    if abs(eigen @ metric @ eigen) < 1e-3 * abs(cross) * np.linalg.norm(eigen):
        jordan = jordan - eigen * (jordan @ metric @ jordan) / (2 * cross)
        eigen, jordan = eigen / np.sqrt(cross), jordan / np.sqrt(cross)
    chain = np.array([eigen, jordan])
    kets, bras = np.tensordot(chain, right, 1), np.tensordot(np.linalg.inv(chain.T), left, 1)
    return JordanChain(quasienergy, kets[0], kets[1], bras[1], bras[0])
