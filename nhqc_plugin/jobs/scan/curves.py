"""Complex potential curves: resonances followed from one geometry to the next."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist

from nhqc_plugin.dataset import BOUND, RESONANCE, UNCLASSIFIED, Dataset
from nhqc_plugin.jobs.scan.axes import described
from nhqc_plugin.jobs.scan.bridging import bridged
from nhqc_plugin.jobs.scan.overlaps import atomic_masses, neighbour_overlaps, weighted_steps
from nhqc_plugin.jobs.scan.plan import species
from nhqc_plugin.jobs.scan.survey import Chain, Survey
from nhqc_plugin.nuclei.following import LONGEST_GAP, discrete_kinds, follow_states, with_bound_curves
from nhqc_plugin.resonances.curve import Curve
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import warn

# In hartree/bohr. A level that strays faster than this from its expected place is another state.
_STEEPEST = 1.0
# The link is ambiguous if another level is less than this many times as far away.
_CLEAR = 2.0
_FORBIDDEN = 1e6


def follow_curves(surveys: list[Survey], axis: str, *, bridge: bool = False) -> list[Curve]:
    """Return the curves of resonances and of any discrete anion. `surveys` differ in `axis` alone."""
    if len(surveys) < 2 or len({species(each.job) for each in surveys}) > 1:
        return []
    attaches = surveys[0].job.row.attaches
    chains = follow_chains(surveys, {RESONANCE, *[BOUND, UNCLASSIFIED] * attaches})
    if bridge:
        chains = [bridged(chain, _path(surveys), from_threshold=attaches) for chain in chains]
    return [_curve(chain, surveys, axis) for chain in chains]


def follow_chains(surveys: list[Survey], wanted: set[str]) -> list[Chain]:
    """Return the states that are of a `wanted` kind somewhere, followed by overlap or else by energy."""
    followed = _by_overlap(surveys)
    chains, ambiguous = _by_energy(surveys if followed is None else list(map(_without_overlaps, surveys)))
    if followed is not None:
        chains = sorted(followed + chains, key=lambda chain: (chain[0][0], chain[0][1].pole.position))
    chains = [chain for chain in chains if wanted & {level.kind for _, level in chain}]
    for chain in chains:
        if steps := [step for linked, step in ambiguous if linked is chain]:
            places = "; ".join(described(surveys[step].settings) for step in steps)
            warn(
                f"{chain_label(chain)!r} could be another state from {places}; take smaller steps",
                "ambiguous-curve",
            )
    return chains


def chain_label(chain: Chain) -> str:
    return next((level for _, level in chain if level.kind == RESONANCE), chain[0][1]).pole.label


def _path(surveys: list[Survey]) -> RealArray:
    distances = np.array([pdist([position for _, position in each.job.atoms]) for each in surveys])
    return np.cumsum(np.abs(np.diff(distances, axis=0, prepend=distances[:1])).max(axis=1, initial=0))


def _by_overlap(surveys: list[Survey]) -> list[Chain] | None:
    jobs, datasets = [each.job for each in surveys], [each.data for each in surveys if each.data is not None]
    if len(datasets) < len(surveys) or weighted_steps(jobs, masses := atomic_masses(jobs[0])) is None:
        return None
    chains: list[Chain] = []
    taken: set[tuple[int, int]] = set()
    kinds = discrete_kinds(datasets[0], 1 + len(datasets[0].alternates))

    @cache
    def across(m: int, n: int) -> Array:
        return (neighbour_overlaps([jobs[m], jobs[n]], [datasets[m], datasets[n]], masses) or [])[0]

    overlaps = [across(m, m + 1) for m in range(len(jobs) - 1)]
    tracks = follow_states(datasets, overlaps, kinds, None if datasets[0].pairs is None else across)
    tracks = [track for track in tracks if all(_is_stored(datasets[m], a) for m, a in track.items())]
    series = with_bound_curves(
        list(zip(*((data, *data.alternates) for data in datasets), strict=False)), tracks
    )
    surveys = [
        replace(survey, data=data.replace(alternates=others))
        for survey, data, *others in zip(surveys, *series, strict=True)
    ]
    for track in tracks:
        chain = [(step, level) for step, state in track.items() if (level := surveys[step].level(state))]
        # The components of a degenerate level are one curve.
        if places := {(step, level.state) for step, level in chain} - taken:
            chains.append([(step, level) for step, level in chain if (step, level.state) in places])
            taken |= places
    return chains


def _is_stored(data: Dataset, state: int) -> bool:
    return data.pair_states is None or state in data.pair_states


def _without_overlaps(survey: Survey) -> Survey:
    """Return the survey with only the levels that have no pairs, such as double excitations."""
    data = survey.data
    assert data is not None
    levels = [each for each in survey.levels if not _is_stored(data, each.state)]
    return replace(survey, levels=levels)


def _by_energy(surveys: list[Survey]) -> tuple[list[Chain], list[tuple[Chain, int]]]:
    """Return the chains, and the steps at which a link is ambiguous."""
    path = _path(surveys)
    chains: list[Chain] = []
    ambiguous: list[tuple[Chain, int]] = []
    for step, survey in enumerate(surveys):
        open_chains = [chain for chain in chains if step - chain[-1][0] <= LONGEST_GAP + 1]
        misses = np.array([_misses(chain, surveys, path, step) for chain in open_chains])
        misses = misses.reshape(len(open_chains), len(survey.levels))
        unclaimed = dict(enumerate(survey.levels))
        # Squares keep the order of levels that all move one way.
        for row, column in zip(*linear_sum_assignment(np.minimum(misses**2, _FORBIDDEN)), strict=True):
            if np.isfinite(miss := misses[row, column]):
                open_chains[row].append((step, unclaimed.pop(column)))
                if np.count_nonzero(misses[row] < _CLEAR * miss) > 1:
                    ambiguous.append((open_chains[row], step))
        chains += [[(step, level)] for level in unclaimed.values()]
    return chains, ambiguous


def _misses(chain: Chain, surveys: list[Survey], path: RealArray, step: int) -> RealArray:
    """Return how far each level lies from where the chain leads; infinity if it cannot be that state."""
    (last, level), survey = chain[-1], surveys[step]
    expected, stride = level.energy, path[step] - path[last]
    if len(chain) > 1 and path[last] > path[chain[-2][0]]:
        expected += (level.energy - chain[-2][1].energy) * stride / (path[last] - path[chain[-2][0]])
    misses = np.abs(np.array([other.energy for other in survey.levels]) - expected)
    reach = _STEEPEST * stride + np.nansum(
        [1e-6, level.pole.position_uncertainty, level.pole.width_uncertainty]
    )
    comparable = surveys[last].group_order == survey.group_order
    alike = np.array([not comparable or other.symmetry == level.symmetry for other in survey.levels], bool)
    return np.where(alike & (misses <= reach), misses, np.inf)


def _curve(chain: Chain, surveys: list[Survey], axis: str) -> Curve:
    levels = [level for _, level in chain]
    reference = np.array([surveys[step].reference for step, _ in chain])
    return Curve(
        chain_label(chain),
        axis,
        {name: value for name, value in surveys[0].settings.items() if name != axis},
        tuple(surveys[step].settings[axis] for step, _ in chain),
        reference + np.array([level.energy for level in levels]),
        reference,
        np.array([level.pole.position_uncertainty for level in levels]),
        np.array([level.pole.width_uncertainty for level in levels]),
        tuple(level.kind for level in levels),
    )
