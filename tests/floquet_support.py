"""Slow, plain twins of the Floquet routines, and random datasets to try them on."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import nhqc_plugin as nhqc
from nhqc_plugin.spectra.poles import PREFACTOR, unit_vector

quiet = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")


def random_dataset(seed, size=6, *, parity=False, symmetric=False, spread=0.3):
    """A stable ground state and resonances about one hartree above it."""
    random = np.random.default_rng(seed)
    energies = 1 + spread * random.random(size) - 1j * 10 ** random.uniform(-3.5, -2, size)
    energies[0] = 0
    dipoles = random.normal(size=(3, size, size)) + 0.1j * random.normal(size=(3, size, size))
    dipoles = (dipoles + dipoles.transpose(0, 2, 1) * (1 if symmetric else 0.8)) / 3
    dipoles[:, 0, 0] = 0
    if parity:
        dipoles *= np.add.outer(np.arange(size), np.arange(size)) % 2
    return nhqc.Dataset(energies, dipoles)


def along(data, direction, dipoles=None):
    dipoles = data.dipole_matrix() if dipoles is None else dipoles
    return sum(part * dipoles[axis] for axis, part in enumerate(direction) if part)


def dense_matrix(data, pump, channels):
    count = 2 * channels + 1
    diagonal = np.add.outer(pump.omega * np.arange(-channels, channels + 1), data.energies).ravel()
    absorbing = np.kron(np.eye(count, k=1), along(data, pump.direction))
    emitting = np.kron(np.eye(count, k=-1), along(data, pump.direction.conj()))
    return np.diag(diagonal) + pump.amplitude / 2 * (absorbing + emitting)


def direct_spectrum(data, pump, channels, omega, initial=0, polarization=None):
    """One dense linear solve for each frequency."""
    probe = pump.direction if polarization is None else unit_vector(polarization)
    matrix, each = dense_matrix(data, pump, channels), np.eye(2 * channels + 1)
    values, vectors = np.linalg.eig(matrix)
    state = np.abs(vectors[channels * len(data) + data.index(initial)]).argmax()
    right = vectors[:, state]
    left_values, lefts = np.linalg.eig(matrix.T)
    left = lefts[:, np.abs(left_values - values[state]).argmin()]
    bra = left @ np.kron(each, along(data, probe.conj())) / (left @ right)
    ket = np.kron(each, along(data, probe)) @ right
    shifted = matrix - values[state].conjugate() * np.eye(len(matrix))
    return np.array(
        [PREFACTOR * w * (bra @ np.linalg.solve(shifted - w * np.eye(len(matrix)), ket)).imag for w in omega]
    )


def propagated_quasienergies(data, pump):
    """From the propagator over one period, modulo the frequency. No Floquet matrix is involved."""
    size, period = len(data), 2 * np.pi / pump.omega
    cosine, sine = along(data, pump.direction.real), along(data, pump.direction.imag)
    gaps = np.subtract.outer(data.energies, data.energies)

    def slope(time, flat):
        field = cosine * np.cos(pump.omega * time) + sine * np.sin(pump.omega * time)
        return (-1j * pump.amplitude * (field * np.exp(1j * gaps * time)) @ flat.reshape(size, size)).ravel()

    start = np.eye(size, dtype=complex).ravel()
    end = solve_ivp(slope, (0, period), start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    propagator = np.exp(-1j * data.energies * period)[:, None] * end.reshape(size, size)
    return 1j * np.log(np.linalg.eigvals(propagator)) / period


def distances_modulo(first, second, omega):
    gaps = np.subtract.outer(first, second)
    return np.abs(gaps - omega * np.round(gaps.real / omega))
