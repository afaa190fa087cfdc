"""The Dyson model on the R-matrix sphere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.adjustments import TAIL_CORRECTION
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.finish import Clues, Naming, RawPoles
from nhqc_plugin.hamiltonian.sphere.estimates import estimated_counts
from nhqc_plugin.hamiltonian.sphere.size import SphereSize
from nhqc_plugin.methods.dyson.final_states import Detachment, emptied_spin
from nhqc_plugin.methods.dyson.uncertainty import tail_messages, valence_error
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.outgoing import Response
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.sphere.amplitudes import SphereChannel, sphere_ion
from nhqc_plugin.methods.sphere.channel_field import ChannelField, GridOrbital
from nhqc_plugin.methods.sphere.channels import ChannelPoles, ChannelSet, OneElectronChannel
from nhqc_plugin.methods.sphere.field import MeanField
from nhqc_plugin.methods.sphere.poles import sphere_clues
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.methods.sphere.tail import beyond_the_gaussians, sampled, with_tail
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.constants import (
    DYSON_COUPLED_SIZE,
    DYSON_DECAY_LENGTHS,
    NARROWEST_IN_SPHERE,
    RESONANCE_NEAR_MOLECULE,
    RYDBERG_DEPTHS,
    SAME_LEVEL,
    SINGLE_STATE,
    SLOWEST_PER_BINDING,
)
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import DYSON_MODEL, DYSON_SOURCE, Message, note, warning
from nhqc_plugin.support.progress import Meter

# With more functions, the values on the grid are kept in single precision.
_MANY_FUNCTIONS = 200
# In hartree. However narrow the window, the inner functions follow an electron of this energy, or of four
# times the binding energy. The tail needs them.
_LEAST_REACH = 0.2
# The smaller sphere takes this share of a tail's correction, so that the rest counts as uncertain.
_SHARE_OF_TAIL = 0.75


@dataclass(frozen=True, kw_only=True)
class DysonProblem:
    """What both spheres of a job share.

    Args:
        reference: the initial state, or the final one if the electron is attached.
        ion: the states of the ion.
        channels: those of them that may count, in rising order.
        stop: the highest photon energy.
        shift: from the computed binding energies to the measured ones, which set the tails.
        resolution: a FWHM, or None.
    """

    reference: RealReference
    ion: IonStates
    channels: Sequence[Detachment]
    stop: float
    shift: float = 0.0
    resolution: float | None = None


def dyson_poles_in_sphere(start: SphereReference, problem: DysonProblem) -> RawPoles:
    """Return the poles in one sphere. The smaller one also lacks a part of each tail's correction."""
    start = SphereReference(problem.reference, start.settings, smaller=start.smaller)
    usual = _size(SphereReference(problem.reference, start.settings), problem)
    size = usual.smaller() if start.smaller else usual
    coupled = _coupled(problem, usual)
    chosen = [
        each
        for k, each in enumerate(problem.channels)
        if each.state.energy < problem.stop or k in (0, *coupled)
    ]
    field = _mean_field(problem, size)
    channels, corrections = _on_sphere(field, problem, chosen, _SHARE_OF_TAIL if start.smaller else 1.0)

    together = [k for k, each in enumerate(chosen) if any(each is problem.channels[n] for n in coupled)]
    members = [[k] for k in range(len(chosen)) if k not in together]
    sets = [ChannelSet([channels[k]]) for (k,) in members]
    if together:
        members.append(together)
        sets.append(ChannelSet(_with_orthonormal_holes([channels[k] for k in together])))
    irreps = np.unique(field.group.axis_irreps).tolist()
    solved = [[each.poles(irrep) for irrep in irreps] for each in Meter("Channels").over(sets, len(sets))]
    messages = [*field.warnings(), _model_note([chosen[k] for k in together], len(chosen))]
    if not start.smaller:
        messages += tail_messages([each.state for each in chosen], corrections)
    if problem.ion.attached:
        solved = [[_without_initial_state(part, chosen[0].state.energy) for part in solved[0]]]
    if any(np.any(part.energies.real <= 0) for parts in solved for part in parts):
        solved = [[part.only(part.energies.real > 0) for part in parts] for parts in solved]
        text = "the model's field binds a state below the initial one, which is left out; check the spin"
        messages.append(warning("state-below-initial", text))
    raw = _record(start, size, field, problem, chosen, list(zip(members, sets, solved, strict=True)))
    return replace(raw, messages=[*raw.messages, *messages], adjustments={TAIL_CORRECTION: max(corrections)})


def _size(start: SphereReference, problem: DysonProblem) -> SphereSize:
    """Return the sphere that holds the most weakly bound orbital, weighted as the dipole weighs it."""
    threshold = problem.ion.threshold
    binding = threshold + problem.shift
    fastest = max(problem.stop - threshold, min(4 * binding, _LEAST_REACH))
    margin = DYSON_DECAY_LENGTHS / math.sqrt(2 * binding) if problem.ion.mol.charge < 0 else 0.0
    depth = RYDBERG_DEPTHS[0] if start.mol.natm <= 3 else RYDBERG_DEPTHS[1]
    return start.sized(fastest, SLOWEST_PER_BINDING * binding, depth, margin=margin)


