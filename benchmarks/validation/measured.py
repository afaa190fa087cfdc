"""Default jobs against measured photoabsorption at a resolution of 2 eV, and their thresholds."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.validation.molecules import job
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

BERKOWITZ = "Berkowitz, Atomic and Molecular Photoabsorption (2002)"
HEAYS = "Heays et al., Astron. Astrophys. 602, A105 (2017)"
MARIE = "Marie and Loos, doi 10.1021/acs.jctc.4c00216"
PHOTONS_EV = (25, 35)
# The measurements there in Mb, convolved with a Gaussian, and the first ionization energy near full CI in eV.
SPECIES = {
    "Ne": ((8.04, 8.82), BERKOWITZ, 21.53),
    "Ar": ((33.8, 8.98), BERKOWITZ, 15.74),
    "H2O": ((18.9, 12.3), "Chan, Cooper and Brion (1993)", 12.74),
    "N2": ((23.3, 16.5), BERKOWITZ, 15.54),
    "CO": ((20.9, 13.7), "Masuoka and Samson, J. Chem. Phys. 74, 1093 (1980)", 13.98),
    "HCl": ((25.3, 3.74), HEAYS, 12.77),
    "O2": ((24.0, 18.1), HEAYS, None),
}


def species(name: str, xc: str | None = None) -> Iterator[Comparison]:
    measured, source, threshold = SPECIES[name]
    with collected_warnings():
        data = nhqc.compute(job(name, spin=2 * (name == "O2"), xc=xc))
        computed = nhqc.absorption(data, np.array(PHOTONS_EV) / HARTREE_EV, gaussian=2 / HARTREE_EV).megabarn
    for energy, ours, value in zip(PHOTONS_EV, computed, measured, strict=True):
        yield Comparison(
            f"{name} σ at {energy} eV, {xc or 'RPA'} (Mb)", float(ours), value, source, 0.2 * value
        )
    if threshold is not None and xc is None:
        first = (min(data.thresholds.values()) - data.energies[0].real) * HARTREE_EV
        yield Comparison(f"{name} first threshold (eV)", first, threshold, MARIE, 0.5)


def comparisons() -> Iterator[Comparison]:
    for name in SPECIES:
        yield from species(name)
    for name, xc in product(("Ne", "H2O", "N2", "CO", "O2"), ("lb94", "lc_wpbe")):
        yield from species(name, xc)
