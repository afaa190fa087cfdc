"""The computed σ and β that answer to a curve of one channel, or to a measured β."""

from typing import NamedTuple

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.channels import photoelectrons
from nhqc_plugin.spectra.comparison import Measured
from nhqc_plugin.spectra.fixed_channels import ratio
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import warn
from nhqc_plugin.support.units import HARTREE_EV

# Thresholds that differ by more spoil a comparison at equal photon energies.
_SAME_THRESHOLD = 0.1 / HARTREE_EV


class Counterpart(NamedTuple):
    """What was computed at the photon energies of a measured curve."""

    name: str
    cross_section: RealArray
    beta: RealArray


def counterpart(data: Dataset, measured: Measured) -> Counterpart:
    """Return the channel that the user named, or that with the curve's binding energy, or else their sum."""
    if measured.binding is not None:
        # The programs that compute a channel keep the nuclei fixed.
        data = data.replace(progressions=(), members=())
    electrons = photoelectrons(data, measured.omega)
    if measured.channel is not None:
        row = electrons.index(measured.channel)
    elif measured.binding is not None:
        binding = measured.omega[0] if np.isnan(measured.binding) else measured.binding
        row = int(np.abs(electrons.binding_energies - binding).argmin())
    else:
        assigned = np.nansum(electrons.cross_section, axis=0)
        beta = ratio(np.nansum(electrons.cross_section * electrons.beta, axis=0), assigned)
        return Counterpart("all channels", assigned + electrons.unassigned, beta)
    label = electrons.labels[row]
    own = electrons.binding_energies[row]
    if measured.binding is not None and abs(own - measured.binding) > _SAME_THRESHOLD:
        warn(
            f"{measured.name} has its threshold at {measured.binding * HARTREE_EV:.2f} eV, and the channel "
            f"{label!r} at {own * HARTREE_EV:.2f} eV; shift the job with --threshold, or name another "
            "channel with --compare-channel",
            "compared-thresholds",
        )
    return Counterpart(f"the channel {label!r}", electrons.cross_section[row], electrons.beta[row])
