"""What the equation-of-motion method objects share."""

import cmath
from abc import abstractmethod
from numbers import Complex
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.finish import RawPoles, finish
from nhqc_plugin.linalg.reduced import Eigenpairs
from nhqc_plugin.methods.base import Method
from nhqc_plugin.methods.cc.ccsd import CCSD
from nhqc_plugin.methods.cc.properties import States, excited_states
from nhqc_plugin.methods.cc.roots import (
    Limits,
    followed_roots,
    left_partners,
    nearest,
    nearest_roots,
    subset,
)
from nhqc_plugin.methods.cc.thresholds import HoleRoots, solve_thresholds
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.methods.scf import RHF
from nhqc_plugin.support.arrays import Array, ComplexArray
from nhqc_plugin.support.constants import SAME_LEVEL, THRESHOLD_SEARCH_MARGIN
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV

# Enough to tell which roots of the several irreps are the wanted ones.
_ROUGH = 1e-3
_ROUGH_MARGIN = 2e-3
LEAST_VECTORS = 200


class EOM(Method):
    """The public subclasses describe the options."""

    ccsd: CCSD
    nroots: int | None = None
    target: complex | None = None
    wfnsym: str | list[str] | None = None
    conv_tol: float = 1e-5
    max_cycle: int = 100

    e: ComplexArray

    _states: list[States]
    _source: Transformed | None = None
    _trouble: ConvergenceError | None = None

    def __init__(self, start: RHF | CCSD, **options: Any) -> None:
        self._states = []
        super().__init__(ccsd := start if isinstance(start, CCSD) else CCSD(start), ccsd=ccsd, **options)

    @property
    def frozen(self) -> int | list[int] | None:
        return self.ccsd.frozen

    @frozen.setter
    def frozen(self, frozen: int | list[int] | None) -> None:
        self.ccsd.frozen = frozen

    @abstractmethod
    def raw_poles(self) -> RawPoles:
        """Return the unaltered results."""

    def to_dataset(self) -> Dataset:
        """Return the states at Re E(CCSD) + e, in order of Re E, with the dipoles among those converged."""
        return finish([self.raw_poles()])

    def _fail(self, error: ConvergenceError) -> None:
        """Warn now, and raise the error for whoever asks for the results."""
        self._trouble = error
        warn(str(error), "eom-not-converged")

    def require_converged(self) -> None:
        if self._trouble:
            raise self._trouble
        self.converged = self.converged and self._is_current()
        super().require_converged()

    def _is_current(self) -> bool:
        return self.ccsd.is_current() and self.ccsd.transformed() is self._source

    def _check_options(self) -> None:
        self.require_positive("conv_tol", "max_memory")
        self.require_positive("max_cycle", *["nroots"] * (self.nroots is not None), whole=True)
        if self.target is not None and not (isinstance(self.target, Complex) and cmath.isfinite(self.target)):
            raise InputError(f"target must be an energy in hartree, not {self.target!r}")
        self.ccsd.mf.require_converged()
        self._irreps()

    def _ground_state(self) -> Transformed:
        self.converged, self._states, self._trouble = False, [], None
        if not self.ccsd.is_current():
            self.ccsd.run(max_memory=min(self.max_memory, self.ccsd.max_memory))
        self._source = self.ccsd.transformed()
        needed = 1e6 * self.ccsd.held_memory + 16 * LEAST_VECTORS * self._source.sector(0).size
        require_memory(needed, self.max_memory, type(self).__name__, "raise it, or use a smaller basis")
        return self._source

    def _limits(self, tolerance: float | None = None) -> Limits:
        return Limits(tolerance or self.conv_tol, self.max_cycle, self.max_memory - self.ccsd.held_memory)

    def _solve_thresholds(self, transformed: Transformed, reach: float = 0.0) -> HoleRoots:
        """Return the thresholds up to `reach` above the first."""
        progress("Thresholds from EOM-IP-CCSD")
        ionization = solve_thresholds(transformed, reach + THRESHOLD_SEARCH_MARGIN, self._limits())
        if not ionization.converged:
            raise ConvergenceError(
                f"EOM-IP-CCSD did not converge on the first threshold in {self.max_cycle} cycles",
                remedy="raise max_cycle",
            )
        return ionization

    def _irreps(self) -> list[int]:
        names = self.ccsd.mf.group.irrep_names
        if self.wfnsym is None:
            return list(range(len(names)))
        ids = {name.lower(): irrep for irrep, name in enumerate(names)}
        given = self.wfnsym if isinstance(self.wfnsym, list | tuple) and self.wfnsym else [self.wfnsym]
        for name in given:
            if str(name).lower() not in ids:
                raise InputError(
                    f"{self.ccsd.mf.group.name} has no irrep {name!r}; choose from {', '.join(names)}"
                )
        return sorted({ids[str(name).lower()] for name in given})

    def _chosen_roots(self, transformed: Transformed) -> dict[int, Eigenpairs]:
        """Return by irrep the right vectors of the `nroots` states nearest to `target`, if either is set."""
        if self.nroots is None and self.target is None:
            return {}
        count, rough = self.nroots or 1, {}
        for irrep in self._irreps():
            if (sector := transformed.sector(irrep)).size:
                progress(f"Searching for states of {self.ccsd.mf.group.irrep_names[irrep]}")
                rough[irrep] = nearest_roots(sector, count, self.target, self._limits(_ROUGH))
        if not rough:
            raise InputError(
                f"the basis has no state of {self.wfnsym}; choose another irrep or a larger basis"
            )
        close = self._nearest(rough, count, _ROUGH_MARGIN)
        exact = {
            irrep: followed_roots(transformed.sector(irrep), roots.vectors, self._limits())
            for irrep, roots in close.items()
        }
        return self._nearest(exact, count, 0)

    def _nearest(self, roots: dict[int, Eigenpairs], count: int, margin: float) -> dict[int, Eigenpairs]:
        def distance(values: ComplexArray) -> Array:
            return values.real if self.target is None else np.abs(values - self.target)

        values = np.concatenate([each.values for each in roots.values()])
        reach = distance(values[nearest(values, count, self.target)]).max() + margin
        kept = {irrep: subset(each, distance(each.values) <= reach) for irrep, each in roots.items()}
        return {irrep: each for irrep, each in kept.items() if len(each.values)}

    def _add_with_left_vectors(
        self, transformed: Transformed, irrep: int, right: Eigenpairs, ground: States | None = None
    ) -> None:
        right = subset(right, right.converged)
        left = left_partners(transformed.sector(irrep), right, self._limits())
        found = left.converged
        self._states.append(
            excited_states(irrep, left.values[found], right.vectors[found], left.vectors[found], ground)
        )

    def _finish(self, roots: dict[int, Eigenpairs]) -> bool:
        """Set `e` to the states that `roots` asked for, or else to all. False if some were not found."""
        energies, missed = [], []
        for states in self._states:
            if not roots:
                energies += list(states.energies)
            elif states.irrep in roots:
                sought = roots[states.irrep].values
                gaps = np.abs(sought[:, None] - states.energies)
                rows, columns = linear_sum_assignment(gaps)
                same = gaps[rows, columns] < max(SAME_LEVEL, 100 * self.conv_tol)
                energies += list(states.energies[columns[same]])
                missed += list(np.delete(sought, rows[same]))
        self.e = np.sort_complex(np.array(energies, complex))
        for energy in self.e:
            self.log.note("%s root  %.10g %+.6gi", type(self).__name__, energy.real, energy.imag)
        if missed:
            self._fail(self._unconverged(np.array(missed), "are left out"))
        return not missed

    def _unconverged(self, energies: Array, consequence: str) -> ConvergenceError:
        places = ", ".join(f"{energy.real * HARTREE_EV:.3f}" for energy in np.sort_complex(energies)[:8])
        return ConvergenceError(
            f"the {type(self).__name__} states near {places}{', ...' * (len(energies) > 8)} eV did not "
            f"converge, and {consequence}",
            remedy="raise max_cycle or max_memory",
        )
