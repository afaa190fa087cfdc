"""EOM-CCSD spectra of Ne and water, with the default basis, angles and frozen core."""

from collections.abc import Iterator

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.validation.measured import PHOTONS_EV, SPECIES
from benchmarks.validation.molecules import job
from nhqc_plugin.support.units import HARTREE_EV

CHAN = "Chan et al., Phys. Rev. A 45, 1420 (1992)"
NEON_MEGABARN = {25: 7.924, 27.5: 8.517, 30: 8.879, 32.5: 8.868, 35: 8.868, 40: 8.473}
REGRESSION = "regression value"


def neon() -> Iterator[Comparison]:
    data = nhqc.compute("Ne", method="eom-ccsd")
    for energy, value in NEON_MEGABARN.items():
        computed = float(nhqc.absorption(data, energy / HARTREE_EV).megabarn)
        yield Comparison(f"Ne σ at {energy:g} eV, EOM-CCSD (Mb)", computed, value, CHAN, 0.1 * value)
    line = nhqc.fano_lines(data)[0]
    yield Comparison("Ne 2s → 3p position (eV)", line.omega * HARTREE_EV, 45.546, "NIST", 0.2)
    yield Comparison("Ne 2s → 3p width (meV)", line.width * HARTREE_EV * 1e3, 13.1, REGRESSION, 1.5)
    yield Comparison("Ne 2s → 3p q", line.q, -1.42, REGRESSION, 0.15)


def water() -> Iterator[Comparison]:
    data = nhqc.compute(job("H2O", method="eom-ccsd", resolution=1 / HARTREE_EV, stop=45 / HARTREE_EV))
    computed = nhqc.absorption(data, np.array(PHOTONS_EV) / HARTREE_EV, gaussian=2 / HARTREE_EV).megabarn
    measured, source, _ = SPECIES["H2O"]
    for energy, ours, value in zip(PHOTONS_EV, computed, measured, strict=True):
        yield Comparison(f"H2O σ at {energy} eV, EOM-CCSD (Mb)", float(ours), value, source, 0.1 * value)


def comparisons() -> Iterator[Comparison]:
    yield from neon()
    yield from water()
