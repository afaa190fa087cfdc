"""A pump-probe map beside dense diagonalisation of the Floquet matrix at each amplitude.

The baseline is timed for ``scipy.linalg.eig`` alone, on a few of the amplitudes, and scaled to all
of them. The map is timed for all of its work. Run this module to see the cost against the channels.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.linalg

import nhqc_plugin as nhqc
from benchmarks.speed import Ratio, timed
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.poles import PREFACTOR
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import collected_warnings

STATES, CHANNELS = 60, 5
PUMP_OMEGA, STRONGEST = 0.08, 0.01
PROBE = np.linspace(0.9, 1.6, 2000)


def model(parity: bool) -> Dataset:
    """A ground state and 59 resonances, all inside the probe's window, with every allowed dipole."""
    random = np.random.default_rng(0)
    energies = random.uniform(1.0, 1.5, STATES) - 1j * 10 ** random.uniform(-4, -2, STATES)
    energies[0] = 0
    along_z = random.normal(size=(STATES, STATES)) + 0.05j * random.normal(size=(STATES, STATES))
    along_z = (along_z + along_z.T) / 4
    along_z[0, 0] = 0
    if parity:
        along_z *= np.add.outer(np.arange(STATES), np.arange(STATES)) % 2
    return Dataset(energies, np.multiply.outer([0, 0, 1], along_z))


def dense_matrix(data: Dataset, amplitude: float) -> ComplexArray:
    photons = np.arange(-CHANNELS, CHANNELS + 1)
    neighbours = np.abs(np.subtract.outer(photons, photons)) == 1
    diagonal = np.add.outer(photons * PUMP_OMEGA, data.energies).ravel()
    return np.diag(diagonal) + amplitude / 2 * np.kron(neighbours, data.dipole_matrix()[2])


def dense_spectrum(data: Dataset, values: ComplexArray, right: ComplexArray) -> RealArray:
    left, probe = np.linalg.inv(right), np.kron(np.eye(2 * CHANNELS + 1), data.dipole_matrix()[2])
    initial = np.abs(right[CHANNELS * STATES]).argmax()
    residues = (left[initial] @ probe @ right) * (left @ (probe @ right[:, initial]))
    return PREFACTOR * PROBE * (1 / (values - values[initial].conjugate() - PROBE[:, None]) @ residues).imag


def pump_probe_map(data: Dataset, amplitudes: RealArray, channels: int = CHANNELS) -> RealArray:
    pumps = [nhqc.Pump(PUMP_OMEGA, amplitude) for amplitude in amplitudes]
    with collected_warnings():
        return nhqc.pump_probe_map(data, pumps, PROBE, channels=channels).cross_section


def ratios(quick: bool) -> Iterator[Ratio]:
    amplitudes = np.linspace(0, STRONGEST, 11 if quick else 101)[1:]
    sampled = range(len(amplitudes) // 10, len(amplitudes), len(amplitudes) // (2 if quick else 5))
    for parity, target in ((True, 10), (False, 3)):
        data = model(parity)
        pump_probe_map(data, amplitudes[:1], 0)  # so that no import is timed
        seconds, curves = timed(partial(pump_probe_map, data, amplitudes))
        baseline = 0.0
        for k in sampled:
            spent, solved = timed(partial(scipy.linalg.eig, dense_matrix(data, amplitudes[k])))
            baseline += spent * len(amplitudes) / len(sampled)
            if np.abs(dense_spectrum(data, *solved) - curves[k]).max() > 1e-8 * curves[k].max():
                raise RuntimeError("the map differs from the baseline's spectrum")
        yield Ratio(
            f"pump-probe map, {len(amplitudes)} x {len(PROBE)}, {STATES} states "
            f"{'with' if parity else 'without'} parity, {2 * CHANNELS + 1} channels",
            "scipy.linalg.eig at each amplitude",
            seconds,
            baseline,
            target,
        )


def seconds_against_channels(channels: int) -> list[float]:
    """For one quasi-energy, and for one spectrum in a narrow window and in the whole one."""
    driven = nhqc.floquet(model(parity=True), nhqc.Pump(PUMP_OMEGA, STRONGEST), channels)
    narrow = np.linspace(1.24, 1.26, len(PROBE))
    questions = [
        partial(driven.quasienergy, 1),
        *(partial(driven.absorption, omega) for omega in (narrow, PROBE)),
    ]
    with collected_warnings():
        return [timed(question)[0] for question in questions]


if __name__ == "__main__":
    seconds_against_channels(2)
    print("channels  quasi-energy  narrow window  whole window")
    for channels in (5, 10, 20, 40, 80, 160):
        print(
            f"{2 * channels + 1:8d}",
            *(f"{seconds:11.3f} s" for seconds in seconds_against_channels(channels)),
        )
