"""From the states of the ion to their channels, with plane or Coulomb waves."""

import math
from collections.abc import Sequence

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.ion import ChannelAmplitudes, Ion
from nhqc_plugin.dataset.levels import level_numbers
from nhqc_plugin.finish import Channel, Naming, RawPoles
from nhqc_plugin.hamiltonian.functions import described
from nhqc_plugin.methods.free_waves.fit import fitted_poles
from nhqc_plugin.methods.free_waves.integrals import dipole_integrals
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.messages import DYSON_SOURCE, note, warning
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# The table reaches this multiple of the window's highest electron energy, which a broadening draws on.
_MARGIN = 1.3
_LEAST_ENERGY = 1 / HARTREE_EV
_LEAST_MOMENTA = 40
_MOST_MOMENTA = 400
# Of a channel's largest strength.
_FIT_TOLERANCE = 2e-3


def free_wave_poles(source: IonStates, charge: int, window: tuple[float, float]) -> RawPoles:
    """Return the channels that open below the window's end, with the initial state at the energy 0.

    Args:
        source: the states of the ion.
        charge: the point charge at each orbital's centroid; 0 gives plane waves.
        window: the photon energies.
    """
    progress("Coulomb waves" if charge else "Plane waves")
    ordered = sorted(source.states, key=lambda each: each.energy)
    numbers = level_numbers(np.array([each.energy for each in ordered]), SAME_LEVEL)
    levels = [[ordered[k] for k in np.flatnonzero(numbers == number)] for number in np.unique(numbers)]
    opened = [level for level in levels if level[0].energy < window[1]] or levels[:1]

    origin = note(DYSON_SOURCE, f"Dyson orbitals and thresholds are from {source.method}")
    messages = [origin, *source.messages]
    channels: list[Channel] = []
    amplitudes: list[ChannelAmplitudes] = []
    poles = []
    residues = []
    owners = []
    for number, level in enumerate(opened, 1):
        name = "neutral" if source.attached else f"state {number}"
        own = _level_amplitudes(source, level, name, charge, window[1] - level[0].energy)
        fit = fitted_poles(own, charge)
        if fit.error > _FIT_TOLERANCE:
            text = f"the poles miss the strength of {name} by {fit.error:.1%} of its peak; narrow the window"
            messages.append(warning("free-wave-fit", text))
        # Each pole stands three times, once for each row of its tensor of residues.
        poles.append(level[0].energy + np.repeat(fit.poles, 3))
        residues.append(fit.residues.reshape(-1, 3))
        owners += [len(channels)] * len(poles[-1])
        amplitudes += own
        for state in level:
            is_named = state.hole_name and not source.attached
            channels.append(state.channel() if is_named else state.channel()._replace(name=name, hole=False))

    energies = np.concatenate(poles)
    order = np.argsort(energies.real, kind="stable")
    to_ground = np.vstack(residues)[order].T
    from_ground = np.tile(np.eye(3, dtype=complex), (len(energies) // 3, 1))[order].T
    ground = np.zeros(1, np.intp)
    finals = 1 + np.arange(len(energies))
    blocks = [(ground, finals, to_ground[:, None]), (finals, ground, from_ground[:, :, None])]
    is_ground = np.arange(1 + len(energies)) == 0
    return RawPoles(
        reference=0j,
        poles=np.append(0, energies[order]),
        exact=is_ground,
        truncated=~is_ground,
        naming=Naming(["state", *["fitted pole"] * len(energies)], [""] * len(is_ground)),
        channels=channels,
        weights=np.vstack([np.zeros(len(channels)), np.eye(len(channels))[owners][order]]),
        dipoles=DipoleTable.from_blocks(len(is_ground), blocks),
        ion=Ion(charge, tuple(amplitudes), math.inf, described(source.mol)),
        messages=messages,
        provenance={"dyson_orbitals": source.method, "charge": source.mol.charge, "spin": source.mol.spin},
    ).with_validity(window=(0.0, min(source.missing, window[1])), photon_window=window)


def _level_amplitudes(
    source: IonStates, level: Sequence[IonState], name: str, charge: int, highest: float
) -> list[ChannelAmplitudes]:
    """Return the amplitudes of a level's components, up to the electron energy `highest`."""
    mol = source.mol
    overlap = mol.intor_symmetric("int1e_ovlp")
    strengths = np.array([each.left @ overlap @ each.right for each in level])
    # The square of the mean orbital's dipole is the product of the left and right ones, to second order.
    means = np.column_stack([each.left + each.right for each in level])
    means /= np.sqrt(np.sum(means * (overlap @ means), axis=0))
    with mol.with_common_origin(np.zeros(3)):
        centre = np.sum(means * (mol.intor_symmetric("int1e_r") @ means), axis=(1, 2)) / len(level)

    fastest = math.sqrt(2 * _MARGIN * max(highest, _LEAST_ENERGY))
    # The amplitudes vary on the scale of the momentum with which the orbital decays.
    count = min(max(_LEAST_MOMENTA, math.ceil(10 * fastest / math.sqrt(2 * level[0].energy))), _MOST_MOMENTA)
    momenta = fastest * np.maximum(np.arange(count + 1), 1e-3) / count
    integrals = dipole_integrals(mol, means, centre, charge, momenta)
    return [
        ChannelAmplitudes(
            name,
            momenta,
            (math.sqrt(state.weight * strength) * table).astype(np.complex64),
            poles=np.zeros(0, complex),
            couplings=np.zeros((0, integrals.shape[-1]), np.complex64),
            dipoles=np.zeros((0, 3), complex),
            states=np.zeros(0, np.intp),
            dyson=mean,
            norm=float(strength * min(state.weight, 1)),
            level_id=state.id,
            electron=state.electron,
        )
        for state, strength, table, mean in zip(level, strengths, integrals, means.T, strict=True)
    ]
