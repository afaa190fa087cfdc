import numpy as np
import pytest
from hypothesis import given, strategies as st

from nhqc_plugin.linalg.reduced import (
    Operator,
    diagonal_preconditioner,
    solve_eigenpairs,
    solve_left_eigenvectors,
    solve_spectrum,
)
from nhqc_plugin.support.errors import MemoryLimitError

WINDOW = (0.6, 1.4)


def model(seed, size=300, symmetric=False):
    """A rotated continuum, with a narrow resonance at 1."""
    rng = np.random.default_rng(seed)
    diagonal = 0.5 + np.geomspace(0.05, 30, size) * np.exp(-0.5j)
    diagonal[0] = 1 - 1e-3j
    coupling = 0.002 * (rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))
    matrix = np.diag(diagonal) + ((coupling + coupling.T) / 2 if symmetric else coupling)
    return matrix, rng.normal(size=(2, size)) + 0j, rng.normal(size=(2, size)) + 0j


def operator_of(matrix):
    return Operator(lambda rows: rows @ matrix.T, diagonal_preconditioner(np.diagonal(matrix)))


@pytest.mark.parametrize("symmetric", [False, True])
def test_spectrum_equals_the_resolvent_in_the_window(symmetric):
    matrix, right, left = model(1, symmetric=symmetric)
    result = solve_spectrum(operator_of(matrix), right, left, WINDOW, tolerance=1e-4)
    assert result.converged
    assert result.products < len(matrix) / 2
    for omega in (0.6, 0.777, 1.0, 1.003, 1.4):
        exact = left @ np.linalg.solve(matrix - omega * np.eye(len(matrix)), right.T)
        reduced = result.left / (result.poles - omega) @ result.right.T
        assert np.abs(reduced - exact).max() < 1e-3 * np.abs(exact).max()


def test_only_true_eigenvalues_are_marked():
    matrix, right, left = model(2)
    result = solve_spectrum(
        operator_of(matrix),
        right,
        left,
        WINDOW,
        refine=lambda z, _: np.abs(z - 1) < 0.02,
        eigen_tolerance=1e-6,
    )
    marked = result.poles[result.eigenpairs]
    assert 0 < len(marked) < len(result.poles)
    assert np.abs(marked - 1).min() < 0.02
    vectors = result.vectors(result.eigenpairs)
    assert np.abs(vectors @ matrix.T - marked[:, None] * vectors).max() < 1e-6


def test_a_full_subspace_is_reported_as_unconverged():
    matrix, right, left = model(3)
    result = solve_spectrum(operator_of(matrix), right, left, WINDOW, tolerance=1e-6, max_vectors=14)
    assert not result.converged
    assert result.residual > 1e-6
    assert result.products == 14


def test_a_vanishing_source_gives_no_poles():
    matrix, right, left = model(3)
    result = solve_spectrum(operator_of(matrix), 0 * right, left, WINDOW)
    assert result.converged
    assert result.poles.size == 0


def test_too_little_memory_is_refused():
    matrix, right, left = model(3)
    with pytest.raises(MemoryLimitError, match="iterative solver"):
        solve_spectrum(operator_of(matrix), right, left, WINDOW, max_memory=0.01)


@given(st.integers(0, 1000), st.integers(1, 12))
def test_a_space_smaller_than_a_batch_is_solved_exactly(seed, size):
    matrix, right, left = model(seed, size)
    result = solve_spectrum(operator_of(matrix), right, left, WINDOW, tolerance=1e-5)
    exact = left @ np.linalg.solve(matrix - 0.9 * np.eye(size), right.T)
    assert np.allclose(result.left / (result.poles - 0.9) @ result.right.T, exact, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("max_vectors", [400, 10])
def test_an_interior_root_and_its_left_partner(max_vectors):
    matrix, *_ = model(4)
    right = solve_eigenpairs(operator_of(matrix), np.eye(300)[:1], tolerance=1e-9, max_vectors=max_vectors)
    left = solve_left_eigenvectors(operator_of(matrix.T), right, tolerance=1e-9)
    exact = np.linalg.eigvals(matrix)
    assert right.converged.all() and left.converged.all()
    assert right.values[0] == pytest.approx(exact[np.abs(exact - 1).argmin()], abs=1e-8)
    assert np.allclose(left.vectors @ matrix, right.values[:, None] * left.vectors, atol=1e-8)


def test_degenerate_roots_come_out_biorthonormal():
    matrix = np.kron(model(5, 80)[0], np.eye(2))
    guesses = np.array([[1, 0.3], [0.5j, 1]]) @ np.eye(160)[:2]
    right = solve_eigenpairs(operator_of(matrix), guesses, target=1.0, tolerance=1e-8)
    left = solve_left_eigenvectors(operator_of(matrix.T), right, tolerance=1e-8)
    assert left.converged.all()
    assert right.values[0] == pytest.approx(right.values[1], abs=1e-7)
    assert np.allclose(left.vectors @ right.vectors.T, np.eye(2))
    assert np.allclose(left.vectors @ matrix @ right.vectors.T, np.diag(right.values), atol=1e-7)


def test_eigenpairs_that_run_out_of_cycles_say_so():
    matrix, *_ = model(6)
    assert not solve_eigenpairs(operator_of(matrix), np.eye(300)[:1], max_cycle=1).converged.any()
