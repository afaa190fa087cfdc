"""Raw poles made up for a test."""

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.finish import Channel, RawPoles


def raw(poles, thresholds=(), dipoles=None, **fields):
    size = len(poles)
    table = (
        DipoleTable.from_pairs(size)
        if dipoles is None
        else DipoleTable.from_dense(np.array(dipoles, complex))
    )
    channels = [Channel(k, f"ion {k}", energy, hole=False) for k, energy in enumerate(thresholds)]
    defaults = {
        "reference": 0j,
        "exact": np.ones(size, bool),
        "truncated": np.zeros(size, bool),
        "terms": ["1A"] * size,
        "channels": channels,
        "weights": np.zeros((size, len(channels))),
    }
    return RawPoles(poles=np.array(poles, complex), dipoles=table, **defaults | fields)
