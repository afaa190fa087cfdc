"""The minimum of a surface and its normal modes, from ASE's optimiser and PySCF's derivatives."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.data import atomic_masses_common, covalent_radii
from ase.optimize import BFGS
from pyscf import gto
from scipy.spatial.distance import pdist

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.given import GivenJob
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.nuclei.store import Store
from nhqc_plugin.jobs.nuclei.surfaces import FUNCTIONAL, initial_state, moved, surface_molecule
from nhqc_plugin.jobs.own_molecule import MoleJob
from nhqc_plugin.jobs.symmetrising import symmetrised
from nhqc_plugin.methods.stages import Stage, Stages
from nhqc_plugin.nuclei.modes import Modes, aligned
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError, InputError, warn
from nhqc_plugin.support.messages import Message, note
from nhqc_plugin.support.progress import progress
from nhqc_plugin.support.units import BOHR_ANGSTROM, DALTON, HARTREE_EV, HARTREE_KELVIN, HARTREE_WAVENUMBER

# In eV/Å.
_LARGEST_FORCE = 0.01
_MOST_STEPS = 60
# How far from the minimum a bond may be, as a share of its length, before a warning and before an error;
# and the same for an atom, in Å.
_BOND_LIMITS, _ATOM_LIMITS = np.array([0.03, 0.12]), np.array([0.06, 0.3])
# In bohr, for a diatomic's force constant.
_STRETCH = 0.01
# In Å. A mode that moves an atom further, as a root mean square, is no straight line.
_FLOPPY = 0.25
# In eV/Å². It is added to guessed force constants, so that no step along a soft mode is too long.
_LEAST_STIFFNESS = 2.0
# Of the response equations of a Hessian. The grid's own error is larger.
_RESPONSE_TOLERANCE = 1e-4
_KEEP_NOTHING = Stages()

Surface = Callable[[RealArray], Any]


class Minimum(NamedTuple):
    """The initial state's vibrations, in the frame of `mol`, which has the job's geometry."""

    mol: gto.Mole
    modes: Modes
    thermal: float  # kT
    basis: str  # its name
    notes: list[Message]
    stages: Stages = _KEEP_NOTHING  # where the ion's surfaces are kept

    @property
    def source(self) -> str:
        """The method and the basis, for display."""
        return f"{FUNCTIONAL} in {self.basis}"


class _Calculator(Calculator):
    implemented_properties = ["energy", "forces"]  # noqa: RUF012

    def __init__(self, surface: Surface) -> None:
        super().__init__()
        self._surface = surface

    def calculate(self, atoms: Any = None, *arguments: Any, **options: Any) -> None:
        super().calculate(atoms, *arguments, **options)
        self.mf = self._surface(atoms.positions / BOHR_ANGSTROM)
        forces = -gradient(self.mf) * HARTREE_EV / BOHR_ANGSTROM
        self.results = {"energy": self.mf.e_tot * HARTREE_EV, "forces": forces}


def gradient(mf: Any) -> RealArray:
    return mf.nuc_grad_method().set(grid_response=mf.mol.nelectron > 1).kernel()


def _downhill(surface: Surface, mol: gto.Mole, like: Modes | None = None) -> tuple[Any, RealArray]:
    """Return the SCF and the positions at the stationary point that is reached from the geometry of `mol`.

    The force constants of the modes `like` guide the first steps.
    """
    atoms = Atoms(mol.elements, mol.atom_coords() * BOHR_ANGSTROM)
    atoms.calc = calculator = _Calculator(surface)
    optimiser = BFGS(atoms, logfile=None)
    if like is not None:
        weighted = np.repeat(np.sqrt(like.masses), 3)[:, None] * like.vectors * like.frequencies
        hessian = weighted @ weighted.T * HARTREE_EV / BOHR_ANGSTROM**2
        optimiser.H0 = hessian + _LEAST_STIFFNESS * np.eye(len(hessian))
    if not optimiser.run(_LARGEST_FORCE, _MOST_STEPS):
        raise ConvergenceError(f"no minimum was found in {_MOST_STEPS} steps; optimise the geometry first")
    return calculator.mf, atoms.positions / BOHR_ANGSTROM


def stationary_point(surface: Surface, mol: gto.Mole, like: Modes | None = None) -> Stage:
    """Return the "energy", "positions" and "hessian" downhill from the geometry of `mol`."""
    mf, positions = _downhill(surface, mol, like)
    if len(positions) > 2:
        mf.conv_tol_cpscf = _RESPONSE_TOLERANCE
        hessian = mf.Hessian().kernel().transpose(0, 2, 1, 3).reshape(positions.size, -1)
    else:
        # This needs no response equations, which are singular for a partly filled π shell.
        stretch = (positions - positions[::-1]) / pdist(positions)
        longer, shorter = (gradient(surface(positions + sign * _STRETCH / 2 * stretch)) for sign in (1, -1))
        hessian = np.sum((longer - shorter) * stretch) / (4 * _STRETCH) * np.outer(stretch, stretch)
    return {
        "energy": np.array([mf.e_tot]),
        "positions": symmetrised(mol.elements, positions),
        "hessian": hessian,
    }


def _initial_surface(mol: gto.Mole) -> Surface:
    last = list[Any]()

    def surface(positions: RealArray) -> Any:
        last[:] = [initial_state(moved(mol, positions), density=last[0].make_rdm1() if last else None)]
        return last[0]

    return surface


def optimised(job: Job, folder: Path | None = None) -> Job:
    """Return the job at the stationary point downhill from its geometry, which keeps its symmetry.

    The positions are kept in the `folder` of checkpoints, and found there again.
    """
    if len(job.atoms) == 1 or isinstance(job, GivenJob) or (isinstance(job, MoleJob) and job.ghosts):
        raise InputError(
            "an atom, ghost atoms and given orbitals have no geometry to optimise; leave that out"
        )
    mol, basis = surface_molecule(job)
    progress(f"Minimum from {FUNCTIONAL} in {basis}")
    stage = Store(folder, job).recall(
        "optimum", lambda: {"positions": _downhill(_initial_surface(mol), mol)[1]}
    )
    positions = symmetrised(mol.elements, stage["positions"])
    move = largest_move(positions - mol.atom_coords())
    text = f"the geometry was optimised with {FUNCTIONAL} in {basis}, which moved an atom by {move:.3f} Å"
    atoms = tuple((symbol, tuple(place)) for (symbol, _), place in zip(job.atoms, positions, strict=True))
    return replace(job, atoms=atoms, geometry_source=text)


def initial_minimum(job: Job, stages: Stages = _KEEP_NOTHING) -> Minimum:
    """Return the vibrations of the job's own state. Raises InputError if its geometry is no minimum."""
    mol, basis = surface_molecule(job)
    source = f"{FUNCTIONAL} in {basis}"
    progress(f"Minimum and frequencies from {source}")
    daltons = job.masses or atomic_masses_common[[nuclear_charge(symbol) for symbol, _ in job.atoms]]
    masses, given = DALTON * np.array(daltons), mol.atom_coords()
    point = stages.recall("minimum", lambda: stationary_point(_initial_surface(mol), mol))
    modes = Modes.of(point["positions"], masses, point["hessian"])
    comparison = _compared(mol.elements, given, modes, source)
    if (lowest := modes.frequencies[-1]) <= 0:
        raise InputError(
            f"the geometry is a saddle point: {source} gives an imaginary frequency of "
            f"{-lowest * HARTREE_WAVENUMBER:.0f}i cm-1; lower its symmetry and optimise it"
        )
    thermal = (job.temperature or 0.0) / HARTREE_KELVIN
    for mode, spread in enumerate(np.diag(np.sqrt(modes.variances(thermal)))):
        if (swing := largest_move(modes.cartesian(spread))) > _FLOPPY:
            warn(
                f"the mode of {modes.frequencies[mode] * HARTREE_WAVENUMBER:.0f} cm-1 moves an atom by "
                f"{swing:.2f} Å, too far for the harmonic model; expect bands that are too wide",
                "floppy-mode",
            )
    return Minimum(mol, modes, thermal, basis, [note("equilibrium", comparison)], stages)


