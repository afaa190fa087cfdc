"""What stands out in a spectrum: its thresholds, its bound lines and its strong resonances."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.adjustments import MIRRORED
from nhqc_plugin.dataset.level_details import LevelDetails
from nhqc_plugin.spectra.line_shape import Fano, fano_lines
from nhqc_plugin.spectra.lines import Line, oscillator_strengths
from nhqc_plugin.spectra.poles import PREFACTOR, Polarization
from nhqc_plugin.spectra.spectrum import Source, Spectrum
from nhqc_plugin.support.errors import InputError, collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

# A line is strong if, at this resolution, it changes the curve by this share of the background.
_RESOLUTION, _CONTRAST = 0.05 / HARTREE_EV, 0.1
_MOST_STRONG = 4
# A width that is more uncertain than this share of itself is not worth quoting.
_SURE = 0.3
# Nor is one below this share of the broadening.
_BLURRED = 0.3


def thresholds_of(data: Dataset, initial: int, *, with_holes: bool = False) -> dict[str, float]:
    """Return the photon energy at which each channel opens, by its term; with vibrations, adiabatically.

    A term that recurs also names its holes, and `with_holes` every term does.
    """
    origins = {each.level_id: each.origin for each in data.progressions if not initial}
    places: dict[str, float] = {}
    for label, energy in data.thresholds.items():
        level_id = data.level_ids[label]
        details = LevelDetails() if data.ion is None else data.ion.details_of(level_id)
        holes = label.replace(" hole", "")
        shifts = {details.term or holes: 0.0}
        if (lines := details.fine_structure) is not None and not initial:
            shifts = {lines.terms[k]: lines.shifts[k] for k in np.flatnonzero(lines.initials == 0)}
        for term, shift in shifts.items():
            name = f"{term} ({holes})" if term in places or (with_holes and term != holes) else term
            places[name] = energy + origins.get(level_id, 0.0) + shift - data.energies[initial].real
    return places


def known_resonances(source: Source, window: tuple[float, float]) -> list[Fano]:
    """Return the resonances within the window, without warnings; none if their dipoles are unknown."""
    with collected_warnings(), suppress(InputError):
        return fano_lines(source.data, source.initial, source.polarization, window)
    return []


def known_bound_lines(data: Dataset, initial: int = 0, polarization: Polarization = None) -> list[Line]:
    """Return the bound lines, without warnings; none if their dipoles are unknown."""
    with collected_warnings(), suppress(InputError):
        return oscillator_strengths(data, initial, polarization)
    return []


def strong_lines(lines: Sequence[Fano], spectrum: Spectrum) -> list[Fano]:
    """Return, in their order, the few that an experiment would see best, and whose widths are settled."""
    # A width that came out negative shows how far off the others may be.
    angles = (spectrum._source.data, *spectrum._source.data.alternates) if spectrum._source else ()
    floor = max((abs(each.adjustments.get(MIRRORED, 0.0)) for each in angles), default=0.0)
    floor = max(floor, _BLURRED * spectrum._source.blur if spectrum._source else 0.0)

    def height(line: Fano) -> float:
        return float(2 * PREFACTOR * line.omega * abs(line.residue) / (line.width + _RESOLUTION))

    seen = [
        line
        for line in lines
        if not (height(line) < _CONTRAST * line.background or line.width_uncertainty > _SURE * line.width)
        and line.width >= floor
    ]
    best = np.argsort([-np.nan_to_num(height(line)) for line in seen], kind="stable")[:_MOST_STRONG]
    return [seen[k] for k in sorted(best)]