def _coupled(problem: DysonProblem, size: SphereSize) -> list[int]:
    """Return the channels to couple: the lowest main lines of a closed-shell anion, as many as are quick."""
    reference = problem.reference
    if problem.ion.mol.charge >= 0 or problem.ion.mol.spin or reference.unrestricted:
        return []
    counts = estimated_counts(reference.mol, reference.group, size)
    most = DYSON_COUPLED_SIZE * reference.group.order / (counts.inner + counts.outer)
    levels = level_numbers(np.array([each.state.energy for each in problem.channels]), SAME_LEVEL)
    coupled: list[int] = []
    for level in np.unique(levels):
        more = coupled + np.flatnonzero(levels == level).tolist()
        if len(more) > most:
            break
        holes = np.array([problem.channels[k].hole for k in more])
        # A satellite shares its hole with a main line.
        independent = np.linalg.eigvalsh(holes @ holes.T)[0] > 0.5
        if independent and all(problem.channels[k].norm > SINGLE_STATE for k in more):
            coupled = more
    return coupled if len(coupled) > 1 else []


def _mean_field(problem: DysonProblem, size: SphereSize) -> MeanField:
    reference = problem.reference
    precision = np.dtype(np.float32 if reference.mol.nao > _MANY_FUNCTIONS else np.float64)
    counts = estimated_counts(reference.mol, reference.group, size)
    on_grid = (
        precision.itemsize * counts.points * (2 * len(reference.orbitals) * counts.inner + counts.fitting)
    )
    matrices = (
        16 * (8 + 2 * len(problem.channels)) * (counts.inner + counts.outer) ** 2 / reference.group.order
    )
    remedy = "lower the window's upper end, or raise max_memory"
    require_memory(on_grid + matrices, reference.mol.max_memory, "the R-matrix sphere", remedy)
    return MeanField(reference, size, with_hole=not problem.ion.attached, precision=precision.type)


def _on_sphere(
    field: MeanField, problem: DysonProblem, chosen: Sequence[Detachment], share: float
) -> tuple[list[OneElectronChannel], list[float]]:
    """Return the channels with this share of their tails' corrections, and the norm of each correction."""
    reference = problem.reference
    weights = field.inside.grid.weights
    columns = np.column_stack([each.orbital for each in chosen])
    orbitals = sampled(field, problem.ion.mol, columns, np.array([each.irrep for each in chosen]))
    beyond = beyond_the_gaussians(field, problem.ion.mol)
    channels: list[OneElectronChannel] = []
    corrections = []
    for each, given in Meter("Fields of the final states").over(
        zip(chosen, orbitals, strict=True), len(chosen)
    ):
        state = each.state
        spin = state.electron if reference.unrestricted else 0
        hole = (
            None if each.hole is None else GridOrbital(each.hole @ field.occupied[spin].values[0], each.irrep)
        )
        if each.final is not None:
            own = ChannelField.of(field, spin, each.final, each.shares)
        else:
            first = channels[[other.kind for other in chosen].index(each.kind)]
            assert first.hole is not None and hole is not None
            own = first.field.with_hole_moved(first.hole, hole, each.shares[emptied_spin(reference, state)])
        correction = with_tail(given, own, state.energy + problem.shift, beyond).values - given.orbital.values
        values = given.orbital.values + share * correction
        source = GridOrbital(values / np.sqrt(values**2 @ weights), each.irrep)
        channels.append(OneElectronChannel(state.energy, own, source, state.weight * each.norm, hole))
        corrections.append(math.sqrt(correction**2 @ weights))
    return channels, corrections


def _with_orthonormal_holes(channels: Sequence[OneElectronChannel]) -> list[OneElectronChannel]:
    holes = np.array([each.hole.values for each in channels if each.hole is not None])
    irreps = np.array([each.source.irrep for each in channels])
    overlap = holes * channels[0].field.mean_field.inside.grid.weights @ holes.T * (irreps[:, None] == irreps)
    orthonormal = scipy.linalg.fractional_matrix_power(overlap, -0.5).real @ holes
    return [
        replace(each, hole=GridOrbital(values, each.source.irrep))
        for each, values in zip(channels, orthonormal, strict=True)
    ]


def _without_initial_state(poles: ChannelPoles, threshold: float) -> ChannelPoles:
    """Leave out the field's own version of the attached electron, which is no final state."""
    bound = poles.energies.real < threshold
    shares = np.abs(poles.overlaps) ** 2 * bound
    if not shares.any():
        return poles
    return poles.only(np.arange(len(shares)) != shares.argmax())


def _model_note(coupled: Sequence[Detachment], count: int) -> Message:
    text = "the electron feels the relaxed, polarised final state, and there are no satellites; "
    if coupled:
        names = ", ".join(each.state.hole_name for each in coupled)
        text += f"the channels {names} are coupled, so that their excited states can autodetach"
    else:
        text += "the channels are not coupled, so the excited states of several electrons are missing"
    if len(coupled) < count:
        text += "; a line below the threshold of an uncoupled channel has an area, but no true width"
    return note(DYSON_MODEL, text + "; an excited state or resonance may be misplaced by an eV")


