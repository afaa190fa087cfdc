"""From the jobs of a Q-Chem log to a Dataset or a ProjectedModel."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.jobs import chosen_job, job_notes, require_all_sound
from nhqc_adapters.common.log import MAX_STATES
from nhqc_adapters.common.results import (
    GROWING,
    ONE_POINT,
    chosen_method,
    lowest_bound_first,
    model_or_lines,
    point_of_scan,
    real_dataset,
    unread_energies,
    warned,
)
from nhqc_adapters.qchem.parsing import parse_jobs
from nhqc_adapters.qchem.projected import matrices, onsets
from nhqc_adapters.qchem.records import REFERENCE, QChemJob, Solution
from nhqc_plugin.dataset import BOUND, UNCLASSIFIED, Dataset, DipoleTable
from nhqc_plugin.dataset.adjustments import BOUND_STATES, GROUND_STATE
from nhqc_plugin.dataset.levels import is_bound
from nhqc_plugin.formats.format import Contents, Options
from nhqc_plugin.hamiltonian.cap import BACKGROUND_WARNING
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import FileError, first_few
from nhqc_plugin.support.messages import Message, as_warnings, note, warning

# In hartree. A reference with a larger Im E decays in earnest.
_SPURIOUS_IMAGINARY = 5e-3
# Settings in which the jobs of one scan may differ.
_SCANNED = ("cap_eta", "eta_step", "nsteps", "scf_guess")
_DIPOLE_SIGN = note(
    "dipole-sign",
    "transition dipoles are taken to have the sign convention of the permanent ones, which no file has "
    "confirmed; it matters where three couplings form a loop",
)


@dataclass(frozen=True)
class Calculation:
    """The states of one method in one job, with what the reader chose on the way to them."""

    path: Path
    job: QChemJob
    number: int
    solution: Solution
    notes: list[Message]

    @property
    def places(self) -> list[int]:
        """The levels that are converged states of the system."""
        levels = self.solution.levels
        return [k for k in range(0 if self.solution.excites else 1, len(levels)) if not levels[k].unconverged]

    def require_all_converged(self, reason: str) -> None:
        for level in self.solution.levels:
            if level.unconverged:
                cause = f"the root {level.name!r} did not converge{reason}"
                raise FileError(self.path, f"{cause}; correct the job and run it again", level.unconverged)

    def labels(self, places: list[int]) -> list[str]:
        levels = self.solution.levels
        shared = set.intersection(*(set(level.series) for level in levels[1:]))
        return [" ".join([levels[k].name, *(w for w in levels[k].series if w not in shared)]) for k in places]

    def context(self) -> dict[str, Any]:
        job, solution = self.job, self.solution
        provenance: dict[str, Any] = {
            "program": "Q-Chem",
            "version": job.version,
            "job": self.number,
            "method": solution.method,
            "basis": job.settings.get("basis", ""),
            "geometry": solution.geometry,
            "unit": "bohr",
            "settings": job.settings,
            "reference_energy": solution.levels[REFERENCE].energy.real,
        }
        if cap := _cap(job):
            provenance["cap"] = cap
        notes = [*self.notes, *solution.notes, *self._left_out()]
        return {"thresholds": self._thresholds(), "provenance": provenance, "notes": notes}

    def _left_out(self) -> list[Message]:
        levels = self.solution.levels
        if all(level.unconverged for level in levels[1:]):
            self.require_all_converged(", nor did any other")
        causes = {
            "did not converge": self.labels([k for k, level in enumerate(levels) if level.unconverged]),
            "have no energy in the log": [name for name, found in self.job.headings.items() if not found],
        }
        return [
            warned(self.path, note("skipped-states", f"roots that {cause} were left out: {first_few(names)}"))
            for cause, names in causes.items()
            if names
        ]

    def _thresholds(self) -> dict[str, float]:
        solution = self.solution
        if solution.method in ("eom-ea", "ea-adc"):
            return {"reference": solution.levels[REFERENCE].energy.real}
        partner = {"eom-ee": "eom-ip", "adc": "ip-adc"}.get(solution.method)
        ions = [
            level
            for other in self.job.final_solutions()
            if other.method == partner and other.strength == solution.strength
            for level in other.levels[1:]
            if "core" not in level.series
        ]
        lowest = min(ions, key=lambda level: level.energy.real, default=None)
        return {"lowest ion": lowest.energy.real} if lowest and not lowest.unconverged else {}


def calculations(path: Path, options: Options) -> list[Calculation]:
    """The calculation that the options select: one, or one for each η of a scan."""
    jobs, number = parse_jobs(path), options.take("job")
    useful = [(job, place) for place, job in enumerate(jobs, 1) if job.has_states]
    if number is None and len(useful) > 1 and _form_a_scan([job for job, _ in useful]):
        require_all_sound(path, jobs)
    else:
        useful = [chosen_job(path, jobs, number, "EOM-CC, ADC, CIS or TDDFT states")]
    # The most refined first: with a CAP, then with the ground state, then the last computed.
    ranked = sorted(useful[0][0].final_solutions(), key=lambda s: (not s.blocks, not s.excites, -s.line))
    method, notes = chosen_method(path, list(dict.fromkeys(each.method for each in ranked)), options)
    if correction := _correction(useful[0][0]):
        notes.append(unread_energies(path, correction, method))
    return [
        Calculation(path, job, place, solution, [*job_notes(place, jobs), *_geometry_notes(job), *notes])
        for job, place in useful
        for solution in job.final_solutions()
        if solution.method == method
    ]


def read_log(path: Path, options: Options) -> Contents:
    found = calculations(path, options)
    for calculation in found:
        if calculation.solution.blocks:
            return _model(calculation, options)
    job, first = found[0].job, found[0]
    if job.setting("proj_cap") == 3 or job.setting("adc_cap"):
        raise FileError(
            path,
            f"the job asks for a projected CAP, but prints no CAP matrix for its {first.solution.method} "
            "states, whose energies are those without the CAP; check the job, or choose another --method",
            first.solution.line,
        )
    if with_strength := [each for each in found if each.solution.strength]:
        return _complex(with_strength, options)
    return _real(first)


def _correction(job: QChemJob) -> str:
    named = " ".join(job.settings.get(key, "") for key in ("method", "eom_corr"))
    triples = re.search(r"\(([df])t\)", named)
    return f"({triples[1]}T)" if triples else job.correction


def _form_a_scan(jobs: list[QChemJob]) -> bool:
    def fixed(job: QChemJob) -> object:
        geometry = [[atom, *np.round(xyz, 5)] for atom, *xyz in job.geometry]
        return {k: v for k, v in job.settings.items() if k not in _SCANNED}, job.basis, geometry

    solutions = [solution for job in jobs for solution in job.final_solutions()]
    return (
        all(each.strength and not each.blocks for each in solutions)
        and len({(each.method, each.strength) for each in solutions}) == len(solutions)
        and all(fixed(job) == fixed(jobs[0]) for job in jobs)
    )


def _geometry_notes(job: QChemJob) -> list[Message]:
    count = job.steps + bool(job.solutions)
    return (
        [
            note(
                "several-geometries",
                f"of {count} geometries, the {'last' if job.moves else 'first'} was read",
            )
        ]
        if count > 1
        else []
    )


def _cap(job: QChemJob) -> str:
    onset = [(job.setting(f"cap_{axis}") or 0) / 1000 for axis in "xyz"]
    kind = job.setting("cap_type")
    if not any(onset):
        return ""
    if kind in (0, 2):
        return f"{'voronoi' if kind else 'sphere'}:{onset[0]:g}"
    return "box:{:g},{:g},{:g}".format(*onset)


def _has_loops(calculation: Calculation, dipoles: DipoleTable) -> bool:
    """Whether the relative sign of permanent and transition dipoles can be observed."""
    solution = calculation.solution
    if not solution.method.startswith("eom") and not solution.method.endswith("adc"):
        return False
    if any(level.irrep.endswith(("g", "u")) for level in solution.levels):
        return False
    bras = np.repeat(np.arange(len(dipoles.starts) - 1), np.diff(dipoles.starts))
    between_excited = (bras != dipoles.kets) & (bras != REFERENCE) & (dipoles.kets != REFERENCE)
    return bool(dipoles.values[between_excited].any())


def _real(calculation: Calculation) -> Dataset:
    solution, places, context = calculation.solution, calculation.places, calculation.context()
    dipoles = solution.dipoles()
    if _has_loops(calculation, dipoles):
        context["notes"].append(_DIPOLE_SIGN)
    energies = np.array([solution.levels[place].energy.real for place in places])
    kept = dipoles if len(places) == len(dipoles) else dipoles.select(np.array(places))
    return real_dataset(energies, kept, calculation.labels(places), solution.excites, **context)


def _model(calculation: Calculation, options: Options) -> Contents:
    calculation.require_all_converged(", and a projected CAP mixes it into the others")
    path, solution, context = calculation.path, calculation.solution, calculation.context()
    notes, offered = context["notes"], onsets(solution)
    onset = _chosen_onset(path, offered, options.take("onset")) if offered else None
    if len(offered) > 1:
        notes.append(
            note(
                "onset-choice",
                f"the CAP onset of {onset:g} bohr was taken; --onset (onset=) offers {_listed(offered)}",
            )
        )
    if onset is not None and (cap := _cap(calculation.job)) and not cap.startswith("box"):
        context["provenance"]["cap"] = f"{cap.partition(':')[0]}:{onset:g}"
    if sum(len(block.h0) for block in solution.blocks if block.h0 is not None) > 2 * MAX_STATES:
        raise FileError(path, f"the CAP is projected on more states than the limit of {MAX_STATES}")
    places, h0, w = matrices(path, solution, onset)
    if missing := len(set(calculation.places) - set(places)):
        notes.append(note("skipped-states", f"{missing} states without a CAP matrix were left out"))
    if solution.strength:
        notes.append(
            note(
                "unread-energies",
                "the complex energies in the log are for zero CAP strength, so H0 and W were used",
            )
        )
    if solution.excites and not w[0].any():
        notes.append(
            note(
                "uncoupled-ground-state",
                "the CAP is not projected on the ground state, which keeps its real energy",
            )
        )
    table = solution.dipoles()
    dipoles = table.block(np.array(places), np.array(places)).real
    return model_or_lines(
        h0,
        w,
        None if np.isnan(dipoles).all() else dipoles,
        calculation.labels(places),
        places[0] == REFERENCE,
        reference_energy=None if "sf" in solution.method else solution.levels[REFERENCE].energy.real,
        messages=as_warnings([_DIPOLE_SIGN]) if _has_loops(calculation, table) else [],
        **context,
    )


def _chosen_onset(path: Path, offered: list[float], onset: object) -> float:
    for each in offered:
        if onset is None or (isinstance(onset, Real) and abs(float(onset) - each) < 1e-6):
            return each
    raise FileError(path, f"holds no CAP with the onset {onset!r}; choose from {_listed(offered)} (bohr)")


def _listed(values: list[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def _complex(found: list[Calculation], options: Options) -> Dataset:
    points = [_complex_point(calculation) for calculation in found]
    excites = found[0].solution.excites
    if len(points) < 3:
        points = [data.replace(notes=[*data.notes, ONE_POINT]) for data in points]
    if len(points) == 1 and points[0].eta is None:
        return lowest_bound_first(points[0], excites)
    if len({data.eta for data in points} - {None}) < len(points):
        raise FileError(
            found[0].path, "the job holds several scaling angles; run one in each job", found[1].solution.line
        )
    corrected = [_corrected(calculation, data) for calculation, data in zip(found, points, strict=True)]
    complete = None if any(np.isnan(each).any() for each in corrected) else corrected
    return lowest_bound_first(point_of_scan(found[0].path, points, complete, options), excites)


def _corrected(calculation: Calculation, data: Dataset) -> ComplexArray:
    levels = [calculation.solution.levels[place] for place in calculation.places]
    energies = np.array([np.nan if level.corrected is None else level.corrected for level in levels], complex)
    if calculation.solution.excites:
        energies[REFERENCE] = data.energies[REFERENCE]
    return energies


def _complex_point(calculation: Calculation) -> Dataset:
    solution, places, context = calculation.solution, calculation.places, calculation.context()
    notes = context["notes"]
    provenance = context["provenance"]
    warnings = []
    hamiltonian = _hamiltonian(calculation.job, solution)
    raw = np.array([solution.levels[place].energy for place in places], complex)
    energies, adjustments = raw.copy(), {}
    kinds = np.where(energies.imag == 0, BOUND, UNCLASSIFIED)
    if solution.excites and abs(spurious := energies[REFERENCE].imag) < _SPURIOUS_IMAGINARY:
        energies -= 1j * spurious
        kinds[REFERENCE] = BOUND
        adjustments[GROUND_STATE] = spurious
        notes.append(
            note(
                "ground-state-made-real",
                f"the ground state's spurious Im E of {spurious:.2g} hartree was taken from all states",
            )
        )
    if context["thresholds"]:
        kinds[is_bound(energies, min(context["thresholds"].values()))] = BOUND
    if stray := np.abs(energies[kinds == BOUND].imag).max(initial=0):
        adjustments[BOUND_STATES] = stray
        notes.append(
            note(
                "bound-states-made-real",
                f"bound states were made real; their spurious Im E was up to {stray:.2g} hartree in size",
            )
        )
    energies = np.where(kinds == BOUND, energies.real, energies)
    if energies.imag.max() > 0:
        warnings.append(GROWING)
    dipoles = solution.dipoles()
    if "eta" in hamiltonian:
        warnings.append(BACKGROUND_WARNING)
    elif hamiltonian["hamiltonian"] == "complex scaling" and dipoles.values.any():
        warnings.append(
            warning(
                "unconfirmed-scaling",
                "the dipoles are taken as printed; whether Q-Chem includes the factor exp(iθ) of complex "
                "scaling is unconfirmed, so check that q does not change with θ",
            )
        )
    if _has_loops(calculation, dipoles):
        notes.append(_DIPOLE_SIGN)
    labels = calculation.labels(places)
    provenance.update(hamiltonian | adjustments)
    context |= {"raw_energies": raw, "adjustments": adjustments}
    return Dataset(
        energies, dipoles.select(np.array(places)), labels, kinds=kinds, messages=warnings, **context
    )


def _hamiltonian(job: QChemJob, solution: Solution) -> dict[str, Any]:
    theta, eta = solution.strength or (0.0, 0.0)
    if angle := job.setting("complex_theta"):
        # In tenths of a degree. The manual of 5.3 says hundredths, so the setting is kept as well.
        return {"hamiltonian": "complex basis functions", "theta": math.radians(angle / 10)}
    if theta and not eta:
        return {"hamiltonian": "complex scaling", "theta": theta}
    # The log rounds η to three figures, and the input has it whole.
    start, step = ((job.setting(name) or 0) / 1e5 for name in ("cap_eta", "eta_step"))
    exact = start + (round((eta - start) / step) * step if step else 0)
    return {"hamiltonian": "CAP", "eta": round(exact, 10) if abs(exact - eta) <= 5e-3 * eta else eta}
