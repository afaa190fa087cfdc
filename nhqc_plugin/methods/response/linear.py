"""What the methods of single excitations share, and CIS."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.adjustments import HOLES, ORBITALS
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.linalg.eigen import eig_general
from nhqc_plugin.linalg.reduced import Operator
from nhqc_plugin.linalg.reduced.subspace import Preconditioner
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.absorption import AbsorptionMethod
from nhqc_plugin.methods.blocks import Roots, block_preconditioner, dense_roots
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.methods.dft import KohnSham
from nhqc_plugin.methods.ion.choice import KOOPMANS, Choice, checked_choice
from nhqc_plugin.methods.ion.koopmans import koopmans_states
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.ion.thresholds import hole_thresholds, placed_holes
from nhqc_plugin.methods.outgoing import ChannelResponse, ion_of
from nhqc_plugin.methods.pairs import natural_pairs, reference_pairs
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.response.excitations import Excitations
from nhqc_plugin.methods.response.kernel import Kernel
from nhqc_plugin.methods.response.products import Products, StoredProducts, fitted_products
from nhqc_plugin.methods.response.sizes import direct_bytes, stored_bytes
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import VALENCE_BINDING
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.messages import Message, warning
from nhqc_plugin.support.progress import Meter, progress
from nhqc_plugin.support.units import HARTREE_EV

_DEEPEST_INSTABILITY = 0.5
# In hartree. Less far below the threshold, Rydberg lines crowd, and a resolution does not tell them apart.
_CROWDED = 0.06


def reveals_instability(values: ComplexArray) -> Array:
    """Negative eigenvalues. Those far out belong to nearly dependent complex functions, and are harmless."""
    return (np.abs(values.imag) < -0.1 * values.real) & (np.abs(values) < _DEEPEST_INSTABILITY)


def static_exchange(products: Products) -> Preconditioner:
    """Return the inverse of A - z within each hole."""
    return block_preconditioner(products.holes, lambda rows: eig_general(products.hole_block(rows, 0)))


class Response(AbsorptionMethod):
    """What CIS and the RPA share."""

    frozen: int | Sequence[int] | None = None
    thresholds: Choice | IonStates = KOOPMANS
    e: ComplexArray

    _coupling: ClassVar[bool]
    _takes_kohn_sham = True
    _deexcitations: dict[int, ComplexArray]
    _antiresonant: set[int]  # the irreps whose poles leave those terms out
    _messages: list[Message]
    _holes: list[IonState]  # the active ones, at their thresholds
    _shifts: RealArray

    def kernel(self) -> ComplexArray:
        mf = self._scf
        mf.require_converged()
        self._take_reference()
        self._space = space = Excitations(mf, self.frozen)
        sizes = np.bincount(space.irreps, minlength=self._group.order)
        reduced = self._use_reduced(sizes.tolist())
        irreps = [int(k) for k in np.flatnonzero(sizes) if not reduced or k in self._group.axis_irreps]
        auxmol = space.repulsion.auxmol if reduced and space.interacting else None
        require_memory(
            stored_bytes(len(space), [0, *sizes[irreps]], self._coupling)
            if auxmol is None
            else direct_bytes(len(space), [0, *sizes[irreps]], auxmol.nao, self.resolution),
            self.max_memory,
            f"{type(self).__name__} with {len(space)} excitations",
            "freeze the core, choose a smaller basis or raise max_memory",
        )
        self._place_thresholds()
        threshold = min(space.binding_energies)
        window, self._lines_below = self._window(threshold) if reduced else None, threshold - _CROWDED
        progress(f"{type(self).__name__} over {len(space)} excitations in {self._group.name}")
        self._deexcitations, self._antiresonant = {}, set()
        kernel = None
        if isinstance(mf, KohnSham):
            kernel = Kernel(mf, space, single=reduced)
            self._inherited["provenance"]["kernel_grid_level"] = kernel.level
        sources = {k: space.sources(self._group.dipole_directions(k), k) for k in irreps}
        solved: Iterable[Roots]
        if window is None:
            matrices = self._matrices(irreps, kernel)
            solved = side_by_side(lambda k: self._solve_dense(k, matrices.pop(k), sources[k]), irreps)
        else:
            products: Iterable[Products]
            if auxmol is None:
                products = [StoredProducts(space, *each) for each in self._matrices(irreps, kernel).items()]
            else:
                products = fitted_products(space, irreps, kernel)
            solved = (
                self._solve_reduced(k, each, sources[k], window)
                for k, each in zip(irreps, products, strict=True)
            )
        self._roots = dict(zip(irreps, Meter("Symmetry blocks").over(solved, len(irreps)), strict=True))
        for roots in self._roots.values():
            if np.any(roots.exact & (roots.values.real < -1e-3) & reveals_instability(roots.values)):
                self._messages.append(self._unstable())
        space.release_integrals()
        self.e = self._gather(window)
        return self.e

    def _matrices(self, irreps: list[int], kernel: Kernel | None) -> dict[int, ComplexArray]:
        matrices = self._space.matrices(irreps, self._coupling)
        if kernel is not None:
            for irrep in Meter("Exchange-correlation kernel").over(irreps, len(irreps)):
                matrices[irrep] += kernel.matrix(irrep)
        return matrices

    def _unstable(self) -> Message:
        return warning(
            "unstable-reference",
            f"the {self._scf.theory} reference is unstable, so the spectrum is doubtful; check the spin, "
            f"or look for a lower solution with U{type(self._scf).__name__[1:]} and symmetry=False",
        )

    def _place_thresholds(self) -> None:
        """Move each hole's series and continuum from its orbital energy to its threshold."""
        space = self._space
        holes = koopmans_states(self._scf)
        thresholds = self.thresholds
        if not isinstance(thresholds, IonStates):
            reference = RealReference.of_complex(self._scf)
            thresholds = hole_thresholds(holes, reference, checked_choice(thresholds))
        placed = {each.id: each for each in placed_holes(holes, thresholds).states}
        self._holes = [placed[each] for each in space.hole_ids]
        energies = np.array([each.energy for each in self._holes])
        valence = np.array([not each.is_core for each in self._holes])
        valence &= np.array(space.binding_energies) < VALENCE_BINDING
        self._shifts = np.where(valence, energies - space.binding_energies, 0)
        space.move_holes(energies)
        self._messages = list(thresholds.messages)
        self._inherited["provenance"]["thresholds"] = thresholds.method

    def _solve_dense(self, irrep: int, matrices: ComplexArray, sources: ComplexArray) -> Roots:
        """Return the eigenvectors of A."""
        return dense_roots(matrices[0], sources)

    def _solve_reduced(
        self, irrep: int, products: Products, sources: ComplexArray, window: tuple[float, float]
    ) -> Roots:
        operator = Operator(partial(products.apply, sign=0), static_exchange(products))
        return self._symmetric_roots(operator, sources, window)

    def _gather(self, window: tuple[float, float] | None) -> ComplexArray:
        mf, space = self._scf, self._space
        weights, errors, defects = [], [], dipole_defects(mf)
        for irrep, roots in self._roots.items():
            directions = self._group.dipole_directions(irrep)
            densities = roots.vectors + self._deexcitations.get(irrep, 0)
            errors.append((space.sources(directions, irrep, defects) @ densities).T @ directions)
            holes = space.holes[space.members(irrep)] == np.arange(len(space.hole_ids))[:, None]
            by_hole = holes @ np.abs(roots.vectors) ** 2
            weights.append((by_hole / by_hole.sum(axis=0)).T)
        if (excess := -min(space.binding_energies) * HARTREE_EV) >= 0:
            text = (
                f"the outermost electron is unbound in {mf.theory} theory (by {excess:.2f} eV), "
                "so the spectrum means nothing; check the charge, or use a correlated method"
            )
            self._messages.append(warning("unbound-electron", text))
        if self.mol.charge < 0:
            fault = (
                "Kohn-Sham theory binds an anion's electron erratically, so this cross section may be far off"
                if isinstance(mf, KohnSham)
                else "the Hartree-Fock orbitals of an anion decay too fast, so this cross section is far too "
                "small, often by half"
            )
            self._messages.append(warning("mean-field-anion", f"{fault}; use the method dyson or eom-ccsd"))
        spurious = max(np.abs(spin.energies[: spin.count].imag).max(initial=0) for spin in mf.orbitals)
        largest = self._shifts[np.abs(self._shifts).argmax()]
        self._inherited["provenance"]["frozen"] = None if self.frozen is None else np.asarray(self.frozen)
        return self._collect(
            0j,
            mf.state_irrep,
            weights,
            # From an excited state, ionising any other electron ends in a double excitation.
            complete=not space.interacting and window is None and not self.frozen,
            reference=mf.e_tot,
            multiplicity="1" if len(mf.orbitals) == 1 else "",
            channels=[hole.channel() for hole in self._holes],
            adjustments={ORBITALS: spurious} | ({HOLES: largest} if largest else {}),
            dipole_errors=self._in_order(errors),
            window=window,
            messages=self._messages,
        )

    def _ion(self, dipoles: DipoleTable) -> Ion | None:
        if isinstance(self._scf, KohnSham) and not self._scf.functional.ends_in_coulomb_tail:
            return None
        space, response = self._space, self._response(dipoles)
        if self._antiresonant:
            lacking = np.isin(self._irreps[1:] ^ self._irreps[0], list(self._antiresonant))[:, None]
            # The antiresonant terms are of short range, but the amplitudes are stable only with them.
            response = replace(
                response,
                poles=np.append(response.poles, -response.poles),
                dipoles=np.vstack([response.dipoles, -response.dipoles * lacking]),
                states=np.append(response.states, np.full(len(response.poles), -1)),
            )

        holes = [(orbital, spin.virtual) for spin in space.spins for orbital in spin.occupied.T]

        def seen(hole: int, irrep: int, vectors: ComplexArray) -> ComplexArray:
            particles = holes[hole][1].T[space.irreps[space.holes == hole] == irrep]
            return vectors[space.holes[space.members(irrep)] == hole].T @ particles

        def overlaps(hole: int) -> ComplexArray:
            resonant = self._overlaps(partial(seen, hole))
            if not self._antiresonant:
                return resonant
            rest = self._in_order(seen(hole, k, self._deexcitations[k]) for k in self._roots)[1:].T
            return np.hstack([resonant, np.pad(rest, ((0, len(resonant) - len(rest)), (0, 0)))])

        channels = [
            ChannelResponse(channel, partial(overlaps, hole), holes[hole][0])
            for hole, channel in enumerate(self._raw.channels)
        ]
        return ion_of(self._functions, response, channels)

    def _pairs(self, state: int) -> ComplexArray:
        """Return the natural transition orbitals of X."""
        spins, irrep = self._space.spins, self._irreps[state] ^ self._irreps[0]
        occupied = [spin.occupied for spin in spins]
        if not state:
            return reference_pairs(occupied)
        vector = np.zeros(len(self._space), complex)
        vector[self._space.members(irrep)] = self._roots[irrep].vectors[:, self._columns[state]]
        amplitudes = [vector[spin.span].reshape(spin.shape) for spin in spins]
        return natural_pairs(occupied, amplitudes, [spin.virtual for spin in spins])[0]

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """Between excited states, (X_f|r|X_g) + (Y_f|r|Y_g), with unrelaxed orbitals."""
        source, target = (self._irreps[states[0]] ^ self._irreps[0] for states in (bras, kets))
        result = (directions @ self._space.ground_dipole)[:, None, None] * (bras[:, None] == kets)
        rows, columns = np.flatnonzero(bras), np.flatnonzero(kets)
        if len(rows) and len(columns):
            for vectors in ({k: roots.vectors for k, roots in self._roots.items()}, self._deexcitations):
                if vectors:
                    bra = vectors[source][:, self._columns[bras[rows]]]
                    ket = vectors[target][:, self._columns[kets[columns]]]
                    moved = self._space.excited_dipoles(directions, bra, source, target)
                    result[:, rows[:, None], columns] += moved.transpose(0, 2, 1) @ ket
        # The entries that touch the ground state are filled in from the roots' moments.
        return result


class CIS(Response):
    """Configuration interaction with single excitations: ``CIS(mf).run().to_dataset()``.

    Args:
        mf: a converged RHF, for singlets, or UHF. From RKS or UKS, this is the Tamm-Dancoff approximation.
    Options:
        frozen: the number of core orbitals that are not excited, or a list of orbitals.
        solver: "dense" finds every state. "reduced" converges the spectrum over `window` in a subspace,
            to the relative residual `conv_tol`, and the strong lines. "auto" takes the quicker.
        window: (start, stop) photon energies, or a function that gives them from the first threshold.
        resolution: a FWHM, at which the reduced solver is quicker, and finds bound lines alone.
        thresholds: "koopmans", "correlated", or energies by hole, such as {"1b1": 0.464}.
    Results:
        `e`, the complex excitation energies in order of their real parts; `to_dataset()`.
    """

    _coupling = False
