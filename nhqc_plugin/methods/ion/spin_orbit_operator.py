"""The spin-orbit operator within a shell, over a basis that is made for it.

Atoms up to nickel have the Breit-Pauli operator in the mean field of the free atom (Hess, Marian, Wahlgren
and Gropen, Chem. Phys. Lett. 251, 365, 1996). Heavier ones have the spin-orbit terms of Stuttgart's
relativistic core potentials. So a splitting does not depend on the job's own basis or potential.
"""

import warnings
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
import scipy.linalg
from pyscf import gto, lib, scf

from nhqc_plugin.methods.ion.terms import OrbitalGrid, Shell
from nhqc_plugin.support.arrays import ComplexArray, RealArray
from nhqc_plugin.support.errors import ConvergenceError
from nhqc_plugin.support.pyscf_private import shell_table
from nhqc_plugin.support.units import SPEED_OF_LIGHT

# The electrons in the core potential, by the first nuclear charge that has it.
_CORES = {29: 10, 37: 28, 55: 46, 72: 60}
_FITTED_FROM = 100  # functions
_MOST_CYCLES = 80
_GRADIENT = 1e-4
# With less of its norm in the basis, or in the relaxed shell, a hole is not the one that the job has.
_SAME_HOLE = 0.6


class SpinOrbitOperator:
    """The operator h·s of one molecule.

    Args:
        grid: has the atoms, and the points on which shells are given.
        accurate: take a triple-zeta basis, and not a double-zeta one.
        diffuse: augment it, as for an anion.

    Raises:
        ConvergenceError: if an element has no such basis or potential.
    """

    def __init__(self, grid: OrbitalGrid, *, accurate: bool, diffuse: bool = False) -> None:
        self._grid = grid
        basis = {}
        ecp = {}
        for symbol in {symbol for symbol, _ in grid.atoms}:
            large = accurate and (len(grid.atoms) <= 2 or gto.charge(symbol) > 10)
            basis[symbol], potential = _basis_of(symbol, "t" if large else "d", diffuse)
            if potential:
                ecp[symbol] = potential
        self.mol = gto.M(atom=grid.atoms, unit="bohr", basis=basis, ecp=ecp, spin=None, verbose=0)
        self._overlap = self.mol.intor_symmetric("int1e_ovlp")

    def among(self, orbitals: RealArray) -> ComplexArray:
        """Return h·s over the spin orbitals of these orthonormal columns, the α ones first."""
        vector = orbitals.T @ self._vector @ orbitals
        return np.sum([np.kron(lib.PauliMatrices[axis] / 2, vector[axis]) for axis in range(3)], axis=0)

    def frozen(self, shells: Sequence[Shell]) -> RealArray:
        """Return the shells' orbitals in this basis, as orthonormal columns."""
        values = np.hstack([each.values for each in shells])
        orbitals = self._fit @ values
        overlap = orbitals.T @ self._overlap @ orbitals
        sizes, vectors = np.linalg.eigh(overlap)
        return orbitals @ (vectors / np.sqrt(np.maximum(sizes, 1e-3))) @ vectors.T

    def relaxed(self, charge: int, occupations: Sequence[tuple[Shell, int]]) -> RealArray:
        """Return the first shell's orbitals from Hartree-Fock theory, averaged over the configuration.

        Args:
            charge: that of the state.
            occupations: its open shells, each with its number of electrons. The rest are paired.

        Raises:
            ConvergenceError: also if the shell is lost, as one within a core potential is.
        """
        mf = self._mean_field
        overlap = self._overlap
        targets = [overlap @ self.frozen([shell]) for shell, _ in occupations]
        pairs = (self.mol.nelectron - charge - sum(count for _, count in occupations)) // 2
        core = mf.get_hcore()
        effective = core + mf.get_veff(dm=scf.hf.init_guess_by_minao(self.mol))
        diis = lib.diis.DIIS()
        for _ in range(_MOST_CYCLES):
            orbitals = scipy.linalg.eigh(effective, overlap)[1]
            members = [
                np.argsort(np.sum((orbitals.T @ each) ** 2, axis=1))[-each.shape[1] :] for each in targets
            ]
            filling = np.zeros(len(overlap))
            filling[np.setdiff1d(np.arange(len(overlap)), np.concatenate(members))[:pairs]] = 1
            for own, (_, count) in zip(members, occupations, strict=True):
                filling[own] = count / (2 * len(own))
            densities = [2 * orbitals * filling @ orbitals.T]
            densities += [2 * orbitals[:, own] @ orbitals[:, own].T for own in members]
            coulomb, exchange = mf.get_jk(self.mol, np.array(densities))
            field, *own_fields = orbitals.T @ (coulomb - exchange / 2) @ orbitals
            # Each row is of its own shell's Fock operator, in which an electron does not repel itself.
            fock = orbitals.T @ core @ orbitals + field
            for own, own_field, (_, count) in zip(members, own_fields, occupations, strict=True):
                fock[own] -= (filling[own[0]] - max(count - 1, 0) / (2 * len(own) - 1)) * own_field[own]
            gradient = filling[:, None] * fock - filling * fock.T
            if np.abs(gradient).max() < _GRADIENT:
                if np.sum((orbitals[:, members[0]].T @ targets[0]) ** 2) < _SAME_HOLE * len(members[0]):
                    raise ConvergenceError("its hole lies within the core potential, or is not one orbital")
                return orbitals[:, members[0]]
            steps = filling[:, None] - filling
            coupled = np.where(steps == 0, (fock + fock.T) / 2, gradient / np.where(steps == 0, 1, steps))
            back = overlap @ orbitals
            effective = diis.update(back @ coupled @ back.T, back @ gradient @ back.T)
        raise ConvergenceError("the ion's orbitals did not converge")

    @cached_property
    def _fit(self) -> RealArray:
        """The map from values on the grid to the nearest combination of the AOs."""
        return scipy.linalg.pinv(self._grid.values(self.mol, np.eye(self.mol.nao)), rtol=1e-4)

    @cached_property
    def _mean_field(self) -> scf.hf.RHF:
        mf = scf.hf.RHF(self.mol)
        return mf.density_fit("def2-universal-jkfit") if self.mol.nao >= _FITTED_FROM else mf

    @cached_property
    def _vector(self) -> ComplexArray:
        """h over the AOs, of shape (3, AOs, AOs)."""
        mol = self.mol
        vector = np.zeros((3, mol.nao, mol.nao), complex)
        if mol.has_ecp():
            vector -= 1j * mol.intor("ECPso")
        for atom, (_, _, first, last) in enumerate(mol.aoslice_by_atom()):
            symbol = mol.atom_pure_symbol(atom)
            if not mol.atom_nelec_core(atom):
                vector[:, first:last, first:last] += _atomic_mean_field(symbol, mol.basis[symbol])
        return vector


