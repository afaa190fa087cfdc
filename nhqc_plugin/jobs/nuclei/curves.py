"""The bands of a diatomic, from its computed curves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from pyscf import gto

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.nuclei.minimum import Minimum
from nhqc_plugin.jobs.nuclei.surfaces import FUNCTIONAL, hole_state, initial_state, levels_of, moved
from nhqc_plugin.methods.ion.eom import energies_with_triples
from nhqc_plugin.methods.ion.state import IonState
from nhqc_plugin.methods.stages import Stage
from nhqc_plugin.nuclei.diatomic import Potential, diatomic_transitions
from nhqc_plugin.nuclei.progression import Transitions
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.progress import progress

# The points in ln r, in units of the lowest level's spread; and the largest such unit.
_POINTS, _WIDEST = np.array([-8, -5, -2.4, 0, 2.4, 5, 8, 11.5, 15.5]), 0.09
_CENTRE, _ESSENTIAL = 3, slice(1, 6)

# What gives the transitions to each level of the ion, by its id.
Bands = dict[int, Callable[[], Transitions]]


def diatomic_bands(data: Dataset, minimum: Minimum) -> tuple[Bands, list[Message]]:
    """Return what gives each channel's transitions, and notes."""
    mol = minimum.mol
    energies_at = _kohn_sham if mol.spin else energies_with_triples
    source = f"{FUNCTIONAL if mol.spin else 'CCSD and EOM-IP-CCSD*'} in {minimum.basis}"
    progress(f"Curves from {source}")
    holes, mass = levels_of(data, mol), float(1 / np.sum(1 / minimum.modes.masses))
    centre, length = mol.atom_coords().mean(axis=0), float(np.linalg.norm(np.diff(mol.atom_coords(), axis=0)))
    spread = np.sqrt(minimum.modes.variances(minimum.thermal)[0] / mass) / length
    scales = np.exp(_POINTS * min(spread, _WIDEST))
    table = np.full((1 + len(holes), len(scales)), np.nan)

    def stretched(scale: float) -> Stage:
        return {"energies": energies_at(moved(mol, centre + scale * (mol.atom_coords() - centre)), holes)}

    for point, scale in enumerate(scales):
        with suppress(ConvergenceError):
            table[:, point] = minimum.stages.recall(f"curves-{point}", partial(stretched, scale))["energies"]
    initial = _potential(length * scales, table[0])

    def band(energies: RealArray) -> Transitions:
        return diatomic_transitions(initial, _potential(length * scales, energies), mass, minimum.thermal)

    bands: Bands = {hole.id: partial(band, row) for hole, row in zip(holes, table[1:], strict=True)}
    return bands, [note("vibrational-model", f"the vibrational levels are those of curves from {source}")]


def _potential(lengths: RealArray, energies: RealArray) -> Potential:
    """Return the unbroken part of a curve around the equilibrium."""
    if np.isnan(energies[_ESSENTIAL]).any():
        raise ConvergenceError("no single state could be followed across the initial level's bond lengths")
    gaps = np.cumsum(np.isnan(energies))
    kept = (gaps == gaps[_CENTRE]) & ~np.isnan(energies)
    return Potential(lengths[kept], energies[kept])


def _kohn_sham(mol: gto.Mole, holes: Sequence[IonState]) -> RealArray:
    """Return the total energies of an open shell and of each hole, or NaN, from a field for each state."""
    parent, energies = initial_state(mol, holes), np.full(len(holes), np.nan)
    for number, hole in enumerate(holes):
        with suppress(ConvergenceError):
            energies[number] = hole_state(parent, hole).e_tot if mol.nelectron > 1 else mol.energy_nuc()
    return np.append(parent.e_tot, energies)
