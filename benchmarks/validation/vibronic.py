"""Vibronic poles: a model against its exact solution, LiH- and N2-."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.electron_and_vibration import BOUND, DECAYING, Exact, electronic
from benchmarks.validation import Comparison
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_WAVENUMBER

JOBS = Path(__file__).parents[2] / "examples/data"
EXACT = "two dimensions, by finite differences"


def models() -> Iterator[Comparison]:
    for name, model, levels in (("decaying", DECAYING, range(6)), ("bound", BOUND, range(2, 6))):
        distances, exact = np.linspace(*model.span, 30), Exact(model)
        datasets, overlaps = electronic(model, distances)
        coupled = nhqc.vibronic(distances, datasets, model.mass, overlaps)
        local = nhqc.vibronic(distances, [data.select(["anion"]) for data in datasets], model.mass)
        for v in levels:
            found, alone = (
                1e3 * HARTREE_EV * each.energies[each.index(f"anion v={v}")] for each in (coupled, local)
            )
            pole = 1e3 * HARTREE_EV * exact.pole(found / (1e3 * HARTREE_EV))
            what, width = f"{name} model, v = {v}", -2 * pole.imag
            yield Comparison(f"{what}, position (meV)", found.real, pole.real, EXACT, 1)
            yield Comparison(f"{what}, width (meV)", -2 * found.imag, width, EXACT, 0.02 * width)
            yield Comparison(f"{what}, local position (meV)", alone.real, pole.real, EXACT)
            yield Comparison(f"{what}, local width (meV)", 0.0 - 2 * alone.imag, width, EXACT)


def lithium_hydride(scan: nhqc.Scan) -> Iterator[Comparison]:
    data = nhqc.vibronic(scan)
    level = data.labels[0].replace("v=0", "v=2")
    first, *others = (
        -2 * HARTREE_WAVENUMBER * each.energies[each.index(level)].imag
        for each in (data, *data.alternates[:2])
    )
    for other, width in zip(data.alternates, others, strict=False):
        what = f"LiH- v = 2, width at θ = {other.theta:g} (cm-1)"
        yield Comparison(what, width, first, f"the same at θ = {data.theta:g}", 0.25 * first)


def nitrogen(scan: nhqc.Scan) -> Iterator[Comparison]:
    data = nhqc.vibronic(scan)
    poles = [data.energies[state].real for state, *_ in data.levels(data.of_kind("resonance"))]
    for v, spacing in enumerate(np.diff(poles[:5]) * HARTREE_EV):
        source = "maxima of the measured vibrational excitation by electrons"
        yield Comparison(f"N2-, from v = {v} to {v + 1} (eV)", spacing, 0.27, source, 0.04)


def comparisons() -> Iterator[Comparison]:
    yield from models()
    for job, part in (("lih-anion.toml", lithium_hydride), ("n2-anion.toml", nitrogen)):
        with TemporaryDirectory() as folder:
            yield from part(nhqc.scan(JOBS / job, folder))
