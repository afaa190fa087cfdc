"""The complex potential curve of N2-: its shape resonance narrows, then binds, as the bond stretches.

The nuclei then move on it, which gives the vibrational poles.
"""

import argparse
from pathlib import Path

import nhqc_plugin as nhqc
from nhqc_plugin.units import HARTREE_EV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("n2-anion-curves"))
parser.add_argument("--quick", action="store_true", help="seven geometries in a small basis")
args = parser.parse_args()

job = Path(__file__).parent / "data/n2-anion.toml"
if args.quick:
    text = job.read_text(encoding="utf-8").replace(
        "0.95, to = 1.6, points = 14", "1.0, to = 1.42, points = 7"
    )
    job = args.output / "quick.toml"
    args.output.mkdir(parents=True, exist_ok=True)
    job.write_text(f'basis = "cc-pvdz"\n{text}', encoding="utf-8")

result = nhqc.scan(job, args.output)
anion = max(result.curves, key=lambda curve: len(curve.coordinates))
for r, position, width, kind in zip(
    anion.coordinates, anion.positions, anion.widths, anion.kinds, strict=True
):
    print(f"{r:.2f} Å: {position * HARTREE_EV:6.3f} eV above N2, width {width * HARTREE_EV:.3f} eV, {kind}")

data = nhqc.vibronic(result)
neutral = data.thresholds["neutral v=0"]
for state, *_ in data.levels(data.of_kind("resonance"))[:6]:
    pole = (data.energies[state] - neutral) * HARTREE_EV
    print(f"{data.labels[state]}: {pole.real:.3f} eV above N2 (v=0), width {-2 * pole.imag:.3f} eV")
