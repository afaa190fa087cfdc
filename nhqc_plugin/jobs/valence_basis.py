"""The Mole of a job, in the valence basis that the job names or that general rules choose."""

import math
import warnings
from typing import Any

import numpy as np
from pyscf import gto
from pyscf.lib.exceptions import BasisNotFoundError

from nhqc_plugin.hamiltonian.polarisation import polarised
from nhqc_plugin.jobs.core_potentials import core_potential, require_core_functions
from nhqc_plugin.jobs.elements import element, nuclear_charge
from nhqc_plugin.jobs.job import Job, formula
from nhqc_plugin.jobs.own_molecule import MoleJob
from nhqc_plugin.jobs.symmetrising import symmetrised
from nhqc_plugin.support.constants import TRIPLE_ZETA_ATOMS, VALENCE_BINDING
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.memory import default_max_memory

# At the end of a basis's name, this adds tight polarisation functions.
_TIGHT = "+tight"


def basis_names(job: Job) -> dict[str, str | None]:
    """Return each element's basis; None for an even-tempered one."""
    symbols = list(dict.fromkeys(symbol for symbol, _ in job.atoms))
    named = {element(key): name for key, name in job.basis.items()} if isinstance(job.basis, dict) else {}
    for absent in set(named) - set(symbols):
        raise InputError(f"a basis is given for {absent}, but there is no such atom; leave it out")
    names: dict[str, str | None] = {}
    for symbol in symbols:
        names[symbol] = job.basis if isinstance(job.basis, str) else named.get(symbol)
        if names[symbol] is None and not _is_even_tempered(job):
            names[symbol] = _default_basis(job, symbol)
    return names


def _is_even_tempered(job: Job) -> bool:
    """Complex scaling needs such a set. So does the sphere, for an ion of one or two electrons."""
    return job.hamiltonian == "complex-scaling" or (
        job.hamiltonian == "r-matrix" and len(job.atoms) == 1 and job.electrons <= 2
    )


def described(job: Job) -> str:
    """Return the formula, charge, spin and basis that the job takes."""
    names = {symbol: name or "even-tempered" for symbol, name in basis_names(job).items()}
    basis = ", ".join(f"{symbol} {name}" for symbol, name in names.items())
    if len(set(names.values())) == 1:
        basis = next(iter(names.values()))
    name, multiplicity = formula(job), (job.spin or 0) + 1
    return f"{name}, charge {job.charge}, spin {job.spin} (multiplicity {multiplicity}), basis {basis}"


def build_molecule(job: Job) -> gto.Mole:
    """Return the Mole in its valence basis, in the job's frame, with any core potential that basis needs."""
    elements, places = zip(*job.atoms, strict=True)
    positions, tight = symmetrised(elements, np.array(places)).tolist(), []
    if isinstance(job, MoleJob):
        mol = job.molecule(list(places) if job.ghosts else positions)
    else:
        basis: dict[str, Any] = {}
        for symbol, name in basis_names(job).items():
            tight += [symbol] * (name or "").lower().endswith(_TIGHT)
            if name is None:
                basis[symbol] = _uncontracted_basis(nuclear_charge(symbol), job.charge)
            else:
                basis[symbol] = _checked_basis(name[: -len(_TIGHT)] if symbol in tight else name, symbol)
        ecp = {symbol: name for symbol in basis if (name := core_potential(basis[symbol], symbol))}
        atoms = list(zip(elements, positions, strict=True))
        mol = gto.M(atom=atoms, unit="bohr", basis=basis, ecp=ecp, charge=job.charge, spin=None, verbose=0)
    require_core_functions(mol)
    if mol.nelectron < max(job.spin or 0, 1):
        raise InputError(
            f"the core potential leaves {job.name} too few electrons; choose an all-electron basis"
        )
    mol.spin = job.spin
    mol.max_memory = job.max_memory or default_max_memory()
    return polarised(mol, tight, max(VALENCE_BINDING, job.stop or 0.0, job.start or 0.0)) if tight else mol


def _default_basis(job: Job, symbol: str) -> str:
    small = sum(each != "H" for each, _ in job.atoms) <= TRIPLE_ZETA_ATOMS
    tight = "" if job.row.attaches else _TIGHT
    if nuclear_charge(symbol) > 36 or symbol == "K":
        return ("def2-tzvp" if small else "def2-svp") + tight
    if symbol in ("Na", "Mg", "Ca"):
        # Their valence sets have nothing between the core and the wide outer shell, where the dipole cancels.
        return ("cc-pcvtz" if small else "cc-pcvdz") + tight
    if small:
        return "cc-pvtz" + tight
    if symbol == "H":
        return "cc-pvdz"
    # A contracted double-zeta set is too stiff for the response, and its spectrum changes with the angle.
    return ("unc-" if tight and nuclear_charge(symbol) <= 18 else "") + "cc-pvdz" + tight


def _checked_basis(name: str, symbol: str) -> str:
    with warnings.catch_warnings():
        # PySCF recommends another package whenever it looks for a set that it lacks.
        warnings.simplefilter("ignore")
        try:
            known = "\n" not in name and bool(gto.format_basis({symbol: name})[symbol])
        except (BasisNotFoundError, KeyError, AssertionError, ValueError, OSError):
            known = False
    if not known:
        raise InputError(
            f"the basis {name!r} is unknown, or has no functions for {symbol}; "
            "name one of PySCF's, such as cc-pvtz or def2-tzvp"
        )
    return name


def _uncontracted_basis(protons: int, charge: int) -> list[Any]:
    """Even-tempered shells for complex scaling: tight for occupied waves, and one wave more."""
    occupied = int(np.searchsorted([4, 20, 56], protons - charge))
    smallest = 0.001 if charge < 0 else 0.003 * (1 + charge) ** 2
    tightest = [factor * protons**2 for factor in (1000, 10, 1, 0.3)[: occupied + 1]] + [2.0 * protons]
    return [
        [momentum, [smallest * 1.9**step, 1.0]]
        for momentum, largest in enumerate(tightest)
        for step in range(1 + math.ceil(math.log(largest / smallest, 1.9)))
    ]
