"""The released path of `probe_checks`, with the names that its functions had."""

from nhqc_plugin.spectra.floquet.probe_checks import (
    probe_warnings as probe_reservations,
    pump_warnings as pump_reservations,
)

__all__ = ["probe_reservations", "pump_reservations"]
