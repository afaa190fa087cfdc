"""The released path of `level_checks`, with the names that its functions had."""

from nhqc_plugin.spectra.floquet.level_checks import (
    level_notes,
    level_warnings as level_reservations,
    merge_warnings as merge_reservations,
    nuclei_warnings as nuclei_reservations,
    split_warnings as split_reservations,
)

__all__ = [
    "level_notes",
    "level_reservations",
    "merge_reservations",
    "nuclei_reservations",
    "split_reservations",
]
