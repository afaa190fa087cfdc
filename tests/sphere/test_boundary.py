"""The outside of the sphere, against special functions and direct integration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyscf import gto
from scipy.integrate import solve_ivp
from scipy.special import hyperu, spherical_jn, spherical_yn

from nhqc_plugin.hamiltonian.sphere.asymptotic import Asymptotics
from nhqc_plugin.hamiltonian.sphere.coulomb import log_derivative
from nhqc_plugin.hamiltonian.sphere.inside import Inside
from nhqc_plugin.hamiltonian.sphere.joined import ElectronSpace
from nhqc_plugin.hamiltonian.sphere.outside import Outside
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.hamiltonian.symmetry import NO_SYMMETRY
from nhqc_plugin.support.partial_waves import harmonics, momenta_of_waves, sphere as quadrature, threshold_law


def size(radius, lmax=4, depth=6.5, kmax=2.0):
    return SphereSize(radius, lmax, kmax, depth, slowest=2e-4, fastest=1.0, extent=0.0)


@pytest.mark.parametrize("l", [0, 1, 3])
def test_a_closed_channel_has_whittakers_function(l):
    kappa, r, step = 0.37, 9.0, 1e-4

    def logarithm(r):
        z = 2 * kappa * r
        return -z / 2 + (l + 1) * np.log(z) + np.log(abs(hyperu(l + 1 - 1 / kappa, 2 * l + 2, z)))

    expected = (logarithm(r + step) - logarithm(r - step)) / (2 * step)
    assert log_derivative(l, 1, -(kappa**2) / 2, r) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_outer_functions_give_the_exact_boundary(seed):
    random = np.random.default_rng(seed)
    radius, depth, charge = random.uniform(7, 17), random.choice([3.5, 6.5]), seed % 3
    outside = Outside(size(radius, depth=depth), charge)
    closed = -0.5 * (max(charge, 1) / np.linspace(1, depth - 0.5, 15)) ** 2
    energies = np.append(closed, np.geomspace(2e-3, 1, 15))
    unresolved = -0.5 * (charge / np.linspace(depth, 15, 60)) ** 2
    for l in range(5):
        own = np.flatnonzero(outside.waves == l**2)
        overlap = np.diag(np.where(outside.is_bridge[own], outside.bridge_norms[l**2], 1))
        radial = outside.radial[outside.rows[own]]
        assert_allclose(radial * outside.weights @ radial.T, overlap, atol=1e-6)

        def slopes_at(energies, own=own, overlap=overlap):
            return (
                -2 / np.linalg.inv(outside.hamiltonian(own) - np.multiply.outer(energies, overlap))[:, 0, 0]
            )

        exact = log_derivative(l, charge, energies, radius)
        # The slope has poles, so the two are compared on the Riemann sphere.
        chords = (
            np.abs(slopes_at(energies) - exact)
            / np.hypot(1, abs(exact))
            / np.hypot(1, abs(slopes_at(energies)))
        )
        assert chords.max() < 2e-3
        if charge:
            # The unresolved lines absorb, and do not emit.
            assert (slopes_at(unresolved).imag / (1 + abs(slopes_at(unresolved)) ** 2)).min() > -0.02


# One electron in a well with a dipole's tail, which a source of s and p waves feeds.
LMAX, DIPOLE = 5, 0.6


def well(r):
    return -1.5 * np.exp(-(r**2) / 2)


def dipole_field(r):
    return -DIPOLE * -np.expm1(-((r / 2) ** 3)) / r**2


def source(r):
    return np.exp(-(r**2) / 2)


def by_integration(k):
    """The amplitudes of the waves with m = 0, from the coupled radial equations."""
    l = np.arange(LMAX + 1)
    cosine = np.diag(l[1:] / np.sqrt(4.0 * l[1:] ** 2 - 1), 1)

    def equations(r, state):
        u, slope, _ = state.reshape(3, len(l), len(l))
        potential = np.diag(l * (l + 1) / r**2 + 2 * well(r) - k**2) + 2 * dipole_field(r) * (
            cosine + cosine.T
        )
        fed = np.zeros_like(u)
        fed[0] = r * source(r) * (u[0] + r * u[1])
        return np.ravel([slope, potential @ u, fed])

    start, end = 0.05, 400 / k
    first = [np.diag(start ** (l + 1.0)), np.diag((l + 1) * start**l), np.zeros((len(l), len(l)))]
    solution = solve_ivp(equations, (start, end), np.ravel(first), "DOP853", rtol=1e-9, atol=1e-16)
    u, slope, fed = solution.y[:, -1].reshape(3, len(l), len(l))
    x = k * end
    wave = spherical_jn(l, x) * 1j - spherical_yn(l, x)
    wave_slope = k * wave + k * x * (spherical_jn(l, x, True) * 1j - spherical_yn(l, x, True))
    jost = (x * wave)[:, None] * slope - wave_slope[:, None] * u
    return np.sqrt(2 * k / np.pi) * np.linalg.solve(jost.T, fed[0])


def test_a_dipole_field_agrees_with_direct_integration():
    mol = gto.M(atom="H", basis={"H": [[l, [a, 1]] for l in range(3) for a in (0.3, 0.8)]}, spin=1, verbose=0)
    sphere = size(8.0, LMAX, kmax=3.0)
    inside, outside = Inside(mol, NO_SYMMETRY, sphere, mol), Outside(sphere, 0)
    r = np.linalg.norm(inside.grid.points, axis=1)
    z = inside.grid.points[:, 2]
    potential = well(r) + dipole_field(r) * z / r
    (inner,) = inside.virtual_orbitals(np.zeros((mol.nao, 0)), np.zeros(0, int), potential[None])
    space = ElectronSpace(inside, outside, [inner])
    multipoles = inside.multipoles(potential[inside.grid.surface], 0)
    hamiltonian = space.hamiltonian(0, np.diag(inner.energies), multipoles)
    fed = inner.values[0] @ (inside.weights * source(r) * (1 + np.sqrt(3) * z) / np.sqrt(4 * np.pi))
    fed = space.blocks[0].from_inside(fed)

    momenta = np.array([0.06, 0.3, 0.9])
    asymptotics = Asymptotics(outside, inside.wave_irreps, momenta)
    maps = asymptotics.maps(0, multipoles, len(momenta), coupled=False)
    without_field = asymptotics.maps(0, 0 * multipoles, len(momenta), coupled=False)
    laws = threshold_law(LMAX, 0, momenta)[:, momenta_of_waves(LMAX)]
    along_z = [l**2 + l for l in range(LMAX + 1)]
    for k, own, plain, law in zip(momenta, maps, without_field, laws, strict=True):
        response = np.linalg.solve(hamiltonian - k**2 / 2 * np.eye(len(fed)), fed)
        on_sphere = space.blocks[0].outer_part(response)[outside.is_bridge]
        amplitudes, expected = (law * (own @ on_sphere))[along_z], by_integration(k)
        # The far tail of the field, which is left out, gives each direction a small phase and nothing else.
        assert_allclose(amplitudes, expected, atol=0.015 * np.linalg.norm(expected))
        waves = (-1j) ** np.arange(LMAX + 1)[:, None] * harmonics(LMAX, quadrature(6)[0])[along_z]
        intensity = np.abs(expected @ waves) ** 2
        assert_allclose(np.abs(amplitudes @ waves) ** 2, intensity, atol=5e-3 * intensity.max())
        assert (fed @ response).imag / np.pi == pytest.approx(np.linalg.norm(expected) ** 2, rel=3e-3)
        assert np.linalg.norm((law * (plain @ on_sphere))[along_z] - expected) > 0.02 * np.linalg.norm(
            expected
        )
