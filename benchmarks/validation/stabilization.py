"""Stabilization graphs against complex scaling, and against automatic-rvp where that is installed."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.wells import Well, barrier, gaussian_well
from examples.helium_stabilization import series
from nhqc_plugin.support.units import HARTREE_EV

SCALING = "complex scaling"
SOMMERFELD = "Sommerfeld, L2-methods_for_resonances"
GILARY = "Gilary, Kapralova-Zdanska and Moiseyev 2006"


def well_graphs(well: Well, size: float, points: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the levels in a box, with all Gaussians scaled, and with the diffuse ones scaled."""
    lengths, scales = size * np.linspace(8, 15, points), np.geomspace(0.3, 1.6, points)[:, None]
    yield lengths, well.in_boxes(lengths, 18)
    yield scales[:, 0], well.in_gaussians(scales * 40 / size**2 / 1.6 ** np.arange(20), 14)[0]
    exponents = 30 / size**2 / 1.8 ** np.arange(18)
    yield scales[:, 0], well.in_gaussians(exponents * np.where(exponents < 0.4 / size**2, scales, 1), 14)[0]


def wells() -> Iterator[Comparison]:
    """These wells, grids and roundings are not those on which the rule for the uncertainty was chosen."""
    resonant = [(barrier(height), 1.0) for height in (3, 5.5, 10, 13)]
    resonant += [(gaussian_well(a), 2.4) for a in (0.024, 0.026, 0.031)]
    errors, ratios, empty = [], [], []
    for (well, size), points in product(resonant, (40, 90)):
        poles = well.poles()[0]
        for (scales, levels), decimals in product(well_graphs(well, size, points), (14, 6)):
            found = nhqc.Stabilization(scales, levels.round(decimals)).resonances
            empty.append(not found)
            for each in found:
                pole = poles[np.abs(poles - each.energy).argmin()]
                error, allowed = each.energy - pole, each.uncertainty
                errors.append(abs(error.imag / pole.imag))
                ratios.append(max(abs(error.real) / allowed.real, abs(error.imag) / allowed.imag))
    name = f"{len(ratios)} resonances in {len(empty)} graphs of wells"
    yield Comparison(
        f"{name}: within the uncertainty (%)", 100 * np.mean(np.less(ratios, 1)), 100, SCALING, 15
    )
    yield Comparison(f"{name}: largest error / uncertainty", max(ratios), 1, SCALING)
    yield Comparison(f"{name}: median error of the width (%)", 100 * np.median(errors), 0, SCALING, 15)
    yield Comparison(f"{name}: graphs that gave none", sum(empty), 0, SCALING)
    potentials = (np.zeros_like, lambda r: -1 / r, lambda r: -2 * np.exp(-(r**2) / 2))
    graphs = [graph for potential in potentials for graph in well_graphs(Well(potential), 1.5, 60)]
    false = sum(len(nhqc.Stabilization(x, y.round(k)).resonances) for x, y in graphs for k in (14, 6, 4))
    yield Comparison(
        f"resonances in {3 * len(graphs)} graphs of a pure continuum", false, 0, "none exist", 0.5
    )


def automatic_rvp(points: np.ndarray) -> complex:
    """Return the first cluster of the program, which is under the GPL and so runs on its own."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "level.dat"), points)
        # Its default, of up to 25 points in an approximant, takes many minutes for each level.
        code = "import rvp; rvp.auto_rvp('level.dat', max_pade_input_size=10, plot=False)"
        subprocess.run([sys.executable, "-c", code], cwd=folder, stdout=sys.stderr, check=False)
        for output in Path(folder).glob("*/output.dat"):
            header, first = re.search(r"(.*real_mean.*)\n(.*)", output.read_text()).groups()
            row = dict(zip(header.split(), first.split(), strict=True))
            return complex(float(row["real_mean"]), float(row["imag_mean"]))
    return complex(np.nan, np.nan)


def published_graphs(folder: Path) -> Iterator[Comparison]:
    exact = 3.173 - 0.161j
    for path in sorted(folder.glob("*.csv")):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        (found,) = nhqc.Stabilization(table[:, 1], table[:, 2:] / HARTREE_EV).resonances
        energy, error = found.energy * HARTREE_EV, found.uncertainty * HARTREE_EV
        yield Comparison(f"{path.stem}: Re E (eV)", energy.real, exact.real, SOMMERFELD, error.real)
        yield Comparison(f"{path.stem}: Im E (eV)", energy.imag, exact.imag, SOMMERFELD, error.imag)
        # It takes one level, in hartree, against a rising length. It is given that of the best plateau.
        if find_spec("rvp"):
            plateau = found.clouds[0].plateau
            points = table[:, [0, 2 + plateau.level]] / [1, HARTREE_EV]
            name = f"{path.stem}, automatic-rvp on E{plateau.level + 1}"
            peer = automatic_rvp(points[::-1]) * HARTREE_EV
            if np.isnan(peer):
                name += ", cut to the plateau"
                peer = automatic_rvp(points[plateau.windows[-1]][::-1]) * HARTREE_EV
            yield Comparison(f"{name}: Re E (eV)", peer.real, exact.real, SOMMERFELD)
            yield Comparison(f"{name}: Im E (eV)", peer.imag, exact.imag, SOMMERFELD)


def helium() -> Iterator[Comparison]:
    data, pole = nhqc.stabilization(*series()), (-0.693135 - 0.0006865j) * HARTREE_EV
    energy, line = data.energies[data.index("resonance 1")] * HARTREE_EV, nhqc.fano(data, "resonance 1")
    yield Comparison("He 2s2p: total energy (eV)", energy.real, pole.real, GILARY, 0.05)
    yield Comparison("He 2s2p: photon energy (eV)", line.omega * HARTREE_EV, 60.150, SCALING, 0.05)
    yield Comparison("He 2s2p: width (meV)", -2e3 * energy.imag, -2e3 * pole.imag, GILARY, -300 * pole.imag)
    yield Comparison("He 2s2p: q", line.q, -2.77, SCALING)


def comparisons() -> Iterator[Comparison]:
    if samples := os.environ.get("NHQC_SAMPLES"):
        yield from published_graphs(Path(samples, "stabilization"))
    yield from wells()
    yield from helium()
