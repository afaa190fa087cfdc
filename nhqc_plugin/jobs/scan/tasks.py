"""What a worker does for one point."""

from collections.abc import Iterable, Mapping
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
from nhqc_plugin.support.messages import Message, as_warnings, warnings_among


def computed(job: Job, checkpoints: Path) -> Dataset:
    """Return the point's dataset. `checkpoints` is used only where the worker sees the scan's folder."""
    with collected_warnings() as messages:
        data = compute(job, checkpoints=checkpoints if checkpoints.parent.is_dir() else None)
    return data.replace(provenance={**data.provenance, **_stored_warnings(messages)})


def recorded_warnings(record: Mapping[str, Any]) -> list[Message]:
    """Return what was said while a point was computed, to be shown again.

    Args:
        record: the provenance of a dataset from `computed`, or the result of `dressed`.
    """
    return as_warnings(record.get("warnings", []), record.get("warning_codes"))


def _stored_warnings(messages: Iterable[Message]) -> dict[str, list[str]]:
    """Return the entries that `recorded_warnings` reads. JSON keeps only the text of a message."""
    warnings = warnings_among(messages)
    return {"warnings": list(warnings), "warning_codes": [each.code for each in warnings]}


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
    record["notes"] = data.notes
    record["note_codes"] = [each.code for each in data.notes]
    record.update(_stored_warnings([*recorded_warnings(data.provenance), *messages]))
    return plain_json(record)
