"""The bands of a diatomic, from its computed curves."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pyscf import cc, gto, scf
from pyscf.cc import eom_rccsd

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.jobs.nuclei.minimum import Minimum
from nhqc_plugin.jobs.nuclei.surfaces import FUNCTIONAL, Hole, hole_state, holes_of, initial_state, moved
from nhqc_plugin.methods.ionization.levels import core_orbitals
from nhqc_plugin.nuclei.diatomic import Potential, diatomic_transitions
from nhqc_plugin.nuclei.progression import Transitions
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.progress import progress

# The points in ln r, in units of the lowest level's spread; and the largest such unit.
_POINTS, _WIDEST = np.array([-8, -5, -2.4, 0, 2.4, 5, 8, 11.5, 15.5]), 0.09
_CENTRE, _ESSENTIAL = 3, slice(1, 6)
# A state with less weight on its hole is one of several that share it.
_SINGLE_STATE = 0.6
_TOLERANCE, _CYCLES = 1e-7, 60

Bands = dict[str, Callable[[], Transitions]]


def diatomic_bands(data: Dataset, minimum: Minimum) -> tuple[Bands, list[str]]:
    """Return what gives each channel's transitions, and notes."""
    mol, energies_at = minimum.mol, _kohn_sham if minimum.mol.spin else _coupled_cluster
    source = minimum.source if mol.spin else minimum.source.replace(FUNCTIONAL, "CCSD and EOM-IP-CCSD*")
    progress(f"Curves from {source}")
    holes, mass = holes_of(data, mol), float(1 / np.sum(1 / minimum.modes.masses))
    centre, length = mol.atom_coords().mean(axis=0), float(np.linalg.norm(np.diff(mol.atom_coords(), axis=0)))
    spread = np.sqrt(minimum.modes.variances(minimum.thermal)[0] / mass) / length
    scales = np.exp(_POINTS * min(spread, _WIDEST))
    table = np.full((1 + len(holes), len(scales)), np.nan)
    for point, scale in enumerate(scales):
        with suppress(ConvergenceError):
            table[:, point] = energies_at(moved(mol, centre + scale * (mol.atom_coords() - centre)), holes)
    initial = _potential(length * scales, table[0])

    def band(energies: RealArray) -> Transitions:
        return diatomic_transitions(initial, _potential(length * scales, energies), mass, minimum.thermal)

    bands: Bands = {hole.threshold: partial(band, row) for hole, row in zip(holes, table[1:], strict=True)}
    return bands, [f"the vibrational levels are those of curves from {source}"]


def _potential(lengths: RealArray, energies: RealArray) -> Potential:
    """Return the unbroken part of a curve around the equilibrium."""
    if np.isnan(energies[_ESSENTIAL]).any():
        raise ConvergenceError("no single state could be followed across the initial level's bond lengths")
    gaps = np.cumsum(np.isnan(energies))
    kept = (gaps == gaps[_CENTRE]) & ~np.isnan(energies)
    return Potential(lengths[kept], energies[kept])


def _coupled_cluster(mol: gto.Mole, holes: list[Hole]) -> RealArray:
    """Return the total energies of the initial state and of each hole, or NaN."""
    mf, core = scf.RHF(mol).run(chkfile=None), core_orbitals(mol)
    ccsd = cc.RCCSD(mf, frozen=core).set(conv_tol=_TOLERANCE, conv_tol_normt=1e-5, max_cycle=_CYCLES)
    integrals = ccsd.ao2mo()
    if not (mf.converged and ccsd.run(None, None, integrals).converged):
        raise ConvergenceError("CCSD did not converge")
    eom = eom_rccsd.EOMIP(ccsd).set(conv_tol=_TOLERANCE, max_cycle=_CYCLES)
    shared, overlap, energies = eom.make_imds(integrals), mf.get_ovlp(), np.full(len(holes), np.nan)
    for number, hole in enumerate(holes):
        parts = hole.orbital @ overlap @ mf.mo_coeff[:, core : core + ccsd.nocc]
        if parts @ parts > 0.5 * hole.orbital @ overlap @ hole.orbital:
            energies[number] = _binding_energy(eom, shared, int(np.abs(parts).argmax()))
    return ccsd.e_tot + np.append(0, energies)


def _binding_energy(eom: Any, shared: Any, hole: int) -> float:
    """Return that of EOM-IP-CCSD*, or NaN. Without its triples, an ion's bond is 0.01 Å too short."""
    energy, right = eom.kernel(1, guess=list(np.eye(1, eom.vector_size(), hole)), imds=shared)
    if not eom.converged or np.sum(right[: eom.nocc] ** 2) < _SINGLE_STATE * right @ right:
        return np.nan
    left = eom.kernel(1, guess=[right], left=True, imds=shared)[1]
    return eom.ccsd_star_contract([energy], [right], [left], imds=shared)[0] if eom.converged else np.nan


def _kohn_sham(mol: gto.Mole, holes: list[Hole]) -> RealArray:
    """Return the same for an open shell, from a field for each state."""
    parent, energies = initial_state(mol, holes), np.full(len(holes), np.nan)
    for number, hole in enumerate(holes):
        with suppress(ConvergenceError):
            energies[number] = hole_state(parent, hole).e_tot if mol.nelectron > 1 else mol.energy_nuc()
    return np.append(parent.e_tot, energies)
