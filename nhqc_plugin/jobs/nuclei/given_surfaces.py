"""The user's own surfaces in a job with vibrating nuclei, from an ezFCF input or from PySCF's derivatives."""

import os
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.nuclei.curves import Bands
from nhqc_plugin.jobs.nuclei.ezfcf import read_ezfcf
from nhqc_plugin.jobs.nuclei.masses import masses_of
from nhqc_plugin.jobs.nuclei.minimum import wavenumbers
from nhqc_plugin.jobs.nuclei.polyatomic import check_distortion, warn_of_jahn_teller
from nhqc_plugin.nuclei.given import Band, GivenSurfaces, Surface
from nhqc_plugin.nuclei.progression import Transitions
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV, HARTREE_KELVIN

# How far a distance may differ between the job and the surfaces, as a share, before a warning and an error.
_DOUBTFUL = 0.03
_REFUSED = 0.12
_EXPECTED = (
    "vibrations must be an ezFCF input, or a list of finished PySCF objects: the initial state's Hessian, "
    "and a Hessian or a gradient for each level of the ion, as in [mf.Hessian().run(), ion.Gradients().run()]"
)


def given_surfaces(vibrations: Any) -> GivenSurfaces:
    """Return the surfaces in an ezFCF input, or in a list of PySCF's Hessians and gradients."""
    if isinstance(vibrations, str | os.PathLike):
        return read_ezfcf(Path(vibrations))
    if not isinstance(vibrations, Sequence) or len(vibrations) < 2:
        raise InputError(_EXPECTED)
    initial, *finals = map(_surface_of_pyscf, vibrations)
    if initial.hessian is None:
        raise InputError(_EXPECTED)
    symbols, *others = (each.mol.elements for each in vibrations)
    if any(other != symbols for other in others):
        raise InputError("the Hessians and gradients need the same atoms, in one order")
    return GivenSurfaces("the given derivatives", symbols, masses_of(symbols), initial, finals)


def _surface_of_pyscf(derivative: Any) -> Surface:
    values = getattr(derivative, "de", None)
    if not isinstance(values, np.ndarray) or not hasattr(derivative, "mol") or not values.any():
        raise InputError(_EXPECTED)
    if not np.all(getattr(derivative.base, "converged", True)):
        raise InputError("a calculation behind the given derivatives has not converged; converge it first")
    positions = derivative.mol.atom_coords()
    if values.shape == positions.shape:
        return Surface(positions, gradient=values)
    if values.shape != (len(positions), len(positions), 3, 3):
        raise InputError(_EXPECTED)
    return Surface(positions, values.transpose(0, 2, 1, 3).reshape(positions.size, -1))


def checked_bands(job: Job, surfaces: GivenSurfaces) -> list[Band]:
    """Return a band for each final surface. Raises InputError unless they are of the job's molecule."""
    symbols = [symbol for symbol, _ in job.atoms]
    if sorted(symbols) != sorted(surfaces.symbols):
        raise InputError(f"the atoms in {surfaces.source} are not those of {job.name}; give its vibrations")
    own = _sorted_distances(symbols, np.array([place for _, place in job.atoms]))
    theirs = _sorted_distances(surfaces.symbols, surfaces.initial.positions)
    changes = np.abs(theirs / own - 1)
    worst = changes.argmax()
    found = (
        f"a distance is {own[worst] * BOHR_ANGSTROM:.3f} Å in the job, and "
        f"{theirs[worst] * BOHR_ANGSTROM:.3f} Å in the initial state of {surfaces.source}"
    )
    if changes[worst] > _REFUSED:
        raise InputError(f"{found}; run the job at that geometry")
    if changes[worst] > _DOUBTFUL:
        warn(f"{found}, so every band may be misplaced; run the job at that geometry", "no-minimum")
    masses = surfaces.masses
    if job.masses:
        if symbols != list(surfaces.symbols):
            raise InputError(f"to use the job's isotopes, list its atoms in the order of {surfaces.source}")
        masses = masses_of(symbols, job.masses)
    modes = surfaces.initial.modes(masses, "the initial state")
    return [Band.between(modes, final, f"final state {k}") for k, final in enumerate(surfaces.finals, 1)]


def _sorted_distances(symbols: Sequence[str], places: RealArray) -> RealArray:
    """Return the distances by pair of elements and by length, in which the atoms' order drops out."""
    pairs = map(sorted, combinations(symbols, 2))
    return np.array([distance for _, distance in sorted(zip(pairs, pdist(places), strict=True))])


def given_bands(
    job: Job, data: Dataset, surfaces: GivenSurfaces, bands: Sequence[Band]
) -> tuple[Bands, list[Message]]:
    """Return what gives the transitions of the lowest channels, one for each band, and notes."""
    components = [each.level_id for each in require_ion(data).states]
    levels = [level for level in data.level_energies if level in components]
    names = {level: name for name, level in data.level_ids.items()}
    thermal = (job.temperature or 0.0) / HARTREE_KELVIN
    modes = bands[0].initial
    text = (
        f"the vibrations are harmonic, from {surfaces.source}; v1, v2, ... are each state's modes, which "
        f"for the initial state have {wavenumbers(modes)}"
    )
    notes = [note("vibrational-model", text)]

    def transitions(level: int, band: Band) -> Transitions:
        if components.count(level) > 1:
            warn_of_jahn_teller(modes)
        check_distortion(band.displacements)
        return band.transitions(thermal)

    found: Bands = {}
    for number, (level, band, final) in enumerate(zip(levels, bands, surfaces.finals, strict=False), 1):
        found[level] = partial(transitions, level, band)
        text = f"final state {number} of {surfaces.source} shapes the band of {names[level]}"
        if final.energy:
            origin = final.energy - (band.relaxation if final.hessian is None else 0)
            text += f", which the job's threshold places; the file's origin is {origin * HARTREE_EV:.4f} eV"
        notes.append(note("given-surface", text))
    if unsplit := [names[level] for level in levels[len(bands) :]]:
        notes.append(note("unsplit-channel", f"no surface is given to split {'; '.join(unsplit)}"))
    return found, notes
