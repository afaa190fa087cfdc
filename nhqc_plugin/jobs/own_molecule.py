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
from nhqc_plugin.methods.scf.ordinary import require_plain
from nhqc_plugin.methods.table import METHODS
from nhqc_plugin.support.errors import InputError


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


def job_of_pyscf(target: Any, options: Mapping[str, Any]) -> tuple[Job, Any]:
    """Return the job, and the finished SCF from which it starts, or None. The options win over the object."""
    if not isinstance(target, gto.MoleBase | scf.hf.SCF):
        remedy = "give its Mole or SCF, or use from_pyscf" if hasattr(target, "mol") else 'try "H2O"'
        raise InputError(
            f"compute takes a name, a file, a Job, a Mole or an SCF, not {type(target).__name__}; {remedy}"
        )
    mf, mol = (target, target.mol) if isinstance(target, scf.hf.SCF) else (None, target)
    mol = mol if mol._built else mol.copy().build(dump_input=False)
    require_molecule(mol)
    if mol.nucmod or mol._pseudo or mol.omega or getattr(mol, "_nelectron", None) is not None:
        raise InputError(
            "a Mole with nucmod, pseudo, omega or its own nelectron is not supported; leave that out"
        )
    stated: dict[str, Any] = {"charge": mol.charge}
    if options.get("charge", mol.charge) == mol.charge:
        stated["spin"] = abs(mol.spin)
    if mol.max_memory != lib.param.MAX_MEMORY:
        stated["max_memory"] = mol.max_memory
    real = [atom for atom in range(mol.natm) if mol.atom_charge(atom)]
    if mol.nucprop:
        stated["masses"] = tuple(
            mol.atom_mass_list(isotope_avg=False, mass_table=COMMON_ISOTOPE_MASSES)[real]
        )
    if mf is not None:
        require_plain(mf, finished=mf.mo_coeff is not None)
    row, functional = METHODS.get(str(options.get("method")).lower()), None
    if isinstance(mf, dft.rks.KohnShamDFT) and "xc" not in options and (row is None or row.kohn_sham):
        stated["xc"] = (functional := Functional.of(mf)).name
    atoms = tuple((mol.atom_pure_symbol(atom), tuple(mol.atom_coord(atom))) for atom in real)
    job = (
        Job(atoms, **stated | dict(options))
        if "basis" in options
        else _in_own_basis(mol, atoms, stated | dict(options))
    )
    same = isinstance(job, MoleJob) and (job.charge, job.spin) == (mol.charge, mol.spin) and not job.nuclei
    usable = same and mf is not None and mf.mo_coeff is not None
    # Only a calculation with the job's own functional gives the ground state of TDDFT.
    usable = usable and (not job.row.kohn_sham or bool(functional and not isinstance(mf, scf.rohf.ROHF)))
    if functional and functional != Functional.named(functional.name) and not usable:
        raise InputError(
            "the object's own omega counts only where its density is taken as it is; run it first"
        )
    return job, mf if usable else None


def _in_own_basis(mol: gto.Mole, atoms: Any, options: dict[str, Any]) -> MoleJob:
    labels = [mol.atom_symbol(atom) for atom in range(mol.natm)]
    ghosts = tuple((k, tuple(mol.atom_coord(k))) for k in range(mol.natm) if not mol.atom_charge(k))
    settings = {"labels": labels, "cart": bool(mol.cart), "ecp": copy.deepcopy(mol._ecp)}
    # A name tells which fitting functions suit it, but it may have changed since the Mole was built.
    for basis in (mol.basis, mol._basis):
        name = basis if isinstance(basis, str) and "\n" not in basis else "the Mole's own"
        job = MoleJob(
            atoms, basis=name, mole={**settings, "basis": copy.deepcopy(basis)}, ghosts=ghosts, **options
        )
        if gto.same_basis_set(job.molecule([place for _, place in atoms]), mol):
            break
    return job
