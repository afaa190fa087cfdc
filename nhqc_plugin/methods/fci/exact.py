"""The FCI method object."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.dataset.levels import is_bound, level_numbers
from nhqc_plugin.finish import Channel
from nhqc_plugin.hamiltonian.symmetry import orbital_names
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.linalg.reduced import Operator, diagonal_preconditioner, solve_eigenpairs
from nhqc_plugin.methods.absorption import AbsorptionMethod
from nhqc_plugin.methods.blocks import Roots, block_operator, dense_roots
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.methods.fci.configurations import OneElectron, PairIntegrals, TwoElectrons
from nhqc_plugin.methods.outgoing import ChannelResponse, Functions, ion_of
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.scf.iteration import orbital_ids
from nhqc_plugin.support.arrays import ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import SAME_LEVEL
from nhqc_plugin.support.errors import ConvergenceError, InputError
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import warning
from nhqc_plugin.support.progress import progress

_MOST_THRESHOLDS = 12
# Moves the ground state out of the way of its own spectrum, in hartree.
_DEFLATION = 50.0


def fci_bytes(blocks: list[float]) -> float:
    """Return the memory for symmetry blocks of these sizes: integrals, vectors and LAPACK's work."""
    return 16 * (2 * sum(block**2 for block in blocks) + 4 * max(blocks) ** 2)


