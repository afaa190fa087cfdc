"""What a worker does for one point."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.states import plain_json
from nhqc_plugin.formats.loading import load
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.run import compute
from nhqc_plugin.jobs.scan.plan import Dressing
from nhqc_plugin.spectra.floquet import floquet
from nhqc_plugin.support.errors import InputError, collected_warnings


def computed(job: Job, checkpoints: Path) -> Dataset:
    """Return the point's dataset. `checkpoints` is used only where the worker sees the scan's folder."""
    with collected_warnings() as messages:
        data = compute(job, checkpoints=checkpoints if checkpoints.parent.is_dir() else None)
    return data.replace(provenance={**data.provenance, "warnings": list(dict.fromkeys(messages))})


def recorded_warnings(data: Dataset) -> list[str]:
    """Return what was said while the point was computed, to be shown again."""
    return data.provenance.get("warnings", [])


def dressed(path: Path, dressing: Dressing) -> dict[str, Any]:
    """Return the quasi-energies and the probe's spectrum, in atomic units and JSON's types."""
    if not path.exists():
        raise InputError(f"this worker cannot see {path}; a scan over pumps needs a shared file system")
    with collected_warnings() as messages:
        data = load(path)
        driven = floquet(data, dressing.pump, dressing.channels)
        record: dict[str, Any] = {"states": [asdict(driven.dressed(state)) for state in dressing.report]}
        if dressing.probe:
            spectrum = driven.absorption(np.linspace(*dressing.probe))
            record["spectrum"] = {
                name: getattr(spectrum, name) for name in ("omega", "cross_section", "uncertainty", "notes")
            }
    warnings = dict.fromkeys([*recorded_warnings(data), *messages])
    return plain_json({**record, "notes": data.notes, "warnings": list(warnings)})
