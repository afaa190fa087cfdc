"""Figures 2 and 3 of Pick, Kaprálová-Žďánská and Moiseyev (arXiv:1812.02005), from their table of helium.

Figure 3 is drawn twice. With 2s2 and 2s2p as the only resonances, the two meet again at 55 times the
exceptional point's amplitude, the strongest pump of Fig. 3(b). With all seven states, the 2p2 states
keep them apart.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import nhqc_plugin as nhqc
from nhqc_plugin.plots.canvas import new_figure, save_figure
from nhqc_plugin.units import HARTREE_EV

PROBED = "2s2p"
# Each level's place in the diagram: S, P and D in columns, and the energies in order but not to scale.
PLACES = {
    "1s2": (0, 0),
    "1s2s": (0, 2),
    "1s2p": (1, 2.6),
    "2s2": (0, 4.6),
    "2p2 1D": (2, 5.5),
    "2s2p": (1, 6),
    "2p2 1S": (0, 7.3),
}


def scaled(point: nhqc.Pump, multiples: np.ndarray | tuple[int, ...]) -> list[nhqc.Pump]:
    return [nhqc.Pump(point.omega, multiple * point.amplitude) for multiple in multiples]


def spectra(data: nhqc.Dataset, pumps: list[nhqc.Pump], reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the probe's detuning from 1s2 → 2s2p, up to `reach` eV, and its cross section in each pump."""
    detuning = np.linspace(-reach, reach, 4001)
    line = (data.energies[data.index(PROBED)] - data.energies[0]).real
    return detuning, nhqc.pump_probe_map(data, pumps, line + detuning / HARTREE_EV).megabarn


def draw_levels(data: nhqc.Dataset, axes: Axes) -> None:
    def arrow(start: str, end: str, **style: object) -> None:
        axes.annotate("", PLACES[end], PLACES[start], arrowprops={"arrowstyle": "<->", **style})

    for k, (label, (x, y)) in enumerate(PLACES.items()):
        axes.hlines(y, x - 0.25, x + 0.25, "k")
        axes.text(x + (0.3 if x else -0.3), y, label, ha="left" if x else "right", va="center")
        for other in list(PLACES)[:k]:
            if data.dipole(label, other)[2]:
                arrow(label, other, color="0.75", linewidth=0.6)
    arrow("1s2", PROBED, color="C4", linewidth=2, linestyle="--")
    arrow(PROBED, "2p2 1S", color="C2", linewidth=2)
    arrow(PROBED, "2s2", color="C3", linewidth=2)
    for text, x, y, color in (
        ("probe", 0.3, 0.4, "C4"),
        ("pump 1", 0.55, 6.9, "C2"),
        ("pump 2", -0.4, 5.4, "C3"),
    ):
        axes.text(x, y, text, color=color)
    axes.set(title="(a) levels, not to scale", xlim=(-1, 3), ylim=(-0.4, 7.8))
    axes.set_axis_off()


def figure_2(data: nhqc.Dataset, path: Path) -> None:
    """The narrow 2p2 1S opens a dip in the line of 2s2p. The broad 2s2 leaves one peak, then splits it."""
    figure, multiples = new_figure(12, 4), (1, 2, 6, 10)
    levels, *panels = figure.subplots(1, 3, width_ratios=(3, 4, 4))
    draw_levels(data, levels)
    cases = ("(b) pump 1", "2p2 1S", 0.16), ("(c) pump 2", "2s2", 0.7)
    for axes, (name, partner, reach) in zip(panels, cases, strict=True):
        point = nhqc.exceptional_point(data, PROBED, partner)
        print(f"{PROBED} with {partner}: {point}")
        detuning, curves = spectra(data, scaled(point.pump, multiples), reach)
        axes.plot(detuning, curves.T, linewidth=1.2, label=[str(each) for each in multiples])
        axes.set(title=f"{name}, to {partner}", xlabel="probe detuning (eV)", ylabel="cross section (Mb)")
        axes.legend(title="$F / F_{EP}$", frameon=False, loc="upper right")
    save_figure(figure, path)


