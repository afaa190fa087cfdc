"""EOM-CCSD spectra of Ne and OH-, with the default basis, angles and frozen core."""

from collections.abc import Iterator

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV

CHAN = "Chan et al., Phys. Rev. A 45, 1420 (1992)"
NEON_MEGABARN = {25: 7.924, 27.5: 8.517, 30: 8.879, 32.5: 8.868, 35: 8.868, 40: 8.473}
EXPECTED = "the expected range; no measured curve was compared"


def neon() -> Iterator[Comparison]:
    data = nhqc.compute("Ne", method="eom-ccsd")
    for energy, value in NEON_MEGABARN.items():
        computed = float(nhqc.absorption(data, energy / HARTREE_EV).megabarn)
        yield Comparison(f"Ne σ at {energy:g} eV, EOM-CCSD (Mb)", computed, value, CHAN, 0.1 * value)
    line = nhqc.fano_lines(data)[0]
    yield Comparison("Ne 2s → 3p position (eV)", line.omega * HARTREE_EV, 45.546, "NIST", 0.2)
    first, second = line.width * HARTREE_EV * 1e3, nhqc.fano(data.alternates[0], line.label)
    yield Comparison(
        "Ne 2s → 3p width (meV)", first, second.width * HARTREE_EV * 1e3, "the second angle", 0.1 * first
    )
    yield Comparison("Ne 2s → 3p q", line.q, second.q, "the second angle", 0.1 * abs(line.q))


def hydroxide() -> Iterator[Comparison]:
    atoms = (("O", (0.0, 0.0, 0.0)), ("H", (0.0, 0.0, 0.964 / BOHR_ANGSTROM)))
    data = nhqc.compute(nhqc.Job(atoms, charge=-1, method="eom-ccsd"))
    threshold = (min(data.thresholds.values()) - data.energies[0].real) * HARTREE_EV
    yield Comparison("OH- threshold (eV)", threshold, 1.8, EXPECTED, 0.15)
    spectrum = nhqc.absorption(data, np.linspace(2, 3, 101) / HARTREE_EV)
    assert spectrum.uncertainty_megabarn is not None
    yield Comparison("OH- least σ from 2 to 3 eV (Mb)", spectrum.megabarn.min(), 8.5, EXPECTED, 2.5)
    yield Comparison("OH- largest σ from 2 to 3 eV (Mb)", spectrum.megabarn.max(), 8.5, EXPECTED, 2.5)
    spread = np.max(spectrum.uncertainty_megabarn / spectrum.megabarn)
    yield Comparison("OH- largest spread between angles there (%)", 100 * spread, 0, "the exact limit", 15)


def comparisons() -> Iterator[Comparison]:
    yield from neon()
    yield from hydroxide()
