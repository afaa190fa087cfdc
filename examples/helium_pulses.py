"""Helium's 2s2p line against the delay of an infrared pump, and loops at an exceptional point."""

import argparse
from pathlib import Path

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import new_figure, save_figure
from nhqc_plugin.plots.pulses import draw_loop_path
from nhqc_plugin.units import HARTREE_EV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("helium-pulses"))
parser.add_argument("--dataset", type=Path, help="helium's dataset, if it has been computed before")
parser.add_argument("--quick", action="store_true", help="the shipped table, and shorter loops")
args = parser.parse_args()

if args.quick:
    helium = nhqc.helium()
elif args.dataset:
    helium = nhqc.load(args.dataset)
else:
    helium = nhqc.compute("He")

# The pump pushes 2s2p up, away from 2p2 1D, and so takes off the phase that makes its line asymmetric.
pump = nhqc.Pulse("10um", "3e11 W/cm2", "20fs")
delays = [f"{delay}fs" for delay in range(-40, 81)]
omega = np.linspace(60.0, 60.3, 301) / HARTREE_EV
transient = nhqc.transient_absorption(helium, pump, delays, omega, uncertainty=False)

figure = new_figure(11, 4)
delay_map, lines = figure.subplots(1, 2)
transient.plot(delay_map)
for delay, label in (("-40fs", "delay −40 fs"), ("4fs", "delay 4 fs")):
    lines.plot(omega * HARTREE_EV, transient.spectrum(delay).megabarn, label=label)
lines.set(xlabel="probe photon energy (eV)", ylabel="cross section (Mb)")
lines.legend(frameon=False, loc="upper left")
save_figure(figure, args.output / "helium-transient.png")

point = nhqc.exceptional_point(nhqc.helium(), "2s2p", "2p2 1S")
figure = new_figure(12, 6.5)
panels = figure.subplots(2, 3)
for (path, *sides), height in zip(panels, (12, 0.5), strict=True):
    for axes, sense in zip(sides, ("clockwise", "counterclockwise"), strict=True):
        loop = nhqc.encircle(point, sense, "100fs" if args.quick else None, height=height)
        loop.plot(axes)
        print(loop, "survival", loop.survival, "exchanged" if loop.exchanged else "not exchanged")
    draw_loop_path(loop, path)
    path.set_title("around the point" if loop.pulse.encloses else "beside the point")
save_figure(figure, args.output / "helium-loops.png")
