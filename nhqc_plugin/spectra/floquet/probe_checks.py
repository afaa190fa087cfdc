"""What a user must be told before trusting a probe's spectrum."""

import numpy as np

from nhqc_plugin.dataset import BOUND
from nhqc_plugin.spectra.checks import curve_warnings, dataset_warnings
from nhqc_plugin.spectra.floquet.level_checks import nuclei_warnings, split_warnings
from nhqc_plugin.spectra.floquet.probe import Probe, Probed
from nhqc_plugin.spectra.floquet.task import Converged, Outcome
from nhqc_plugin.spectra.poles import pole_sum
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.units import HARTREE_EV

# As a share of the peak.
_NOTABLE_HARMONIC = 1e-2
# In hartree.
_ON_A_LINE = 1e-9
# A generous light shift, over the squared amplitude.
_SHIFT = 10.0
# How many times its neighbours a single point must be.
_SPIKE = 100.0


def probe_warnings(task: Probe, result: Converged[Probed], band: RealArray | None) -> list[Message]:
    data, omega = task.data, task.omega
    messages = [
        *dataset_warnings(data, task.initial, omega, broadened=bool(task.lorentzian)),
        *result.warnings,
        *nuclei_warnings(data, task.initial),
        *pump_warnings(task, result.outcome, band),
    ]
    if data.resolution and data.resolution > task.lorentzian:
        messages.append(
            warning(
                "finer-than-resolution",
                f"the dataset holds no structure finer than {data.resolution * HARTREE_EV:.2g} eV, "
                "so narrower features of this curve are false; "
                "give a Lorentzian broadening of at least that width",
            )
        )
    return list(dict.fromkeys(messages))


def pump_warnings(task: Probe, outcome: Outcome[Probed], band: RealArray | None) -> list[Message]:
    """Return the warnings that a weak pump can earn where a stronger one does not."""
    messages = [
        *split_warnings(task.data, outcome.detail.initial),
        *curve_warnings(task.data, task.initial, task.omega, outcome.values, band),
    ]
    if task.pump.amplitude and outcome.values.any():
        messages += _harmonics(task, outcome) + _lines_hit(task, outcome)
    return messages


def _harmonics(task: Probe, outcome: Outcome[Probed]) -> list[Message]:
    """The initial state is a pole itself, n pump photons up. Emission, which is left out, would offset it.

    Its strength and its width both grow as the intensity, so it stays however weak the pump is.
    """
    probed = outcome.detail
    (right, left), value = probed.initial.vectors(0), probed.initial.points[0].value
    for photons in range(1, outcome.basis.channels + 1):
        strength = np.sum(probed.bra[photons:] * right[:-photons]) * np.sum(
            left[:-photons] * probed.ket[photons:]
        )
        pole = photons * task.pump.omega + 2j * (value.imag or -1e-30)
        heights = pole_sum(np.array([pole]), np.array([strength]), task.omega, lorentzian=task.lorentzian)
        if np.abs(heights).max() > _NOTABLE_HARMONIC * np.abs(outcome.values).max():
            where = "the pump frequency" if photons == 1 else f"{photons} times the pump frequency"
            return [
                warning(
                    "pump-harmonic",
                    f"the curve is wrong near {where}, where the probe interferes with the pump and its "
                    "stimulated emission is left out; do not use those points",
                )
            ]
    return []


def _lines_hit(task: Probe, outcome: Outcome[Probed]) -> list[Message]:
    """A weak pump gives a bound line a tiny width and hardly moves it, so its centre is all but infinite."""
    data, probed, heights = task.data, outcome.detail, np.pad(np.abs(outcome.values), 1)
    if task.lorentzian or data.energies[task.initial].imag:
        return []
    lines = np.setdiff1d(data.of_kind(BOUND), data.partners(task.initial))
    for line in lines[(probed.bra * probed.ket)[outcome.basis.channels, lines] != 0]:
        distances = np.abs(data.energies[line] - probed.origin - task.omega)
        before, height, after = heights[distances.argmin() :][:3]
        if distances.min() < _ON_A_LINE + task.pump.amplitude**2 * _SHIFT and height > _SPIKE * (
            before + after
        ):
            return [
                warning(
                    "on-a-bound-line",
                    f"a photon energy falls on the bound line of {data.labels[line]!r}, "
                    "which is narrower than the steps; leave that point out, "
                    "or broaden the line with a lorentzian",
                )
            ]
    return []
