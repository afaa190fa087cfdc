"""The whole RPA spectrum of N2, at two angles, beside twenty real roots of PySCF's TDHF.

Both have the same functions, fitting basis, frozen core and point group. This package is timed for all of
its work, from the integrals to the Dataset, and PySCF for its TDHF iterations alone.
"""

from collections.abc import Iterator

from pyscf import df, gto, scf, tdscf

import nhqc_plugin as nhqc
from benchmarks.speed import Ratio, timed
from nhqc_plugin.hamiltonian.diffuse import LETTERS, Exponents, diffuse_set, fitting_set
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.jobs.valence_basis import build_molecule

N2 = (("N", (0.0, 0.0, -1.0372)), ("N", (0.0, 0.0, 1.0372)))


def _shells(exponents: Exponents) -> list[list[object]]:
    return [[LETTERS.index(letter), [value, 1.0]] for letter in exponents for value in exponents[letter]]


def real_reference(job: Job) -> scf.hf.SCF:
    """PySCF's density-fitted RHF in the job's functions, with their exponents left real."""
    valence = build_molecule(job)
    added = diffuse_set(valence, job.diffuse or {})
    basis = {**valence.basis, "X": _shells(added.centre)}
    mol = gto.M(atom=[*job.atoms, ("X", (0, 0, 0))], unit="bohr", basis=basis, symmetry="D2h", verbose=0)
    mol.max_memory = valence.max_memory
    auxbasis = {**df.make_auxbasis(valence), "X": _shells(fitting_set(added).centre)}
    return scf.RHF(mol).density_fit(auxbasis).run()


def ratios(quick: bool) -> Iterator[Ratio]:
    small = {"smallest": 0.02, "lmax": 2} if quick else None
    job = Job(N2, basis="cc-pvdz" if quick else "cc-pvtz", diffuse=small, thresholds="koopmans")
    seconds, data = timed(lambda: nhqc.compute(job))
    peer = tdscf.TDHF(real_reference(job))
    if peer.mol.nao != data.provenance["functions"]:
        raise RuntimeError("PySCF has been given another basis")
    peer_seconds, _ = timed(lambda: peer.run(nstates=20, frozen=data.provenance["frozen"]))
    yield Ratio(
        f"N2 RPA, {len(data) - 1} states at each of two angles, {peer.mol.nao} functions",
        f"PySCF's density-fitted TDHF, 20 roots ({sum(peer.converged)} converged)",
        seconds,
        peer_seconds,
        1,
    )
