"""Helium's poles in the complex plane, and the spectrum that they add up to."""

import argparse
from pathlib import Path

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import new_figure, save_figure

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("helium-spectrum"))
output = parser.parse_args().output

data = nhqc.compute("He")
data.save(output / "dataset.h5")

print(*nhqc.fano_lines(data, window=("25 eV", "65 eV")), sep="\n")
print(f"sum of all oscillator strengths: {nhqc.sum_rule(data).real:.4f}")

upper, lower = new_figure(height=6.5).subplots(2)
data.plot(upper)
nhqc.absorption(data).plot(lower)
for axes in (upper, lower):
    axes.set_xlim(19, 70)
save_figure(upper.figure, output / "spectrum.png")
