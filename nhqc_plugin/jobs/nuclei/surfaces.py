"""Kohn-Sham surfaces of the initial state and of its holes. Only their shapes are used."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.linalg
from pyscf import dft, gto, scf
from pyscf.lo import orth

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.dataset.ion import require_ion
from nhqc_plugin.formats.dyson_orbitals import dyson_orbitals
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.valence_basis import build_molecule
from nhqc_plugin.methods.ion.state import BETA, IonState
from nhqc_plugin.methods.real_basis import standard_basis
from nhqc_plugin.methods.reference import occupied_orbitals
from nhqc_plugin.methods.sphere.final_state import maximum_overlap
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.constants import KEPT_HOLE_SHARE
from nhqc_plugin.support.errors import ConvergenceError

FUNCTIONAL = "B3LYP"
# The most functions for a diatomic's triple zeta, and for exact integrals.
_TRIPLE_ZETA, _UNFITTED = 80, 120
# In hartree. It decides which orbitals of a partly filled shell are occupied at first.
_STEERING = 0.05
# The radial and angular points of a polyatomic's atoms up to neon, as many as in the SG-1 grid.
_LIGHT_GRID = (50, 194)
_NEON = 10


def surface_molecule(job: Job) -> tuple[gto.Mole, str]:
    """Return the molecule in Dunning's basis, or in a smaller one that the job names, and the name."""
    own = build_molecule(job)
    anion = job.charge < 0
    small = own.natm == 2 and standard_basis(own, "T", anion).valence.nao <= _TRIPLE_ZETA
    zeta = "T" if small and not (anion and job.basis) else "D"
    mol = standard_basis(own, zeta, anion).valence
    if job.basis and not anion and own.nao < mol.nao:
        return own, "the job's basis"
    return mol, f"aug-cc-pV{zeta}Z" if anion else f"cc-pV{zeta}Z"


def levels_of(data: Dataset, mol: gto.Mole) -> list[IonState]:
    """Return a state for each level of the ion that has channels, with that level's id.

    Its orbital is over the AOs of `mol`, and moves with them. Its weight counts the level's components.
    """
    dyson = dyson_orbitals(data)
    orbitals = scf.addons.project_mo_nr2nr(dyson.mol, dyson.coefficients, mol)
    channels = require_ion(data).states
    ids = [each.level_id for each in channels]
    levels = []
    for level_id in dict.fromkeys(ids):
        first = ids.index(level_id)
        orbital = orbitals[:, first]
        electron = channels[first].electron if mol.spin else BETA
        energy = float(dyson.binding_energies[first])
        weight = float(ids.count(level_id))
        levels.append(
            IonState(energy, orbital, orbital, weight, electron, hole_name=dyson.labels[first], id=level_id)
        )
    return levels


def moved(mol: gto.Mole, positions: RealArray) -> gto.Mole:
    return mol.set_geom_(positions, unit="bohr", inplace=False)


def initial_state(mol: gto.Mole, holes: Sequence[IonState] = (), density: RealArray | None = None) -> Any:
    """Return the converged SCF. An open shell is turned so that it has the electrons that `holes` remove."""
    mf = _kohn_sham(mol, restricted=not mol.spin)
    if density is None and mol.spin and holes:
        overlap, fock = mf.get_ovlp(), np.array(mf.get_fock(dm=mf.get_init_guess()))
        for hole in holes:
            fock[hole.electron] -= _STEERING * np.outer(overlap @ hole.right, overlap @ hole.right)
        energies, orbitals = mf.eig(fock, overlap)
        density = mf.make_rdm1(orbitals, mf.get_occ(energies, orbitals))
    if not mf.run(density).converged:
        mf = mf.newton().run(mf.mo_coeff, mf.mo_occ).undo_soscf()
    if not mf.converged:
        raise ConvergenceError(f"{FUNCTIONAL} did not converge for the vibrations; check geometry and spin")
    return mf


def hole_state(parent: Any, hole: IonState) -> Any:
    """Return the SCF of the ion, kept in its state by maximum overlap. Raises ConvergenceError otherwise."""
    unrestricted, overlap = scf.addons.convert_to_uhf(parent), parent.get_ovlp()
    pairs = zip(unrestricted.mo_coeff, unrestricted.mo_occ, strict=True)
    occupied = [orbitals[:, filled > 0] for orbitals, filled in pairs]
    parts = hole.right @ overlap @ occupied[hole.electron]
    if parts @ parts < KEPT_HOLE_SHARE * hole.right @ overlap @ hole.right:
        raise ConvergenceError("its orbital is not occupied in the Kohn-Sham determinant")
    emptied = occupied[hole.electron] @ parts / np.linalg.norm(parts)
    occupied[hole.electron] = occupied[hole.electron] @ scipy.linalg.null_space(parts[None])
    occupied.sort(key=lambda each: -each.shape[1])
    spin = hole.electron if parent.mol.spin else BETA
    ion = parent.mol.copy().set(
        charge=parent.mol.charge + 1, spin=occupied[0].shape[1] - occupied[1].shape[1]
    )
    mf = _kohn_sham(ion.build(), restricted=False)
    mf.get_occ = maximum_overlap([overlap @ each for each in occupied])
    # PySCF's final, undamped step can carry an excited determinant away from its solution.
    mf.run(np.array([each @ each.T for each in occupied]), conv_check=False)
    refilled = np.sum((emptied @ overlap @ mf.mo_coeff[spin][:, mf.mo_occ[spin] > 0]) ** 2)
    if not mf.converged or refilled > 1 - KEPT_HOLE_SHARE:
        raise ConvergenceError("its self-consistent field does not converge on this hole")
    return mf


def ion_surface(vertical: Any) -> Callable[[RealArray], Any]:
    """Return what gives the SCF of this state of the ion at other positions, each from the one before."""
    last = vertical

    def surface(positions: RealArray) -> Any:
        nonlocal last
        if np.allclose(positions, last.mol.atom_coords(), rtol=0, atol=1e-10):
            return last
        mf = _kohn_sham(moved(last.mol, positions), restricted=False)
        overlap = mf.get_ovlp()
        # The orbitals move with their atoms.
        occupied = [orth.vec_lowdin(each, overlap) if each.size else each for each in occupied_orbitals(last)]
        mf.get_occ = maximum_overlap([overlap @ each for each in occupied])
        if not mf.run(np.array([each @ each.T for each in occupied]), conv_check=False).converged:
            raise ConvergenceError("its self-consistent field does not converge on this hole")
        last = mf
        return mf

    return surface


def _kohn_sham(mol: gto.Mole, *, restricted: bool) -> Any:
    # For one electron, exact exchange alone is exact.
    mf = (dft.rks.RKS if restricted else dft.uks.UKS)(mol, xc=FUNCTIONAL if mol.nelectron > 1 else "HF")
    mf.grids.level = 2 if mol.natm == 2 else 3
    if mol.natm > 2:
        light = {mol.atom_symbol(k) for k in range(mol.natm) if gto.charge(mol.atom_pure_symbol(k)) <= _NEON}
        mf.grids.atom_grid = dict.fromkeys(light, _LIGHT_GRID)
    mf.set(conv_tol=1e-7 if mol.natm == 2 else 1e-9, max_cycle=80, chkfile=None)
    return mf.density_fit() if mol.nao > _UNFITTED else mf
