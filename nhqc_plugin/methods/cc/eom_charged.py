"""EOM-IP-CCSD and EOM-EA-CCSD: the doublets with one electron less or more than the closed shell."""

from typing import Any

import numpy as np

from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.finish import Channel, Clues, Naming, RawPoles
from nhqc_plugin.hamiltonian.primitives import over_primitives
from nhqc_plugin.linalg.reduced import Eigenpairs
from nhqc_plugin.methods.cc.eom import EOM
from nhqc_plugin.methods.cc.properties import States, hole_weights, operator_matrix
from nhqc_plugin.methods.cc.roots import primary_roots
from nhqc_plugin.methods.cc.transformed import Transformed
from nhqc_plugin.methods.out_of_model import decaying_hole_warnings
from nhqc_plugin.support.arrays import ComplexArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import Message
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
            self._stable_below = self._solve_thresholds(closed_shell).stable_below
        transformed = self._transformed = closed_shell.with_electrons(self._added)
        roots = self._chosen_roots(transformed) or self._primary_roots(transformed)
        for irrep, right in roots.items():
            self._add_with_left_vectors(transformed, irrep, right)
        self.converged = self._finish(roots)
        for message in self._width_warnings():
            warn(message)
        return self.e

    def _width_warnings(self) -> list[Message]:
        integrals = self.ccsd.mf.integrals
        if self._added > 0 or not (integrals.theta or integrals.eta):
            return []
        return decaying_hole_warnings(self.e, self._stable_below, integrals.reach)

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

    def raw_poles(self) -> RawPoles:
        """Return the unaltered states, with the dipoles among them."""
        self.require_converged()
        ccsd, group, transformed = self.ccsd, self.ccsd.mf.group, self._transformed
        poles = np.concatenate([states.energies for states in self._states])
        irreps = np.concatenate([np.full(len(states), states.irrep) for states in self._states])
        every, order = np.arange(len(poles)), np.argsort(poles.real, kind="stable")
        dipoles = operator_matrix(transformed, ccsd.mf.integrals.dipole, self._states, self._states)
        table = DipoleTable.from_blocks(
            len(poles), [(every, every, dipoles)], sectors=irreps, factors=group.dipole_factors()
        )
        weights = np.concatenate([hole_weights(transformed, states) for states in self._states])[order]
        terms = [f"2{group.irrep_names[irrep]}" for irrep in irreps[order]]
        particular: dict[str, Any]
        if self._added > 0:
            singles = weights.sum(axis=1)
            orbitals = np.concatenate([self._attached_orbitals(states) for states in self._states])
            particular = {
                "channels": [Channel.target(self.mol.charge)],
                "weights": singles[:, None],
                "naming": Naming(terms, np.where(singles < 0.5, "satellite", "").tolist()),
                "wave_functions": Orbitals(**over_primitives(ccsd.mf.integrals, orbitals[order, None])),
            }
        else:
            holes = ccsd.holes()
            particular = {
                "channels": holes,
                "weights": weights[:, : len(holes)],
                "naming": Naming(terms),
                "clues": Clues(onset=self._stable_below),
            }
        inherited = ccsd.inherited(self._name)
        inherited["messages"] = [*inherited["messages"], *self._width_warnings()]
        return RawPoles(
            poles=poles[order],
            has_ground=False,
            exact=every >= 0,
            truncated=every >= 0,
            dipoles=table.select(order),
            **particular,
            **inherited,
        )

    def _attached_orbitals(self, states: States) -> ComplexArray:
        """Return each state's one-particle part over the AOs, with its weight as the squared norm."""
        sector = self._transformed.sector(states.irrep)
        left, right = states.left[:, : sector.singles], states.right[:, : sector.singles]
        norms = np.sum(right * right, axis=1, dtype=complex)
        scales = np.sqrt(np.sum(left * right, axis=1) / np.where(norms == 0, 1, norms))
        particles = self._transformed.space.particles[:, sector.amplitudes.single_orbitals()[1]]
        return scales[:, None] * right @ particles.T


class EOMIP(ChargedEOM):
    """Finds ionized or detached states by EOM-IP-CCSD: ``EOMIP(mf).run().e`` holds the thresholds.

    Args:
        start: a converged RHF, or a CCSD, which is run if it has not been.
    Options:
        frozen: the number of lowest orbitals to leave uncorrelated, or a list of orbitals.
        nroots, target, wfnsym: converge so many states, nearest to this energy, of these irreps
            of D2h or its subgroup. A degenerate level stays whole.
        conv_tol, max_cycle: the limits on each eigenvector's residual (1e-5) and on the iterations (100).
        highest: without `nroots` or `target`, find all states of one hole up to this energy (50 eV).
    Results:
        `e`, the complex energies above the CCSD energy; `to_dataset()`.
    """

    highest = 50 / HARTREE_EV
    _added, _name = -1, "eom-ip-ccsd"


class EOMEA(ChargedEOM):
    """Finds electron-attached states by EOM-EA-CCSD: a temporary anion has ``e`` = position - iΓ/2.

    Args:
        start: a converged RHF, or a CCSD, which is run if it has not been.
    Options:
        frozen: the number of lowest orbitals to leave uncorrelated, or a list of orbitals.
        nroots, target, wfnsym: converge so many states, nearest to this energy, of these irreps
            of D2h or its subgroup. A degenerate level stays whole.
        conv_tol, max_cycle: the limits on each eigenvector's residual (1e-5) and on the iterations (100).
        highest: without `nroots` or `target`, find all states of one particle up to this energy (6 eV).
    Results:
        `e`, the complex energies above the CCSD energy; `to_dataset()`.
    """

    highest = 6 / HARTREE_EV
    _added, _name = 1, "eom-ea-ccsd"
