"""The R-matrix sphere against a larger one, against complex basis functions, and at high energies."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.large import MOLECULES
from benchmarks.validation import Comparison
from benchmarks.validation.molecules import job
from nhqc_plugin.dataset import RESONANCE
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

LARGER = "a larger sphere"
CHAN = "Chan, Cooper, Guo, Burton and Brion, Phys. Rev. A 46, 149 (1992)"
ARGON = {95: 1.414, 120: 1.179, 160: 0.809}


def _larger(data: nhqc.Dataset) -> dict[str, Any]:
    size = data.provenance["sphere"]
    return {"radius": size["radius"] + 1, "lmax": size["lmax"] + 1, "kmax": 1.07 * size["kmax"]}


def _resonances(data: nhqc.Dataset) -> ComplexArray:
    return (data.energies[np.array(data.kinds) == RESONANCE] - data.energies[0]) * HARTREE_EV


def _width_changes(lines: ComplexArray, other: nhqc.Dataset) -> np.ndarray:
    """Return, in per cent, how far the width of the nearest pole of `other` is from that of each line."""
    poles = (other.energies - other.energies[0]) * HARTREE_EV
    nearest = poles[np.abs(lines[:, None] - poles).argmin(axis=1)]
    return 100 * np.abs(nearest.imag / lines.imag - 1)


def water() -> Iterator[Comparison]:
    usual = nhqc.compute(job("H2O"))
    lines = _resonances(usual)
    yield Comparison("water, resonances with a negative width", np.sum(lines.imag > 0), 0, "causality", 0)
    wider = nhqc.compute(job("H2O", sphere={"radius": usual.provenance["sphere"]["radius"] + 2}))
    changes = _width_changes(lines[-2 * lines.imag > 1e-3], wider)
    name = f"water, change of the {len(changes)} widths above 1 meV with 2 bohr more"
    yield Comparison(f"{name}, median (%)", np.median(changes), 0, LARGER, 2)
    yield Comparison(f"{name}, ninth decile (%)", np.quantile(changes, 0.9), 0, LARGER, 5)
    yield Comparison(f"{name}, largest (%)", changes.max(), 0, LARGER, 20)
    with collected_warnings():
        gaussians = _resonances(nhqc.compute(job("H2O", hamiltonian="complex-basis")))
    changes = _width_changes(gaussians[-2 * gaussians.imag > 0.05], usual)
    name = f"water, difference of the {len(changes)} widths above 50 meV, median (%)"
    yield Comparison(name, np.median(changes), 0, "complex basis functions", 20)


def convergence(name: str, usual: nhqc.Dataset, larger: nhqc.Dataset) -> Iterator[Comparison]:
    """Compare the channels that are open and carry a twentieth of the total, from 14 to 60 eV."""
    photons = np.linspace(14, 60, 93) / HARTREE_EV
    ours = nhqc.photoelectrons(usual, photons)
    theirs = nhqc.photoelectrons(larger, photons)
    strong = ours.cross_section > ours.cross_section.sum(axis=0) / 20
    beta = np.abs(ours.beta - theirs.beta)[strong]
    sigma = np.abs(ours.cross_section - theirs.cross_section)[strong]
    percent = 100 * sigma / ours.cross_section[strong]
    yield Comparison(f"{name}, change of β, ninth decile", np.quantile(beta, 0.9), 0, LARGER, 0.03)
    yield Comparison(f"{name}, change of β, largest", beta.max(), 0, LARGER, 0.1)
    yield Comparison(f"{name}, change of σ, ninth decile (%)", np.quantile(percent, 0.9), 0, LARGER, 3)
    yield Comparison(f"{name}, change of σ, largest (%)", percent.max(), 0, LARGER, 10)
    assert ours.uncertainty is not None
    assert ours.beta_uncertainty is not None
    for symbol, change, uncertainty in (("β", beta, ours.beta_uncertainty), ("σ", sigma, ours.uncertainty)):
        covered = 100 * np.mean(2 * uncertainty[strong] > change)
        yield Comparison(f"{name}, {symbol} within twice its uncertainty (%)", covered, 100, LARGER, 10)


def ethanol() -> Iterator[Comparison]:
    window = {"stop": 60 / HARTREE_EV}
    usual = nhqc.compute(job(MOLECULES["ethanol"], **window))
    larger = nhqc.compute(job(MOLECULES["ethanol"], sphere=_larger(usual), **window))
    yield from convergence("ethanol", usual, larger)


def argon() -> Iterator[Comparison]:
    data = nhqc.compute(job("Ar", stop=200 / HARTREE_EV))
    computed = nhqc.absorption(data, np.array(list(ARGON)) / HARTREE_EV).megabarn
    for (energy, measured), ours in zip(ARGON.items(), computed, strict=True):
        yield Comparison(f"Ar σ at {energy} eV (Mb)", ours, measured, CHAN, 0.25 * measured)


def comparisons() -> Iterator[Comparison]:
    for part in (water, argon, ethanol):
        yield from part()
