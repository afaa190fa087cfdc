"""EOM-IP-CCSD and EOM-EA-CCSD: the doublets with one electron less or more than the closed shell."""

import numpy as np

from nhqc_plugin.dataset import BOUND, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.linalg.reduced import Eigenpairs
from nhqc_plugin.methods.cc.eom import EOM
from nhqc_plugin.methods.cc.labels import state_labels
from nhqc_plugin.methods.cc.properties import operator_matrix
from nhqc_plugin.methods.cc.roots import primary_roots
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.resonances.angles import provisional_kinds
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import HARTREE_EV


class ChargedEOM(EOM):
    """Without `nroots` or `target`, the states are all those of one hole or particle up to `highest`."""

    highest: float

    _added: int
    _name: str
    _stable_below: float
    _transformed: Transformed

    def kernel(self) -> ComplexArray:
        """Converge the left and right eigenvectors, and return `e`."""
        self._check_options()
        self.require_positive("highest")
        closed_shell = self._ground_state()
        if self._added < 0:
            self._stable_below = self._solve_thresholds(closed_shell)["stable_below"]
        transformed = self._transformed = closed_shell.with_electrons(self._added)
        roots = self._chosen_roots(transformed) or self._primary_roots(transformed)
        for irrep, right in roots.items():
            self._add_with_left_vectors(transformed, irrep, right)
        self.converged = self._finish(roots)
        return self.e

    def _primary_roots(self, transformed: Transformed) -> dict[int, Eigenpairs]:
        roots = {}
        for irrep in self._irreps():
            if transformed.sector(irrep).singles:
                progress(f"{self._name.upper()} states of {self.ccsd.mf.group.irrep_names[irrep]}")
                roots[irrep] = primary_roots(transformed.sector(irrep), self.highest, self._limits())
        if not any(len(each.values) for each in roots.values()):
            raise InputError(
                f"no state lies below {self.highest * HARTREE_EV:.3g} eV; raise highest, or give nroots"
            )
        return roots

    def to_dataset(self) -> Dataset:
        """The states in order of Re(E), with all dipoles among them. E is Re E(CCSD) + e."""
        self.require_converged()
        ccsd, group, transformed = self.ccsd, self.ccsd.mf.group, self._transformed
        excitations = np.concatenate([states.energies for states in self._states])
        size, zero = len(excitations), ccsd.e_tot.real
        thresholds = {"closed shell": zero} if self._added > 0 else {}
        kinds = np.array(self._kinds(excitations))
        bound = kinds == BOUND
        dipoles = operator_matrix(transformed, ccsd.mf.integrals.dipole, self._states, self._states)
        labels = [
            label
            for states in self._states
            for label in state_labels(transformed, states, group.irrep_names[states.irrep], ccsd.hole_names())
        ]
        data = Dataset(
            zero + np.where(bound, excitations.real, excitations),
            DipoleTable.from_blocks(
                size,
                [(np.arange(size), np.arange(size), dipoles)],
                sectors=np.concatenate([np.full(len(states), states.irrep) for states in self._states]),
                factors=group.dipole_factors(),
            ),
            labels,
            kinds=kinds,
            thresholds=thresholds,
            provenance={
                **ccsd.provenance(self._name),
                "largest_imaginary_part_of_a_bound_state": np.abs(excitations[bound].imag).max(initial=0),
            },
            caveats=ccsd.mf.caveats,
            truncated=np.ones(size, bool),
        )
        return data.select(np.argsort(excitations.real, kind="stable"))

    def _kinds(self, excitations: ComplexArray) -> list[str]:
        if self._added > 0:
            return provisional_kinds(excitations, 0.0)
        return np.where(excitations.real < self._stable_below, BOUND, UNCLASSIFIED).tolist()


class EOMIP(ChargedEOM):
    """Ionized or detached states: ``EOMIP(mf).run().e`` holds the thresholds. See EOM for the options."""

    highest = 50 / HARTREE_EV
    _added, _name = -1, "eom-ip-ccsd"


class EOMEA(ChargedEOM):
    """Electron-attached states: a temporary anion has ``e`` = position - iΓ/2. See EOM for the options."""

    highest = 6 / HARTREE_EV
    _added, _name = 1, "eom-ea-ccsd"
