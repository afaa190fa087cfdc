"""Quasi-energies and probe spectra along a path of pumps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, groupby

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset import Dataset, State
from nhqc_plugin.dataset.history import one_of_each_kind
from nhqc_plugin.linalg.threads import workers
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.convergence import converge
from nhqc_plugin.spectra.floquet.level_checks import level_notes, level_warnings, merge_warnings
from nhqc_plugin.spectra.floquet.levels import Levels, Track, quasienergies
from nhqc_plugin.spectra.floquet.probe import Probe
from nhqc_plugin.spectra.floquet.probe_checks import probe_warnings, pump_warnings
from nhqc_plugin.spectra.floquet.pump import Pump, briefly, require_pumps, span
from nhqc_plugin.spectra.floquet.task import Limits
from nhqc_plugin.spectra.poles import Polarization, photon_energies, unit_vector
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, first_few, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import BOHR2_MEGABARN, HARTREE_EV

_PROGRESS_REPORTS = 5


@dataclass(frozen=True, repr=False)
class PumpScan(Drawable):
    """A scan holds in ``quasienergies[k, s]`` the quasi-energy of the state ``labels[s]`` at ``pumps[k]``.

    Its plot shows the paths in the complex plane, beside the positions and widths.
    """

    pumps: tuple[Pump, ...]
    labels: tuple[str, ...]
    quasienergies: ComplexArray
    channels: int
    states: tuple[str, ...]
    notes: tuple[str, ...]

    _drawing = "floquet:draw_scan"

    def __repr__(self) -> str:
        return f"<PumpScan of {first_few(self.labels, 4)} over {_summary(self.pumps)}>"


@dataclass(frozen=True, repr=False)
class PumpProbeMap(Drawable):
    """A map holds in ``cross_section[k, j]``, in bohr², the absorption at ``omega[j]`` in ``pumps[k]``."""

    pumps: tuple[Pump, ...]
    omega: RealArray
    cross_section: RealArray
    channels: int
    states: tuple[str, ...]
    notes: tuple[str, ...]

    _drawing = "floquet:draw_map"

    def __repr__(self) -> str:
        probe = span((self.omega * HARTREE_EV).tolist())
        return f"<PumpProbeMap at {probe} eV, over {_summary(self.pumps)}>"

    @property
    def megabarn(self) -> RealArray:
        """Return the cross sections in Mb."""
        return self.cross_section * BOHR2_MEGABARN


def _summary(pumps: Sequence[Pump]) -> str:
    return f"{len(pumps)} pump{'s' if len(pumps) > 1 else ''}: {briefly(*pumps)}"


def pump_scan(
    data: Dataset,
    pumps: Iterable[Pump],
    follow: Sequence[State],
    *,
    channels: int | None = None,
    states: Sequence[State] | None = None,
) -> PumpScan:
    """Follow the quasi-energies of the states in `follow` from each pump to the next.

    The amplitude is first raised from zero to that of the first pump. A step is split until the state has
    one clear successor, but an avoided crossing much narrower than a step is stepped over. Continuity cannot
    tell apart the branches beyond an exceptional point, so a path through one is taken to pass it on the
    side of higher frequency. `channels` and `states` are as in `floquet`.
    """
    limits, path = Limits.checked(data, channels, states), require_pumps(pumps)
    followed = data.indices(follow).tolist()
    if not followed or len(set(followed)) < len(followed):
        raise InputError("name the states to follow: at least one, and each once")
    return scan_with_tracks(data, path, followed, limits)[0]


def scan_with_tracks(
    data: Dataset, path: tuple[Pump, ...], followed: list[int], limits: Limits
) -> tuple[PumpScan, list[Track]]:
    """Converge a scan and issue its warnings. The tracks hold its eigenvectors."""
    result = converge(Levels(data, path, followed), limits)
    tracks = result.outcome.detail
    of_states = [message for one in tracks for message in level_warnings(data, one)]
    warnings = [*result.warnings, *of_states, *merge_warnings(data, tracks)]
    for message in warnings:
        warn(message)
    labels = tuple(data.labels[state] for state in followed)
    notes = (*result.notes, *level_notes(data), *warnings)
    return PumpScan(
        path, labels, quasienergies(result.outcome), result.channels, result.states, notes
    ), tracks


def pump_probe_map(
    data: Dataset,
    pumps: Iterable[Pump],
    omega: ArrayLike,
    initial: State = 0,
    polarization: Polarization = None,
    *,
    lorentzian: float | str = 0.0,
    channels: int | None = None,
    states: Sequence[State] | None = None,
) -> PumpProbeMap:
    """Return the probe's cross section from `initial` at the photon energies `omega`, for each of `pumps`.

    The probe's `polarization` is by default the pump's, and `lorentzian` is a FWHM to broaden it with.
    `channels` (n, for -n to n) and `states` (those dressed in full) are chosen automatically by default.
    They are converged once for each pump frequency, at its largest amplitude. The other amplitudes then
    run side by side, on up to four of the threads that OMP_NUM_THREADS allows.
    """
    limits, path = Limits.checked(data, channels, states), require_pumps(pumps)
    omega, start = photon_energies(omega), data.index(initial)
    if omega.ndim != 1 or not omega.size:
        raise InputError("a map needs a flat list of probe frequencies, at least one")
    require_memory(8.0 * len(path) * omega.size, None, "the map", "use fewer pumps or probe frequencies")
    probe = path[0].direction if polarization is None else unit_vector(polarization)
    grid, places = np.unique(omega, return_inverse=True)
    curves, most, dressed = np.empty((len(path), len(omega))), 0, set[int]()
    found: list[list[Message]] = []
    order = sorted(range(len(path)), key=lambda k: (path[k].omega, -path[k].amplitude))
    groups = [list(group) for _, group in groupby(order, lambda k: path[k].omega)]
    task, done = Probe(data, path[0], grid, start, probe, lorentzian), 0

    def curve(basis: Basis, k: int) -> tuple[RealArray, list[Message]]:
        weaker = task.with_pump(path[k])
        outcome = weaker.evaluate(basis, None)
        return outcome.values, pump_warnings(weaker, outcome, None)

    with workers() as pool:
        for group in groups:
            strongest = task.with_pump(path[group[0]])
            result = converge(strongest, limits)
            dressed |= set(result.outcome.basis.core.tolist())
            if result.channels >= most:
                most, notes = result.channels, result.notes
            first = result.outcome.values, probe_warnings(strongest, result, None)
            others = pool.map(partial(curve, result.outcome.basis), group[1:])
            for k, (values, messages) in zip(group, chain([first], others), strict=True):
                curves[k], done = values[places], done + 1
                found.append(messages)
                if done % max(1, len(path) // _PROGRESS_REPORTS) == 0:
                    progress(f"probe spectra: {done} of {len(path)}")
    warnings = one_of_each_kind(found)
    for message in warnings:
        warn(message)
    labels = tuple(data.labels[state] for state in sorted(dressed))
    return PumpProbeMap(path, omega, curves, most, labels, (*notes, *warnings))
