"""EOM-IP-CCSD over spin orbitals, on PySCF's UCCSD, with the left vectors that its own EOM lacks."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyscf import ao2mo, lib
from pyscf.cc import addons, eom_gccsd

from nhqc_plugin.linalg.reduced import (
    Operator,
    diagonal_preconditioner,
    solve_eigenpairs,
    solve_left_eigenvectors,
)
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.memory import require_memory
from nhqc_plugin.support.pyscf_private import ionization_intermediates, scf_of, stored_repulsion

_TOLERANCE, _CYCLES = 1e-5, 60


def spin_orbital_bytes(occupied: float, virtual: float) -> float:
    """Return the memory for so many spin orbitals, nearly all of it copies of <ia||bc>."""
    return 8.0 * 4 * occupied * virtual**3


class SpinOrbitalIP:
    """The α orbitals come first among the `occupied` and among the `virtual` ones, which are AO columns.

    A vector holds r[i], for a_i, and then r[i, j, a] with i > j, for a†_a a_i a_j.
    """

    def __init__(self, ccsd: Any) -> None:
        mf, active = scf_of(ccsd), np.asarray(ccsd.get_frozen_mask())
        masks = active & (np.asarray(mf.mo_occ) > 0), active & (np.asarray(mf.mo_occ) == 0)
        self._sets = {
            letter: [np.asarray(mf.mo_coeff[spin])[:, mask[spin]] for spin in (0, 1)]
            for letter, mask in zip("ov", masks, strict=True)
        }
        self.occupied, self.virtual = (np.hstack(self._sets[letter]) for letter in "ov")
        self.hole_spins, self.particle_spins = (np.repeat([0, 1], mask.sum(axis=1)) for mask in masks)
        needed = spin_orbital_bytes(len(self.hole_spins), len(self.particle_spins))
        require_memory(
            needed, mf.mol.max_memory, "EOM-IP-CCSD", "raise max_memory, or choose a smaller basis"
        )
        if ccsd.l1 is None:
            ccsd.solve_lambda()
        if not (ccsd.converged and ccsd.converged_lambda):
            raise ConvergenceError("CCSD did not converge for this open shell; check its spin and geometry")
        spins, orbitals = (
            np.append(self.hole_spins, self.particle_spins),
            np.hstack([self.occupied, self.virtual]),
        )
        self._t1, self._t2, self._l1, self._l2 = (
            np.asarray(addons.spatial2spin(each, spins)) for each in (ccsd.t1, ccsd.t2, ccsd.l1, ccsd.l2)
        )
        alpha, beta = orbitals.T @ mf.get_fock() @ orbitals
        fock = np.where(spins[:, None] == spins, np.where(spins, beta, alpha), 0)
        source = mf.mol if stored_repulsion(mf) is None else stored_repulsion(mf)
        blocks = {
            name: self._antisymmetric(source, name) for name in ("oooo", "ooov", "oovv", "ovov", "ovvv")
        }
        amplitudes = SimpleNamespace(t1=self._t1, t2=self._t2, verbose=0, stdout=ccsd.stdout)
        self._intermediates = ionization_intermediates(amplitudes, SimpleNamespace(fock=fock, **blocks))
        self._intermediates.eris = None
        self._layout = SimpleNamespace(
            nocc=len(self.hole_spins),
            nmo=len(spins),
            vector_to_amplitudes=eom_gccsd.vector_to_amplitudes_ip,
            amplitudes_to_vector=eom_gccsd.amplitudes_to_vector_ip,
        )
        holes, particles = -np.diagonal(self._intermediates.Foo), np.diagonal(self._intermediates.Fvv)
        self._diagonal = eom_gccsd.amplitudes_to_vector_ip(
            holes, np.add.outer(np.add.outer(holes, holes), particles)
        )

    def _antisymmetric(self, source: Any, name: str) -> RealArray:
        """Return <pq||rs> over these kinds of orbitals."""

        def direct(p: str, q: str, r: str, s: str) -> RealArray:
            sizes = [[each.shape[1] for each in self._sets[letter]] for letter in (p, q, r, s)]
            spans, result = [[slice(n), slice(n, None)] for n, _ in sizes], np.zeros(np.sum(sizes, axis=1))
            for one, two in np.ndindex(2, 2):
                sets = [self._sets[letter][spin] for letter, spin in ((p, one), (r, one), (q, two), (s, two))]
                block = ao2mo.general(source, sets, compact=False).reshape([each.shape[1] for each in sets])
                result[spans[0][one], spans[1][two], spans[2][one], spans[3][two]] = block.swapaxes(1, 2)
            return result

        plain = direct(*name)
        return plain - (plain if name[2] == name[3] else direct(name[0], name[1], name[3], name[2])).swapaxes(
            2, 3
        )

    def configuration(self, removed: RealArray, hole: RealArray, particle: RealArray) -> RealArray:
        """Return the unit vector in which one electron is removed, and another goes from hole to particle."""
        pair = np.multiply.outer(np.outer(hole, removed) - np.outer(removed, hole), particle)
        vector = eom_gccsd.amplitudes_to_vector_ip(0 * hole, pair)
        return vector / np.linalg.norm(vector)

    def state(
        self, hole: RealArray, without: Sequence[RealArray] = ()
    ) -> tuple[float, RealArray, RealArray] | None:
        """Return the energy and the left and right Dyson orbitals of the state that grows out of this hole.

        The configurations `without` are left out of the space. None says that there is no such single state.
        """
        guess = np.pad(hole, (0, len(self._diagonal) - len(hole)))[None]
        excluded = np.linalg.qr(np.reshape(without, (-1, guess.size)).T)[0] if len(without) else guess[:0].T

        def kept(rows: Array) -> Array:
            return rows - rows @ excluded @ excluded.T

        def operator(product: Any) -> Operator:
            def real(rows: Array) -> Array:
                return np.array(
                    [product(self._layout, row, self._intermediates) if row.any() else row for row in rows]
                )

            precondition = diagonal_preconditioner(self._diagonal)
            return Operator(
                lambda rows: kept(real(rows.real.copy()) + 1j * real(rows.imag.copy())),
                lambda rows, shifts: kept(precondition(rows, shifts)),
            )

        limits: dict[str, Any] = {"tolerance": _TOLERANCE, "max_cycle": _CYCLES}
        right = solve_eigenpairs(operator(eom_gccsd.ipccsd_matvec), guess, **limits)
        if not right.converged.all():
            return None
        left = solve_left_eigenvectors(operator(eom_gccsd.lipccsd_matvec), right, **limits)
        if not left.converged.all():
            return None
        return float(right.values[0].real), *self._dyson(left.vectors[0], right.vectors[0])

    def _dyson(self, left: Array, right: Array) -> tuple[RealArray, RealArray]:
        """Return (0|a†|state) and (state|a|0) over the AOs, scaled alike.

        See Oana and Krylov, J. Chem. Phys. 127, 234106 (2007).
        """
        sizes = self._layout.nmo, self._layout.nocc
        (l1, l2), (r1, r2) = (eom_gccsd.vector_to_amplitudes_ip(each, *sizes) for each in (left, right))
        ket = np.append(l1, l1 @ self._t1 + 0.5 * lib.einsum("ijb,ijba->a", l2, self._t2))
        particles = r1 @ self._l1 + 0.5 * lib.einsum("ijba,ijb->a", self._l2, r2)
        holes = r1 + np.einsum("ib,ijb->j", self._l1, r2) - self._t1 @ particles
        bra = np.append(holes - 0.5 * lib.einsum("ijba,ikba->jk", self._t2, self._l2) @ r1, particles)
        scale, orbitals = np.sqrt((bra @ ket) / (ket @ ket)), np.hstack([self.occupied, self.virtual])
        return orbitals @ (bra / scale).real, orbitals @ (ket * scale).real
