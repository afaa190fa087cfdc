"""Moving a spectrum so that its first threshold falls where experiment puts it."""

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.reservations import first_threshold
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV


def shifted_to_threshold(data: Dataset, threshold: float) -> Dataset:
    """Lower or raise the ground level alone, so that the first threshold lies `threshold` above it.

    The dipoles stay, so each photoelectron energy keeps its matrix element, and σ follows the factor ω.
    """
    computed = first_threshold(data, 0)
    if computed is None:
        raise InputError("the dataset records no threshold, so it cannot be shifted to a known one")
    shift = threshold - computed
    note = (
        f"the spectrum is shifted by {shift * HARTREE_EV:+.3f} eV, to move the first threshold from the "
        f"computed {computed * HARTREE_EV:.3f} eV to the given {threshold * HARTREE_EV:.3f} eV"
    )
    moved = _shifted(data, shift)
    provenance = {**data.provenance, "threshold_shift": shift}
    if "photon_window" in provenance:
        provenance["photon_window"] = np.add(provenance["photon_window"], shift)
    alternates = [_shifted(other, shift) for other in data.alternates]
    return moved.replace(provenance=provenance, notes=[*data.notes, note], alternates=alternates)


def _shifted(data: Dataset, shift: float) -> Dataset:
    energies = data.energies.copy()
    energies[data.partners(0)] -= shift
    window = None if data.window is None else tuple(np.add(data.window, shift))
    return data.replace(energies=energies, window=window)
