import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import InputError


def fano_model(discrete_dipole, coupling=0.02):
    """One level in a flat continuum of unit dipole density, on a contour bent below the real axis.

    Fano's theory gives Γ = 2πV², q = d / (πV) and ρ² = 1.
    """
    nodes, weights = np.polynomial.legendre.leggauss(40)
    contour = 0.5 * np.exp(0.5j * np.pi * (nodes - 1))
    root = np.sqrt(0.5j * np.pi * contour * weights)
    matrix = np.diag(np.append(1, 1 + contour))
    matrix[0, 1:] = matrix[1:, 0] = coupling * root
    values, right = np.linalg.eig(matrix)
    dipoles = np.full((3, 42, 42), np.nan, complex)
    source = np.append(discrete_dipole, root)
    dipoles[2, 0, 1:], dipoles[2, 1:, 0] = source @ right, np.linalg.solve(right, source)
    kinds = np.where(np.abs(values - 1) < 0.1, "resonance", "continuum")
    return nhqc.Dataset([0, *values], dipoles, kinds=["bound", *kinds])


@settings(max_examples=10)
@given(st.floats(-4, 4))
def test_parameters_equal_those_of_fanos_model(q):
    data = fano_model(q * np.pi * 0.02)
    (line,) = nhqc.fano_lines(data)
    assert line.width == pytest.approx(2 * np.pi * 0.02**2, rel=0.01)
    assert line.q == pytest.approx(q, abs=0.02)
    assert line.rho2 == pytest.approx(1, abs=0.03)
    zero = line.omega - line.q * line.width / 2
    assert nhqc.absorption(data, zero).cross_section < 0.01 * line.background


def test_the_helium_line_has_the_measured_sign_of_q():
    line = nhqc.fano(nhqc.helium(), "2s2p")
    assert line.q == pytest.approx(-2.77, abs=0.005)
    assert np.isnan(line.rho2)


def test_the_two_parts_have_their_symmetry_and_add_up():
    line = nhqc.fano(nhqc.helium(), "2s2p")
    omega = line.omega + np.linspace(-0.01, 0.01, 21)
    even, odd = line.symmetric(omega).megabarn / omega, line.antisymmetric(omega).megabarn / omega
    np.testing.assert_allclose(even, even[::-1])
    np.testing.assert_allclose(odd, -odd[::-1], atol=1e-9)
    with pytest.warns(nhqc.NhqcWarning):
        alone = nhqc.helium().select(["1s2", "2s2p"])
        np.testing.assert_allclose((even + odd) * omega, nhqc.absorption(alone, omega).megabarn)


@pytest.mark.parametrize(
    ("state", "initial", "cause"),
    [("1s2p", 0, "no width"), ("2s2", 0, "forbidden"), ("2s2", "2s2p", "no higher")],
)
def test_what_has_no_profile_says_why(state, initial, cause):
    with pytest.raises(InputError, match=cause):
        nhqc.fano(nhqc.helium(), state, initial)
