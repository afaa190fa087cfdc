"""The orbitals of a `pyscf.fci.FCI` object, which keeps its integrals but not the orbitals they are over.

They are found by turning an orthonormal basis until its integrals equal the solver's. That fixes them
up to a symmetry operation of the molecule, which maps every root to an equally good one. If the solver
uses symmetry, its roots are of one irrep, so the operation must also keep each orbital's irrep.
"""

import inspect
from typing import Any

import numpy as np
from pyscf import ao2mo, lib, scf
from pyscf.fci import direct_spin1, direct_uhf
from scipy.optimize import least_squares

from nhqc_adapters.pyscf.invariants import CHANGED
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError

# In hartree.
_DEGENERACY = 1e-6
_MISMATCH = 1e-5
_EXACT_MATCH = 1e-10
_VANISHING = 1e-6
_MARK = 0.1
_ATTEMPTS = 40
_PROBES = 4
_REMEDY = "run it as mcscf.CASCI(mf, orbitals, electrons), which keeps its orbitals"


def kept_integrals(solver: Any) -> dict[str, Any]:
    """`pyscf.fci.FCI` keeps h1e, eri, norb and ecore as the defaults of its kernel."""
    return {name: each.default for name, each in inspect.signature(type(solver).kernel).parameters.items()}


def fci_orbitals(
    solver: Any, vector: RealArray, energy: float, electrons: tuple[int, int]
) -> list[RealArray]:
    """AO coefficients for each spin. `vector` and `energy` are a root, which must fit the integrals."""
    kept = kept_integrals(solver)
    if solver.mol is None or not isinstance(kept.get("h1e"), np.ndarray | list):
        raise InputError(f"this FCI solver was given bare integrals, so its orbitals are unknown; {_REMEDY}")
    core, repulsion, size = kept["h1e"], kept["eri"], kept["norb"]
    unrestricted = isinstance(solver, direct_uhf.FCISolver)
    module = direct_uhf if unrestricted else direct_spin1
    if size != solver.norb or not np.isclose(
        module.energy(core, repulsion, vector / np.linalg.norm(vector), size, electrons) + kept["ecore"],
        energy,
        rtol=0,
        atol=10 * _MISMATCH,
    ):
        raise InputError(f"this FCI solver was run on integrals other than its own; {_REMEDY}")
    mol = solver.mol
    lengths, vectors = np.linalg.eigh(mol.intor_symmetric("int1e_ovlp"))
    # An SCF drops the most nearly dependent combinations.
    basis = vectors[:, -size:] / np.sqrt(lengths[-size:])
    own_core, own = basis.T @ scf.hf.get_hcore(mol) @ basis, ao2mo.kernel(mol, basis)
    if not unrestricted:
        if solver.orbsym is not None:
            marks, own_marks = _irrep_marks(mol, solver.orbsym, basis)
            core, own_core = core + marks, own_core + own_marks
        return [basis @ _rotation(core, ao2mo.restore(4, repulsion, size), own_core, own)] * 2
    alpha = _rotation(core[0], repulsion[0], own_core, own)
    # The field of an asymmetric α density ties the β orbitals to the same symmetry operation.
    # That of a single orbital would not do: in a small basis it keeps a mirror plane.
    probes = np.random.default_rng(0).normal(size=(2, _PROBES, size)) / np.sqrt(size)
    fields = _coulomb(repulsion[1].T, probes, probes).sum(axis=1)
    own_fields = _coulomb(own, probes @ alpha.T, probes @ alpha.T).sum(axis=1)
    beta = _rotation(core[1] + fields[0], repulsion[2], own_core + own_fields[0], own)
    _require_equal(fields[1], beta.T @ own_fields[1] @ beta)
    return [basis @ alpha, basis @ beta]


def _irrep_marks(mol: Any, irreps: Any, basis: RealArray) -> tuple[RealArray, RealArray]:
    """One operator, with another eigenvalue for each irrep, over the solver's orbitals and over `basis`."""
    overlap = mol.intor_symmetric("int1e_ovlp")
    own = np.zeros((basis.shape[1],) * 2)
    for irrep, functions in zip(mol.irrep_id, mol.symm_orb, strict=True):
        parts = functions.T @ overlap @ basis
        inverse = np.linalg.pinv(functions.T @ overlap @ functions, hermitian=True)
        # The last digit is the irrep in the abelian subgroup.
        own += irrep % 10 * parts.T @ inverse @ parts
    return _MARK * np.diag(np.asarray(irreps) % 10), _MARK * own


