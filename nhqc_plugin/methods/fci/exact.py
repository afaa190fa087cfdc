"""The FCI method object."""

from dataclasses import replace
from typing import Any

import numpy as np

from nhqc_plugin.dataset import BOUND
from nhqc_plugin.linalg.eigen import eig_symmetric
from nhqc_plugin.linalg.reduced import Operator, diagonal_preconditioner, solve_eigenpairs
from nhqc_plugin.methods.absorbing import AbsorptionMethod
from nhqc_plugin.methods.blocks import Roots, block_operator, dense_roots, reduced_roots
from nhqc_plugin.methods.fci.configurations import OneElectron, PairIntegrals, TwoElectrons
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.resonances.angles import provisional_kinds
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.progress import progress

_MOST_THRESHOLDS = 12
_SAME_THRESHOLD = 1e-4
# Moves the ground state out of the way of its own spectrum, in hartree.
_DEFLATION = 50.0


def fci_bytes(blocks: list[float]) -> float:
    """The memory for symmetry blocks of these sizes: integrals, vectors and LAPACK's work."""
    return 16 * (2 * sum(block**2 for block in blocks) + 4 * max(blocks) ** 2)


class FCI(AbsorptionMethod):
    """Every state of one or two electrons that has the Mole's spin: ``FCI(mf).run().to_dataset()``.

    The SCF supplies only the integrals and the independent functions. The options are `solver`, which
    here is "dense" unless changed, `window` and `conv_tol`. Result: `e_tot`, the complex total energies
    with their false imaginary parts, in order of their real parts.
    """

    solver: str = "dense"
    e_tot: ComplexArray

    def __init__(self, mf: SCF, **options: Any) -> None:
        super().__init__(mf, **options)
        if self.mol.nelectron > 2:
            raise InputError(f"FCI takes one or two electrons, not {self.mol.nelectron}; use RPA or EOMCCSD")

    def kernel(self) -> ComplexArray:
        mf = self._scf
        integrals = mf.integrals
        if not mf.orbitals:
            mf.require_converged()
        self._take_reference()
        orbitals, levels, irreps = self._ion_orbitals()
        order, two = self._group.order, self.mol.nelectron == 2
        self._space = TwoElectrons(irreps, order, bool(self.mol.spin)) if two else OneElectron(irreps, order)
        self._dipole = orbitals.T @ integrals.dipole @ orbitals
        sizes = [block.shape[1] for block in self._space.orbitals]
        reduced = self._use_reduced(max(sizes))
        step = f"FCI with {sum(sizes)} configurations"
        require_memory(fci_bytes(sizes), self.max_memory, step, "choose a smaller basis or raise max_memory")
        progress(f"{step} in {self._group.name}")
        pairs = PairIntegrals(integrals.repulsion, orbitals, irreps, order) if two else None

        def hamiltonian(irrep: int) -> ComplexArray:
            matrix = self._space.one_body(np.diag(levels), irrep, irrep)
            if isinstance(self._space, TwoElectrons) and pairs is not None:
                self._space.add_repulsion(matrix, pairs, irrep)
            return matrix

        present = [irrep for irrep in range(order) if sizes[irrep]]
        ion = _ion_levels(levels, irreps, self._group.irrep_names) if two else {"bare nuclei": 0.0}
        window = None
        if reduced:
            ground, irrep = self._lowest_state(hamiltonian, present)
            window = self._window(min(ion.values()) - ground.real)
            self._solve_reduced(hamiltonian, present, ground, irrep, window)
        else:
            ground, irrep = self._solve_dense(hamiltonian, present)
        return self._finish(ground, irrep, ion, window)

    def _ion_orbitals(self) -> tuple[ComplexArray, ComplexArray, IndexArray]:
        """The eigenfunctions of one electron alone, their energies and irreps, in order of energy."""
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
                raise ConvergenceError("the FCI ground state did not converge; use the dense solver")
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
            refine = self._worth_refining(window[1])
            roots = reduced_roots(operator, sources, window, refine, self.conv_tol, self.max_memory)
            self._roots[irrep ^ lowest] = roots.select(np.abs(roots.values - _DEFLATION) > 0.01)

    def _sources(self, lowest: int, irrep: int) -> ComplexArray:
        """The dipole acting on the ground state, over the configurations of `irrep`."""
        operators = np.tensordot(self._group.dipole_directions(irrep ^ lowest), self._dipole, 1)
        rows = [self._ground @ self._space.one_body(operator, lowest, irrep) for operator in operators]
        return np.array(rows, complex).reshape(len(rows), self._space.orbitals[irrep].shape[1])

    def _finish(
        self, ground: complex, irrep: int, ion: dict[str, float], window: tuple[float, float] | None
    ) -> ComplexArray:
        nuclear = self._scf.integrals.nuclear_repulsion
        caveats: tuple[str, ...] = ()
        if ground.real >= min(ion.values()):
            caveats = ("the lowest state is not bound, so the spectrum means nothing; check charge and spin",)
            warn(caveats[0])
        self._provenance["method"] = "fci"
        omega = self._collect(
            ground + nuclear,
            irrep,
            {name: level + nuclear for name, level in ion.items()},
            multiplicity=str(abs(self.mol.spin) + 1),
            remarks=[""] * sum(len(roots.values) for roots in self._roots.values()),
            complete=window is None,
            window=window,
            caveats=caveats,
        )
        self.e_tot = nuclear + np.append(ground, ground.real + omega)
        return self.e_tot

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        first, second = self._states.irreps[bras[0]], self._states.irreps[kets[0]]
        left, right = self._vectors(bras).T, self._vectors(kets)
        operators = np.tensordot(directions, self._dipole, 1)
        return np.array(
            [left @ self._space.one_body(operator, first, second) @ right for operator in operators]
        )

    def _vectors(self, states: IndexArray) -> ComplexArray:
        """Columns for states of one irrep, in rising order."""
        excited = states[states > 0]
        columns = [self._ground[:, None]] if states[0] == 0 else []
        if len(excited):
            roots: Roots = self._roots[self._states.irreps[excited[0]] ^ self._states.irreps[0]]
            columns.append(roots.vectors[:, self._columns[excited]])
        return np.hstack(columns)


def _ion_levels(levels: ComplexArray, irreps: Array, names: list[str]) -> dict[str, float]:
    """The distinct bound levels of the one-electron ion, which are the thresholds."""
    found: dict[str, float] = {}
    for index, (level, kind) in enumerate(zip(levels.real, provisional_kinds(levels, 0.0), strict=True)):
        distinct = level > max(found.values(), default=-np.inf) + _SAME_THRESHOLD
        if (kind == BOUND or not index) and distinct and len(found) < _MOST_THRESHOLDS:
            number = np.count_nonzero(irreps[: index + 1] == irreps[index])
            found[f"ion {number}{names[irreps[index]].lower()}"] = float(level)
    return found
