"""Water's photoionization cross section in the RPA, averaged over orientations and along each axis."""

import argparse
from pathlib import Path

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import save_figure
from nhqc_plugin.plots.spectrum import plot_spectrum
from nhqc_plugin.units import HARTREE_EV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("water-spectrum"))
output = parser.parse_args().output

data = nhqc.compute(Path(__file__).parent / "data/water.xyz")
data.save(output / "dataset.h5")

for line in nhqc.oscillator_strengths(data)[:4]:
    print(f"{line.label}: {line.omega * HARTREE_EV:.2f} eV, f = {line.strength:.4f}")
for axis in "xyz":
    spectrum = nhqc.absorption(data, 25 / HARTREE_EV, polarization=axis)
    print(f"25 eV, along {axis}: {spectrum.megabarn:.2f} ± {spectrum.uncertainty_megabarn:.2f} Mb")

# The nuclei are fixed. A broadening stands in for the vibrations that blur the Rydberg series.
omega = np.linspace(13.5, 37, 600) / HARTREE_EV
spectrum = nhqc.absorption(data, omega, gaussian=0.5 / HARTREE_EV)
save_figure(plot_spectrum(spectrum, [], "H2O, RPA, broadened by 0.5 eV"), output / "spectrum.png")
