"""The photon window that is used when none is given."""

from nhqc_plugin.support.units import HARTREE_EV


def default_window(threshold: float, charge: int) -> tuple[float, float]:
    """From just above the first threshold, over the range in which valence absorption falls off.

    A discretised continuum cannot follow the step or the cusp at the threshold itself.
    """
    if charge < 0:
        return threshold + 0.1 / HARTREE_EV, threshold + 10 / HARTREE_EV
    return threshold + 0.5 / HARTREE_EV, threshold + max(25 / HARTREE_EV, threshold)
