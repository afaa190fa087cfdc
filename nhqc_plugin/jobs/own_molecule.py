"""Jobs on the user's own PySCF Mole or SCF object."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pyscf import dft, gto, lib, scf
from pyscf.data.elements import COMMON_ISOTOPE_MASSES

from nhqc_plugin.hamiltonian.hermitian import require_molecule
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.dft.functional import Functional
from nhqc_plugin.methods.scf.ordinary import chosen_state, require_plain
from nhqc_plugin.methods.table import METHODS
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.pyscf_private import (
    is_built,
    own_electron_count,
    parsed_basis,
    parsed_ecp,
    parsed_pseudo,
)


@dataclass(frozen=True)
class MoleJob(Job):
    """A job in a Mole's own functions. `mole` holds its basis, ecp and cart, and its atoms' "labels"."""

    mole: dict[str, Any] | None = None
    ghosts: tuple[tuple[int, tuple[float, ...]], ...] = ()  # each one's place among the labels, and position

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ghosts and self.nuclei:
            raise InputError("ghost atoms cannot move with the nuclei; leave them out of the Mole")

    def molecule(self, positions: list[Any]) -> gto.Mole:
        """Return the Mole with its nuclei at these positions."""
        settings, places = dict(self.mole or {}), list(positions)
        for index, place in self.ghosts:
            places.insert(index, place)
        atoms = list(zip(settings.pop("labels"), places, strict=True))
        return gto.M(atom=atoms, unit="bohr", charge=self.charge, spin=None, verbose=0, **settings)


def job_of_pyscf(target: Any, options: Mapping[str, Any], *, optimize: bool = False) -> tuple[Job, Any]:
    """Return the job, and the finished SCF from which it starts, or None.

    Every setting of the object either enters the job, and so reaches each geometry, or is refused.

    Args:
        target: a Mole or an SCF.
        options: fields of Job, which win over the object.
        optimize: whether the geometry will be optimised, after which the SCF no longer holds.
    """
    if not isinstance(target, gto.MoleBase | scf.hf.SCF):
        remedy = "give its Mole or SCF, or use from_pyscf" if hasattr(target, "mol") else 'try "H2O"'
        raise InputError(
            f"compute takes a name, a file, a Job, a Mole or an SCF, not {type(target).__name__}; {remedy}"
        )
    mf = target if isinstance(target, scf.hf.SCF) else None
    mol = _plain_molecule(target if mf is None else mf.mol)
    stated = _stated_by_molecule(mol, options)
    if mf is not None:
        stated |= _stated_by_scf(mf, options)
    atoms = tuple((mol.atom_pure_symbol(atom), tuple(mol.atom_coord(atom))) for atom in _real_atoms(mol))
    settings = stated | dict(options)
    job = Job(atoms, **settings) if "basis" in options else _in_own_basis(mol, atoms, settings)
    if mf is None or (job.charge, job.spin) != (mol.charge, abs(mol.spin)):
        return job, None
    as_it_is = isinstance(job, MoleJob) and mol.spin >= 0 and not (job.nuclei or optimize)
    # Only a calculation with the job's own functional gives the ground state of TDDFT.
    if job.row.kohn_sham and ("xc" not in stated or isinstance(mf, scf.rohf.ROHF)):
        as_it_is = False
    if as_it_is and mf.mo_coeff is not None:
        return job, mf
    if choice := chosen_state(mf):
        remedy = "run it first" if as_it_is else "keep its basis, functional and nuclei as they are"
        raise InputError(
            f"this {type(mf).__name__} has {choice}, but the job would run a new SCF without that; "
            f"{remedy}, or give its Mole for the ground state"
        )
    return job, None


def _plain_molecule(mol: Any) -> gto.Mole:
    """Return the Mole, built. Raises InputError for a setting that no job can hold."""
    if not is_built(mol):
        mol = mol.copy().build(dump_input=False)
    require_molecule(mol)
    if mol.nucmod or parsed_pseudo(mol) or mol.omega or own_electron_count(mol) is not None:
        raise InputError(
            "a Mole with nucmod, pseudo, omega or its own nelectron is not supported; leave that out"
        )
    for atom in range(mol.natm):
        if mol.atom_nelec_core(atom) and not mol.has_ecp():
            raise InputError(f"the nuclear charge of atom {atom + 1} was changed, which is not supported")
    return mol


def _real_atoms(mol: gto.Mole) -> list[int]:
    return [atom for atom in range(mol.natm) if mol.atom_charge(atom)]


def _stated_by_molecule(mol: gto.Mole, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of Job that the Mole gives. Its spin holds for its own charge alone."""
    stated: dict[str, Any] = {"charge": mol.charge}
    if options.get("charge", mol.charge) == mol.charge:
        stated["spin"] = abs(mol.spin)
    if mol.max_memory != lib.param.MAX_MEMORY:
        stated["max_memory"] = mol.max_memory
    if mol.nucprop:
        stated["masses"] = tuple(_mass(mol, atom) for atom in _real_atoms(mol))
    return stated


def _mass(mol: gto.Mole, atom: int) -> float:
    """Return the mass in dalton. PySCF's own default goes by the charge that a core potential leaves."""
    element = mol.atom_pure_symbol(atom)
    keys = [key for key in (atom + 1, mol.atom_symbol(atom), element) if key in mol.nucprop]
    properties = mol.nucprop[keys[0]] if keys else {}
    return float(properties.get("mass", COMMON_ISOTOPE_MASSES[gto.charge(element)]))


def _stated_by_scf(mf: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of Job that the SCF object gives. Raises InputError unless it is a plain one."""
    require_plain(mf, finished=mf.mo_coeff is not None)
    stated: dict[str, Any] = {}
    if mf.max_memory != lib.param.MAX_MEMORY:
        stated["max_memory"] = mf.max_memory
    row = METHODS.get(str(options.get("method")).lower())
    if isinstance(mf, dft.rks.KohnShamDFT) and "xc" not in options and (row is None or row.kohn_sham):
        stated["xc"] = Functional.of(mf).xc
    return stated


def _in_own_basis(mol: gto.Mole, atoms: Any, options: dict[str, Any]) -> MoleJob:
    labels = [mol.atom_symbol(atom) for atom in range(mol.natm)]
    ghosts = tuple((k, tuple(mol.atom_coord(k))) for k in range(mol.natm) if not mol.atom_charge(k))
    settings = {"labels": labels, "cart": bool(mol.cart), "ecp": copy.deepcopy(parsed_ecp(mol))}
    # A name tells which fitting functions suit it, but it may have changed since the Mole was built.
    for basis in (mol.basis, parsed_basis(mol)):
        name = basis if isinstance(basis, str) and "\n" not in basis else "the Mole's own"
        job = MoleJob(
            atoms, basis=name, mole={**settings, "basis": copy.deepcopy(basis)}, ghosts=ghosts, **options
        )
        if gto.same_basis_set(job.molecule([place for _, place in atoms]), mol):
            break
    return job
