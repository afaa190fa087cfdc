"""Vibrational structure and ensembles, against spectroscopic constants and measured spectra."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.support.units import BOHR_ANGSTROM, DALTON, HARTREE_EV, HARTREE_WAVENUMBER, parse_energy

MORSE = "Morse curves from the spectroscopic constants"
IMAGE = "the Australian National University's image in PyAbel's examples"
# r_e in Å, then ω_e and ω_e x_e in cm-1.
NITROGEN = 1.0977, 2358.6, 14.32
NITROGEN_IONS = {"X": (1.1164, 2207.2, 16.23), "A": (1.1749, 1903.7, 15.11), "B": (1.0742, 2421.1, 24.07)}
WATER = ("O", (0.0, 0.0, 0.0)), ("H", (0.0, 1.4309, 1.1083)), ("H", (0.0, -1.4309, 1.1083))


def diatomic(symbol: str, angstrom: float, **options: object) -> nhqc.Dataset:
    atoms = (symbol, (0.0, 0.0, 0.0)), (symbol, (0.0, 0.0, angstrom / BOHR_ANGSTROM))
    return nhqc.compute(Job(atoms), nuclei="vibrating", **options)


def morse_levels(length: float, frequency: float, anharmonicity: float) -> np.ndarray:
    """Return the lowest wave functions of N2 or its ion, by finite differences."""
    mass, (points, step) = 7.00154 * DALTON, np.linspace(1.5, 3.2, 3000, retstep=True)
    decay = np.sqrt(2 * mass * anharmonicity / HARTREE_WAVENUMBER)
    depth, hop = frequency**2 / (4 * anharmonicity * HARTREE_WAVENUMBER), 0.5 / (mass * step**2)
    curve = depth * np.expm1(-decay * (points - length / BOHR_ANGSTROM)) ** 2
    return eigh_tridiagonal(curve, np.full(len(points) - 1, -hop), select="i", select_range=(0, 3))[1]


def nitrogen(data: nhqc.Dataset) -> Iterator[Comparison]:
    for band, (state, constants) in zip(data.progressions, NITROGEN_IONS.items(), strict=False):
        expected = (morse_levels(*NITROGEN)[:, 0] @ morse_levels(*constants)) ** 2
        for v in np.flatnonzero(expected > 0.01):
            found = band.factors[band.names.index(f"v={v}")]
            yield Comparison(f"N2+ {state}: Franck-Condon factor of v = {v}", found, expected[v], MORSE, 0.05)
    missing = data.adjustments["missing_franck_condon_factors"]
    yield Comparison("N2+: the worst sum of factors, before scaling", 1 - missing, 1, "closure", 1e-4)


def superoxide(data: nhqc.Dataset) -> Iterator[Comparison]:
    electrons, band = nhqc.photoelectrons(data, parse_energy("454.5nm")), data.progressions[0].threshold
    areas = electrons.megabarn[[electrons.index(f"{band}, v={v}") for v in range(5)], 0]
    for v, measured in enumerate((0.21, 0.67, 1, 0.90, 0.56)):
        yield Comparison(f"O2- at 454.5 nm: area of v = {v}", areas[v] / areas[2], measured, IMAGE, 0.2)
    for v, energy, beta in ((2, 0.5452, -0.493), (0, 1.2036, -0.926), (3, 1.314, -0.836), (0, 1.6908, -0.93)):
        row = electrons.index(f"{band}, v={v}")
        found = nhqc.photoelectrons(data, electrons.binding_energies[row] + energy / HARTREE_EV).beta[row, 0]
        yield Comparison(
            f"O2-: β of v = {v} at {energy:.2f} eV", found, beta, "ANU, in Gibson's PyZeroCore", 0.2
        )


def water(data: nhqc.Dataset) -> Iterator[Comparison]:
    highest = nhqc.absorption(data, np.linspace(14, 20, 1201) / HARTREE_EV).megabarn.max()
    source = "about 20 in Chan, Cooper and Brion 1993"
    yield Comparison("H2O ensemble: largest σ from 14 to 20 eV (Mb)", highest, 20, source, 5)


def comparisons() -> Iterator[Comparison]:
    yield from nitrogen(diatomic("N", NITROGEN[0]))
    yield from superoxide(diatomic("O", 1.348, charge=-1, spin=1, method="dyson", stop=3 / HARTREE_EV))
    yield from water(nhqc.compute(Job(WATER), nuclei="ensemble", stop=45 / HARTREE_EV))
