"""One- and two-electron atoms, with every setting at its default."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from nhqc_plugin.dataset import Dataset
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV, SPEED_OF_LIGHT

SAMSON = "Samson et al., J. Phys. B 27, 887 (1994)"
MCLAUGHLIN = "McLaughlin et al., J. Phys. B 50, 114001 (2017)"
PICK = "Pick et al., arXiv:1812.02005"


def hydrogenic_megabarn(omega: RealArray, charge: int = 1) -> RealArray:
    """The closed form for the 1s state."""
    binding = charge**2 / 2
    k = np.sqrt(omega / binding - 1)
    shape = (binding / omega) ** 4 * np.exp(-4 * np.arctan(k) / k) / (1 - np.exp(-2 * np.pi / k))
    return 2**9 * np.pi**2 / (3 * SPEED_OF_LIGHT * charge**2) * shape * BOHR2_MEGABARN


def _cross_sections(
    name: str, data: Dataset, published: dict[float, float], source: str, share: float
) -> Iterator[Comparison]:
    for energy, value in published.items():
        computed = float(nhqc.absorption(data, energy / HARTREE_EV).megabarn)
        yield Comparison(f"{name} σ at {energy:g} eV (Mb)", computed, value, source, share * value)


def helium(data: Dataset) -> Iterator[Comparison]:
    yield from _cross_sections("He", data, {25: 7.21, 30: 5.38, 40: 3.16, 45: 2.48, 50: 2.02}, SAMSON, 0.025)
    first, second = nhqc.fano(data, "2s2p"), nhqc.fano(data, "2p3s 1Po")
    yield Comparison("He 2s2p position (eV)", first.omega * HARTREE_EV, 60.15, "Berkowitz 1997", 0.02)
    yield Comparison("He 2s2p width (meV)", first.width * HARTREE_EV * 1e3, 37.4, "Gilary et al. 2006", 1.122)
    yield Comparison("He 2s2p q", first.q, -2.77, PICK, 0.06)
    yield Comparison("He 2s2p ρ²", first.rho2, 1.0, "one open channel", 0.05)
    yield Comparison("He sp2,3+ position (eV)", second.omega * HARTREE_EV, 63.655, "Berkowitz 1997", 0.03)
    yield Comparison("He sp2,3+ width (meV)", second.width * HARTREE_EV * 1e3, 8.4, "Oza 1986", 1.26)
    yield Comparison(
        "He f(1s2 → 1s2p)", nhqc.oscillator_strengths(data)[0].strength, 0.2761647, "Drake 1996", 0.003
    )
    table = nhqc.helium()
    ratios = [
        abs(data.dipole(*pair)[2] / table.dipole(*pair)[2])
        for pair in combinations(table.labels, 2)
        if table.dipole(*pair)[2]
    ]
    worst = max(ratios, key=lambda ratio: abs(ratio - 1))
    yield Comparison(f"He, worst of {len(ratios)} dipoles (ratio of moduli)", worst, 1.0, PICK, 0.02)


def hydride(data: Dataset) -> Iterator[Comparison]:
    published = {0.999106: 25.9883, 1.50932: 39.4315, 2.99914: 23.8214, 5.9992: 9.96444, 9.99928: 5.49929}
    yield from _cross_sections("H-", data, published, MCLAUGHLIN, 0.03)
    affinity = (min(data.thresholds.values()) - data.energies[0].real) * HARTREE_EV
    yield Comparison("H- electron affinity (eV)", affinity, 0.754195, "Lykke et al. 1991")
    # It lies too near its threshold for the rotation to uncover a pole, so the curve's peak is read.
    energies = np.linspace(10.962, 11.05, 881)
    curve = nhqc.absorption(data, energies / HARTREE_EV).megabarn
    yield Comparison("H- shape resonance, peak (eV)", energies[curve.argmax()], 10.978, MCLAUGHLIN)
    yield Comparison("H- shape resonance, height (Mb)", curve.max(), 79.9, MCLAUGHLIN)


def hydrogen(data: Dataset) -> Iterator[Comparison]:
    omega = np.linspace(0.5 + 1 / HARTREE_EV, 50 / HARTREE_EV, 400)
    ratios = nhqc.absorption(data, omega).megabarn / hydrogenic_megabarn(omega)
    worst = ratios[np.abs(ratios - 1).argmax()]
    yield Comparison("H σ, worst ratio from 14.6 to 50 eV", worst, 1.0, "closed form", 0.01)


def comparisons() -> Iterator[Comparison]:
    yield from hydrogen(nhqc.compute("H"))
    yield from helium(nhqc.compute("He"))
    yield from hydride(nhqc.compute("H-"))
