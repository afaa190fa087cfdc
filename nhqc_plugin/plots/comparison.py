"""A channel's σ and β beside those of a measurement or of another program."""

from matplotlib.figure import Figure

from nhqc_plugin.plots.canvas import literal, new_figure
from nhqc_plugin.spectra.channel_comparison import Counterpart
from nhqc_plugin.spectra.comparison import Measured
from nhqc_plugin.support.table_units import TableUnits


def plot_comparison(ours: Counterpart, measured: Measured, title: str, units: TableUnits) -> Figure:
    """Return σ above β, with the computed values joined by lines and the others as points."""
    figure = new_figure(height=6.5)
    upper, lower = figure.subplots(2, sharex=True)
    places = units.photons(measured.omega)
    upper.plot(places, ours.cross_section * units.per_bohr2, ".-", label=literal(f"computed: {ours.name}"))
    upper.errorbar(
        places,
        measured.cross_section * units.per_bohr2,
        measured.uncertainty * units.per_bohr2,
        fmt="ko",
        markersize=3,
        label=literal(f" {measured.name}"),
    )
    upper.set(title=literal(title), ylabel=f"cross section ({units.area_label})")
    upper.legend(frameon=False)
    lower.plot(places, ours.beta, ".-")
    if measured.beta is not None:
        lower.plot(places, measured.beta, "ko", markersize=3)
    lower.set(xlabel=units.photon_label, ylabel="β", ylim=(-1.1, 2.1))
    return figure
