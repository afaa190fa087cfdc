"""The pump, as the floquet and ep commands read and show it."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeVar

from nhqc_plugin.cli.arguments import polarization_of
from nhqc_plugin.cli.report import print_notes
from nhqc_plugin.support.errors import collected_warnings, warn
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_WAVENUMBER, INTENSITY_W_PER_CM2

if TYPE_CHECKING:
    from nhqc_plugin.dataset import Dataset
    from nhqc_plugin.spectra.floquet import Pump
    from nhqc_plugin.support.arrays import ComplexArray

PUMP_COLUMNS = ("pump_omega_ev", "pump_wavelength_nm", "pump_amplitude_au", "pump_intensity_w_per_cm2")


class _Noted(Protocol):
    @property
    def notes(self) -> tuple[str, ...]: ...


R = TypeVar("R", bound=_Noted)


def add_pump_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pump-polarization",
        metavar="E",
        help="x, y, z, or components such as 1,1i,0 (default: z, or the only axis that is known)",
    )
    parser.add_argument(
        "--channels", type=int, metavar="N", help="use channels -N to N (default: raised until converged)"
    )
    parser.add_argument(
        "--dress",
        action="append",
        metavar="STATE",
        help="a state to dress in full; repeat it for more (default: those that matter)",
    )


def pump_direction(data: "Dataset", text: str | None) -> "ComplexArray":
    from nhqc_plugin.spectra.poles import probe_directions

    return probe_directions(data, polarization_of(text))[-1]


def pump_cells(pump: "Pump") -> list[float]:
    """The values for PUMP_COLUMNS."""
    wavelength = 1e7 / (HARTREE_WAVENUMBER * pump.omega)
    return [pump.omega * HARTREE_EV, wavelength, pump.amplitude, INTENSITY_W_PER_CM2 * pump.amplitude**2]


def described(pump: "Pump") -> str:
    energy, wavelength, amplitude, intensity = pump_cells(pump)
    return f"{energy:.7g} eV ({wavelength:.7g} nm), {amplitude:.6g} a.u. ({intensity:.5g} W/cm2)"


def polarization_text(pump: "Pump") -> str:
    parts = pump.direction
    if sum(map(bool, parts)) == 1:
        return "xyz"[abs(parts).argmax()]
    return ",".join(format(part if part.imag else part.real, ".3g").replace("j", "i") for part in parts)


def reported(compute: Callable[[], R], prefix: str = "") -> R:
    """The result, with its notes printed. Those that are warnings are said once, as warnings."""
    with collected_warnings() as messages:
        result = compute()
    print_notes(prefix + note for note in result.notes if note not in messages)
    for message in messages:
        warn(message)
    return result
