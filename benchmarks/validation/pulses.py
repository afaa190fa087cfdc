"""Helium in pulses: two-photon yields, a Fano line turned into a Lorentzian, and a loop in both senses."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import curve_fit

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import collected_warnings

MIHELIC = "Mihelič and Horvat, Phys. Rev. A 103, 043108 (2021), Fig. 3(a)"
DOMKE = "Domke et al., Phys. Rev. A 53, 1424 (1996)"
LORENTZ = "a Lorentzian"
# By photon energy in eV, the sum over L = 0 and 2, in 1e-52 cm⁴ s.
TWO_PHOTON = {14: 12.70, 19: 8.02}
JOULE_PER_EV = 1.602176634e-19
LORENTZ_PUMP = nhqc.Pulse("10um", "3e11 W/cm2", "20fs")


def two_photon(data: Dataset) -> Iterator[Comparison]:
    # The basis has a false one-photon yield, which at 1e12 W/cm² would exceed the true one at 19 eV.
    intensity = 5e13
    femtoseconds = 10
    for energy, published in TWO_PHOTON.items():
        pulse = nhqc.Pulse(f"{energy} eV", f"{intensity} W/cm2", f"{femtoseconds} fs")
        ionized = nhqc.propagate(data, pulse, uncertainty=False).ionization_yield
        flux = intensity / (energy * JOULE_PER_EV)
        squared_flux_integral = flux**2 * femtoseconds * 1e-15 * np.sqrt(np.pi / (8 * np.log(2)))
        quantity = f"He two-photon cross section at {energy} eV, from a 10 fs pulse (1e-52 cm⁴ s)"
        yield Comparison(
            quantity, 1e52 * ionized / squared_flux_integral, published, MIHELIC, 0.15 * published
        )


def inverse_q(epsilon: RealArray, curve: RealArray) -> tuple[float, float]:
    """Return 1/q of the Fano profile that fits best, and its largest misfit as a share of the peak."""

    def profile(
        x: RealArray, even: float, odd: float, level: float, centre: float, scale: float
    ) -> RealArray:
        reduced = (x - centre) / scale
        return (even + odd * reduced) / (1 + reduced**2) + level

    best = curve_fit(profile, epsilon, curve, [curve.max(), 0, 0, 0, 1])[0]
    misfit = np.abs(profile(epsilon, *best) - curve).max() / curve.max()
    return float(np.tan(np.arctan2(best[1], best[0]) / 2)), float(misfit)


def line_shape(data: Dataset) -> Iterator[Comparison]:
    pole = data.energies[data.index("2s2p")] - data.energies[0]
    epsilon = np.linspace(-6, 6, 61)
    with collected_warnings():
        omega = pole.real - pole.imag * epsilon
        result = nhqc.transient_absorption(data, LORENTZ_PUMP, ["4fs"], omega, uncertainty=False)
    yield Comparison(
        "He 2s2p, 1/q with no pump", inverse_q(epsilon, result.unpumped)[0], -1 / 2.75, DOMKE, 0.02
    )
    pumped, misfit = inverse_q(epsilon, result.cross_section[0])
    yield Comparison(
        "He 2s2p, 1/q with 20 fs of 10 µm light, 4 fs after the probe", pumped, 0.0, LORENTZ, 0.1
    )
    yield Comparison("the same: largest misfit of that profile / peak", misfit, 0.0, LORENTZ)


def loops() -> Iterator[Comparison]:
    point = nhqc.exceptional_point(nhqc.helium(), "2s2p", "2p2 1S")
    for final, sense in enumerate(("counterclockwise", "clockwise")):
        loop = nhqc.encircle(point, sense)
        quantity = f"He, seven states, {sense} loop: least final share of {loop.labels[final]}"
        yield Comparison(quantity, loop.shares[:, final].min(), 1.0, "a perfect switch", 0.02)


def comparisons() -> Iterator[Comparison]:
    data = nhqc.compute("He")
    yield from two_photon(data)
    yield from line_shape(data)
    yield from loops()