def _clues(
    size: SphereSize,
    charge: float,
    poles: ComplexArray,
    weights: RealArray,
    thresholds: RealArray,
    near: RealArray,
) -> Clues:
    """Return `sphere_clues`, without the poles that only seem to be resonances."""
    clues = sphere_clues(size, charge, poles, weights, thresholds)
    assert clues.narrow is not None and clues.possible is not None
    # A line of one closed channel alone cannot decay, so any width that it has is the outer functions' error.
    alone = np.count_nonzero(weights, axis=1) == 1
    false_width = alone & (poles.real > thresholds.min()) & (-2 * poles.imag > NARROWEST_IN_SPHERE)
    narrow = clues.narrow & ~false_width
    # The poles of a wide sphere lie so close together that their motion with its radius does not tell them.
    broad = clues.possible & ~clues.narrow & (near > RESONANCE_NEAR_MOLECULE)
    return Clues(narrow=narrow, possible=narrow | broad)


def _record(
    start: SphereReference,
    size: SphereSize,
    field: MeanField,
    problem: DysonProblem,
    chosen: Sequence[Detachment],
    solved: Sequence[tuple[list[int], ChannelSet, list[ChannelPoles]]],
) -> RawPoles:
    """Return the record of all poles. `solved` has each set's places in `chosen`, the set and its poles."""
    ion = problem.ion
    parts = [(number, part) for number, (*_, own) in enumerate(solved) for part in own]
    counts = [len(part.energies) for _, part in parts]
    unsorted = np.concatenate([part.energies for _, part in parts])
    order = np.argsort(unsorted.real, kind="stable")
    places = np.split(np.argsort(order), np.cumsum(counts)[:-1])
    poles = unsorted[order]
    dipoles = np.vstack([part.dipoles for _, part in parts])[order]
    weights = np.zeros((len(poles), len(chosen)))
    for (number, part), own in zip(parts, places, strict=True):
        weights[own[:, None], solved[number][0]] = part.weights

    channels = [each.channel for each in chosen]
    state_irrep = chosen[0].irrep if ion.attached else start.state_irrep
    outgoing = []
    for number, (members, channel_set, _) in enumerate(solved):
        own_parts = [(part, own) for (n, part), own in zip(parts, places, strict=True) if n == number]
        for row, k in enumerate(members):
            waves = partial(channel_set.waves, row, own_parts)
            multipoles = channel_set.channels[row].field.multipoles
            # A state of the lower spin has only its share of the orbital.
            norm = chosen[k].norm * min(chosen[k].state.weight, 1)
            outgoing.append(SphereChannel(channels[k], multipoles, waves, chosen[k].orbital, norm))
    taken = {each.state.id for each in chosen}
    missing = min([ion.missing, *(each.energy for each in ion.states if each.id not in taken)])
    finals = 1 + np.arange(len(poles))
    response = Response(0.0, poles, dipoles, finals, problem.stop, size.fastest, problem.resolution, missing)
    field.release_grid()

    every = np.append(0, poles)
    weights = np.vstack([np.zeros(len(chosen)), weights])
    irreps = np.append(0, np.repeat([part.irrep for _, part in parts], counts)[order]) ^ state_irrep
    near = np.append(1, np.concatenate([part.near for _, part in parts])[order])
    thresholds = np.array([each.state.energy for each in chosen])
    clues = _clues(size, field.outside.charge, every, weights, thresholds, near)
    ground = np.zeros(1, np.intp)
    inherited = start.inherited(
        size, method="dyson", dyson_orbitals=ion.method, charge=ion.mol.charge, spin=ion.mol.spin
    )
    inherited["messages"] += (
        note(DYSON_SOURCE, f"Dyson orbitals and thresholds are from {ion.method}"),
        *ion.messages,
    )
    return RawPoles(
        reference=start.e_tot - ion.attached * ion.threshold,
        poles=every,
        exact=np.ones(len(every), bool),
        truncated=np.append(False, finals > 0),
        naming=Naming([field.group.irrep_names[irrep] for irrep in irreps]),
        channels=channels,
        weights=weights,
        # Each set of channels is a sector of its own, so that its poles are followed apart from the others'.
        dipoles=DipoleTable.from_blocks(
            len(every),
            [(ground, finals, dipoles.T[:, None]), (finals, ground, dipoles.T[:, :, None])],
            sectors=np.append(0, np.repeat(np.arange(len(parts)), counts)[order]),
            factors=np.ones((3, len(parts), len(parts))),
        ),
        dipole_errors=valence_error(ion.mol) * np.vstack([np.zeros(3), dipoles]),
        ion=sphere_ion(ion.mol, field.group, size, field.outside, response, outgoing),
        clues=clues,
        **inherited,
    ).with_validity(
        window=(0.0, missing) if np.isfinite(missing) else None, resolution=problem.resolution or None
    )
