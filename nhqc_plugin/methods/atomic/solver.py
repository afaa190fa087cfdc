"""Diagonalising each term at each angle, and gathering the states into one record for each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product

import numpy as np
import pyscf
from pyscf import gto

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.levels import is_bound
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.finish import Channel, Clues, Naming, RawPoles
from nhqc_plugin.linalg.eigen import Eigensystem, eig_symmetric
from nhqc_plugin.linalg.threads import workers
from nhqc_plugin.methods.atomic.angular import LETTERS, projections, vector_pattern
from nhqc_plugin.methods.atomic.channels import Reached, atomic_ion
from nhqc_plugin.methods.atomic.configurations import leading_configurations, shell_weights
from nhqc_plugin.methods.atomic.radial import RadialBasis
from nhqc_plugin.methods.atomic.terms import Term, connected, kinetic_and_potential, make_term, reduced_dipole
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import SATURATED_TOLERANCE
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.pyscf_private import parsed_basis
from nhqc_plugin.support.version import __version__

_THRESHOLD_SHELLS = 6
_MATRICES_PER_TERM = 12
_WORTH_REPORTING = 200


@dataclass(frozen=True)
class _Layout:
    """Where each state comes from. A sector is one component M of one term; a level is one eigenvector."""

    term_of_level: IndexArray
    levels: IndexArray
    sectors: IndexArray
    components: list[tuple[int, int]]  # for each sector, its term and its place in PySCF's order


def atomic_poles(
    mol: gto.Mole,
    angles: Sequence[float],
    *,
    photons: int = 2,
    max_memory: float | None = None,
    stop: float = 0.0,
    resolution: float | None = None,
) -> list[RawPoles]:
    """Return, at each angle, the full CI states that `photons` photons reach from an S state.

    The photoelectron's amplitudes are kept up to the photon energy `stop`, or further.
    """
    _require_small_atom(mol)
    radial = RadialBasis(mol)
    wanted = [(l, bool(l % 2)) for l in range(photons + 1)] + [(l, not l % 2) for l in range(1, photons)]
    terms = [term for term in (make_term(radial, *each) for each in wanted) if len(term)]
    _require_room(radial, terms, len(angles), max_memory)
    progress(
        f"integrals over {mol.nao} functions; " + ", ".join(f"{len(t)} {t.symbol}" for t in terms) + " states"
    )
    matrices = kinetic_and_potential(radial, terms)
    solutions = _diagonalise(terms, matrices, angles)
    progress("dipoles between the states")
    couplings = {
        (a, b): reduced_dipole(radial, terms[a], terms[b])
        for a, b in combinations(range(len(terms)), 2)
        if connected(terms[a], terms[b])
    }
    records = []
    for theta, systems in zip(angles, solutions, strict=True):
        raw = _poles_at(radial, terms, matrices, couplings, theta, systems).with_validity(
            resolution=resolution
        )
        layout = _layout(terms, systems)
        # The second term is the P that one photon reaches.
        finals = np.flatnonzero(layout.term_of_level[layout.levels] == 1)
        places = np.array(layout.components)[layout.sectors[finals], 1]
        vectors = systems[1].right[:, layout.levels[finals] - len(terms[0])]
        reached = Reached(terms[1], finals, vectors, places)
        ground = Reached(terms[0], np.zeros(1, np.intp), systems[0].right[:, :1], np.zeros(1, np.intp))
        records.append(replace(raw, ion=atomic_ion(radial, raw, ground, reached, stop)))
    return records


def _require_small_atom(mol: gto.Mole) -> None:
    momenta = sorted({mol.bas_angular(shell) for shell in range(mol.nbas)})
    if mol.natm != 1 or mol.nelectron not in (1, 2) or mol.cart or mol.has_ecp():
        raise InputError("the spherical solver needs one atom, one or two electrons and spherical functions")
    if momenta != list(range(len(momenta))) or not 2 <= len(momenta) <= len(LETTERS):
        raise InputError("the basis needs s and p functions, and no gap below its highest angular momentum")


def _require_room(radial: RadialBasis, terms: list[Term], angles: int, max_memory: float | None) -> None:
    matrices = sum(
        8 * term.expansion.shape[0] ** 2 + 16 * (_MATRICES_PER_TERM + 2 * angles) * len(term) ** 2
        for term in terms
    )
    widest = max(len(each.coefficients) * (2 * l + 1) for l, each in enumerate(radial.orbitals))
    integrals = 16 * widest**4 if radial.mol.nelectron == 2 else 0
    require_memory(
        matrices + integrals, max_memory, "full CI in this basis", "use fewer functions, or raise it"
    )


def _diagonalise(
    terms: list[Term], matrices: list[tuple[RealArray, RealArray]], angles: Sequence[float]
) -> list[list[Eigensystem]]:
    """Give each thread one matrix, the largest first: QR iteration gains little from threads of its own."""

    def solve(task: tuple[int, float]) -> Eigensystem:
        (kinetic, potential), scale = matrices[task[0]], np.exp(-1j * task[1])
        system = eig_symmetric(scale**2 * kinetic + scale * potential)
        if len(kinetic) > _WORTH_REPORTING:
            progress(f"{terms[task[0]].symbol} states at θ = {task[1]:g}")
        return system

    tasks = sorted(product(range(len(terms)), angles), key=lambda task: -len(terms[task[0]]))
    with workers(len(tasks)) as pool:
        solved = dict(zip(tasks, pool.map(solve, tasks), strict=True))
    return [[solved[number, theta] for number in range(len(terms))] for theta in angles]


def _velocities(
    matrices: list[tuple[RealArray, RealArray]], systems: list[Eigensystem], theta: float
) -> ComplexArray:
    """Return dE/dθ = -i (E + exp(-2iθ) <T>), by Hellmann and Feynman. The virial theorem makes it vanish."""
    return -1j * np.concatenate(
        [
            system.values + np.exp(-2j * theta) * np.einsum("ka,ak->k", system.left, kinetic @ system.right)
            for (kinetic, _), system in zip(matrices, systems, strict=True)
        ]
    )


def _layout(terms: list[Term], systems: list[Eigensystem]) -> _Layout:
    """Put the states in order of Re E, with M = 0 first in each level."""
    components = [
        (number, int(place))
        for number, term in enumerate(terms)
        for place in np.argsort([2 * abs(m) - (m > 0) for m in projections(term.momentum)])
    ]
    term_of_level = np.repeat(np.arange(len(terms)), [len(term) for term in terms])
    levels, sectors = np.nonzero(term_of_level[:, None] == np.array(components)[:, 0])
    order = np.argsort(np.concatenate([system.values for system in systems]).real[levels], kind="stable")
    return _Layout(term_of_level, levels[order], sectors[order], components)


def _channels(radial: RadialBasis) -> list[Channel]:
    """Return the ion's shells in this same basis, and the bare nucleus."""
    if radial.mol.nelectron == 1:
        return [Channel(0, "ionization", 0.0, hole=False)]
    energies = np.diagonal(radial.orbitals[0].kinetic + radial.orbitals[0].attraction)[:_THRESHOLD_SHELLS]
    shells = [Channel(n, f"n={n}", energy, hole=False) for n, energy in enumerate(energies, 1) if energy < 0]
    return [*shells, Channel(0, "double ionization", 0.0, hole=False)]


