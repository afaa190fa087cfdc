"""From the states and poles of EOM-CCSD to a Dataset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.methods.bound_states import bound_states
from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.labels import hole_weights, state_labels
from nhqc_plugin.methods.cc.properties import States, operator_matrix
from nhqc_plugin.methods.cc.roots import SAME_LEVEL
from nhqc_plugin.methods.cc.stages import Stage
from nhqc_plugin.methods.cc.thresholds import parent_imaginary_parts
from nhqc_plugin.resonances.angles import provisional_kinds
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.units import HARTREE_EV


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


def excitation_dataset(
    ccsd: CCSD,
    excited: Sequence[States],
    backgrounds: Sequence[Background],
    ionization: Stage,
    window: tuple[float, float] | None,
) -> Dataset:
    mf, transformed, names = ccsd.mf, ccsd.transformed(), ccsd.mf.group.irrep_names
    states = [ccsd.solve_lambda(), *excited]
    parts = [(each.irrep, each.energies) for each in states] + [
        (each.irrep, each.poles) for each in backgrounds
    ]
    excitations = np.concatenate([energies for _, energies in parts]).astype(complex)
    count = sum(map(len, states))
    blocks = [
        (
            np.arange(count),
            np.arange(count),
            operator_matrix(transformed, mf.integrals.dipole, states, states),
        )
    ]
    labels = ["ground"]
    for each in excited:
        labels += state_labels(transformed, each, names[each.irrep], ccsd.hole_names())
    for background in backgrounds:
        poles, directions = (
            len(labels) + np.arange(len(background.poles)),
            mf.group.dipole_directions(background.irrep),
        )
        blocks.append((poles, np.zeros(1, int), (directions.T @ background.from_ground)[:, :, None]))
        blocks.append((np.zeros(1, int), poles, (directions.T @ background.to_ground)[:, None]))
        labels += [f"{names[background.irrep]} pole {k + 1}" for k in range(len(poles))]
    table = DipoleTable.from_blocks(
        len(labels),
        blocks,
        sectors=np.concatenate([np.full(len(energies), irrep) for irrep, energies in parts]),
        factors=mf.group.dipole_factors(),
    )
    exact = np.concatenate([np.ones(count, bool), *(each.exact for each in backgrounds)])
    threshold, zero = ionization["energies"][0].real, ccsd.e_tot.real
    bound = exact & _bound(excitations, table, threshold, has_curve=window is not None)
    weights = np.concatenate([hole_weights(transformed, each) for each in states])
    inherited = parent_imaginary_parts(ionization, excitations[:count], weights)
    excitations[:count] -= 1j * inherited
    data = Dataset(
        zero + np.where(bound, excitations.real, excitations),
        table,
        labels,
        kinds=np.select([bound, exact], [BOUND, UNCLASSIFIED], CONTINUUM),
        thresholds=_named_thresholds(ccsd, ionization),
        provenance={
            **ccsd.provenance("eom-ccsd"),
            "largest_imaginary_part_of_a_bound_state": np.abs(excitations[bound].imag).max(),
            "threshold_imaginary_parts": ionization["energies"].imag,
            "largest_imaginary_part_of_a_parent_ion": np.abs(inherited).max(),
            **({} if window is None else {"photon_window": _above(window, threshold)}),
        },
        caveats=[*mf.caveats, *_frozen_core_caveats(ccsd, window), *_real_caveats(ccsd, window)],
        window=window,
        truncated=np.arange(len(labels)) >= (window is not None),
    )
    return data.select([0, *(1 + np.argsort(excitations[1:].real, kind="stable"))])


def _bound(excitations: ComplexArray, dipoles: DipoleTable, threshold: float, has_curve: bool) -> Array:
    if not has_curve:
        return np.array(provisional_kinds(excitations, threshold)) == BOUND
    ground, finals = np.zeros(1, np.intp), np.arange(1, len(excitations))
    residues = np.sum(dipoles.block(ground, finals)[:, 0] * dipoles.block(finals, ground)[:, :, 0], axis=0)
    return np.append(True, bound_states(excitations[1:], residues, threshold))


def _above(window: tuple[float, float], threshold: float) -> tuple[float, float]:
    """The part of the window in which there is a curve to draw, if there is one."""
    return (max(window[0], threshold), window[1]) if window[1] > threshold else window


def _named_thresholds(ccsd: CCSD, ionization: Stage) -> dict[str, float]:
    """One for each level, named by its holes."""
    energies, names = ionization["energies"].real, np.array(ccsd.hole_names())[ionization["holes"]]
    levels = np.cumsum(np.diff(energies, prepend=-np.inf) > SAME_LEVEL)
    thresholds: dict[str, float] = {}
    for level in np.unique(levels):
        name = "hole in " + ", ".join(sorted(names[levels == level]))
        thresholds.setdefault(name, ccsd.e_tot.real + energies[levels == level][0])
    return thresholds


def _real_caveats(ccsd: CCSD, window: tuple[float, float] | None) -> list[str]:
    if window is None or ccsd.mf.integrals.core.imag.any():
        return []
    return ["with θ = 0 or η = 0 no state decays, so there are lines and no curve"]


def _frozen_core_caveats(ccsd: CCSD, window: tuple[float, float] | None) -> list[str]:
    edges = -ccsd.mf.mo_energy[(ccsd.mf.mo_occ > 0) & ~ccsd.active()].real
    # Relaxation lowers an edge, and its lines lie lower still.
    if window is None or not len(edges) or window[1] < 0.85 * edges.min():
        return []
    return [
        f"the window nears the edge of a frozen orbital at {edges.min() * HARTREE_EV:.0f} eV, "
        "whose absorption is missing; freeze fewer orbitals"
    ]
