"""Raw poles made up for a test."""

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.finish import Channel, Clues, Naming, RawPoles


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
        "channels": channels,
        "weights": np.zeros((size, len(channels))),
    }
    fields.setdefault("terms", ["1A"] * size)
    for name, record in (("naming", Naming), ("validity", Validity), ("clues", Clues)):
        defaults[name] = record(**{key: fields.pop(key) for key in record.__annotations__ if key in fields})
    return RawPoles(poles=np.array(poles, complex), dipoles=table, **defaults | fields)
