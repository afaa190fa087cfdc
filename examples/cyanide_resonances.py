"""Photodetachment of CN-, and the shape resonances behind its curve."""

import argparse
import logging
from pathlib import Path

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import save_figure
from nhqc_plugin.plots.spectrum import plot_spectrum
from nhqc_plugin.units import HARTREE_EV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("cyanide"))
parser.add_argument("--quick", action="store_true", help="a basis too small for good numbers")
args = parser.parse_args()
logging.basicConfig(level=logging.INFO, format="%(message)s")

small = {"basis": "6-31g", "diffuse": {"lmax": 2, "ratio": 3.5}} if args.quick else {}
geometry = Path(__file__).parent / "data" / "cyanide.xyz"
# These resonances are so broad that the default angles barely uncover them.
job = {"charge": -1, "method": "eom-ccsd", "angles": (0.35, 0.45), **small}
data = nhqc.compute(geometry, checkpoints=args.output / "checkpoints", **job)
data.save(args.output / "dataset.h5")

for name, energy in data.thresholds.items():
    print(f"{name}: {(energy - data.energies[0].real) * HARTREE_EV:.3f} eV")
lines = nhqc.fano_lines(data)
for line in lines:
    position, width, *spreads = HARTREE_EV * np.array(
        [line.omega, line.width, line.omega_uncertainty, line.width_uncertainty]
    )
    print(f"{line.label}: {position:.2f} ± {spreads[0]:.2f} eV, Γ = {width:.2f} ± {spreads[1]:.2f} eV")
for label, kind, energy in zip(data.labels, data.kinds, data.energies, strict=True):
    if kind == "continuum" and "pole" not in label:
        pole = (energy - data.energies[0]) * HARTREE_EV
        print(f"{label}: {pole.real:.2f} eV, Γ = {-2 * pole.imag:.2f} eV, not confirmed by the second angle")
spectrum = nhqc.absorption(data, np.linspace(*data.photon_window, 600))
save_figure(plot_spectrum(spectrum, lines, "CN⁻, EOM-CCSD"), args.output / "spectrum.png")
