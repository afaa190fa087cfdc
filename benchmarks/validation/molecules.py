"""Complex basis functions against closed forms, and on H2 and N2- with every setting at its default."""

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
    "CO": "C 0 0 0; O 0 0 1.128",
    "HCl": "Cl 0 0 0; H 0 0 1.2746",
    "OH": "O 0 0 0; H 0 0 0.964",
    **{atom: f"{atom} 0 0 0" for atom in ("O", "F", "Ne", "Ar")},
}
SAMSON_HADDAD = "Samson and Haddad, J. Opt. Soc. Am. B (1994)"
REGRESSION = "regression value"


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


def nitrogen_anion() -> Iterator[Comparison]:
    data = nhqc.compute(job("N2", method="koopmans", hamiltonian="complex-basis"))
    (level,) = data.levels(data.of_kind(RESONANCE))
    energy = (data.energies[level[0]] - data.thresholds["neutral"]) * HARTREE_EV
    yield Comparison("N2- virtual orbital, Re E (eV)", energy.real, 3.82, REGRESSION, 0.1)
    yield Comparison("N2- virtual orbital, Im E (eV)", energy.imag, -0.68, REGRESSION, 0.1)


def comparisons() -> Iterator[Comparison]:
    for part in (integrals, hydrogen, nitrogen_anion):
        yield from part()
