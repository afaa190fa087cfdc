"""Which vibronic levels can be trusted, and what to say of the others."""

from dataclasses import dataclass, field

import numpy as np

from nhqc_plugin.nuclei.grid import COARSE, SHORT_ABOVE, SHORT_BELOW
from nhqc_plugin.nuclei.poles import QUANTUM_SHARE, UNSPANNED, Level
from nhqc_plugin.nuclei.solution import Solution
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, first_few
from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import HARTREE_EV

SPARSE = "the electronic points are too far apart to interpolate between"
_REMEDIES = {
    SHORT_BELOW: "extend it",
    SHORT_ABOVE: "extend it",
    COARSE: "take smaller steps, or interpolate with more points (points=, --points)",
    UNSPANNED: "take smaller steps, or keep more states",
    SPARSE: "take smaller steps",
}
# The share of a band's strength that may be left out with the unsound levels.
_NEGLIGIBLE = 1e-4
_NOTABLE = 1e-2
# A level that is wider than this many spacings decays before it returns from the end of the grid.
_DAMPED = 2
# In electron masses. No molecule's vibration is lighter.
_LIGHTEST = 500


@dataclass
class Selection:
    """`sound` levels get a name. `dropped` ones are left out, and all other poles are background."""

    sound: list[Level] = field(default_factory=list)
    dropped: list[Level] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)


def select_levels(main: Solution, rougher: Solution | None, wanted: int | None) -> Selection:
    """Keep each curve's levels up to the first unsound one. `rougher` has splines of a lower degree.

    Raises InputError if the lowest level is unsound, or one of the `wanted` lowest of any curve.
    """
    selection, limits, lowest = Selection(), {}, int(main.energies.real.argmin())
    strengths = _strengths(main, lowest) if lowest in main.levels.values() else np.zeros(len(main.energies))
    for name in dict.fromkeys(name for name, _ in main.levels):
        own = sorted(level for level in main.levels if level[0] == name)
        faults = [_fault(main, rougher, level) for level in own]
        count = next((k for k, fault in enumerate(faults) if fault), len(own))
        selection.sound += own[:count]
        if missing := sorted(set(range(own[count - 1][1] if count else 0)) - {v for _, v in own}):
            selection.messages.append(
                note(
                    "level-without-pole",
                    f"{name!r} has no pole for v = {first_few(list(map(str, missing)))}, "
                    "which is shared among the poles of the continuum, as happens near a threshold",
                )
            )
        if count == len(own):
            continue
        problem = _problem(main, own[count], faults[count])
        if lowest in [main.levels[level] for level in own[count:]] or own[count][1] < (wanted or 0):
            raise InputError(problem + (", or ask for fewer levels" if count and wanted else ""))
        limits[name] = problem
        _treat_unsound(selection, main, own[count:], strengths, problem)
    if limits and not selection.sound:
        raise InputError(next(iter(limits.values())))
    selection.messages += [note("curve-ends", problem) for problem in list(limits.values())[:4]]
    if len(limits) > 4:
        selection.messages.append(
            note(
                "more-curves-end",
                f"the levels of {len(limits) - 4} more curves end where the grid fails them",
            )
        )
    return selection


def _fault(main: Solution, rougher: Solution | None, level: Level) -> str:
    pole = main.levels[level]
    if main.faults[pole] or rougher is None or level not in rougher.levels:
        return main.faults[pole]
    change = abs((rougher.energies[rougher.levels[level]] - main.energies[pole]).real)
    return SPARSE * bool(change > QUANTUM_SHARE * main.quanta[level])


def _problem(main: Solution, level: Level, fault: str) -> str:
    name, v = level
    light = ", and give the mass in electron masses" * (main.sampling.grid.mass < _LIGHTEST)
    return f"{name!r} has no level from v = {v} on, because {fault}; {_REMEDIES[fault]}{light}"


def _strengths(main: Solution, initial: int) -> RealArray:
    start, every = np.array([initial]), np.arange(len(main.energies))
    table = main.dipole_table(start)
    loops = np.abs(np.nansum(table.block(start, every)[:, 0] * table.block(every, start)[..., 0], axis=0))
    return loops * (every != initial)


def _treat_unsound(
    selection: Selection, main: Solution, unsound: list[Level], strengths: RealArray, problem: str
) -> None:
    """Keep these levels as background if the spectrum needs them: they may be a dissociative continuum."""
    poles = np.array([main.levels[level] for level in unsound])
    block = main.blocks[poles[0]]
    total = strengths[main.blocks == block].sum()
    if strengths[poles].sum() <= _NEGLIGIBLE * total or total < 1e-20:
        selection.dropped += unsound * (main.basis.blocks[block].size == 1)
        return
    energies = main.energies[poles]
    spacings = np.abs(np.gradient(energies.real)) if len(poles) > 1 else np.inf
    walled = np.isin([main.faults[pole] for pole in poles], [SHORT_BELOW, SHORT_ABOVE])
    false = ~(walled & (-2 * energies.imag > _DAMPED * spacings))
    if (share := strengths[poles[false]].sum() / total) > _NOTABLE:
        start = (energies.real[false].min() - main.energies.real.min()) * HARTREE_EV
        text = f"{problem}: the lines from {start:.4g} eV up, with {share:.0%} of its strength, are false"
        if walled.any():
            text += "; if the curve is dissociative, broaden the spectrum until they merge"
        selection.messages.append(warning("false-lines", text))
