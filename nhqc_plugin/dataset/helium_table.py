"""Seven states of parahelium, from Table S1 of Pick, Kaprálová-Žďánská and Moiseyev (arXiv:1812.02005)."""

import numpy as np

from nhqc_plugin.dataset.dipoles import UNKNOWN
from nhqc_plugin.dataset.states import Dataset

_ENERGIES = {
    "1s2": -2.9035,
    "1s2s": -2.1460,
    "1s2p": -2.1238,
    "2s2": -0.7779 - 0.0023j,
    "2p2 1D": -0.7018 - 0.0012j,
    "2s2p": -0.6930 - 0.0007j,
    "2p2 1S": -0.6216 - 0.0001j,
}
# Every other pair has equal parity, and so no dipole.
_Z_DIPOLES = {
    ("1s2", "1s2p"): 0.4207 + 0.00000189j,
    ("1s2", "2s2p"): 0.03599 + 0.01299j,
    ("1s2s", "1s2p"): 2.9167 + 0.000004652j,
    ("1s2s", "2s2p"): 0.3130 - 0.003598j,
    ("1s2p", "2s2"): -0.1231 - 0.002554j,
    ("1s2p", "2p2 1D"): 0.3288 + 0.000193j,
    ("1s2p", "2p2 1S"): -0.1925 + 0.0003475j,
    ("2s2", "2s2p"): 1.5227 - 0.00973j,
    ("2p2 1D", "2s2p"): 1.70545 - 0.003767j,
    ("2s2p", "2p2 1S"): -2.1614 - 0.001007j,
}


def helium() -> Dataset:
    """Return helium's published table: three bound states and four resonances with M = 0, known along z."""
    labels = list(_ENERGIES)
    dipoles = np.full((3, len(labels), len(labels)), UNKNOWN)
    dipoles[2] = 0
    for pair, value in _Z_DIPOLES.items():
        a, b = map(labels.index, pair)
        dipoles[2, a, b] = dipoles[2, b, a] = value
    return Dataset(
        list(_ENERGIES.values()),
        dipoles,
        labels,
        thresholds={"He+ n=1": -2.0, "He+ n=2": -0.5},
        provenance={
            "system": "He",
            "source": "Pick, Kaprálová-Žďánská and Moiseyev, arXiv:1812.02005, Table S1",
        },
    )
