"""What the methods of single excitations share, and CIS."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from nhqc_plugin.dataset import DipoleTable
from nhqc_plugin.dataset.adjustments import HOLES
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.linalg.reduced import Operator
from nhqc_plugin.linalg.threads import side_by_side
from nhqc_plugin.methods.absorption import AbsorptionMethod
from nhqc_plugin.methods.blocks import Roots, dense_roots
from nhqc_plugin.methods.ion.choice import KOOPMANS, Choice, checked_choice
from nhqc_plugin.methods.ion.koopmans import koopmans_states, koopmans_threshold
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.methods.ion.thresholds import hole_thresholds, placed_holes
from nhqc_plugin.methods.out_of_model import core_potential_warnings, inner_valence_notes
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.response.excitations import Excitations, PoleVectors
from nhqc_plugin.methods.response.in_gaussians import GaussianExcitations
from nhqc_plugin.methods.response.in_sphere import SphereExcitations
from nhqc_plugin.methods.response.products import Products
from nhqc_plugin.methods.response.sphere_cost import sized_for_response
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.sphere.reference import SphereReference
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
        self._check_solver()
        thresholds = self._thresholds()
        self._space = space = self._excitations_for(thresholds.threshold)
        self._place_thresholds(thresholds)
        sizes = np.bincount(space.irreps, minlength=self._group.order)
        reduced = self._use_reduced(sizes.tolist())
        irreps = [int(k) for k in np.flatnonzero(sizes) if not reduced or k in self._group.axis_irreps]
        self._require_memory(space.solver_bytes(irreps, self._coupling, reduced, self.resolution), len(space))
        threshold = min(space.binding_energies)
        window = self._window(threshold) if reduced else None
        self._lines_below = threshold - _CROWDED
        if isinstance(self._scf, SphereReference):
            # Its narrow resonances are many, and the strong ones converge with the spectrum.
            self._refined_below = threshold
        progress(f"{type(self).__name__} over {len(space)} excitations in {self._group.name}")
        self._deexcitations = {}
        self._antiresonant = set()
        sources = {k: space.sources(self._group.dipole_directions(k), k) for k in irreps}
        solved: Iterable[Roots]
        if window is None:
            matrices = space.matrices(irreps, self._coupling)
            solved = side_by_side(lambda k: self._solve_dense(k, matrices.pop(k), sources[k]), irreps)
        else:
            products = iter(space.products(irreps, self._coupling))
            solved = (self._solve_reduced(k, next(products), sources[k], window) for k in irreps)
        self._roots = dict(zip(irreps, Meter("Symmetry blocks").over(solved, len(irreps)), strict=True))
        for roots in self._roots.values():
            if np.any(roots.exact & (roots.values.real < -1e-3) & reveals_instability(roots.values)):
                self._messages.append(self._unstable())
        space.release_integrals()
        self.e = self._gather(window)
        return self.e

    @property
    def _orbitals(self) -> SCF | RealReference:
        """What has the occupied orbitals."""
        return self._scf.real if isinstance(self._scf, SphereReference) else self._scf

    def _thresholds(self) -> IonStates:
        """Return every hole at its threshold."""
        mf = self._orbitals
        if isinstance(mf, SCF):
            mf.require_converged()
        holes = koopmans_states(mf)
        thresholds = self.thresholds
        if not isinstance(thresholds, IonStates):
            reference = RealReference.of_complex(mf) if isinstance(mf, SCF) else mf
            thresholds = hole_thresholds(holes, reference, checked_choice(thresholds))
        return placed_holes(holes, thresholds)

    def _excitations_for(self, threshold: float) -> Excitations:
        mf = self._scf
        if isinstance(mf, SCF):
            self._take_reference()
            return GaussianExcitations(mf, self.frozen)
        koopmans_threshold(mf.real)
        size, cost = sized_for_response(mf, self.frozen, threshold, self._window(threshold)[1], self.solver)
        self._require_memory(cost.bytes(self._coupling, self.resolution), cost.excitations)
        self._take_reference(size)
        return SphereExcitations(mf.real, size, self.frozen, np.float64 if cost.is_small else np.float32)

    def _require_memory(self, nbytes: float, excitations: float) -> None:
        remedy = "freeze the core, choose a smaller basis or raise max_memory"
        if isinstance(self._scf, SphereReference):
            remedy = "lower the window's upper end, use tddft or raise max_memory"
        require_memory(
            nbytes, self.max_memory, f"{type(self).__name__} with {excitations:.0f} excitations", remedy
        )

    def _unstable(self) -> Message:
        return warning(
            "unstable-reference",
            f"the {self._orbitals.theory} reference is unstable, so the spectrum is doubtful; "
            f"check the spin, or look for a lower solution with {'UKS' if self._is_kohn_sham else 'UHF'} "
            "and symmetry=False",
        )

    def _place_thresholds(self, thresholds: IonStates) -> None:
        """Move each hole's series and continuum from its orbital energy to its threshold."""
        space = self._space
        placed = {each.id: each for each in thresholds.states}
        self._holes = [placed[each] for each in space.hole_ids]
        energies = np.array([each.energy for each in self._holes])
        valence = np.array([not each.is_core for each in self._holes])
        valence &= np.array(space.binding_energies) < VALENCE_BINDING
        self._shifts = np.where(valence, energies - space.binding_energies, 0)
        space.move_holes(energies)
        self._messages = [*thresholds.messages, *space.messages]
        self._inherited["provenance"]["thresholds"] = thresholds.method

    def _solve_dense(self, irrep: int, matrices: ComplexArray, sources: ComplexArray) -> Roots:
        """Return the eigenvectors of A."""
        return dense_roots(matrices[0], sources)

    def _solve_reduced(
        self, irrep: int, products: Products, sources: ComplexArray, window: tuple[float, float]
    ) -> Roots:
        operator = Operator(partial(products.apply, sign=0), products.static_exchange())
        return self._symmetric_roots(operator, sources, window)

    def _gather(self, window: tuple[float, float] | None) -> ComplexArray:
        mf = self._orbitals
        space = self._space
        weights = []
        errors = []
        for irrep, roots in self._roots.items():
            directions = self._group.dipole_directions(irrep)
            densities = roots.vectors + self._deexcitations.get(irrep, 0)
            errors.append((space.sources(directions, irrep, errors=True) @ densities).T @ directions)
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
                if self._is_kohn_sham
                else "the Hartree-Fock orbitals of an anion decay too fast, so this cross section is far too "
                "small, often by half"
            )
            self._messages.append(warning("mean-field-anion", f"{fault}; use the method dyson or eom-ccsd"))
        self._inherited["provenance"] |= space.provenance
        poles = self._in_order(roots.values for roots in self._roots.values())
        thresholds = np.array(space.binding_energies)
        photons = self._window(thresholds.min())
        self._messages += core_potential_warnings(self.mol, photons[1])
        self._messages += inner_valence_notes(poles, self._in_order(weights), thresholds, photons)
        largest = self._shifts[np.abs(self._shifts).argmax()]
        self._inherited["provenance"]["frozen"] = None if self.frozen is None else np.asarray(self.frozen)
        return self._collect(
            0j,
            self._scf.state_irrep,
            weights,
            # From an excited state, ionising any other electron ends in a double excitation.
            complete=not space.interacting and window is None and not self.frozen,
            reference=self._scf.e_tot,
            multiplicity="1" if len(mf.orbitals) == 1 else "",
            channels=[hole.channel() for hole in self._holes],
            adjustments=space.adjustments | ({HOLES: largest} if largest else {}),
            clues=space.clues(poles, self._in_order(weights)),
            dipole_errors=self._in_order(errors),
            window=window,
            messages=self._messages,
        )

    def _ion(self, dipoles: DipoleTable) -> Ion | None:
        response = self._response(dipoles)
        steps = self._irreps[1:] ^ self._irreps[0]
        # De-excitations die away long before the sphere.
        antiresonant = self._antiresonant if isinstance(self._scf, SCF) else set()
        vectors = {}
        places = {}
        residuals = {}
        for irrep, roots in self._roots.items():
            own = np.flatnonzero(steps == irrep)
            if not roots.left.size:
                continue
            columns = self._columns[1 + own]
            vectors[irrep] = roots.vectors[:, columns]
            places[irrep] = own
            if irrep in antiresonant:
                vectors[irrep] = np.hstack([vectors[irrep], self._deexcitations[irrep][:, columns]])
                places[irrep] = np.append(own, len(steps) + own)
            if roots.residuals is not None:
                residuals[irrep] = roots.residuals[:, columns]
        if antiresonant:
            lacking = np.isin(steps, list(antiresonant))[:, None]
            # The antiresonant terms are of short range, but the amplitudes are stable only with them.
            response = replace(
                response,
                poles=np.append(response.poles, -response.poles),
                dipoles=np.vstack([response.dipoles, -response.dipoles * lacking]),
                states=np.append(response.states, np.full(len(response.poles), -1)),
            )
        return self._space.ion(response, self._raw.channels, PoleVectors(vectors, places, residuals))

    def _pairs(self, state: int) -> ComplexArray:
        """Return the natural transition orbitals of X."""
        irrep = self._irreps[state] ^ self._irreps[0]
        return self._space.pairs(
            irrep, self._roots[irrep].vectors[:, self._columns[state]] if state else None
        )

    def _dipoles(self, directions: RealArray, bras: IndexArray, kets: IndexArray) -> ComplexArray:
        """Between excited states, (X_f|r|X_g) + (Y_f|r|Y_g), with unrelaxed orbitals."""
        source, target = (self._irreps[states[0]] ^ self._irreps[0] for states in (bras, kets))
        result = (directions @ self._space.ground_dipole + 0j)[:, None, None] * (bras[:, None] == kets)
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
        mf: a converged RHF, for singlets, or UHF: this package's, or with a `hamiltonian` PySCF's own.
            From RKS or UKS, this is the Tamm-Dancoff approximation.
        hamiltonian: an RMatrix.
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
