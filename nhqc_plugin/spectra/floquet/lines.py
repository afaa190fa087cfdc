"""How the probe's bound lines enter a driven spectrum, so that without a pump it is `absorption`'s curve."""

from dataclasses import dataclass

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.floquet.basis import denoised, projected
from nhqc_plugin.spectra.poles import bound_tails, curve_states, pole_sum
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class ProbeRow:
    """conj(p)·mu[i, f] for the photon energies that `points` marks.

    `lines` marks the states that add nothing to the curve there, unless a pump gives them a width.
    `emission` is what the initial level and the bound states below it add at each photon energy without
    a pump. It is no absorption and is taken off, but the dipoles stay: the pump leads on from those states.
    """

    points: Array
    dipoles: ComplexArray
    lines: Array
    emission: RealArray


def probe_rows(
    data: Dataset, initial: int, probe: ComplexArray, omega: RealArray, lorentzian: float = 0.0
) -> list[ProbeRow]:
    """One row for the rising, positive `omega` below the onset of `bound_tails`, and one for those above."""
    one, every = np.array([initial]), np.arange(len(data))
    curve = curve_states(data, initial, lines=bool(lorentzian))
    decaying = bool(data.energies[initial].imag)
    back = denoised(projected(data, probe.conj(), one, every)[0])
    if decaying and data.conjugated is not None:
        axes = np.flatnonzero(probe)
        back = denoised(probe.conj()[axes] @ data.conjugated.block(one, every)[axes, 0])
    back[curve] = denoised(data.dipole_along(probe.conj(), one, curve, conjugated=decaying)[0])
    data.dipole_along(probe, curve, one)
    strengths = back * denoised(projected(data, probe, every, one)[:, 0])
    frequencies = data.energies - data.energies[initial].conjugate()

    def emission(states: Array) -> RealArray:
        return pole_sum(frequencies[states], strengths[states], omega, lorentzian=lorentzian)

    outside, own = ~np.isin(every, curve), np.isin(every, data.partners(initial))
    lower = outside & (own | (frequencies.real <= 0))
    lines = outside & ~lower
    # A line of no width adds nothing once its strength is real, and so it can stay.
    phases, sharp = np.angle(strengths), data.energies.imag == 0
    row = np.where(lines, sharp * back * np.cos(phases) * np.exp(-1j * phases), back)
    above = np.zeros(len(omega), bool)
    if not lorentzian:
        above = np.logical_or.accumulate(bound_tails(data, initial, probe[None], omega) != 0)
    tails = outside & ~own & (data.energies.real < min(data.thresholds.values(), default=np.inf))
    rows = [
        ProbeRow(~above, row, lines, emission(lower)),
        ProbeRow(above, np.where(tails, back, row), lines & ~tails, emission(lower & ~tails)),
    ]
    return [each for each in rows if each.points.any()]