def figure_3(data: nhqc.Dataset, name: str, plane: Axes, absorption: Axes) -> None:
    """Raise the amplitude of pump 2 at the frequency of its exceptional point."""
    point, pair = nhqc.exceptional_point(data, "2s2", PROBED), ["2s2", PROBED]
    omega, origin = point.pump.omega, data.energies[data.index(PROBED)].real
    steps = np.r_[np.linspace(0, 2, 20, endpoint=False), np.arange(2, 71)]
    paths = nhqc.pump_scan(data, scaled(point.pump, steps), pair).quasienergies
    again = nhqc.closest_approach(data, scaled(point.pump, np.arange(40, 71, 5)), *pair)
    print(f"{name}: {again}, {again.pump.amplitude / point.pump.amplitude:.1f} times the amplitude")

    def draw(values: np.ndarray | complex, *style: str, label: str, **options: object) -> None:
        """Each quasi-energy recurs in every Floquet channel."""
        for photons in range(-2, 4):
            moved = (values + photons * omega - origin) * HARTREE_EV
            plane.plot(moved.real, moved.imag, *style, label=None if photons else label, **options)

    for label, color, path in zip(pair, ("C0", "C1"), paths.T, strict=True):
        draw(path, color, label=f"from {label}", linewidth=1.2)
    draw(point.quasienergy, "c^", label="exceptional point")
    if again.kind != "avoided crossing":
        draw(np.array(again.quasienergies), "ro", label=again.kind, fillstyle="none")
    plane.set(title=f"(a) {name}, up to 70 $F_{{EP}}$", xlim=(-3, 3), ylim=(-0.068, -0.005))
    plane.set(xlabel="Re ε, from 2s2p (eV)", ylabel="Im ε (eV)")
    plane.legend(frameon=False, loc="upper center", ncols=2)

    multiples = (1, 11, 22, 33, 44, 55)
    detuning, curves = spectra(data, scaled(point.pump, multiples), 3.0)
    peaks = curves.max(axis=1)
    print(f"{name}: peaks of {peaks.round(2)} Mb; the first is {peaks[0] / peaks[-1]:.2f} times the last")
    for multiple, curve, style in zip(multiples, curves, ("c", "C0", "C2", "C4", "C7", "r--"), strict=True):
        absorption.plot(detuning, curve / peaks[0], style, linewidth=1.2, label=str(multiple))
    absorption.set(title=f"(b) {name}", xlabel="probe detuning (eV)", ylabel="relative absorption")
    absorption.legend(title="$F / F_{EP}$", frameon=False, loc="upper right", ncols=2)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("driven-helium"))
parser.add_argument(
    "--dataset", type=Path, help="also draw them from the dataset.h5 of nhqc run He (minutes)"
)
parser.add_argument("--quick", action="store_true", help="keep to seven states of --dataset in Fig. 2 too")
args = parser.parse_args()
# The paper's curves have no background either.
warnings.filterwarnings("ignore", "the dataset has no continuum states", nhqc.NhqcWarning)

table = nhqc.helium()
sources = [("table", table, table)]
if args.dataset:
    # At 2e14 W/cm2 no small basis describes helium, so Fig. 3 keeps to the table's seven states.
    seven = (computed := nhqc.load(args.dataset)).select(table.labels)
    sources.append(("computed", seven if args.quick else computed, seven))
for source, whole, seven in sources:
    figure_2(whole, args.output / f"{source}-spectra.png")
    figure = new_figure(12, 7.5)
    top, bottom = figure.subplots(2, 2)
    figure_3(seven.select(["1s2", "2s2", PROBED]), "1s2, 2s2 and 2s2p", *top)
    figure_3(seven, "all seven states", *bottom)
    save_figure(figure, args.output / f"{source}-trajectories.png")
