"""The projected model's file.

It is HDF5, with the attributes `format`, `format_version` and `writer`. A higher version is refused. All the
arrays below are present, but for the codes, which older files lack. Those that are not empty carry a
Fletcher-32 checksum. Numbers are float64, and text is UTF-8 of fixed length.

    h0, w               (n, n)                H0 with total energies, and W ≥ 0
    dipoles             (3, n, n), or empty   r, with NaN where unknown
    labels              text (n)
    reference_energy    (1), or empty         the zero of positions
    threshold_names     text (t)
    threshold_energies  (t)                   total energies at which a continuum opens
    response            uint8 (1)             1 if the lowest state is the ground state of a response method
    provenance          text (1)              JSON: program, versions, geometry, basis, method and shape
    notes, caveats      text (any)            the notes and the warnings that pass to every dataset
    note_codes          text, like notes      the code of each note
    warning_codes       text, like caveats    the code of each warning
"""

import json
from collections.abc import Callable
from typing import TypeVar

import h5py
import numpy as np

from nhqc_plugin.resonances.eta_scan import Model
from nhqc_plugin.support.hdf5_guard import (
    create_hdf5,
    open_hdf5,
    read_array,
    read_texts,
    require_format,
    write_array,
    write_texts,
)
from nhqc_plugin.support.messages import as_notes, as_warnings, notes_among, warnings_among
from nhqc_plugin.support.version import __version__
from nhqc_plugin.support.writing import PathLike

FORMAT = "nhqc-projected-model"
FORMAT_VERSION = 1

T = TypeVar("T")


def write_model(model: Model, path: PathLike, *, overwrite: bool = False) -> None:
    reference = [] if model.reference_energy is None else [model.reference_energy]
    notes = notes_among(model.messages)
    warnings = warnings_among(model.messages)
    with create_hdf5(path, overwrite=overwrite) as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, writer=f"nhqc-plugin {__version__}")
        write_array(file, "h0", model.h0)
        write_array(file, "w", model.w)
        write_array(file, "dipoles", np.empty(0) if model.dipoles is None else model.dipoles)
        write_array(file, "reference_energy", np.array(reference, float))
        write_array(file, "response", np.array([model.response], np.uint8))
        write_array(file, "threshold_energies", np.array(list(model.thresholds.values()), float))
        write_texts(file, "threshold_names", list(model.thresholds))
        write_texts(file, "provenance", [json.dumps(model.provenance)])
        write_texts(file, "labels", model.labels)
        write_texts(file, "notes", notes)
        write_texts(file, "note_codes", [each.code for each in notes])
        write_texts(file, "caveats", warnings)
        write_texts(file, "warning_codes", [each.code for each in warnings])


def read_model(path: PathLike, build: Callable[..., T]) -> T:
    with open_hdf5(path) as file:
        require_format(file, FORMAT, FORMAT_VERSION)
        dipoles, reference = read_array(file, "dipoles", float), read_array(file, "reference_energy", float)
        thresholds = zip(
            read_texts(file, "threshold_names"), read_array(file, "threshold_energies", float), strict=True
        )
        return build(
            read_array(file, "h0", float),
            read_array(file, "w", float),
            dipoles if dipoles.size else None,
            read_texts(file, "labels"),
            reference_energy=reference[0] if reference.size else None,
            thresholds=dict(thresholds),
            response=read_array(file, "response")[0],
            provenance=json.loads(read_texts(file, "provenance")[0]),
            messages=[
                *as_notes(read_texts(file, "notes"), _codes(file, "note_codes")),
                *as_warnings(read_texts(file, "caveats"), _codes(file, "warning_codes")),
            ],
        )


def _codes(file: h5py.File, name: str) -> list[str] | None:
    return read_texts(file, name) if name in file else None
