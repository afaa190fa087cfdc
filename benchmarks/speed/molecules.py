"""Whole spectra beside a few real roots of PySCF's, with the same functions, fitting basis and frozen core.

This package is timed for all of its work, from the integrals to the Dataset, and PySCF from its finished SCF.
PySCF is stopped once it has taken `_PATIENCE` times the target, and the speed-up is then a lower bound.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from pyscf import cc, gto, scf, tdscf
from pyscf.cc import eom_rccsd

import nhqc_plugin as nhqc
from benchmarks.large import MOLECULES
from benchmarks.speed import Ratio, timed
from benchmarks.validation.molecules import job
from nhqc_plugin.hamiltonian.diffuse import fitting_set, with_functions
from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.hamiltonian.functions import described
from nhqc_plugin.jobs.reference import References
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

_PATIENCE = 1.2


def real_reference(task: nhqc.Job) -> scf.hf.SCF:
    """Return PySCF's density-fitted RHF in the job's functions, with their exponents left real."""
    references = References(task)
    valence, added = references.mol, references.added
    assert added is not None
    mol = gto.M(**described(with_functions(valence, valence, added)), unit="bohr", verbose=0)
    mol.max_memory = valence.max_memory
    mf = scf.RHF(mol).density_fit(
        described(with_functions(fitting_basis(valence), valence, fitting_set(added)))["basis"]
    )
    return mf.run(conv_tol=1e-7)


def _within(seconds: float, work: Callable[[Callable[[Any], Any]], object]) -> tuple[float, str]:
    """Time `work`, which passes its products through the given function."""
    start = time.perf_counter()

    def watched(product: Any) -> Any:
        if time.perf_counter() - start > seconds:
            raise TimeoutError
        return product

    with suppress(TimeoutError):
        work(watched)
        return time.perf_counter() - start, ""
    return time.perf_counter() - start, ", stopped unconverged"


def _tdhf(mf: scf.hf.SCF, frozen: int, watched: Callable[[Any], Any]) -> None:
    peer = tdscf.TDHF(mf).set(nstates=20, frozen=frozen)
    product, diagonal = peer.gen_vind()
    peer.gen_vind = lambda *_: (lambda vectors: watched(product(vectors)), diagonal)
    peer.run()


def _eom_ccsd(mf: scf.hf.SCF, frozen: int, watched: Callable[[Any], Any]) -> None:
    peer = eom_rccsd.EOMEESinglet(cc.CCSD(mf.undo_df(), frozen=frozen).run())
    product = peer.matvec
    peer.matvec = lambda *arguments: watched(product(*arguments))
    peer.kernel(10)


def ratios(quick: bool) -> Iterator[Ratio]:
    small = {"basis": "6-31g", "diffuse": {"smallest": 0.05, "lmax": 1}} if quick else {}
    damped = {"method": "eom-ccsd", "resolution": 1 / HARTREE_EV, "angles": (0.25,)}
    for name, options, peer, title, target in (
        ("N2" if quick else "ethanol", {}, _tdhf, "density-fitted TDHF, 20 real roots", 5),
        ("H2O", damped, _eom_ccsd, "real EOM-CCSD, 10 singlets", 1),
    ):
        task = job(MOLECULES[name], **options, **small)
        with collected_warnings():
            seconds, data = timed(partial(nhqc.compute, task))
        mf = real_reference(task)
        if mf.mol.nao != data.provenance["functions"]:
            raise RuntimeError("PySCF has been given another basis")
        work = partial(peer, mf, data.provenance["frozen"])
        peer_seconds, remark = _within(_PATIENCE * target * seconds, work)
        ours = (
            f"{name}, {task.method}, {mf.mol.nao} functions, {'one angle' if task.angles else 'default job'}"
        )
        yield Ratio(ours, f"PySCF's {title}{remark}", seconds, peer_seconds, target)
