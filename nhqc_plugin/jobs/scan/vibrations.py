"""The electronic states of a finished scan, as nuclear motion needs them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, RESONANCE, UNCLASSIFIED, Dataset, DipoleTable
from nhqc_plugin.dataset.hdf5 import read_dataset
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.jobs.geometry.bonds import CLOSE_ATOMS, UNBONDED_ATOMS, check_bonds
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.scan.axes import Settings, described, is_geometric
from nhqc_plugin.jobs.scan.curves import chain_label, follow_chains
from nhqc_plugin.jobs.scan.overlaps import (
    atomic_masses,
    centre_of_mass,
    neighbour_overlaps,
    state_overlaps,
    weighted_steps,
)
from nhqc_plugin.jobs.scan.plan import species
from nhqc_plugin.jobs.scan.store import stored_points
from nhqc_plugin.jobs.scan.survey import Chain, survey_of_dataset
from nhqc_plugin.jobs.valence_basis import build_molecule
from nhqc_plugin.nuclei.diabatic import coupled_states
from nhqc_plugin.nuclei.following import ALIKE, counterpart, discrete_kinds
from nhqc_plugin.nuclei.series import LEAST_POINTS, Series, Variant
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import FileError, InputError, collected_warnings, first_few
from nhqc_plugin.support.messages import Message, note

# The share of its points that a scan may lose to the gaps of its curves.
_GAPS = 1 / 3


def series_of_scan(folder: Path, masses: Any, *, local: bool) -> Series:
    """Return the scan along its mass-weighted path. Its states are coupled if they are orbitals."""
    settings, jobs, datasets, warnings = _read(folder)
    masses = atomic_masses(jobs[0]) if masses is None else _checked_masses(masses, len(jobs[0].atoms))
    steps = weighted_steps(jobs, masses)
    if steps is None or steps.min() < 1e-6:
        raise FileError(
            folder, "the molecule turns or stays as it is between two points; let it vibrate without rotating"
        )
    # For a diatomic, this is the reduced mass, and the coordinate is the bond length.
    mass = float(masses.prod() / masses.sum() if len(masses) == 2 else masses.min())
    coordinates = np.append(0, np.cumsum(steps)) / np.sqrt(mass)
    if (
        not local
        and all(map(_states_are_orbitals, datasets[:: len(datasets) - 1]))
        and (variants := _coupled(jobs, datasets, masses))
    ):
        return Series(coordinates, mass, variants, [], warnings)
    with collected_warnings() as ambiguities:
        surveys = [survey_of_dataset(*point) for point in zip(settings, jobs, datasets, strict=True)]
        chains = follow_chains(surveys, {BOUND, RESONANCE, *[UNCLASSIFIED] * jobs[0].row.attaches})
    kept, columns, notes = _local_states(chains, datasets, with_ground=not jobs[0].row.attaches)
    if len(kept) < LEAST_POINTS:
        raise FileError(
            folder, f"has no curve over {LEAST_POINTS} points; take smaller steps, or a wider window"
        )
    if len(kept) < len(jobs):
        absent = [described(each) for m, each in enumerate(settings) if m not in kept]
        notes.append(
            note(
                "skipped-points",
                f"points that lack one of the curves were passed over: {first_few(absent, 4)}",
            )
        )
    rows = [
        _local(jobs[m], datasets[m], {name: each[m] for name, each in columns.items()}, masses) for m in kept
    ]
    variants = [
        Variant(list(series), None, _phases([jobs[m] for m in kept], series, masses))
        for series in zip(*rows, strict=False)
    ]
    return Series(coordinates[kept], mass, variants, notes, warnings + ambiguities)


def _read(folder: Path) -> tuple[list[Settings], list[Job], list[Dataset], list[Message]]:
    points, warnings = stored_points(folder)
    varied = [axis for axis in points[0][0] if len({settings[axis] for settings, *_ in points}) > 1]
    if len(varied) != 1 or not is_geometric(varied[0]) or len(points) < LEAST_POINTS:
        raise FileError(
            folder,
            f"varies {' and '.join(varied) or 'nothing'} over {len(points)} points; scan one "
            f"coordinate alone, over {LEAST_POINTS} or more, with any angles or etas as keys of the job",
        )
    if varied != ["target"]:
        points.sort(key=lambda point: point[0][varied[0]])
    settings, jobs, paths = map(list, zip(*points, strict=True))
    if len(set(map(species, jobs))) > 1:
        raise FileError(folder, "holds different molecules; scan the geometries of one")
    if jobs[0].threshold is not None:
        raise FileError(folder, "was shifted to one threshold at every geometry; scan without 'threshold'")
    for where, _, path in points:
        if not path.exists():
            raise FileError(folder, f"lacks the point at {described(where)}; run nhqc scan again")
    datasets = [read_dataset(path, Dataset) for path in paths]
    if not all(check_bonds(job) for job in jobs):
        # One sound geometry shows that the others are stretched on purpose.
        datasets = [_without_bond_warnings(data, job) for data, job in zip(datasets, jobs, strict=True)]
    return settings, jobs, datasets, warnings


def _without_bond_warnings(data: Dataset, job: Job) -> Dataset:
    kept = [each for each in data.messages if each.code not in (UNBONDED_ATOMS, CLOSE_ATOMS)]
    # A point from an earlier release has no codes, but its job gives the same warnings again.
    repeated = check_bonds(job)
    return data.replace(messages=[each for each in kept if each not in repeated])


def _checked_masses(masses: Any, count: int) -> RealArray:
    values = np.asarray(masses)
    if (
        values.shape != (count,)
        or values.dtype.kind not in "fi"
        or not (np.isfinite(values) & (values > 0)).all()
    ):
        raise InputError(f"a scan takes a positive mass for each of its {count} atoms, or none for its own")
    return values.astype(float)


def _states_are_orbitals(data: Dataset) -> bool:
    """Say whether the orbitals are whole states. Those of a correlated method are only parts of a few."""
    if data.orbitals is None:
        return False
    lowest = data.select(range(min(10, len(data))))
    return np.allclose(state_overlaps(lowest, lowest, np.zeros(3)), np.eye(len(lowest)), rtol=0, atol=1e-5)


def _coupled(jobs: Sequence[Job], datasets: Sequence[Dataset], masses: RealArray) -> list[Variant]:
    """Return a variant for each angle or η, with the symmetries that have a curve or that light reaches."""
    variants, kinds = [], discrete_kinds(datasets[0], 1 + len(datasets[0].alternates))
    for series in zip(*((data, *data.alternates) for data in datasets), strict=False):
        if (overlaps := neighbour_overlaps(jobs, series, masses)) is None:
            return []
        if not (groups := [group for group in coupled_states(overlaps) if _matters(series, group, kinds)]):
            break
        kept = [np.sort(np.concatenate(states)) for states in zip(*groups, strict=True)]
        parts = [_part(*point, masses) for point in zip(jobs, series, kept, strict=True)]
        variants.append(Variant(parts, [each[np.ix_(*kept[m : m + 2])] for m, each in enumerate(overlaps)]))
    return variants


def _matters(datasets: Sequence[Dataset], group: list[IndexArray], kinds: Sequence[str]) -> bool:
    points = list(zip(datasets, group, strict=True))
    if any(np.isin(states, data.of_kind(*kinds)).any() for data, states in points):
        return True
    stable = all(data.energies[0].real < min(data.thresholds.values()) for data in datasets)
    return stable and any(data.dipole_matrix([0], states).any() for data, states in points)


def _part(job: Job, data: Dataset, states: Array, masses: RealArray) -> Dataset:
    """Return these states, with their dipoles taken from the centre of mass, which matters for an ion."""
    dipoles, charge = data.dipole_matrix(states, states), job.charge - job.row.attaches
    if charge:
        offset = charge_centre(build_molecule(job)) - centre_of_mass(job, masses)
        dipoles -= charge * offset[:, None, None] * np.eye(len(states))
    every, order = np.arange(len(states)), data.dipoles.factors.shape[1]
    table = DipoleTable.from_blocks(
        len(states),
        [(every, every, dipoles)],
        sectors=data.dipoles.sectors[states],
        factors=np.ones((3, order, order)),
    )
    part = data.replace(alternates=(), orbitals=None).select(states)
    # A selection warns of what it leaves out, and may lose the window. Neither applies to a curve.
    return part.replace(dipoles=table, messages=data.messages, window=data.window)


def _local_states(
    chains: list[Chain], datasets: Sequence[Dataset], *, with_ground: bool
) -> tuple[list[int], dict[str, dict[int, int]], list[str]]:
    """Return the points to keep, each curve's states, and notes. The longest resonance sets the range."""
    columns = {datasets[0].labels[0]: dict.fromkeys(range(len(datasets)), 0)} if with_ground else {}
    decaying = [chain for chain in chains if any(level.kind == RESONANCE for _, level in chain)]
    longest = max([each for each in decaying if len(each) >= LEAST_POINTS] or chains, key=len, default=[])
    span = range(longest[0][0], longest[-1][0] + 1) if longest else range(len(datasets) * with_ground)
    kept, left_out = {step for step, _ in longest} or set(span), []
    for chain in sorted(chains, key=len, reverse=True):
        levels = {step: datasets[step].partners(level.state) for step, level in chain}
        if with_ground and 0 in levels[chain[0][0]]:
            continue
        shared = kept & levels.keys()
        whole = {span[0], span[-1]} <= shared and len(shared) >= min(len(kept), (1 - _GAPS) * len(span))
        if not whole or len({len(levels[step]) for step in shared}) > 1:
            left_out.append(repr(chain_label(chain)))
            continue
        kept, home = shared, min(shared, key=lambda step: datasets[step].energies[levels[step][0]].real)
        ordered = {m: levels[m][np.argsort(datasets[m].dipoles.sectors[levels[m]])].tolist() for m in kept}
        for component, state in enumerate(ordered[home]):
            name = datasets[home].labels[state]
            while name in columns:
                name += "'"
            columns[name] = {m: states[component] for m, states in ordered.items()}
    notes: list[str] = []
    if left_out:
        text = f"curves that were not followed along the whole scan are left out: {first_few(left_out, 4)}"
        notes.append(note("skipped-curves", text))
    return sorted(kept) if columns else [], columns, notes


def _phases(jobs: Sequence[Job], datasets: Sequence[Dataset], masses: RealArray) -> ComplexArray | None:
    """Return the factors with which each right vector continues the one before; NaN if no pairs tell."""
    if any(data.pairs is None for data in datasets):
        return None
    steps = np.array([each.diagonal().real for each in neighbour_overlaps(jobs, datasets, masses) or []])
    signs = np.cumprod(np.vstack([np.ones(len(datasets[0])), np.sign(steps)]), axis=0)
    norms = [np.ones(len(data)) if data.pair_norms is None else data.pair_norms for data in datasets]
    return np.where((steps**2 > ALIKE).all(axis=0), signs / np.array(norms, complex), np.nan)


def _local(job: Job, data: Dataset, states: dict[str, int], masses: RealArray) -> list[Dataset]:
    """Return these states under the names and ids of their curves, at each angle or η."""
    kinds = [
        UNCLASSIFIED if data.kinds[state] == CONTINUUM else data.kinds[state] for state in states.values()
    ]
    return [
        _part(
            job, each, np.array([counterpart(data, each, state) for state in states.values()]), masses
        ).replace(labels=states, kinds=kinds, ids=np.arange(len(states)))
        for each in (data, *data.alternates)
    ]
