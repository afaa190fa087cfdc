"""The vibronic poles of one block of electronic states, and the level of a curve that each of them is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.nuclei.diabatic import Block
from nhqc_plugin.nuclei.following import Track
from nhqc_plugin.nuclei.grid import Grid
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.memory import require_memory

UNSPANNED = "the electronic states of one point do not span those of the next"
# The error that a level may owe to the electronic points, as a share of the vibrational quantum.
QUANTUM_SHARE = 0.02
# The share of a level's electronic state that may be lost in one step.
_LARGEST_LOSS = 0.2

Level = tuple[str, int]  # the name of a curve, and v


@dataclass(frozen=True)
class Sampling:
    """The way from the electronic points to the nuclei's grid, by splines of this `degree`."""

    coordinates: RealArray
    grid: Grid
    degree: int

    def __call__(self, values: Array, degree: int | None = None) -> Array:
        spline = make_interp_spline(self.coordinates, np.eye(len(values)), degree or self.degree)
        return np.tensordot(spline(self.grid.points), values, 1)

    def curve(self, energies: Array) -> Array:
        """A width ends in a kink at the threshold, around which a spline swings to the wrong sign."""
        if self.degree < 5:
            return self(energies.real) + 1j * PchipInterpolator(self.coordinates, energies.imag)(
                self.grid.points
            )
        sampled = self(energies + 0j)
        decaying = self(1.0 * (energies.imag != 0), 1) > 1e-9
        return sampled.real + 1j * np.minimum(sampled.imag * decaying, max(energies.imag.max(), 0))


@dataclass(frozen=True)
class BlockPoles:
    """The poles of a block. `levels` gives the index of those that are levels of a curve."""

    energies: ComplexArray
    waves: ComplexArray  # (points, basis, poles)
    levels: dict[Level, int]
    faults: list[str]
    kinetic: RealArray

    def quantum(self, level: Level) -> float:
        """Return the vibrational quantum, as a harmonic well would have it from the kinetic energy."""
        return 2 * self.kinetic[self.levels[level]] / (level[1] + 0.5)


def solve_block(block: Block, tracks: Mapping[str, Track], sampling: Sampling) -> BlockPoles:
    """Diagonalise T + V. `tracks` are the named curves, of which those in this block are used."""
    grid, count = sampling.grid, len(sampling.grid.points)
    size = count * block.size
    remedy = "use fewer points or electronic states, or the local approximation"
    require_memory(8 * 16 * size**2, None, f"a vibronic matrix of size {size}", remedy)
    if block.size == 1:
        system = grid.levels(sampling.curve(block.potential[:, 0, 0]))
    else:
        matrix = np.kron(grid.kinetic, np.eye(block.size, dtype=complex))
        by_point = matrix.reshape(count, block.size, count, block.size)
        by_point[np.arange(count), :, np.arange(count)] += sampling(block.potential)
        system = eig_symmetric(matrix)
    waves = system.right.reshape(count, block.size, size)
    poles = BlockPoles(system.values, waves, {}, grid.faults(waves), grid.kinetic_energies(waves))
    inside = {name: rows for name, track in tracks.items() if (rows := _rows(block, track))}
    if inside:
        _name_levels(poles, block, inside, sampling)
    return poles


def _rows(block: Block, track: Track) -> Track:
    """Return the track in the block's own numbering."""
    found = {point: np.flatnonzero(block.states[point] == state) for point, state in track.items()}
    return {point: int(rows[0]) for point, rows in found.items() if len(rows)}


def _name_levels(poles: BlockPoles, block: Block, tracks: Mapping[str, Track], sampling: Sampling) -> None:
    """A pole that lies mostly on the curves is named after the uncoupled level that it resembles most."""
    shares, flaws = [], []
    for rows in tracks.values():
        vectors, energies, flaw = _along(block, rows)
        local = sampling.grid.levels(sampling.curve(energies)).left
        sampled = sampling(vectors, 1)
        sampled /= np.sqrt(np.sum(sampled**2, axis=1, keepdims=True))
        shares.append((local @ np.einsum("mb,mbk->mk", sampled, poles.waves)) ** 2)
        density = np.abs(local) ** 2
        flaws.append(density @ sampling(flaw, 1) / density.sum(axis=1, keepdims=True))
    weights, names = np.vstack(shares), list(tracks)
    discrete = np.flatnonzero(weights.sum(axis=0).real > 0.5)
    for row, column in zip(*linear_sum_assignment(np.abs(weights[:, discrete]), maximize=True), strict=True):
        curve, v = divmod(int(row), len(sampling.grid.points))
        level, pole = (names[curve], v), int(discrete[column])
        poles.levels[level] = pole
        loss, shift = flaws[curve][v]
        if loss > _LARGEST_LOSS or shift > QUANTUM_SHARE * poles.quantum(level):
            poles.faults[pole] = poles.faults[pole] or UNSPANNED


def _along(block: Block, rows: Track) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Return a curve's vector and energy at each point; where it is lost, the nearest vector stands in.

    The third array holds what the state loses in a step, and by how much the basis misses its energy.
    """
    points, known = np.arange(len(block.states)), np.array(list(rows))
    nearest = known[np.abs(points[:, None] - known).argmin(axis=1)]
    vectors = np.array([block.frames[point][rows[point]] for point in nearest])
    vectors[1:] *= np.cumprod(np.where(np.sum(vectors[1:] * vectors[:-1], axis=1).real < 0, -1, 1))[:, None]
    energies = np.einsum("ma,mab,mb->m", vectors, block.potential, vectors) / np.sum(vectors**2, axis=1)
    flaws = np.zeros((len(points), 2))
    for point, row in rows.items():
        flaws[point] = block.losses[point][row], abs(energies[point] - block.energies[point][row])
    return vectors, energies, flaws