def _poles_at(
    radial: RadialBasis,
    terms: list[Term],
    matrices: list[tuple[RealArray, RealArray]],
    couplings: dict[tuple[int, int], Array],
    theta: float,
    systems: list[Eigensystem],
) -> RawPoles:
    mol, channels, layout = radial.mol, _channels(radial), _layout(terms, systems)
    energies = np.concatenate([system.values for system in systems])[layout.levels]
    # A term of unnatural parity cannot leave the ion in 1s, so it is bound up to the next threshold.
    first, second = [*(channel.energy.real for channel in channels), 0.0][:2]
    term_of_state = layout.term_of_level[layout.levels]
    onset = np.where([term.natural for term in terms], first, second)[term_of_state]
    if not is_bound(energies[0], onset[0], SATURATED_TOLERANCE):
        raise InputError(
            f"no {terms[0].symbol} state is bound at θ = {theta:g} in this basis; "
            "check the charge and spin, or use a smaller angle or a larger basis"
        )
    weights = [
        shell_weights(radial, term, system.right, theta, len(channels) - 1)
        for term, system in zip(terms, systems, strict=True)
    ]
    return RawPoles(
        reference=0j,
        poles=energies,
        exact=np.ones(len(energies), bool),
        truncated=np.array([_lacks_partners(term, terms, mol.nelectron) for term in terms])[term_of_state],
        channels=channels,
        weights=np.vstack(weights)[layout.levels],
        dipoles=_dipoles(terms, couplings, theta, systems, layout, everything=mol.nelectron == 1),
        validity=Validity(theta=theta),
        clues=Clues(onset, saturated=True, velocities=_velocities(matrices, systems, theta)[layout.levels]),
        naming=Naming(
            [terms[number].symbol for number in term_of_state],
            own_labels=partial(_labels, radial, terms, theta, systems, layout),
        ),
        provenance={
            "program": "nhqc-plugin",
            "versions": {"nhqc-plugin": __version__, "pyscf": pyscf.__version__, "numpy": np.__version__},
            "method": "fci",
            "hamiltonian": "complex-scaling",
            "theta": theta,
            "geometry": [[mol.atom_pure_symbol(0), mol.atom_coord(0)]],
            "charge": mol.charge,
            "spin": mol.spin,
            "basis": parsed_basis(mol),
            "dropped_radial_functions": [each.dropped for each in radial.orbitals],
        },
    )


