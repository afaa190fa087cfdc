"""One diffuse set for all geometries of a molecule, so that its curves have no steps."""

import json
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.scan.axes import described
from nhqc_plugin.jobs.scan.plan import Plan, Point, job_key, species
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import warning

_MIXED = (
    "the stored points have each geometry's own diffuse set, so the curves have a step before {}; "
    "scan into a new folder to keep one set"
)


def with_one_basis(plan: Plan, is_stored: Callable[[Point], bool]) -> Plan:
    """Give each molecule the set that most of its stored points have, or else most of its geometries choose.

    So a scan that is extended keeps its set. A point whose own set is the chosen one keeps its job.
    """
    molecules: dict[Any, dict[int, Job]] = {}
    for number, point in enumerate(plan.points):
        if isinstance(job := point.source, Job) and len(job.atoms) > 1 and job.hamiltonian != "r-matrix":
            molecules.setdefault(species(job), {})[number] = job
    points = list(plan.points)
    warnings = []
    for jobs in molecules.values():
        if len({job.atoms for job in jobs.values()}) == 1:
            continue
        rules = _own_rules(jobs)
        choices = [
            {
                k: _with_rules(points[k], jobs[k], chosen) if own != chosen else points[k]
                for k, own in rules.items()
            }
            for chosen, _ in Counter(rules.values()).most_common()
        ]
        if len(choices) < 2:
            continue
        # An earlier release stored each point with its own set.
        mixed = {k: points[k] for k in rules}
        best = max([*choices, mixed], key=lambda choice: sum(map(is_stored, choice.values())))
        if best is mixed:
            step = next(k for k, own in rules.items() if own != rules[min(rules)])
            warnings.append(warning("mixed-bases", _MIXED.format(described(points[step].settings))))
        points = [best.get(k, point) for k, point in enumerate(points)]
    return replace(plan, points=points, warnings=tuple(warnings))


def _own_rules(jobs: dict[int, Job]) -> dict[int, str]:
    """Return each job's rules as JSON. One that has none fails when its turn comes, and says why."""
    # Imported here, so that a bad job is refused before PySCF loads.
    from nhqc_plugin.hamiltonian.diffuse import check_overrides, settled_rules
    from nhqc_plugin.jobs.valence_basis import build_molecule
    from nhqc_plugin.jobs.windows import window_overrides

    rules = {}
    for number, job in jobs.items():
        with suppress(InputError):
            mol = build_molecule(job)
            check_overrides(job.diffuse or {})
            overrides = {**window_overrides(job, mol), **(job.diffuse or {})}
            rules[number] = json.dumps(settled_rules(mol, overrides), sort_keys=True)
    return rules


def _with_rules(point: Point, job: Job, rules: str) -> Point:
    job = replace(job, diffuse=json.loads(rules))
    return replace(point, source=job, source_key=job_key(job))