def largest_move(displacements: RealArray) -> float:
    """Return, in Å, how far the atom that moves most goes."""
    return float(np.linalg.norm(displacements, axis=1).max() * BOHR_ANGSTROM)


def wavenumbers(modes: Modes) -> str:
    return ", ".join(f"{each:.0f}" for each in modes.frequencies * HARTREE_WAVENUMBER) + " cm-1"


def _compared(elements: list[str], given: RealArray, modes: Modes, source: str) -> str:
    """Return a note on how far the given geometry is from the minimum, for which it stands in."""
    before, after = pdist(given) * BOHR_ANGSTROM, pdist(modes.positions) * BOHR_ANGSTROM
    radii = covalent_radii[[nuclear_charge(symbol) for symbol in elements]]
    bonded = before <= np.maximum(1.3 * pdist(radii[:, None], lambda a, b: a[0] + b[0]), before.min())
    bond = np.abs(after / before - 1)[bonded].max()
    atom = largest_move(aligned(modes.positions, given, modes.masses)[1] - given)
    found = f"{source} moves an atom by {atom:.3f} Å and changes a bond by {bond:.1%}"
    if len(given) == 2:
        found = f"{source} has its minimum at {after[0]:.3f} Å, against the given {before[0]:.3f} Å"
    doubtful, refused = (bond > _BOND_LIMITS) | (atom > _ATOM_LIMITS)
    if refused:
        raise InputError(f"the geometry is no minimum: {found}; optimise it, or keep the nuclei fixed")
    if doubtful:
        warn(
            f"the geometry may be no minimum: {found}; "
            "if it is none, every band is misplaced, so optimise it",
            "no-minimum",
        )
    return f"the given geometry is taken as the equilibrium; {found}"