def _basis_of(symbol: str, zeta: str, diffuse: bool) -> tuple[str, str | None]:
    """Return the names of an element's basis and of its core potential, if it needs one."""
    core = max((size for first, size in _CORES.items() if gto.charge(symbol) >= first), default=0)
    potential = f"ecpds{core}mdfso" if core else None
    dunning = f"cc-pv{zeta}z" + ("-pp" if core else "")
    names = [f"aug-{dunning}", dunning] if diffuse else [dunning]
    # Karlsruhe's sets have all the electrons up to krypton.
    for name in names if core == 10 else [*names, "def2-tzvp"]:
        with warnings.catch_warnings():
            # PySCF recommends another package whenever it looks for a set that it lacks.
            warnings.simplefilter("ignore")
            try:
                if gto.basis.load(name, symbol) and (not potential or gto.basis.load_ecp(potential, symbol)):
                    return name, potential
            except RuntimeError:
                continue
    raise ConvergenceError(f"no core potential with spin-orbit terms is known for {symbol}")


@cache
def _atomic_mean_field(symbol: str, basis: str) -> ComplexArray:
    """Return h over an atom's functions, in the field of its nucleus and of its spherical density."""
    atom = gto.M(atom=symbol, basis=basis, spin=None, verbose=0)
    small = gto.M(atom=symbol, basis="6-31g", spin=None, verbose=0)
    density = scf.hf.init_guess_by_minao(small)
    both = gto.conc_mol(atom, small)
    # s functions have no spin-orbit coupling about their own centre.
    first = int(np.sum(shell_table(atom)[:, gto.ANG_OF] == 0))
    own = (first, atom.nbas)
    other = (atom.nbas, both.nbas)
    vector = atom.intor_asymmetric("int1e_pnucxp", comp=3)
    if first < atom.nbas:
        direct = both.intor("int2e_p1vxp1", comp=3, shls_slice=own + own + other + other)
        crossed = both.intor("int2e_p1vxp1", comp=3, shls_slice=own + other + other + own)
        exchange = np.einsum("xpijq,ij->xpq", crossed, density)
        field = np.einsum("xpqij,ij->xpq", direct, density) - 1.5 * (exchange - exchange.swapaxes(1, 2))
        start = atom.ao_loc[first]
        vector[:, start:, start:] += field
    return 0.5j / SPEED_OF_LIGHT**2 * vector
