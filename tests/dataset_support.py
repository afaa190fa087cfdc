"""Every kind of number that is drawn from a dataset. It uses only what the releases have too."""

import lzma
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.spectra.default_grid import grid_for
from nhqc_plugin.support.errors import InputError, collected_warnings

FILES = Path(__file__).with_name("dataset")


@cache
def released(name):
    """Return a dataset that the second release saved."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "dataset.h5")
        path.write_bytes(lzma.decompress((FILES / f"version-2-{name}.h5.xz").read_bytes()))
        return nhqc.load(path)


def observables(data):
    """Return arrays by name, for the dataset and for a selection that lacks every other discrete state."""
    kept = np.setdiff1d(data.indices(), data.of_kind("bound", "resonance")[1::2])
    with collected_warnings():
        numbers = _spectra(data) | _driven(data)
        selected = nhqc.absorption(data.select(kept), np.linspace(0.4, 0.8, 3), gaussian=0.02)
    numbers |= {"selected": selected.cross_section, "selected band": selected.uncertainty}
    return {name: np.array(values, float) for name, values in numbers.items() if values is not None}


def _spectra(data):
    onset = min(data.thresholds.values()) - data.energies[0].real
    above = onset + np.linspace(0.02, 0.3, 15)
    sharp = nhqc.absorption(data, above)
    broadened = nhqc.absorption(data, onset + np.linspace(-0.2, 0.3, 11), gaussian=0.01)
    numbers = {
        "default grid": grid_for(data, 0, (above[0], above[-1]), None)[::20],
        "sharp": sharp.cross_section,
        "sharp band": sharp.uncertainty,
        "broadened": broadened.cross_section,
        "broadened band": broadened.uncertainty,
        "fano": [
            [line.omega, line.width, line.q, line.rho2, line.width_uncertainty, line.q_uncertainty]
            for line in _lines(data)
        ],
    }
    if data.ion is not None:
        electrons = nhqc.photoelectrons(data, above[::5])
        for name in ("binding_energies", "cross_section", "beta", "uncertainty", "beta_uncertainty"):
            numbers[f"channels' {name}"] = getattr(electrons, name)
    return numbers


def _lines(data):
    """A small basis leaves its resonances unclassified, so the first few of those are taken too."""
    lines = nhqc.fano_lines(data)
    for state in data.of_kind("unclassified")[:4]:
        with suppress(InputError):
            lines.append(nhqc.fano(data, state))
    return lines


def _driven(data):
    discrete = data.select(kinds=["bound", "resonance"])
    floquet = nhqc.floquet(discrete, nhqc.Pump(0.05, 1e-2), channels=1, states=[0])
    dressed = floquet.dressed(0)
    probed = floquet.absorption(np.linspace(0.5, 0.8, 4), lorentzian=0.01)
    return {
        "light shift": [dressed.shift, dressed.shift_uncertainty],
        "probe": probed.cross_section,
        "probe band": probed.uncertainty,
    }
