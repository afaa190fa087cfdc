"""Hydrogen in a laser against closed forms, and driven helium against the paper it comes from."""

from collections.abc import Iterable, Iterator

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


def _pumps(point: nhqc.Pump, multiples: Iterable[float]) -> list[nhqc.Pump]:
    return [nhqc.Pump(point.omega, multiple * point.amplitude) for multiple in multiples]


def _meeting(data: Dataset, point: nhqc.Pump, other: str, multiples: Iterable[float]) -> float:
    """Return the amplitude at which 2s2p comes closest to `other`, over that of the exceptional point."""
    crossing = nhqc.closest_approach(data, _pumps(point, multiples), "2s2p", other)
    return crossing.pump.amplitude / point.amplitude


def _peak_ratio(data: Dataset, point: nhqc.Pump) -> float:
    """Fig. 3(b) sets the peak at the exceptional point against that at 55 times its amplitude."""
    line = (data.energies[data.index("2s2p")] - data.energies[0]).real
    curves = nhqc.pump_probe_map(data, _pumps(point, (1, 55)), line + np.linspace(-0.11, 0.11, 4001))
    first, last = curves.megabarn.max(axis=1)
    return float(first / last)


def helium_table() -> Iterator[Comparison]:
    """The paper does not name the four states of its Floquet matrix, so these rows have no tolerance."""
    data, name = nhqc.helium(), "He, seven states"
    point = nhqc.exceptional_point(data, "2s2", "2s2p")
    pump, guess = point.pump, point.guess
    gap = (data.energies[data.index("2s2p")] - data.energies[data.index("2s2")]).real
    # The paper gives 1.001645 for the detuning, but it is of the size that the frequency's ratio has.
    for quantity, ratio, published in (
        ("detuning", (gap - pump.omega) / (gap - guess.omega), 1.001645),
        ("frequency", pump.omega / guess.omega, 1.001645),
        ("amplitude", pump.amplitude / guess.amplitude, 0.99420),
    ):
        yield Comparison(f"{name}: EP {quantity}, full / rotating wave", ratio, published, PICK)
    yield Comparison(f"{name}: peak at the EP / at 55 times its amplitude", _peak_ratio(data, pump), 2, PICK)
    multiple = _meeting(data, pump, "2p2 1D", range(60, 92, 4))
    yield Comparison(f"{name}: amplitude where 2s2p crosses 2p2 1D / EP", multiple, 70, f"{PICK}, text")

    data, name = data.select(["1s2", "2s2", "2s2p"]), "He, three states"
    pump = nhqc.exceptional_point(data, "2s2", "2s2p").pump
    multiple = _meeting(data, pump, "2s2", range(40, 71, 5))
    yield Comparison(f"{name}: amplitude where 2s2p meets 2s2 again / EP", multiple, 55, f"{PICK}, Fig. 3(b)")
    yield Comparison(f"{name}: peak at the EP / at 55 times its amplitude", _peak_ratio(data, pump), 2, PICK)


def comparisons() -> Iterator[Comparison]:
    yield from hydrogen(nhqc.compute("H"))
    yield from helium_table()
