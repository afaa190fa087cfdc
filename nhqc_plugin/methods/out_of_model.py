"""Messages for results that lie outside what a method's basis or model holds."""

from functools import cache

import numpy as np
from pyscf import gto
from pyscf.dft.sap import sap_effective_charge
from scipy.linalg import eigh_tridiagonal

from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.constants import INNER_VALENCE_GAP
from nhqc_plugin.support.errors import first_few
from nhqc_plugin.support.messages import INNER_VALENCE_LINES, Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV


def core_potential_warnings(mol: gto.Mole, highest_photon: float) -> list[Message]:
    """Return a warning for each element whose core potential hides a shell that these photons ionize."""
    messages = []
    cores = {(mol.atom_pure_symbol(atom), int(mol.atom_nelec_core(atom))) for atom in range(mol.natm)}
    for symbol, electrons in sorted(cores):
        if not electrons:
            continue
        binding, shell = _outermost_core_shell(symbol, electrons)
        if binding < highest_photon:
            text = (
                f"the {shell} shell of {symbol} is inside the core potential, so its absorption is missing "
                f"from about {binding * HARTREE_EV:.0f} eV up; narrow the window, or choose a basis with a "
                "smaller core or with all electrons"
            )
            messages.append(warning("shell-in-core-potential", text))
    return messages


@cache
def _outermost_core_shell(symbol: str, electrons: int) -> tuple[float, str]:
    """Return the binding energy and the name of the least bound shell among so many core electrons."""
    try:
        counts = gto.ecp.core_configuration(electrons, symbol)
    except RuntimeError:
        # PySCF does not know which shells such a core holds.
        return np.inf, ""
    shells = [
        (_binding_energy(gto.charge(symbol), l, nodes=count - 1), f"{count + l}{'spdf'[l]}")
        for l, count in enumerate(counts)
        if count
    ]
    return min(shells)


def _binding_energy(protons: int, l: int, nodes: int) -> float:
    """Return that of an orbital in the atom's local potential (Lehtola, doi 10.1021/acs.jctc.8b01089).

    It lies about a tenth below the measured one, so a warning comes early.
    """
    step = 0.05 / protons
    radii = np.arange(step, 12, step)
    potential = l * (l + 1) / (2 * radii**2) - sap_effective_charge(protons, radii) / radii
    neighbours = np.full(len(radii) - 1, -0.5 / step**2)
    energies = eigh_tridiagonal(
        potential + 1 / step**2, neighbours, eigvals_only=True, select="i", select_range=(nodes, nodes)
    )
    return -float(energies[0])


def decaying_hole_warnings(energies: ComplexArray, stable_below: float, reach: float | None) -> list[Message]:
    """Return warnings for the ion's states whose widths complex functions cannot give.

    Args:
        energies: of the states, above the initial one.
        stable_below: the lowest energy at which a second electron can leave.
        reach: the highest energy of an electron that the basis describes, if that is known.
    """
    electrons = energies.real - stable_below
    too_fast = electrons > (np.inf if reach is None else reach)
    # An ion that cannot decay may have an Im E of either sign, which is dropped later.
    growing = (electrons > 0) & (energies.imag > 0)
    messages = []
    if too_fast.any():
        text = (
            f"the ion at {_listed(energies[too_fast])} eV emits electrons that are faster than the basis "
            "describes, so most of its width is missing; do not use that width"
        )
        messages.append(warning("fast-decay-electron", text))
    if growing.any():
        text = (
            f"the ion at {_listed(energies[growing])} eV has a negative width, since the basis's error "
            "exceeds the true one; do not use that width"
        )
        messages.append(warning("negative-hole-width", text))
    return messages


def _listed(energies: ComplexArray) -> str:
    return first_few(list(dict.fromkeys(f"{energy.real * HARTREE_EV:.2f}" for energy in energies)))


def inner_valence_notes(
    poles: ComplexArray, weights: RealArray, thresholds: RealArray, window: tuple[float, float]
) -> list[Message]:
    """Return a note if most autoionizing lines in the window hang on an inner-valence hole.

    Such a hole mixes strongly with states of two holes and a particle, which single excitations lack.

    Args:
        poles: the excitation energies.
        weights: each pole's share in each hole.
        thresholds: the holes' energies.
        window: the photon energies.
    """
    limits = thresholds[weights.argmax(axis=1)]
    lines = (poles.real > max(window[0], thresholds.min())) & (poles.real < np.minimum(limits, window[1]))
    inner = limits[lines] > thresholds.min() + INNER_VALENCE_GAP
    if 2 * np.count_nonzero(inner) <= len(inner):
        return []
    text = (
        "these resonances hang on an inner hole, whose double excitations the method lacks, so their widths "
        "and q can be far off (Ar 3s → 4p in the RPA: 19 meV and 1.5, for about 80 meV and -0.2)"
    )
    return [note(INNER_VALENCE_LINES, text)]
