"""The ²Πg shape resonance of N2-, as the EOM-EA-CCSD pole that stays put while the continuum turns."""

import argparse
import logging
from pathlib import Path

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import new_figure, save_figure
from nhqc_plugin.resonances.summary import discrete_poles
from nhqc_plugin.units import BOHR_ANGSTROM, HARTREE_EV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("nitrogen-anion"))
parser.add_argument("--quick", action="store_true", help="a basis too small for good numbers")
args = parser.parse_args()
logging.basicConfig(level=logging.INFO, format="%(message)s")

small = {"basis": "6-31g", "diffuse": {"lmax": 2, "smallest": 0.01}} if args.quick else {}
atoms = (("N", (0, 0, 0)), ("N", (0, 0, 1.0975 / BOHR_ANGSTROM)))
data = nhqc.compute(nhqc.Job(atoms, method="eom-ea", **small), checkpoints=args.output / "checkpoints")
data.save(args.output / "dataset.h5")

neutral = data.thresholds["neutral"]
figure = new_figure()
axes = figure.subplots()
for each, marker in zip((data, *data.alternates), "os", strict=True):
    poles = (each.energies - neutral) * HARTREE_EV
    axes.plot(poles.real, poles.imag, marker, fillstyle="none", label=f"θ = {each.theta}")
for pole in discrete_poles(data, neutral):
    label, position, width, position_spread, width_spread = pole.in_ev()
    print(f"{label}: {position:.3f} ± {position_spread:.3f} eV, Γ = {width:.3f} ± {width_spread:.3f} eV")
    axes.annotate(label, (position, -width / 2), xytext=(10, -3), textcoords="offset points", color="C3")
axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
axes.set(xlabel="Re E from the neutral (eV)", ylabel="Im E (eV)", title="N₂⁻, EOM-EA-CCSD")
axes.legend(frameon=False, loc="lower left")
save_figure(figure, args.output / "poles.png")
