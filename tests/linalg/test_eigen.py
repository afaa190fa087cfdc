import numpy as np
from hypothesis import given, strategies as st
from scipy.linalg import expm

from nhqc_plugin.linalg.eigen import c_orthonormalise, eig_general, eig_symmetric


@given(st.integers(0, 10**6))
def test_degenerate_eigenvectors_come_out_biorthonormal(seed):
    rng = np.random.default_rng(seed)
    generator = rng.normal(size=(8, 8)) + 0.2j * rng.normal(size=(8, 8))
    rotation = expm(generator - generator.T)
    values = np.repeat([1 - 0.1j, 2 - 0.3j, 3, 4 - 1j], [3, 2, 1, 2])
    matrix = rotation * values @ rotation.T
    for system in (eig_symmetric(matrix), eig_general(matrix)):
        np.testing.assert_allclose(system.values, values, atol=1e-9)
        np.testing.assert_allclose(system.left @ system.right, np.eye(8), atol=1e-7)
        np.testing.assert_allclose(system.right * system.values @ system.left, matrix, atol=1e-6)


def test_weakly_overlapping_vectors_come_out_c_orthonormal():
    noise = np.random.default_rng(0).normal(size=(40, 40, 2)) @ [3e-6, 3e-6j]
    vectors = c_orthonormalise((np.eye(40) + noise) * np.exp(1j * np.arange(40)))
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(40), atol=1e-13)