class FCI(AbsorptionMethod):
    """Finds every state of one or two electrons that has the Mole's spin: ``FCI(mf).run().to_dataset()``.

    Args:
        mf: an RHF or UHF, which supplies only the integrals and the independent functions.
    Options:
        solver: "dense" finds every state. "reduced" converges the spectrum over `window` in a subspace,
            to the relative residual `conv_tol`, and the strong lines. "auto" takes the quicker.
        window: (start, stop) photon energies, or a function that gives them from the first threshold.
        resolution: a FWHM, at which the reduced solver converges sooner, and finds no lines.
    Results:
        `e_tot`, the unaltered complex total energies in order of their real parts; `to_dataset()`.
    """

    solver: str = "dense"
    _scf: SCF
    e_tot: ComplexArray

    def __init__(self, mf: SCF, **options: Any) -> None:
        if not isinstance(mf, SCF):
            raise InputError(f"FCI starts from this package's RHF or UHF, not from {type(mf).__name__}")
        super().__init__(mf, **options)
        if self.mol.nelectron > 2:
            raise InputError(f"FCI takes one or two electrons, not {self.mol.nelectron}; use RPA or EOMCCSD")

    def kernel(self) -> ComplexArray:
        """Solve for the states, and return `e_tot`."""
        hamiltonian, sizes, ion = self._configurations()
        present = np.flatnonzero(sizes).tolist()
        window = None
        if self._use_reduced(sizes):
            ground, irrep = self._lowest_state(hamiltonian, present)
            window = self._window(ion[0].energy.real - ground.real)
            self._solve_reduced(hamiltonian, present, ground, irrep, window)
        else:
            ground, irrep = self._solve_dense(hamiltonian, present)
        return self._gather(ground, irrep, ion, window)

    def first_threshold(self) -> float:
        """Return the energy that removes an electron from the lowest state, without the other states."""
        hamiltonian, sizes, ion = self._configurations()
        ground, _ = self._lowest_state(hamiltonian, np.flatnonzero(sizes).tolist())
        return float((ion[0].energy - ground).real)

    def _configurations(self) -> tuple[Callable[[int], ComplexArray], list[int], dict[int, Channel]]:
        """Return what gives each irrep's Hamiltonian, their sizes, and the ion's states by orbital."""
        mf = self._scf
        integrals = mf.integrals
        if not mf.orbitals:
            mf.require_converged()
        self._take_reference()
        self._functions = Functions.of(integrals)
        orbitals, levels, irreps = self._ion_orbitals()
        order, two = self._group.order, self.mol.nelectron == 2
        self._space = TwoElectrons(irreps, order, bool(self.mol.spin)) if two else OneElectron(irreps, order)
        self._orbitals, self._overlap = orbitals, integrals.overlap
        self._dipole = orbitals.T @ integrals.dipole @ orbitals
        self._defects = orbitals.T @ sum(dipole_defects(mf)) @ orbitals
        sizes = [block.shape[1] for block in self._space.orbitals]
        step = f"FCI with {sum(sizes)} configurations"
        require_memory(fci_bytes(sizes), self.max_memory, step, "choose a smaller basis or raise max_memory")
        progress(f"{step} in {self._group.name}")
        pairs = PairIntegrals(integrals.repulsion, orbitals, irreps, order) if two else None

        def hamiltonian(irrep: int) -> ComplexArray:
            matrix = self._space.one_body(np.diag(levels), irrep, irrep)
            if isinstance(self._space, TwoElectrons) and pairs is not None:
                self._space.add_repulsion(matrix, pairs, irrep)
            return matrix

        if not two:
            return hamiltonian, sizes, {0: Channel(0, "bare nuclei", 0j, hole=False)}
        return hamiltonian, sizes, _ion_states(levels, irreps, self._group.irrep_names)

    def _ion_orbitals(self) -> tuple[ComplexArray, ComplexArray, IndexArray]:
        """Return the eigenfunctions of one electron alone, their energies and irreps, in order of energy."""
        start = self._scf.orbitals[0]
        orbitals, levels = start.coefficients.copy(), np.zeros(len(start.irreps), complex)
        for irrep in np.unique(start.irreps):
            block = start.coefficients[:, start.irreps == irrep]
            core = block.T @ self._scf.integrals.core @ block
            system = eig_symmetric((core + core.T) / 2)
            orbitals[:, start.irreps == irrep], levels[start.irreps == irrep] = (
                block @ system.right,
                system.values,
            )
        order = np.argsort(levels.real, kind="stable")
        return orbitals[:, order], levels[order], start.irreps[order]

    def _solve_dense(self, hamiltonian: Any, present: list[int]) -> tuple[complex, int]:
        found = {}
        for irrep in present:
            matrix = hamiltonian(irrep)
            found[irrep] = dense_roots(matrix, np.zeros((0, len(matrix)), complex))
        lowest = min(found, key=lambda irrep: found[irrep].values[0].real)
        ground, self._ground = complex(found[lowest].values[0]), found[lowest].vectors[:, 0]
        found[lowest] = found[lowest].select(np.arange(1, len(found[lowest].values)))
        self._roots = {}
        for irrep, roots in found.items():
            moments = self._sources(lowest, irrep) @ roots.vectors
            shifted = roots.values - ground.real
            self._roots[irrep ^ lowest] = replace(roots, values=shifted, left=moments, right=moments)
        return ground, lowest

    def _lowest_state(self, hamiltonian: Any, present: list[int]) -> tuple[complex, int]:
        """A singlet ground state has no node, so it is totally symmetric; any other must be sought."""
        best = None
        for irrep in present[:1] if not self.mol.spin else present:
            matrix = hamiltonian(irrep)
            guesses = np.zeros((min(8, len(matrix)), len(matrix)), complex)
            guesses[np.arange(len(guesses)), np.argsort(np.diagonal(matrix).real)[: len(guesses)]] = 1
            operator = Operator(matrix.__rmatmul__, diagonal_preconditioner(np.diagonal(matrix)))
            pair = solve_eigenpairs(
                operator, guesses, select=lambda *_: np.arange(1), tolerance=1e-6, max_cycle=300
            )
            if not pair.converged.all():
                raise ConvergenceError("the FCI ground state did not converge", remedy="use the dense solver")
            if best is None or pair.values[0].real < best[0].real:
                best = complex(pair.values[0]), irrep
                self._ground = pair.vectors[0] / np.sqrt(pair.vectors[0] @ pair.vectors[0])
        assert best is not None
        return best

    def _solve_reduced(
        self, hamiltonian: Any, present: list[int], ground: complex, lowest: int, window: tuple[float, float]
    ) -> None:
        self._roots = {}
        for irrep in (irrep for irrep in present if irrep ^ lowest in self._group.axis_irreps):
            matrix, sources = hamiltonian(irrep), self._sources(lowest, irrep)
            matrix[np.diag_indices(len(matrix))] -= ground.real
            if irrep == lowest:
                matrix += _DEFLATION * np.outer(self._ground, self._ground)
                sources -= np.outer(sources @ self._ground, self._ground)
            operator = block_operator(matrix, self._space.orbitals[irrep][-1])
            roots = self._symmetric_roots(operator, sources, window)
            self._roots[irrep ^ lowest] = roots.select(np.abs(roots.values - _DEFLATION) > 0.01)

    def _sources(self, lowest: int, irrep: int, dipole: ComplexArray | None = None) -> ComplexArray:
        """Return the dipole acting on the ground state, over the configurations of `irrep`."""
        directions = self._group.dipole_directions(irrep ^ lowest)
        operators = np.tensordot(directions, self._dipole if dipole is None else dipole, 1)
        rows = [self._ground @ self._space.one_body(operator, lowest, irrep) for operator in operators]
        return np.array(rows, complex).reshape(len(rows), self._space.orbitals[irrep].shape[1])

    def _gather(
        self,
        ground: complex,
        irrep: int,
        ion: dict[int, Channel],
        window: tuple[float, float] | None,
    ) -> ComplexArray:
        weights, errors = [], []
        for step, roots in self._roots.items():
            moments = self._sources(irrep, step ^ irrep, self._defects) @ roots.vectors
            errors.append(moments.T @ self._group.dipole_directions(step))
            # The lower orbital of a configuration is the state in which the other electron leaves the ion.
            inner = self._space.orbitals[step ^ irrep][-1] * (self.mol.nelectron - 1)
            squares = np.abs(roots.vectors) ** 2
            weights.append(((inner == np.array(list(ion))[:, None]) @ squares / squares.sum(axis=0)).T)
        unbound = "the lowest state is not bound, so the spectrum means nothing; check charge and spin"
        self._channel_orbitals = list(ion)
        nuclear = self._scf.integrals.nuclear_repulsion
        self._collect(
            ground + nuclear,
            irrep,
            weights,
            complete=window is None,
            reference=0j,
            multiplicity=str(abs(self.mol.spin) + 1),
            channels=[each._replace(energy=each.energy + nuclear) for each in ion.values()],
            window=window,
            dipole_errors=self._in_order(errors),
            messages=[warning("unbound-electron", unbound)] if ground.real >= ion[0].energy.real else [],
        )
        self.e_tot = self._raw.poles
        return self.e_tot

    def _ion(self, dipoles: DipoleTable) -> Ion | None:
        lowest, two = self._irreps[0], self.mol.nelectron == 2

        def seen(ion: int, step: int, vectors: ComplexArray) -> ComplexArray:
            return self._space.left_behind(ion, step ^ lowest, self._orbitals, vectors).T

        channels = []
        for ion, channel in zip(self._channel_orbitals, self._raw.channels, strict=True):
            dyson = self._space.left_behind(ion, lowest, self._orbitals, self._ground[:, None])[:, 0]
            norm = (dyson @ self._overlap @ dyson).real / (1 + (two and not self.mol.spin))
            channels.append(
                ChannelResponse(channel, partial(self._overlaps, partial(seen, ion)), dyson, float(norm))
            )
        highest = self._raw.channels[-1].energy.real + SAME_LEVEL if two else np.inf
        return ion_of(self._functions, replace(self._response(dipoles), complete_below=highest), channels)

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        first, second = self._irreps[bras[0]], self._irreps[kets[0]]
        left, right = self._vectors(bras).T, self._vectors(kets)
        operators = np.tensordot(directions, self._dipole, 1)
        return np.array(
            [left @ self._space.one_body(operator, first, second) @ right for operator in operators]
        )

    def _pairs(self, state: int) -> ComplexArray:
        return self._space.pairs(self._irreps[state], self._orbitals, self._vectors(np.array([state]))[:, 0])

    def _vectors(self, states: IndexArray) -> ComplexArray:
        """Return columns for states of one irrep, which are given in rising order."""
        excited = states[states > 0]
        columns = [self._ground[:, None]] if states[0] == 0 else []
        if len(excited):
            roots: Roots = self._roots[self._irreps[excited[0]] ^ self._irreps[0]]
            columns.append(roots.vectors[:, self._columns[excited]])
        return np.hstack(columns)


def _ion_states(levels: ComplexArray, irreps: IndexArray, irrep_names: list[str]) -> dict[int, Channel]:
    """Return the lowest bound states of the one-electron ion, by orbital."""
    bound = np.union1d([0], np.flatnonzero(is_bound(levels, 0.0)))
    kept = bound[level_numbers(levels[bound].real, SAME_LEVEL) < _MOST_THRESHOLDS]
    names = orbital_names(irreps, irrep_names)
    ids = orbital_ids(irreps)
    return {int(k): Channel(int(ids[k]), f"ion {names[k]}", levels[k], hole=False) for k in kept}
