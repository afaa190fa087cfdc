"""The XML input of ezFCF, formerly ezSpectrum: geometries, normal modes and gradients."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.linalg

from nhqc_plugin.jobs.geometry.record import Geometry
from nhqc_plugin.jobs.geometry.xml_inputs import geometry_of_element
from nhqc_plugin.jobs.nuclei.masses import masses_of
from nhqc_plugin.nuclei.given import GivenSurfaces, Surface
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.units import HARTREE_EV, HARTREE_KELVIN, HARTREE_WAVENUMBER
from nhqc_plugin.support.xml_file import Element, read_xml

_PER_HARTREE = {"ev": HARTREE_EV, "cm-1": HARTREE_WAVENUMBER, "k": HARTREE_KELVIN, "a.u.": 1.0, "au": 1.0}
_MODES_SIDE_BY_SIDE = 3
# Modes may be printed to two decimals. With the wrong weighting, their overlaps are several tenths.
_ORTHOGONAL = 0.08


def read_ezfcf(path: Path) -> GivenSurfaces:
    """Return the initial state and the target states, these in the order of their energies."""
    root = read_xml(path)
    state = root.first("initial_state")
    geometry = geometry_of_element(state.first("geometry"))
    order = _atom_order(state, len(geometry.atoms))
    symbols = [geometry.atoms[k][0] for k in order]
    initial = _minimum(state, symbols)
    targets = root.all("target_state")
    if not targets:
        raise root.error("there is no <target_state>; add one for each level of the ion")
    finals = [_target(each, symbols, initial, order) for each in targets]
    if all(each.energy is not None for each in finals):
        finals.sort(key=lambda each: each.energy or 0.0)
    return GivenSurfaces(path.name, symbols, _masses(geometry)[order], initial, finals)


def _masses(geometry: Geometry) -> RealArray:
    return masses_of([symbol for symbol, _ in geometry.atoms], geometry.masses)


def _atom_order(state: Element, count: int) -> IndexArray:
    for reordering in state.all("manual_atoms_reordering"):
        order = reordering.numbers("new_order")
        if sorted(order) != list(range(count)):
            raise reordering.error(f"new_order must hold each number from 0 to {count - 1} once")
        return order.astype(np.intp)
    return np.arange(count)


def _target(state: Element, symbols: list[str], initial: Surface, order: IndexArray) -> Surface:
    if not state.all("gradient"):
        return replace(_minimum(state, symbols), energy=_energy(state, "excitation_energy"))
    element = state.first("gradient")
    gradient = element.numbers("text")
    if element.attributes.get("units", "a.u.").strip().lower() not in ("a.u.", "au"):
        raise element.error('the gradient must be in atomic units, with units="a.u."')
    if gradient.size != initial.positions.size:
        raise element.error(f"the gradient has {gradient.size} numbers, not {initial.positions.size}")
    energy = _energy(state, "vertical_excitation_energy")
    return Surface(initial.positions, gradient=gradient.reshape(-1, 3)[order], energy=energy)


def _energy(state: Element, tag: str) -> float | None:
    # ezSpectrum's name for it is ip.
    for element in [*state.all(tag), *state.all("ip")]:
        unit = element.attributes.get("units", "eV").strip().lower()
        if unit not in _PER_HARTREE:
            raise element.error(f"the unit {unit[:20]!r} is not known; use eV or cm-1")
        return element.parse(element.text) / _PER_HARTREE[unit]
    return None


def _minimum(state: Element, symbols: list[str]) -> Surface:
    """Return a state with the Hessian that its modes and frequencies stand for."""
    geometry = geometry_of_element(state.first("geometry"))
    order = _atom_order(state, len(geometry.atoms))
    if [geometry.atoms[k][0] for k in order] != symbols or len(symbols) < 2:
        raise state.error("the states need the same two or more atoms, in one order; reorder them")
    frequencies = state.first("frequencies").numbers("text") / HARTREE_WAVENUMBER
    element = state.first("normal_modes")
    vectors = _columns(element, len(symbols), len(frequencies))
    # The modes may have been computed for other isotopes than the geometry names.
    computed_for = geometry_of_element(state.first("geometry"), element.attributes.get("atoms", "").split())
    roots = np.repeat(np.sqrt(_masses(computed_for)), 3)[:, None]
    # In ezFCF, "mass weighted" modes are Cartesian displacements, as Q-Chem prints them.
    if element.words("if_mass_weighted")[0].lower() == "true":
        vectors = roots * vectors
    vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-30)
    error = np.abs(vectors.T @ vectors - np.eye(len(frequencies))).max()
    if error > _ORTHOGONAL:
        raise element.error(
            f"the normal modes are not orthogonal, by {error:.2f}; check if_mass_weighted and the isotopes"
        )
    weighted = roots * scipy.linalg.polar(vectors)[0]
    hessian = weighted * (frequencies * np.abs(frequencies)) @ weighted.T
    rows = (3 * order[:, None] + np.arange(3)).ravel()
    positions = np.array([place for _, place in geometry.atoms])
    return Surface(positions[order], hessian[np.ix_(rows, rows)])


def _columns(element: Element, atoms: int, modes: int) -> RealArray:
    """Return a column for each mode, from blocks with a row for each atom and three modes side by side."""
    values = element.numbers("text")
    if values.size != 3 * atoms * modes or not 3 * atoms - 6 <= modes <= 3 * atoms - 5:
        raise element.error(
            f"{values.size} numbers and {modes} frequencies are not all the vibrations of {atoms} atoms; "
            "the file is damaged"
        )
    size = 3 * atoms * _MODES_SIDE_BY_SIDE
    blocks = [values[start : start + size].reshape(atoms, -1, 3) for start in range(0, values.size, size)]
    return np.concatenate(blocks, axis=1).swapaxes(1, 2).reshape(3 * atoms, modes)
