"""Water's photoionization cross section beside a measurement, and along each axis."""

import argparse
from pathlib import Path

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import new_figure, save_figure

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("water-spectrum"))
output = parser.parse_args().output

data = nhqc.compute("water")
data.save(output / "dataset.h5")
for axis in "xyz":
    print(f"along {axis}:", nhqc.absorption(data, "25 eV", polarization=axis))

# The measurement is smoothed to 2 eV, and so is the curve.
axes = nhqc.absorption(data, gaussian="2 eV").plot(new_figure(7, 3.6).add_subplot())
measured = np.loadtxt(Path(__file__).parent / "data/water-measured.csv", delimiter=",", skiprows=3)
axes.plot(*measured.T, "ko", markersize=4, label="measured: Chan, Cooper and Brion (1993)")
axes.legend(title="water at a resolution of 2 eV", loc="lower right", framealpha=1, edgecolor="none")
save_figure(axes.figure, output / "spectrum.png")
