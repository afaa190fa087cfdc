"""Rows that are lines of a spectrum, as papers print them: wavelengths, f, q, ρ² and cross sections."""

from dataclasses import replace

import numpy as np

from nhqc_adapters.table.numbers import Numbers
from nhqc_plugin.dataset import BOUND, Dataset, DipoleTable
from nhqc_plugin.dataset.dipoles import UNKNOWN
from nhqc_plugin.spectra.poles import PREFACTOR
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import IMPOSSIBLE_RHO2
from nhqc_plugin.support.errors import first_few
from nhqc_plugin.support.messages import Message, warning


def with_lines(data: Dataset, numbers: Numbers, rows: list[int], *, with_strengths: bool) -> Dataset:
    """Add what the columns say of the lines from the initial state. `rows` are those of the states."""
    table = numbers.table
    # A table with a column of initial states has no single one.
    wanted = with_strengths and table.column("ket") is None
    wanted &= any(table.column(name) is not None for name in ("strength", "q", "rho2"))
    listed = len(data)
    if (wanted or table.column("energy") is None) and data.energies.real.min() > 0:
        data = _with_initial_state(data)
        numbers.add_note(
            "table-initial-state", f"the rows were taken as lines from a state at zero, {data.labels[0]!r}"
        )
    initial = int(data.energies.real.argmin())
    if not wanted or data.kinds[initial] != BOUND:
        return data

    def column(name: str, least: float = -np.inf, most: float = np.inf) -> RealArray:
        return np.append([np.nan] * (len(data) - listed), numbers.quantity(name, least, most)[rows])

    strength, q, rho2 = column("strength"), column("q"), column("rho2", 0, IMPOSSIBLE_RHO2)
    if np.nan_to_num(strength[initial]):
        raise table.error(
            f"the lowest level, {data.labels[initial]!r}, has an oscillator strength, so the initial state "
            "is missing; add its row"
        )
    interfering = column("interfering", 0)
    if not np.isnan(rho2).all():
        interfering = np.where(np.isnan(interfering), rho2 * column("background", 0), interfering)
    poles = data.energies - data.energies[initial]
    dipoles, warnings = _dipoles(data, poles, strength, q, interfering)
    if not np.isnan(dipoles).all():
        numbers.add_note(
            "table-dipoles-from-strengths",
            f"the dipoles from {data.labels[initial]!r} follow from the lines' strengths, "
            "and were taken along z; their signs are arbitrary, and all other dipoles are unknown",
        )
    finals = np.flatnonzero(poles.imag < 0)
    profiles = np.column_stack([np.full(len(finals), initial), finals, q[finals], rho2[finals]])
    return data.replace(
        dipoles=replace(_from_initial(initial, dipoles), profiles=profiles),
        caveats=[*data.caveats, *warnings],
    )


def _with_initial_state(data: Dataset) -> Dataset:
    numbered = data.labels == tuple(map(str, data.indices()))
    name = "initial state" if data.has_label("ground") else "ground"
    return Dataset(
        [0, *data.energies],
        labels=None if numbered else [name, *data.labels],
        kinds=[BOUND, *data.kinds],
        thresholds=data.thresholds,
        caveats=data.caveats,
    )


def _dipoles(
    data: Dataset, poles: ComplexArray, strength: RealArray, q: RealArray, interfering: RealArray
) -> tuple[ComplexArray, list[Message]]:
    """Solve q = -Re m / Im m with σ_a = (4πω/c) (2/Γ) (Im m)², or else with f = 2ω Re m²."""
    omega, width = np.where(poles.real > 0, poles.real, np.nan), -2 * poles.imag
    shaped = (width > 0) & ~np.isnan(q)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_height = np.sqrt(interfering * width / (2 * PREFACTOR * omega))
        by_area = np.sqrt(strength / (2 * omega * (q**2 - 1)))
        lorentzian = np.sqrt(strength / (2 * omega))
    imaginary = np.where(np.isnan(by_height) & np.isfinite(by_area), by_area, by_height)
    dipoles = np.where(shaped, imaginary * (1j - q), lorentzian)
    warnings = []
    if names := _names(data, ~shaped & (width > 0) & (lorentzian > 0)):
        text = f"f without q does not fix the shape of {names}: a Lorentzian of that area stands in for it"
        warnings.append(warning("table-shape-unknown", text))
    if names := _names(data, shaped & np.isnan(by_height) & (imaginary > 0)):
        text = (
            f"the f of {names} was taken as the area above the background, which goes as q² - 1; "
            "if the source's goes as q², give 'σ0 (Mb)' and ρ² instead"
        )
        warnings.append(warning("table-strength-convention", text))
    return np.where(np.isnan(dipoles), UNKNOWN, dipoles), warnings


def _names(data: Dataset, marked: Array) -> str:
    return first_few([repr(data.labels[state]) for state in np.flatnonzero(marked)])


def _from_initial(initial: int, dipoles: ComplexArray) -> DipoleTable:
    mu = np.full((3, 1, len(dipoles)), UNKNOWN)
    mu[2, 0] = dipoles
    every = np.arange(len(dipoles))
    return DipoleTable.from_blocks(
        len(every), [([initial], every, mu), (every, [initial], mu.swapaxes(1, 2))]
    )
