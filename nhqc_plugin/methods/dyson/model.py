"""The poles of one electron that leaves each Dyson orbital, in the field of the rest."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyscf import gto

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import Channel, Naming, RawPoles
from nhqc_plugin.hamiltonian.functions import described
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.hamiltonian.symmetry import orbital_names
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.outgoing import ChannelResponse, Functions, Response, ion_of
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import LEAST_HOLE_WEIGHT
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import DYSON_MODEL, DYSON_SOURCE, note
from nhqc_plugin.support.progress import progress

_LACKS = note(
    DYSON_MODEL,
    "the Dyson model has no autodetaching resonances, satellites or coupling between channels; a line below "
    "a threshold has an area but no true width, and a shape resonance may lie an eV or two too high",
)


@dataclass(frozen=True)
class _ElectronStates:
    """The states of the electron in one channel."""

    channel: Channel
    energies: ComplexArray
    orbitals: ComplexArray
    irreps: IndexArray
    to_ground: ComplexArray  # (3, states)
    from_ground: ComplexArray
    dyson: ComplexArray
    norm: float


def dyson_poles(mf: SCF, source: IonStates, stop: float, resolution: float | None = None) -> RawPoles:
    """Return the channels that open below the photon energy `stop`.

    `mf` is the SCF of the initial state, or of the final one if the electron is `attached`.
    """
    progress("The electron in each channel")
    opened = sorted((each for each in source.states if each.energy < stop), key=lambda each: each.energy)
    opened = opened or [min(source.states, key=lambda each: each.energy)]
    series = [
        _series(mf, source, *each) for each in zip(opened, _projections(mf, source, opened), strict=True)
    ]
    poles = np.concatenate([each.channel.energy + each.energies for each in series])
    order = np.argsort(poles.real, kind="stable")
    numbers = np.repeat(np.arange(len(series)), [len(each.energies) for each in series])[order]
    to_ground, from_ground = (
        np.hstack([getattr(each, name) for each in series])[:, order] for name in ("to_ground", "from_ground")
    )
    ground, finals, names = np.zeros(1, np.intp), 1 + np.arange(len(poles)), mf.group.irrep_names
    blocks = [(ground, finals, to_ground[:, None]), (finals, ground, from_ground[:, :, None])]
    irreps = np.concatenate([each.irreps for each in series])[order]

    def overlaps(number: int) -> ComplexArray:
        padded = np.zeros((len(series[number].orbitals), len(poles)), complex)
        padded[:, numbers == number] = series[number].orbitals
        return padded

    reach = 2 * (mf.integrals.reach or np.inf)
    # The square of this mean is the product of the left and right dipoles, to second order.
    mean = (to_ground + from_ground).T / 2
    response = Response(
        0.0, poles[order], mean, finals, stop, reach, resolution, charge=source.mol.charge + 1
    )
    channels = [
        ChannelResponse(each.channel, partial(overlaps, k), each.dyson, each.norm)
        for k, each in enumerate(series)
    ]
    inherited = mf.inherited(
        method="dyson", dyson_orbitals=source.method, charge=source.mol.charge, spin=source.mol.spin
    )
    origin = note(DYSON_SOURCE, f"Dyson orbitals and thresholds are from {source.method}")
    inherited["messages"] += (origin, *source.messages, _LACKS)
    missing = min(
        [
            source.missing,
            *(each.energy for each in source.states if each.energy >= max(stop, opened[-1].energy + 1e-4)),
        ]
    )
    return RawPoles(
        reference=mf.e_tot - source.attached * source.threshold,
        poles=np.append(0, poles[order]),
        exact=np.ones(1 + len(poles), bool),
        truncated=np.append(False, finals > 0),
        naming=Naming([names[irrep] for irrep in (mf.state_irrep, *irreps)]),
        channels=[each.channel for each in series],
        weights=np.vstack([np.zeros(len(series)), np.eye(len(series))[numbers]]),
        # Each channel is a sector of its own, so that its poles are followed apart from the others'.
        dipoles=DipoleTable.from_blocks(
            1 + len(poles),
            blocks,
            sectors=np.append(0, numbers),
            factors=np.ones((3, len(series), len(series))),
        ),
        dipole_errors=np.zeros((1 + len(poles), 3), complex),
        ion=_with_real_orbitals(ion_of(Functions.of(mf.integrals), response, channels), source, opened),
        **inherited,
    ).with_validity(window=(0.0, missing) if np.isfinite(missing) else None, resolution=resolution or None)


def _with_real_orbitals(ion: Ion | None, source: IonStates, opened: list[IonState]) -> Ion | None:
    """Keep the Dyson orbitals as they came, since the complex basis would blur their tails."""
    if ion is None:
        return None
    overlap, states = source.mol.intor_symmetric("int1e_ovlp"), []
    for amplitudes, state in zip(ion.states, opened, strict=False):
        mean = state.left + state.right
        states.append(replace(amplitudes, dyson=mean / np.sqrt(mean @ overlap @ mean)))
    return replace(ion, states=tuple(states), basis=described(source.mol))


def _projections(mf: SCF, source: IonStates, opened: list[IonState]) -> ComplexArray:
    """Return (AO|φ) and (AO|r - <r>|φ), of shape (opened, left or right, 1 x y z, AOs).

    The electron's states are not orthogonal to φ, so the dipole is taken from φ's own centre.
    """
    orbitals = np.array([(each.left, each.right) for each in opened])

    def moments(mol: gto.Mole) -> RealArray:
        pair = gto.conc_mol(mol, source.mol)
        with pair.with_common_origin(charge_centre(mf.mol)):
            shells, suffix = (0, mol.nbas, mol.nbas, pair.nbas), "_cart" if source.mol.cart else "_sph"
            matrices = np.vstack(
                [
                    pair.intor("int1e_ovlp" + suffix, shls_slice=shells)[None],
                    pair.intor("int1e_r" + suffix, shls_slice=shells),
                ]
            )
        return np.einsum("xpq,rsq->rsxp", matrices, orbitals, optimize=True)

    own = np.einsum("rxp,rp->rx", moments(source.mol)[:, 0], orbitals[:, 1])
    found = mf.integrals.vectors(moments)
    found[:, :, 1:] -= (own[:, 1:] / own[:, :1])[:, None, :, None] * found[:, :, :1]
    return found


def _series(mf: SCF, source: IonStates, state: IonState, projections: ComplexArray) -> _ElectronStates:
    number = min(state.electron, len(mf.orbitals) - 1)
    spin, overlap = mf.orbitals[number], source.mol.intor_symmetric("int1e_ovlp")
    virtual, norm = spin.coefficients[:, spin.count :], float(state.left @ overlap @ state.right)
    parts, matrix = spin.coefficients.T @ projections[:, 0].mean(axis=0), np.diag(spin.energies[spin.count :])
    if source.attached:
        channel, hole_irrep = Channel(state.id, "neutral", state.energy, hole=False), 0
    else:
        hole, main = parts[: spin.count], np.abs(parts[: spin.count]).argmax()
        if abs(hole @ hole) < LEAST_HOLE_WEIGHT * norm:
            raise InputError(
                "a Dyson orbital lies outside the occupied Hartree-Fock orbitals, so the two calculations "
                "are not of one state; check the charge and the spin"
            )
        orbital, repulsion = (spin.occupied @ hole / np.sqrt(hole @ hole))[:, None], mf.integrals.repulsion
        coulomb, exchange = repulsion.occupied_jk(orbital)
        matrix = matrix + virtual.T @ (2 / len(mf.orbitals) * exchange - coulomb) @ virtual
        name = orbital_names(spin.irreps, mf.group.irrep_names)[main]
        channel = replace(state, hole_name=name).channel()
        hole_irrep = spin.irreps[main]
    system = eig_symmetric((matrix + matrix.T) / 2)
    kept = np.ones(len(matrix), bool)
    if source.attached:
        # The field binds its own version of the initial state, which is no final one.
        nearest = np.abs(parts[spin.count :] @ system.right).argmax()
        kept[nearest] = system.values[nearest].real > 0
    orbitals = virtual @ system.right[:, kept]
    irreps = (
        spin.irreps[spin.count :][np.abs(system.right[:, kept]).argmax(axis=0)] ^ hole_irrep ^ mf.state_irrep
    )
    # A state of the lower spin has only its share of the orbital.
    share = norm * min(state.weight, 1)
    left, right = np.sqrt(state.weight) * projections[:, 1:] @ orbitals
    return _ElectronStates(
        channel, system.values[kept], orbitals, irreps, left, right, spin.coefficients @ parts, share
    )
