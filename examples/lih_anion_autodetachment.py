"""LiH- is bound at every bond length, yet its level v = 2 decays: the vibration throws the electron off.

The level shows as a Fano window in the photodetachment spectrum of v = 0.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nhqc_plugin as nhqc
from nhqc_plugin.units import HARTREE_EV, HARTREE_WAVENUMBER

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("lih-anion"))
args = parser.parse_args()

data = nhqc.vibronic(nhqc.scan(Path(__file__).parent / "data/lih-anion.toml", args.output), levels=3)
level = data.labels[0].replace("v=0", "v=2")
line = nhqc.fano(data, level)
width, spread = line.width * HARTREE_WAVENUMBER, line.width_uncertainty * HARTREE_WAVENUMBER
print(f"{level}: at {line.omega * HARTREE_EV:.4f} eV, width {width:.1f} ± {spread:.1f} cm-1")
print(f"q = {line.q:.2f} ± {line.q_uncertainty:.2f}, ρ² = {line.rho2:.2f} ± {line.rho2_uncertainty:.2f}")

threshold = data.thresholds["neutral v=0"] - data.energies[0].real
close = line.omega + line.width * np.linspace(-8, 8, 321)
wide = np.union1d(close, threshold + np.linspace(0.005, 0.15, 300) / HARTREE_EV)
figure = Figure(figsize=(9, 3.8), layout="constrained")
for axes, omega in zip(figure.subplots(1, 2), (wide, close), strict=True):
    energy, curve, band = nhqc.absorption(data, omega).table().T
    axes.fill_between(energy, curve - band, curve + band, alpha=0.25, linewidth=0)
    axes.plot(energy, curve, linewidth=1.2)
    axes.set(xlabel="photon energy (eV)", ylabel="cross section (Mb)")
    axes.locator_params(axis="x", nbins=5)
figure.suptitle(f"Photodetachment of LiH$^-$ (v = 0), and its line v = 2, with q = {line.q:.2f}")
figure.savefig(args.output / "photodetachment.png", dpi=110)
