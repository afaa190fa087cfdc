"""The Dyson model against measurements and against complex EOM-CCSD."""

from collections.abc import Iterator

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.validation.molecules import job
from nhqc_plugin.dataset.adjustments import THRESHOLD
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

HLAVENKA = "Hlavenka et al. 2009"
CAVANAGH = "Cavanagh, Gibson and Lewis, J. Phys. Conf. Ser. 212, 012034 (2010)"
AFFINITIES = {"O": 1.4611, "F": 3.4012, "OH": 1.8277}


def _at_its_threshold(name: str, method: str) -> tuple[nhqc.Dataset, Comparison]:
    known = AFFINITIES[name]
    window = {"start": (known + 0.1) / HARTREE_EV, "stop": (known + 3) / HARTREE_EV}
    with collected_warnings():
        data = nhqc.compute(job(name, charge=-1, method=method, threshold=known / HARTREE_EV, **window))
    computed = known - data.adjustments[THRESHOLD] * HARTREE_EV
    return data, Comparison(f"{name}- threshold, {method} (eV)", computed, known, "CRC Handbook", 0.25)


def oxygen() -> Iterator[Comparison]:
    data, threshold = _at_its_threshold("O", "dyson")
    yield threshold
    for energy, value in {1.87: 6.0, 2.33: 6.4}.items():
        computed = float(nhqc.absorption(data, energy / HARTREE_EV).megabarn)
        yield Comparison(f"O- σ at {energy} eV (Mb)", computed, value, HLAVENKA, 0.2 * value)
    for energy, value in {0.113: -0.248, 0.235: -0.441, 0.79: -0.855}.items():
        electrons = nhqc.photoelectrons(data, (AFFINITIES["O"] + energy) / HARTREE_EV)
        yield Comparison(f"O- β of {energy} eV electrons", electrons.beta[0, 0], value, CAVANAGH, 0.15)
    step = np.diff(electrons.binding_energies)[0] * HARTREE_EV
    yield Comparison("O(1D) above O(3P) (eV)", step, 1.967, "NIST", 0.25)


def against_coupled_cluster(name: str) -> Iterator[Comparison]:
    (model, first), (coupled, second) = (_at_its_threshold(name, method) for method in ("dyson", "eom-ccsd"))
    yield from (first, second)
    omega = (AFFINITIES[name] + np.linspace(0.3, 1.5, 25)) / HARTREE_EV
    errors = 100 * (nhqc.absorption(model, omega).megabarn / nhqc.absorption(coupled, omega).megabarn - 1)
    worst = errors[np.abs(errors).argmax()]
    yield Comparison(f"{name}- σ, worst from 0.3 to 1.5 eV above threshold (%)", worst, 0, "our EOM-CCSD", 20)


def _dyson(geometry: str, threshold: float | None, stop: float) -> nhqc.Dataset:
    """Return the anion's dataset. The energies are in eV."""
    known = threshold and threshold / HARTREE_EV
    with collected_warnings():
        return nhqc.compute(job(geometry, charge=-1, method="dyson", threshold=known, stop=stop / HARTREE_EV))


def hydride_and_cyanide() -> Iterator[Comparison]:
    data = _dyson("H 0 0 0", 0.7542, 7)
    for energy, value in {1: 26.0, 1.5: 39.4, 3: 23.8, 6: 9.96}.items():
        computed = float(nhqc.absorption(data, energy / HARTREE_EV).megabarn)
        yield Comparison(f"H- σ at {energy} eV (Mb)", computed, value, "McLaughlin et al. 2017", 0.2 * value)
    data = _dyson("C 0 0 0; N 0 0 1.177", 3.862, 7)
    computed = float(nhqc.absorption(data, 4.66 / HARTREE_EV).megabarn)
    yield Comparison("CN- σ at 4.66 eV (Mb)", computed, 11.8, "Kumar et al. 2013", 1.7)


def superoxide() -> Iterator[Comparison]:
    data = _dyson("O 0 0 0; O 0 0 1.348", None, 3)
    threshold = min(data.thresholds.values()) - data.energies[0].real
    for energy, value in {0.55: -0.49, 1.2: -0.93, 1.7: -0.93}.items():
        electrons = nhqc.photoelectrons(data, threshold + energy / HARTREE_EV)
        source = "Australian National University"
        yield Comparison(f"O2- β of {energy} eV electrons", electrons.beta[0, 0], value, source, 0.2)


def comparisons() -> Iterator[Comparison]:
    yield from oxygen()
    yield from hydride_and_cyanide()
    yield from superoxide()
    for name in ("F", "OH"):
        yield from against_coupled_cluster(name)
