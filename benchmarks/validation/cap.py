"""Projected absorbing potentials: a model with a known pole, an atom with none, and N2-."""

import os
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import scipy.linalg
from pyscf import gto, scf

from benchmarks.validation import Comparison
from nhqc_plugin.hamiltonian.cap import Box
from nhqc_plugin.resonances.projected import ProjectedModel
from nhqc_plugin.support.units import HARTREE_EV

# The lowest s-wave pole of V = 7.5 r² exp(-r). The tests derive it again by complex scaling.
BARRIER_POLE = 3.42639031 - 0.01277448j
TUTORIAL = "OpenCAP tutorial"
_NEUTRAL_CCSD = -109.36195558


def barrier_model(size: int = 60, length: float = 40.0) -> ProjectedModel:
    """The lowest s states of V = 7.5 r² exp(-r) in a hard sphere, with an onset at 12 bohr."""
    count = 4 * size
    radii = length * np.arange(1, count + 1) / (count + 1)
    momenta = np.pi * np.arange(1, count + 1) / length
    sines = np.sqrt(2 / (count + 1)) * np.sin(np.outer(radii, momenta))
    hamiltonian = (sines * momenta**2 / 2) @ sines.T + np.diag(7.5 * radii**2 * np.exp(-radii))
    energies, states = scipy.linalg.eigh(hamiltonian, subset_by_index=(0, size - 1))
    return ProjectedModel(energies, (states.T * np.maximum(radii - 12, 0) ** 2) @ states)


def hydrogen_model(ratio: float, smallest: float, onset: float) -> ProjectedModel:
    """The H atom, which has no resonance, in even-tempered s, p and d functions."""
    exponents = smallest * ratio ** np.arange(int(np.log(10 / smallest) / np.log(ratio)))
    mol = gto.M(atom="H", spin=1, basis=[[l, [a, 1]] for l in range(3) for a in exponents], verbose=0)
    energies, states = scipy.linalg.eigh(scf.hf.get_hcore(mol), mol.intor("int1e_ovlp"))
    low = states[:, energies < 3]
    absorber = low.T @ Box(onset, onset, onset).matrix(mol) @ low
    return ProjectedModel(energies[energies < 3], absorber, thresholds={"H+": 0.0}, reference_energy=0.0)


def nitrogen_model(samples: Path) -> ProjectedModel:
    """The five EOM-EA-CCSD states of OpenCAP's N2- output, which prints -W."""
    lines = (samples / "opencap/n2-eom-with-trajectory/n2_opencap.out").read_text().splitlines()
    h0, w = (
        np.loadtxt(lines[lines.index(title) + 1 :][:5])
        for title in ("Zeroth order Hamiltonian", "CAP matrix")
    )
    return ProjectedModel(h0, -w, reference_energy=_NEUTRAL_CCSD)


def nitrogen(samples: Path) -> Iterator[Comparison]:
    best = nitrogen_model(samples).trajectory(np.linspace(0, 0.05, 101)).best()
    assert best.corrected
    for name, point, position, width in (
        ("N2- projected CAP", best, 2.6381, 0.3921),
        ("N2- projected CAP, corrected", best.corrected, 2.5969, 0.2340),
    ):
        yield Comparison(f"{name}, position (eV)", point.position * HARTREE_EV, position, TUTORIAL, 1e-3)
        yield Comparison(f"{name}, width (eV)", point.width * HARTREE_EV, width, TUTORIAL, 1e-3)


def comparisons() -> Iterator[Comparison]:
    pole, source = barrier_model().trajectory().best(), "complex scaling"
    yield Comparison("7.5 r² exp(-r), position (hartree)", pole.energy.real, BARRIER_POLE.real, source, 1e-5)
    yield Comparison("7.5 r² exp(-r), width (hartree)", pole.width, -2 * BARRIER_POLE.imag, source, 1e-5)
    settings = list(product((1.7, 2.2, 2.8), (0.003, 0.008, 0.02), (3.0, 5.0, 8.0)))
    scans = [hydrogen_model(*setting).trajectory() for setting in settings]
    for name in ("resonances", "doubtful"):
        count = sum(len(getattr(scan, name)) for scan in scans)
        yield Comparison(f"H atom, levels in `{name}` over {len(scans)} CAPs", count, 0, "it has none")
    if samples := os.environ.get("NHQC_SAMPLES"):
        yield from nitrogen(Path(samples))
