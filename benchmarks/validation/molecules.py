"""Complex basis functions on small molecules, with every setting at its default."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscf import gto

import nhqc_plugin as nhqc
from benchmarks.closed_forms import largest_error
from benchmarks.validation import Comparison
from nhqc_plugin.dataset import RESONANCE, Dataset
from nhqc_plugin.jobs.geometry.xyz import read_inline
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV

GEOMETRIES = {
    "H2": "H 0 0 0; H 0 0 0.7414",
    "N2": "N 0 0 0; N 0 0 1.0977",
    "O2": "O 0 0 0; O 0 0 1.2075",
    "H2O": "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692",
    "Ne": "Ne 0 0 0",
}
SAMSON_HADDAD = "Samson and Haddad, J. Opt. Soc. Am. B (1994)"
CHAN = "Chan et al., Phys. Rev. A 45, 1420 (1992)"
OTHER_BASIS = "an unpublished calculation in cc-pVTZ + 6s6p6d4f"


def job(geometry: str, **options: Any) -> Job:
    """From a name above, or from coordinates in ångström."""
    return Job(read_inline(GEOMETRIES.get(geometry, geometry), 1 / BOHR_ANGSTROM).atoms, **options)


def _cross_sections(
    name: str, data: Dataset, published: dict[int, float], source: str, share: float
) -> Iterator[Comparison]:
    with collected_warnings():
        computed = nhqc.absorption(data, np.array(list(published)) / HARTREE_EV).megabarn
    for (energy, value), ours in zip(published.items(), computed, strict=True):
        yield Comparison(f"{name} σ at {energy} eV (Mb)", float(ours), value, source, share * value)


def _spread(name: str, data: Dataset, tolerance: float | None = 5.0) -> Comparison:
    with collected_warnings():
        spectrum = nhqc.absorption(data, np.linspace(22, 40, 361) / HARTREE_EV)
    spread = 100 * float(np.quantile(spectrum.uncertainty / np.abs(spectrum.cross_section), 0.9))
    return Comparison(f"{name} spread, 22 to 40 eV, ninth decile (%)", spread, 0.0, "two angles", tolerance)


def integrals() -> Iterator[Comparison]:
    ladder = [0.4 / 4**step for step in range(5)]
    valence = [[0, [exponent, 1.0]] for exponent in (30.0, 3.0, 0.5)]
    water = gto.M(atom=GEOMETRIES["H2O"], basis={"default": valence}, verbose=0)
    neon = gto.M(atom="Ne", basis={"Ne": [[l, [2.0, 1.0]] for l in range(5)]}, verbose=0)
    for theta in (0.25, 0.35, 0.5):
        many_centres = nhqc.ComplexBasis(theta, diffuse={"lmax": 0, "s": ladder}).integrals(water)
        one_centre = nhqc.ComplexBasis(theta, diffuse=dict.fromkeys("spdfg", ladder[:2]))
        error = max(map(largest_error, (many_centres, one_centre.integrals(neon, density_fit=True))))
        tolerance = 1e-8 if theta == 0.25 else None
        yield Comparison(
            f"largest error of an integral at θ = {theta}", error, 0.0, "closed forms", tolerance
        )


def hydrogen() -> Iterator[Comparison]:
    published = {19: 8.68, 22: 6.03, 25: 4.31, 28: 3.2, 30: 2.71}
    yield from _cross_sections("H2", nhqc.compute(job("H2")), published, SAMSON_HADDAD, 0.04)


def nitrogen() -> Iterator[Comparison]:
    data = nhqc.compute(job("N2"))
    yield from _cross_sections(
        "N2", data, {20: 24.4, 24: 23.1, 30: 23.7, 35: 17.3, 40: 12.1}, OTHER_BASIS, 0.1
    )
    yield _spread("N2", data)


def water() -> Iterator[Comparison]:
    yield _spread("H2O", nhqc.compute(job("H2O")))


def neon() -> Iterator[Comparison]:
    published = {25: 7.924, 30: 8.879, 35: 8.868, 40: 8.473}
    yield from _cross_sections("Ne", nhqc.compute(job("Ne")), published, CHAN, 0.2)


def oxygen() -> Iterator[Comparison]:
    yield _spread("O2", nhqc.compute(job("O2", spin=2)), None)


def nitrogen_anion() -> Iterator[Comparison]:
    data = nhqc.compute(job("N2", method="koopmans"))
    (level,) = data.levels(data.of_kind(RESONANCE))
    energy = (data.energies[level[0]] - data.thresholds["neutral"]) * HARTREE_EV
    yield Comparison("N2- virtual orbital, Re E (eV)", energy.real, 3.85, OTHER_BASIS, 0.1)
    yield Comparison("N2- virtual orbital, Im E (eV)", energy.imag, -0.60, OTHER_BASIS, 0.1)


def comparisons() -> Iterator[Comparison]:
    for part in (integrals, hydrogen, nitrogen, water, neon, oxygen, nitrogen_anion):
        yield from part()
