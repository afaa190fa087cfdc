"""The CIS and RPA method objects."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.adjustments import HOLES, ORBITALS
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.finish import Channel
from nhqc_plugin.linalg.factorisation import symmetric_factor
from nhqc_plugin.linalg.reduced import Operator
from nhqc_plugin.methods.absorption import AbsorptionMethod
from nhqc_plugin.methods.blocks import Roots, block_operator, damped_roots, dense_roots, reduced_roots
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.methods.ionization.choice import KOOPMANS, Choice
from nhqc_plugin.methods.ionization.holes import HoleEnergies
from nhqc_plugin.methods.outgoing import ChannelOrbitals, ion_of
from nhqc_plugin.methods.pairs import natural_pairs, reference_pairs
from nhqc_plugin.methods.resolution import Damped
from nhqc_plugin.methods.response.excitations import Excitations
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# An RPA root with |ω²| below this turns a degenerate reference into its partner.
_ZERO_MODE = 1e-5
_DEEPEST_INSTABILITY = 0.5
# Values of ω². The solver converges the resonant and antiresonant terms together, but a Dataset holds the
# first alone. Converging here as well settles the second, and so each of the two.
_IMAGINARY_FREQUENCIES = (-0.01, -0.1, -0.5, -3.0)
_UNSTABLE = (
    "the Hartree-Fock reference is unstable, so the spectrum is doubtful; check the spin, "
    "or look for a lower solution with UHF and symmetry=False"
)


def response_bytes(size: float, blocks: Sequence[float], coupling: bool) -> float:
    """The memory for `size` excitations in symmetry blocks of these sizes."""
    stored = (1 + coupling) * sum(block**2 for block in blocks)
    return 16 * (stored + max(size**2 + max(blocks) ** 2, (5 + coupling) * max(blocks) ** 2))


def _reveals_instability(values: ComplexArray) -> Array:
    """Negative eigenvalues. Those far out belong to nearly dependent complex functions, and are harmless."""
    return (np.abs(values.imag) < -0.1 * values.real) & (np.abs(values) < _DEEPEST_INSTABILITY)


class Response(AbsorptionMethod):
    """What CIS and the RPA share."""

    frozen: int | Sequence[int] | None = None
    thresholds: Choice | HoleEnergies = KOOPMANS
    e: ComplexArray

    _coupling: ClassVar[bool]
    _deexcitations: dict[int, ComplexArray]
    _antiresonant: set[int]  # the irreps whose poles leave those terms out
    _notes: list[str]
    _doubts: list[str]
    _shifts: RealArray

    def kernel(self) -> ComplexArray:
        mf = self._scf
        mf.require_converged()
        self._take_reference()
        self._space = space = Excitations(mf, self.frozen)
        sizes = np.bincount(space.irreps, minlength=self._group.order)
        reduced = self._use_reduced(sizes.max())
        irreps = [int(k) for k in np.flatnonzero(sizes) if not reduced or k in self._group.axis_irreps]
        require_memory(
            response_bytes(len(space), [0, *sizes[irreps]], self._coupling),
            self.max_memory,
            f"{type(self).__name__} with {len(space)} excitations",
            "freeze the core, choose a smaller basis or raise max_memory",
        )
        self._place_thresholds()
        window = self._window(min(space.binding_energies)) if reduced else None
        progress(f"{type(self).__name__} over {len(space)} excitations in {self._group.name}")
        matrices = space.matrices(mf.integrals.repulsion, irreps, self._coupling)
        self._roots, self._deexcitations, self._antiresonant = {}, {}, set()
        for irrep in irreps:
            sources = space.sources(self._group.dipole_directions(irrep), irrep)
            self._roots[irrep] = self._solve(irrep, matrices.pop(irrep), sources, window)
        self.e = self._gather(window)
        return self.e

    def _place_thresholds(self) -> None:
        space, chosen = self._space, self.thresholds
        holes = chosen if isinstance(chosen, HoleEnergies) else HoleEnergies(self._scf, chosen)
        placed = holes.of(self._scf, space.hole_names)
        self._shifts = (placed.energies - space.binding_energies) * placed.valence
        space.move_holes(placed.energies)
        self._notes, self._doubts = [*placed.notes], []
        self._inherited["provenance"]["thresholds"] = placed.source

    def _solve(
        self, irrep: int, matrices: ComplexArray, sources: ComplexArray, window: tuple[float, float] | None
    ) -> Roots:
        """The eigenvectors of A."""
        if window is None:
            roots = dense_roots(matrices[0], sources)
        else:
            operator = block_operator(matrices[0], self._space.holes[self._space.members(irrep)])
            roots = self._symmetric_roots(operator, sources, window)
        if np.any(roots.exact & (roots.values.real < -1e-3) & _reveals_instability(roots.values)):
            self._doubts.append(_UNSTABLE)
        return roots

    def _gather(self, window: tuple[float, float] | None) -> ComplexArray:
        mf, space = self._scf, self._space
        weights, errors, defects = [], [], dipole_defects(mf)
        for irrep, roots in self._roots.items():
            directions = self._group.dipole_directions(irrep)
            densities = roots.vectors + self._deexcitations.get(irrep, 0)
            errors.append((space.sources(directions, irrep, defects) @ densities).T @ directions)
            holes = space.holes[space.members(irrep)] == np.arange(len(space.hole_names))[:, None]
            by_hole = holes @ np.abs(roots.vectors) ** 2
            weights.append((by_hole / by_hole.sum(axis=0)).T)
        if (excess := -min(space.binding_energies) * HARTREE_EV) >= 0:
            self._doubts.append(
                f"the outermost electron is unbound in Hartree-Fock theory (by {excess:.2f} eV), "
                "so the spectrum means nothing; check the charge, or use a correlated method"
            )
        if self.mol.charge < 0:
            self._doubts.append(
                "the Hartree-Fock orbitals of an anion decay too fast, so this cross section is far too "
                "small, often by half; use the method dyson or eom-ccsd"
            )
        spurious = max(np.abs(spin.energies[: spin.count].imag).max(initial=0) for spin in mf.orbitals)
        largest = self._shifts[np.abs(self._shifts).argmax()]
        self._inherited["provenance"]["frozen"] = None if self.frozen is None else np.asarray(self.frozen)
        return self._collect(
            0j,
            mf.state_irrep,
            weights,
            # From an excited state, ionising any other electron ends in a double excitation.
            complete=self.mol.nelectron == 1 and window is None and not self.frozen,
            reference=mf.e_tot,
            multiplicity="1" if len(mf.orbitals) == 1 else "",
            channels=list(map(Channel, space.hole_names, space.binding_energies)),
            adjustments={ORBITALS: spurious} | ({HOLES: largest} if largest else {}),
            dipole_errors=self._in_order(errors),
            window=window,
            notes=self._notes,
            caveats=list(dict.fromkeys(self._doubts)),
        )

    def _ion(self, dipoles: DipoleTable) -> Ion | None:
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
            rest = self._in_order(seen(hole, *each) for each in self._deexcitations.items())[1:].T
            return np.hstack([resonant, np.pad(rest, ((0, len(resonant) - len(rest)), (0, 0)))])

        channels = [
            ChannelOrbitals(channel, partial(overlaps, hole), holes[hole][0])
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
        mf: a converged RHF, for singlets, or UHF.
    Options:
        frozen: the number of core orbitals that are not excited, or a list of orbitals.
        solver: "dense" finds every state. "reduced" converges the spectrum over `window` in a subspace,
            to the relative residual `conv_tol`, and the strong lines. "auto" takes the quicker.
        window: (start, stop) photon energies, or a function that gives them from the first threshold.
        resolution: a FWHM, at which the reduced solver converges sooner, and finds no lines.
        thresholds: "koopmans", "correlated", or energies by hole, such as {"1b1": 0.464}.
    Results:
        `e`, the complex excitation energies in order of their real parts; `to_dataset()`.
    """

    _coupling = False


