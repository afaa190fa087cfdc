"""The states and background poles of EOM-CCSD, gathered in one record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.finish import RawPoles
from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.properties import States, hole_weights, operator_matrix
from nhqc_plugin.methods.cc.thresholds import channels
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.methods.stages import Stage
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
    singles: ComplexArray  # of each right vector, as rows


def excitation_poles(
    ccsd: CCSD,
    excited: Sequence[States],
    backgrounds: Sequence[Background],
    ionization: Stage,
    window: tuple[float, float] | None,
) -> RawPoles:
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
    weights = np.full((len(poles), len(ccsd.hole_names())), np.nan)
    weights[exact] = np.concatenate([hole_weights(transformed, each) for each in states])
    order, inherited = np.append(0, 1 + np.argsort(poles[1:].real, kind="stable")), ccsd.inherited("eom-ccsd")
    inherited["caveats"] += (*_frozen_core_caveats(ccsd, window), *_real_caveats(ccsd, window))
    inherited["provenance"]["threshold_imaginary_parts"] = ionization["energies"].imag
    return RawPoles(
        poles=poles[order].astype(complex),
        exact=np.concatenate([exact >= 0, *(each.exact for each in backgrounds)])[order],
        truncated=np.arange(len(poles)) >= (window is not None),
        terms=[terms[k] for k in order],
        channels=channels(ionization, ccsd.hole_names()),
        weights=weights[order],
        dipoles=table.select(order),
        window=window,
        dipole_errors=_dipole_errors(ccsd, [*states, *backgrounds])[order],
        **inherited,
    )


def _dipole_errors(ccsd: CCSD, parts: Sequence[States | Background]) -> ComplexArray:
    """Estimate the basis's error in each pole's dipole from the singles of its right vector."""
    transformed, (orbitals,) = ccsd.transformed(), ccsd.mf.orbitals
    space, overlap = transformed.space, ccsd.mf.integrals.overlap
    holes, particles = np.split(overlap @ orbitals.coefficients, [orbitals.count], axis=1)
    defects = (space.holes.T @ holes) @ dipole_defects(ccsd.mf)[0] @ (particles.T @ space.particles)
    errors = []
    for part in parts:
        sector = transformed.sector(part.irrep)
        singles = part.singles if isinstance(part, Background) else part.right[:, : sector.singles]
        errors.append(2 * singles @ defects[:, *sector.amplitudes.single_orbitals()].T)
    return np.concatenate(errors)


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