def _lacks_partners(term: Term, terms: list[Term], electrons: int) -> bool:
    needed = {term.momentum + 1, abs(term.momentum - 1)} | (
        {term.momentum} - {0} if electrons == 2 else set()
    )
    return not needed <= {other.momentum for other in terms if other.odd != term.odd}


def _dipoles(
    terms: list[Term],
    couplings: dict[tuple[int, int], Array],
    theta: float,
    systems: list[Eigensystem],
    layout: _Layout,
    *,
    everything: bool,
) -> DipoleTable:
    """Unless `everything`, pairs with both states above the double-ionization limit stay unknown."""
    blocks: list[tuple[IndexArray, IndexArray, ComplexArray]] = []
    term_of_sector, place = np.array(layout.components).T
    factors = np.zeros((3, len(place), len(place)))
    for (a, b), coupling in couplings.items():
        ours, theirs = (np.flatnonzero(term_of_sector == number)[:, None] for number in (a, b))
        factors[:, ours, theirs.T] = vector_pattern(terms[a].momentum, terms[b].momentum)[
            :, place[ours], place[theirs.T]
        ]
        factors[:, theirs, ours.T] = factors[:, ours, theirs.T].transpose(0, 2, 1)
        bras, kets = (np.flatnonzero(layout.term_of_level == number) for number in (a, b))
        low_bra, low_ket = (everything | (systems[number].values.real < 0) for number in (a, b))
        moved = np.exp(1j * theta) * (coupling @ systems[b].right)
        for rows, columns in ((low_bra, slice(None)), (~low_bra, low_ket)):
            values = systems[a].left[rows] @ moved[:, columns]
            blocks += [(bras[rows], kets[columns], values[None]), (kets[columns], bras[rows], values.T[None])]
    return DipoleTable.from_blocks(
        len(layout.levels), blocks, sectors=layout.sectors, factors=factors, levels=layout.levels
    )


def _labels(
    radial: RadialBasis,
    terms: list[Term],
    theta: float,
    systems: list[Eigensystem],
    layout: _Layout,
    wanted: Array,
) -> list[str]:
    """Return labels such as "2s2p 1Po" for M = 0, "2s2p 1Po m=+1" for its partner and "continuum-12 1Po"."""
    discrete = np.zeros(len(layout.term_of_level), bool)
    discrete[layout.levels[wanted]] = True
    names = []
    for number, (term, system) in enumerate(zip(terms, systems, strict=True)):
        own = [f"continuum-{k} {term.symbol}" for k in range(len(term))]
        chosen = np.flatnonzero(discrete[layout.term_of_level == number])
        seen: Counter[str] = Counter()
        configurations = (
            leading_configurations(radial, term, system.right[:, chosen], theta) if len(chosen) else []
        )
        for k, configuration in zip(chosen, configurations, strict=True):
            seen[configuration] += 1
            repeat = f"({seen[configuration]})" if seen[configuration] > 1 else ""
            own[k] = f"{configuration}{repeat} {term.symbol}"
        names += own
    ms = [projections(terms[number].momentum)[place] for number, place in layout.components]
    suffixes = [f" m={m:+d}" if m else "" for m in ms]
    return [
        names[level] + suffixes[sector] for level, sector in zip(layout.levels, layout.sectors, strict=True)
    ]
