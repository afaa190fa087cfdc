"""Photodetachment of OH-: `nhqc run hydroxide.xyz --charge -1 --method eom-ccsd`, from Python."""

import argparse
import logging
from pathlib import Path

import numpy as np

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import save_figure
from nhqc_plugin.plots.spectrum import plot_spectrum
from nhqc_plugin.units import HARTREE_EV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("hydroxide"))
parser.add_argument("--quick", action="store_true", help="a basis too small for good numbers")
args = parser.parse_args()
logging.basicConfig(level=logging.INFO, format="%(message)s")

small = {"basis": "6-31g", "diffuse": {"lmax": 2, "ratio": 3.5}} if args.quick else {}
geometry = Path(__file__).parent / "data" / "hydroxide.xyz"
data = nhqc.compute(geometry, charge=-1, method="eom-ccsd", checkpoints=args.output / "checkpoints", **small)
data.save(args.output / "dataset.h5")

for name, energy in data.thresholds.items():
    print(f"{name}: {(energy - data.energies[0].real) * HARTREE_EV:.3f} eV")
spectrum = nhqc.absorption(data, np.linspace(*data.photon_window, 600))
save_figure(plot_spectrum(spectrum, title="OH⁻, EOM-CCSD"), args.output / "spectrum.png")
