"""The released path of `checks`, with the names that its functions had."""

from nhqc_plugin.spectra.checks import (
    LARGE_SPREAD,
    curve_warnings as curve_reservations,
    dataset_warnings as dataset_reservations,
    first_threshold,
    has_background,
    range_share,
    reading_notes,
    require_dataset,
    resolution_notes,
    state_warnings as state_reservations,
    truncation_warnings as truncation_reservations,
    unsettled,
)

__all__ = [
    "LARGE_SPREAD",
    "curve_reservations",
    "dataset_reservations",
    "first_threshold",
    "has_background",
    "range_share",
    "reading_notes",
    "require_dataset",
    "resolution_notes",
    "state_reservations",
    "truncation_reservations",
    "unsettled",
]