class RPA(Response):
    """The random-phase approximation, or time-dependent Hartree-Fock: ``RPA(mf).run().to_dataset()``.

    Args:
        mf: a converged RHF, for singlets, or UHF.
    Options:
        frozen: the number of core orbitals that are not excited, or a list of orbitals.
        solver: "dense" finds every state. "reduced" converges the spectrum over `window` in a subspace,
            to the relative residual `conv_tol`, and the strong lines. "auto" takes the quicker.
        window: (start, stop) photon energies, or a function that gives them from the first threshold.
        resolution: a FWHM, at which the reduced solver converges sooner, and finds no lines.
        thresholds: "koopmans", "correlated", or energies by hole, such as {"1b1": 0.464}.
    Results:
        `e`, the complex excitation energies in order of their real parts; `to_dataset()`.
    """

    _coupling = True

    def _solve(
        self, irrep: int, matrices: ComplexArray, sources: ComplexArray, window: tuple[float, float] | None
    ) -> Roots:
        if window is None:
            return self._on_the_axis(irrep, matrices, sources, None)
        return self._windowed_roots(
            partial(self._on_the_axis, irrep, matrices, sources, window),
            partial(self._damped, irrep, matrices, sources, window),
        )

    def _damped(
        self,
        irrep: int,
        matrices: ComplexArray,
        sources: ComplexArray,
        window: tuple[float, float],
        resolution: float,
    ) -> Roots:
        """Solve (A, B; -B, -A)(X, Y) - z (X, Y) = (b, -b). The poles then hold the antiresonant terms too."""
        size, upper = (
            sources.shape[1],
            block_operator(matrices[0], self._space.holes[self._space.members(irrep)]),
        )
        signs = np.repeat([1, -1], size)

        def apply(rows: ComplexArray) -> ComplexArray:
            direct, crossed = (rows.reshape(-1, size) @ matrices).reshape(2, len(rows), 2, size)
            return (direct + crossed[:, ::-1]).reshape(rows.shape) * signs

        def precondition(rows: ComplexArray, shifts: ComplexArray) -> ComplexArray:
            halves = upper.precondition(rows.reshape(-1, size), np.outer(shifts, [1, -1]).ravel())
            return halves.reshape(rows.shape) * signs

        goal = Damped(window, self.conv_tol, np.tile(sources, 2), lambda rows: rows * signs)
        roots = damped_roots(
            Operator(apply, precondition), goal.left_sources * signs, goal, resolution, self.max_memory
        )
        excitations, self._deexcitations[irrep] = np.split(roots.vectors, 2)
        return replace(
            roots, vectors=excitations, residuals=None if roots.residuals is None else roots.residuals[:size]
        )

    def _on_the_axis(
        self, irrep: int, matrices: ComplexArray, sources: ComplexArray, window: tuple[float, float] | None
    ) -> Roots:
        """With A - B = F F.T, the symmetric problem F.T (A + B) F T = ω² T, and X + Y = F T / √ω."""
        factor = symmetric_factor(matrices[0] - matrices[1])
        pushed = (matrices[0] + matrices[1]) @ factor
        squared = factor.T @ pushed
        if window is None:
            roots = dense_roots(squared, sources @ factor)
        else:
            operator = block_operator(squared, self._space.holes[self._space.members(irrep)])
            worthwhile = self._worth_refining(window[1])
            roots = reduced_roots(
                operator,
                sources @ factor,
                (window[0] ** 2, window[1] ** 2),
                lambda values, residues: worthwhile(np.sqrt(values), residues / np.sqrt(values)),
                self.conv_tol,
                self.max_memory,
                outside=_IMAGINARY_FREQUENCIES,
            )
        roots = self._true_excitations(roots)
        omega = np.sqrt(roots.values)
        scale = omega**-0.5
        plus, minus = factor @ roots.vectors * scale, pushed @ roots.vectors * scale / omega
        self._deexcitations[irrep] = (plus - minus) / 2
        self._antiresonant.add(irrep)
        self._notes.append("RPA dipoles between excited states are unrelaxed, and so approximate")
        left, right = roots.left * scale, roots.right * scale
        return replace(roots, values=omega, vectors=(plus + minus) / 2, left=left, right=right)

    def _true_excitations(self, roots: Roots) -> Roots:
        """Without the roots whose frequency is zero or imaginary."""
        zero = np.abs(roots.values) < _ZERO_MODE
        imaginary = ~zero & roots.exact & _reveals_instability(roots.values)
        if zero.any():
            self._notes.append("the reference is degenerate; the modes of zero frequency were left out")
        if imaginary.any():
            self._doubts.append(_UNSTABLE)
        return roots.select(~zero & ~imaginary)