def _rotation(core: RealArray, repulsion: RealArray, own_core: RealArray, own: RealArray) -> RealArray:
    """The orthogonal U that turns the own integrals into the others.

    A random orbital is built level by level of the core Hamiltonian, and each time its counterpart is
    found by the spectrum of its Coulomb field. The field of the whole orbital leaves nothing degenerate.
    """
    (levels, vectors), (own_levels, own_vectors) = np.linalg.eigh(core), np.linalg.eigh(own_core)
    _require_equal(levels, own_levels)
    level_of = np.cumsum(np.diff(levels, prepend=levels[0]) > _DEGENERACY)
    # Evenly spaced levels keep huge kinetic energies from swamping the field.
    ladder, own_ladder = ((each * level_of) @ each.T for each in (vectors, own_vectors))
    random = np.random.default_rng(0)
    orbital, own_orbital = np.zeros((2, len(core)))
    for level in range(level_of[-1] + 1):
        members = level_of == level
        step = vectors[:, members] @ random.normal(size=members.sum())
        orbital += step / np.linalg.norm(step)
        spectrum = np.linalg.eigvalsh(ladder + _coulomb(repulsion, orbital, orbital))
        own_orbital += _counterpart(spectrum, own_ladder, own, own_orbital, own_vectors[:, members], random)
    frame = np.linalg.eigh(ladder + _coulomb(repulsion, orbital, orbital))[1]
    own_frame = np.linalg.eigh(own_ladder + _coulomb(own, own_orbital, own_orbital))[1]
    parts = orbital @ frame
    signs = np.sign(parts * (own_orbital @ own_frame)) * (np.abs(parts) > _VANISHING)
    # In a small basis the orbital keeps some symmetry, and has no part in the vectors that lack it.
    while not signs.all():
        weights = random.normal(size=len(signs))
        known, own_known = frame @ (weights * signs**2), own_frame @ (weights * signs)
        parts = known @ _coulomb(repulsion, known, known) @ frame
        reached = (signs == 0) & (np.abs(parts) > _VANISHING)
        if reached.any():
            own_parts = own_known @ _coulomb(own, own_known, own_known) @ own_frame
            signs[reached] = np.where(parts * own_parts < 0, -1, 1)[reached]
        else:
            signs[np.abs(signs).argmin()] = 1
    rotation = own_frame * signs @ frame.T
    probe = random.normal(size=len(core)) / np.sqrt(len(core))
    turned = rotation.T @ _coulomb(own, rotation @ probe, rotation @ probe) @ rotation
    _require_equal(_coulomb(repulsion, probe, probe), turned)
    return rotation


def _counterpart(
    spectrum: RealArray,
    ladder: RealArray,
    repulsion: RealArray,
    orbital: RealArray,
    level: RealArray,
    random: np.random.Generator,
) -> RealArray:
    """The unit vector in `level` that, added to `orbital`, gives the field with this spectrum."""
    parts = np.vstack([orbital, level.T])
    fields = _coulomb(repulsion, parts[:, None], parts[None])

    def mismatch(direction: RealArray) -> RealArray:
        weights = np.append(1, direction / np.linalg.norm(direction))
        differences = (
            np.linalg.eigvalsh(ladder + np.tensordot(np.outer(weights, weights), fields, 2)) - spectrum
        )
        return np.append(differences, direction @ direction - 1)

    def error(direction: RealArray) -> float:
        return float(np.abs(mismatch(direction)).max())

    tried = [np.ones(1), -np.ones(1)] if level.shape[1] == 1 else []
    while level.shape[1] > 1 and len(tried) < _ATTEMPTS and not (tried and error(tried[-1]) < _EXACT_MATCH):
        guess = random.normal(size=level.shape[1])
        tried.append(least_squares(mismatch, guess, method="lm", xtol=1e-14, ftol=1e-10, gtol=1e-14).x)
    best = min(tried, key=error)
    return level @ best / np.linalg.norm(best)


def _coulomb(repulsion: RealArray, first: RealArray, second: RealArray) -> RealArray:
    """(pq|first second), from integrals packed over both pairs, for any stack of orbital pairs."""
    products = first[..., :, None] * second[..., None, :]
    size = products.shape[-1]
    rows, columns = np.tril_indices(size)
    packed = (products[..., rows, columns] + products[..., columns, rows]) / (1 + (rows == columns))
    return lib.unpack_tril(packed.reshape(-1, len(rows)) @ repulsion.T).reshape(products.shape)


def _require_equal(theirs: RealArray, ours: RealArray) -> None:
    if theirs.shape != ours.shape or not np.allclose(theirs, ours, rtol=_MISMATCH, atol=_MISMATCH):
        raise InputError(
            "this FCI solver's integrals are not the plain ones of its whole basis, "
            f"so its orbitals are unknown; {_REMEDY}; {CHANGED}"
        )
