import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from molecules_support import FEW, HYDROGEN, WATER, molecule
from pyscf.gto import moleintor

from benchmarks.closed_forms import largest_error
from benchmarks.validation import molecules
from nhqc_plugin import ComplexBasis
from nhqc_plugin.support.errors import InputError, MemoryLimitError


def s_functions(*exponents):
    return {"default": [[0, [exponent, 1.0]] for exponent in exponents]}


def test_integrals_match_closed_forms():
    errors = [comparison.value for comparison in molecules.integrals()]
    assert np.all(np.less(errors, [1e-8, 1e-6, 1e-4]))


@settings(max_examples=10)
@given(st.floats(0.01, 0.25), st.floats(0.5, 3), st.floats(0.001, 0.8), st.floats(0.9, 50))
def test_any_exponents_and_distance(theta, distance, scaled, real):
    mol = molecule(f"H 0 0 0; Li 0 0.3 {distance}", s_functions(real, 100.0))
    assert largest_error(ComplexBasis(theta, diffuse={"lmax": 0, "s": [scaled]}).integrals(mol)) < 1e-8


def test_own_shells_can_be_scaled_in_place():
    integrals = ComplexBasis(0.25, scale_below=0.2).integrals(molecule(WATER, s_functions(3.0, 0.5, 0.1)))
    assert list(integrals.compact) == [0, 1, 3, 4, 6, 7]
    assert largest_error(integrals) < 1e-8


@pytest.mark.parametrize("theta", [0.35, 0.5])
def test_the_estimate_has_the_size_of_the_error(theta):
    mol = molecule(WATER, s_functions(3.0, 0.5))
    integrals = ComplexBasis(theta, diffuse={"lmax": 0, "s": [0.4, 0.1]}).integrals(mol)
    assert 0.1 < integrals.provenance["interpolation_error"] / largest_error(integrals) < 100


def test_fitted_integrals_follow_the_exact_ones():
    mol, hamiltonian = molecule(HYDROGEN, "cc-pvdz"), ComplexBasis(0.3, diffuse=FEW)
    exact, fitted = (hamiltonian.integrals(mol, density_fit=fit).repulsion for fit in (False, True))
    unit = np.eye(26, dtype=complex)
    tensor = exact.transform(unit, unit, unit, unit)
    assert np.abs(tensor.imag).max() > 0.05
    assert np.abs(fitted.transform(unit[:, :1], unit, unit[:, :1], unit) - tensor[:1, :, :1]).max() < 2e-3
    orbitals = np.random.default_rng(1).normal(size=(26, 2, 2)) @ [1, 1j]
    density = orbitals @ orbitals.T
    for repulsion in (exact, fitted):
        tensor = repulsion.transform(unit, unit, unit, unit)
        expected = np.einsum("pqrs,sr->pq", tensor, density), np.einsum("pqrs,qr->ps", tensor, density)
        np.testing.assert_allclose(repulsion.jk(density), expected, atol=1e-9)
        np.testing.assert_allclose(repulsion.occupied_jk(orbitals), expected, atol=1e-9)


def test_more_angles_cost_no_more_evaluations(monkeypatch):
    calls, getints = [], moleintor.getints
    monkeypatch.setattr(moleintor, "getints", lambda *a, **k: calls.append(a[0]) or getints(*a, **k))
    mol = molecule(HYDROGEN)
    alone = ComplexBasis(0.35, diffuse=FEW).integrals(mol, density_fit=True)
    count = len(calls)
    together = ComplexBasis(0.25, diffuse=FEW).integrals_at(mol, [0.2, 0.25, 0.35], density_fit=True)
    assert len(calls) == 2 * count > 0
    np.testing.assert_allclose(together[2].core, alone.core, atol=1e-7)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ComplexBasis(0.6), "beyond 0.5"),
        (lambda: ComplexBasis(15), "radians"),
        (lambda: ComplexBasis(0.2, diffuse={"smalest": 0.1}), "did you mean 'smallest'"),
        (lambda: ComplexBasis(0.2, diffuse={"ratio": 1}), "at least 1.2"),
        (lambda: ComplexBasis(0.2, diffuse={"p": [-1]}), "positive exponents"),
        (lambda: ComplexBasis(0.2, diffuse={"smallest": 9}).check(molecule(WATER)), "exceeds its largest"),
        (lambda: ComplexBasis(0.2, diffuse=None).check(molecule(WATER)), "no function would be scaled"),
        (lambda: ComplexBasis(0.2).integrals(molecule(WATER), density_fit=True, auxbasis="x"), "unknown"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_exact_integrals_that_would_not_fit_are_refused():
    with pytest.raises(MemoryLimitError, match="use density fitting"):
        ComplexBasis(0.25).integrals(molecule(WATER), max_memory=100)
