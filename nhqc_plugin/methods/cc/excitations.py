"""The states and background poles of EOM-CCSD, gathered in one record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.finish import Naming, RawPoles
from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.ion import IonVectors, projector
from nhqc_plugin.methods.cc.properties import States, hole_weights, operator_matrix
from nhqc_plugin.methods.cc.thresholds import HoleRoots, channels
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.methods.outgoing import ChannelResponse, Functions, Response, ion_of
from nhqc_plugin.methods.pairs import PairForm, natural_pairs, reference_pairs
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.units import HARTREE_EV

# With less weight in its singles, a state cannot be recognised by them.
_MOSTLY_SINGLES = 0.5


@dataclass(frozen=True)
class Background:
    """The poles of one irrep that are not among the states, with a row of dipoles for each of its directions.

    Those not marked `exact` are no eigenvalues: they stand in for many at once.
    """

    irrep: int
    poles: ComplexArray
    from_ground: ComplexArray
    to_ground: ComplexArray
    exact: Array
    projections: ComplexArray  # what `projector` makes of the poles' vectors, and of their residuals


def excitation_poles(
    ccsd: CCSD,
    excited: Sequence[States],
    backgrounds: Sequence[Background],
    ionization: HoleRoots,
    ion: IonVectors,
    window: tuple[float, float] | None,
) -> tuple[RawPoles, ComplexArray]:
    """Return the record, and what each pole and its residual leave: (poles, channels, 2, virtual)."""
    mf, transformed, names = ccsd.mf, ccsd.transformed(), ccsd.mf.group.irrep_names
    states = [ccsd.solve_lambda(), *excited]
    poles = np.concatenate([*(each.energies for each in states), *(each.poles for each in backgrounds)])
    irreps = [each.irrep for each in states for _ in range(len(each))]
    terms, ground, exact = (
        [f"1{names[irrep]}" for irrep in irreps],
        np.zeros(1, int),
        np.arange(len(irreps)),
    )
    blocks = [(exact, exact, operator_matrix(transformed, mf.integrals.dipole, states, states))]
    for each in backgrounds:
        places, directions = len(irreps) + np.arange(len(each.poles)), mf.group.dipole_directions(each.irrep)
        blocks.append((places, ground, (directions.T @ each.from_ground)[:, :, None]))
        blocks.append((ground, places, (directions.T @ each.to_ground)[:, None]))
        irreps += [each.irrep] * len(places)
        terms += [f"{names[each.irrep]} pole"] * len(places)
    table = DipoleTable.from_blocks(len(poles), blocks, sectors=irreps, factors=mf.group.dipole_factors())
    weights = np.full((len(poles), len(ccsd.holes())), np.nan)
    weights[exact] = np.concatenate([hole_weights(transformed, each) for each in states])
    order, inherited = np.append(0, 1 + np.argsort(poles[1:].real, kind="stable")), ccsd.inherited("eom-ccsd")
    inherited["messages"] += (*_frozen_core_warnings(ccsd, window), *_no_decay_warnings(ccsd, window))
    inherited["provenance"]["threshold_imaginary_parts"] = ionization.energies.imag
    errors, orbitals = _seen_by_the_ion(ccsd, [*states, *backgrounds], ion)
    raw = RawPoles(
        poles=poles[order].astype(complex),
        exact=np.concatenate([exact >= 0, *(each.exact for each in backgrounds)])[order],
        truncated=np.arange(len(poles)) >= (window is not None),
        naming=Naming([terms[k] for k in order], uncounted_ground=True),
        channels=channels(ionization, ccsd.holes()),
        weights=weights[order],
        dipoles=table.select(order),
        dipole_errors=errors[order],
        wave_functions=_pairs(ccsd, excited, np.argsort(order)),
        **inherited,
    )
    return raw.with_validity(window=window), orbitals[order]


def excitation_ion(
    ccsd: CCSD, raw: RawPoles, ion: IonVectors, orbitals: ComplexArray, satellite: float
) -> Ion | None:
    """Return the one-hole states with their amplitudes. Other states of the ion begin at `satellite`."""
    assert raw.validity.window is not None
    finals, particles = np.arange(1, len(raw.poles)), ccsd.transformed().space.particles
    dipoles = np.nan_to_num(raw.dipoles.block(finals, np.zeros(1, np.intp))[..., 0].T)
    lost = [each.energy.real for k, each in enumerate(raw.channels) if k not in ion.holes]
    missing = float(np.nanmin([satellite, *lost]))
    response = Response(
        0.0,
        raw.poles[1:],
        dipoles,
        finals,
        raw.validity.window[1],
        2 * (raw.validity.reach or np.inf),
        raw.validity.resolution,
        missing,
    )

    def overlaps(channel: int) -> ComplexArray:
        return (orbitals[1:, channel] @ particles.T).reshape(len(finals), -1).T

    channels = [
        ChannelResponse(
            raw.channels[hole],
            partial(overlaps, k),
            ion.right[k],
            ion.norms[k].real,
        )
        for k, hole in enumerate(ion.holes)
    ]
    return ion_of(Functions.of(ccsd.mf.integrals), response, channels)


def _pairs(ccsd: CCSD, excited: Sequence[States], places: IndexArray) -> Orbitals:
    """Return the natural transition orbitals of the right singles. `places` sort the poles."""
    transformed, norms, number = ccsd.transformed(), np.ones(len(places), complex), 0
    holes, particles = transformed.space.holes, transformed.space.particles
    found = {0: reference_pairs([holes])}
    for states in excited:
        amplitudes = transformed.sector(states.irrep).amplitudes
        for right, weight in zip(states.right, hole_weights(transformed, states).sum(axis=1), strict=True):
            number += 1
            if weight > _MOSTLY_SINGLES:
                singles, place = np.zeros((holes.shape[1], particles.shape[1]), complex), places[number]
                singles[amplitudes.single_orbitals()] = right[: amplitudes.singles]
                found[place], norms[place] = natural_pairs([holes], [singles], [particles])
    return replace(PairForm(ccsd.mf.integrals).orbitals(found.items()), pair_norms=norms)


def _seen_by_the_ion(
    ccsd: CCSD, parts: Sequence[States | Background], ion: IonVectors
) -> tuple[ComplexArray, ComplexArray]:
    """Return the basis's error in each pole's dipole, from its singles, and its channel orbitals."""
    transformed, errors, orbitals = ccsd.transformed(), [], []
    defects = transformed.space.holes.T @ dipole_defects(ccsd.mf)[0] @ transformed.space.particles
    for part in parts:
        amplitudes = transformed.sector(part.irrep).amplitudes
        if isinstance(part, Background):
            both = part.projections
        else:
            both = (projector(amplitudes, ion) @ part.right.T).T * np.array([1, 0])[:, None, None]
        singles, rest = np.split(both, [amplitudes.singles], axis=2)
        holes, particles = amplitudes.single_orbitals()
        errors.append(2 * singles[0] @ defects[:, holes, particles].T)
        orbitals.append(
            rest.reshape(2, len(singles[0]), len(ion.holes), len(amplitudes.virtual)).transpose(1, 2, 0, 3)
        )
    return np.concatenate(errors), np.concatenate(orbitals)


def _no_decay_warnings(ccsd: CCSD, window: tuple[float, float] | None) -> list[Message]:
    if window is None or ccsd.mf.integrals.core.imag.any():
        return []
    return [warning("no-decay", "with θ = 0 or η = 0 no state decays, so there are lines and no curve")]


def _frozen_core_warnings(ccsd: CCSD, window: tuple[float, float] | None) -> list[Message]:
    edges = -ccsd.mf.mo_energy[(ccsd.mf.mo_occ > 0) & ~ccsd.active()].real
    # Relaxation lowers an edge, and its lines lie lower still.
    if window is None or not len(edges) or window[1] < 0.85 * edges.min():
        return []
    text = (
        f"the window nears the edge of a frozen orbital at {edges.min() * HARTREE_EV:.0f} eV, "
        "whose absorption is missing; freeze fewer orbitals"
    )
    return [warning("frozen-edge", text)]
