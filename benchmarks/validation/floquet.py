"""Hydrogen in a laser against closed forms, and driven helium against the paper it comes from."""

from collections.abc import Iterator

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.validation.atoms import PICK, hydrogenic_megabarn
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.support.units import BOHR2_MEGABARN, SPEED_OF_LIGHT


def hydrogen(data: Dataset) -> Iterator[Comparison]:
    omega, amplitude = 0.6, 0.01
    flux = SPEED_OF_LIGHT * amplitude**2 / (8 * np.pi * omega)
    rate = 1e4 * flux * float(hydrogenic_megabarn(np.array(omega))) / BOHR2_MEGABARN
    for name, polarization in (("linear", (0, 0, 1)), ("circular", (1, 1j, 0))):
        width = 1e4 * nhqc.floquet(data, nhqc.Pump(omega, amplitude, polarization)).dressed(0).width
        quantity = f"H width at ω = 0.6, F = 0.01, {name} light (1e-4 hartree)"
        yield Comparison(quantity, width, rate, "closed-form one-photon rate", 0.01 * rate)
    omega, amplitude = 0.02, 1e-3
    polarizability = -4 * nhqc.floquet(data, nhqc.Pump(omega, amplitude)).dressed(0).shift / amplitude**2
    exact = 9 / 2 + 319 / 12 * omega**2
    yield Comparison(
        "H polarizability at ω = 0.02, from the shift", polarizability, exact, "closed form", 0.005
    )


def helium_table() -> Iterator[Comparison]:
    """The paper used more digits than its table has, so these are reported and have no tolerance."""
    data = nhqc.helium()
    point = nhqc.exceptional_point(data, "2s2", "2s2p")
    pump, guess, name = point.pump, point.guess, "He table, 2s2 with 2s2p"
    yield Comparison(f"{name}: EP frequency, full / rotating wave", pump.omega / guess.omega, 1.001645, PICK)
    yield Comparison(
        f"{name}: EP amplitude, full / rotating wave", pump.amplitude / guess.amplitude, 0.99420, PICK
    )
    pumps = [nhqc.Pump(pump.omega, multiple * pump.amplitude) for multiple in range(60, 92, 2)]
    near = nhqc.closest_approach(data, pumps, "2s2p", "2p2 1D").pump
    yield Comparison(
        f"{name}: amplitude of the closest approach / EP", near.amplitude / pump.amplitude, 70, PICK
    )
    omega = np.linspace(2.19, 2.23, 2001)
    peaks = [nhqc.floquet(data, each).absorption(omega).megabarn.max() for each in (pump, near)]
    yield Comparison(f"{name}: peak at the EP / peak at the closest approach", peaks[0] / peaks[1], 2, PICK)


def comparisons() -> Iterator[Comparison]:
    yield from hydrogen(nhqc.compute("H"))
    yield from helium_table()
