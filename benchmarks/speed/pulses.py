"""A map of transient absorption beside ``solve_ivp`` at each delay.

The baseline too integrates only while the pump is on, and adds the free decay in closed form. It gets the
loosest tolerance at which it is as accurate as the map, and is timed on some of the delays and scaled to all.
All times are CPU times.
"""

import time
from collections.abc import Iterator

import numpy as np
from scipy.integrate import solve_ivp

import nhqc_plugin as nhqc
from benchmarks.speed import Ratio
from benchmarks.speed.floquet import STATES, model
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.poles import PREFACTOR
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import collected_warnings

PUMP = nhqc.Pulse(0.057, 0.005, "7fs")
PROBE = np.linspace(0.95, 1.55, 400)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
PANEL = 10.0


def baseline(data: Dataset, delays: RealArray, tolerance: float) -> tuple[RealArray, float, float]:
    """Return the spectra, the seconds for the pump alone, which all delays share, and those for the rest."""
    energies = data.energies
    dipoles = data.dipole_matrix()[2]
    start, stop = PUMP.span

    def slope(now: float, c: ComplexArray) -> ComplexArray:
        return -1j * (energies * c + PUMP.complex_field(now).real * (dipoles @ c))

    options = {"method": "DOP853", "rtol": tolerance, "atol": tolerance / 100}
    began = time.process_time()
    ground = np.eye(STATES, dtype=complex)[0]
    ket = solve_ivp(slope, (start, stop), ground, dense_output=True, **options).sol
    # The matrix is symmetric, so a left vector obeys the same equation with the other sign.
    final = ket(stop).conj() * ground
    bra = solve_ivp(lambda now, b: -slope(now, b), (stop, start), final, dense_output=True, **options).sol
    shared = time.process_time() - began

    curves = []
    for delay in delays:
        panels = int(np.ceil((stop + delay) / PANEL))
        length = (stop + delay) / panels
        within = length * (1 + NODES) / 2
        offsets = length * np.arange(panels)
        nodes = np.add.outer(offsets, within).ravel() - delay
        ringing = solve_ivp(slope, (-delay, stop), dipoles @ ket(-delay), t_eval=[*nodes, stop], **options).y
        signal = np.sum((dipoles @ bra(nodes)) * ringing[:, :-1], axis=0).reshape(panels, -1)
        parts = (signal * WEIGHTS * length / 2) @ np.exp(1j * np.outer(within, PROBE))
        during = 1j * np.sum(parts * np.exp(1j * np.outer(offsets, PROBE)), axis=0)
        after = ((final @ dipoles) * ringing[:, -1]) @ (1 / (energies[:, None] - PROBE))
        curves.append(PREFACTOR * PROBE * (during + after * np.exp(1j * PROBE * (stop + delay))).imag)
    return np.array(curves), shared, time.process_time() - began - shared


def weakly_absorbing(data: Dataset) -> Dataset:
    """Return the model with the ground state coupled weakly, so that the pump ionizes nothing."""
    dipoles = data.dipole_matrix()
    dipoles[:, 0] = dipoles[:, 0].real / 10
    dipoles[:, :, 0] = dipoles[:, 0]
    return Dataset(data.energies, dipoles)


def ratios(quick: bool) -> Iterator[Ratio]:
    data = weakly_absorbing(model(parity=True))
    delays = np.linspace(-2, 2, 10 if quick else 100) * PUMP.duration
    sampled = slice(4, None, 10) if quick else slice(12, None, 25)
    with collected_warnings():
        nhqc.transient_absorption(data, nhqc.Pulse(1.0, 0, 1.0), [0], [1.0])  # so that no import is timed
        began = time.process_time()
        curves = nhqc.transient_absorption(data, PUMP, delays, PROBE).cross_section[sampled]
        seconds = time.process_time() - began
    exact = baseline(data, delays[sampled], 1e-10)[0]
    error = np.abs(curves - exact).max() / exact.max()
    if error > 1e-4:
        raise RuntimeError(f"the map differs from the baseline's spectra by {error:.1e}")
    for tolerance in 10 ** -np.arange(4, 10, 0.5):
        rough, shared, rest = baseline(data, delays[sampled], tolerance)
        if np.abs(rough - exact).max() / exact.max() <= error:
            break
    yield Ratio(
        f"transient absorption, {len(delays)} x {len(PROBE)}, {STATES} states, to {error:.0e} of the peak",
        f"solve_ivp at each delay, DOP853 with rtol {tolerance:.0e}",
        seconds,
        shared + rest * len(delays) / len(exact),
        10,
    )
