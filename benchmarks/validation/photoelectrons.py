"""Partial cross sections and β against their sum, a measurement and a scattering calculation."""

from collections.abc import Iterator

import numpy as np
from pyscf import gto

import nhqc_plugin as nhqc
from benchmarks.validation import Comparison
from benchmarks.validation.molecules import GEOMETRIES, job
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

GLOW = "measurements compiled in NCAR's GLOW model"
EPOLYSCAT = "ePolyScat, from the examples of P. Hockett's ePSproc"
BRANCHING = {20.5: (0.30, 0.59, 0.12), 24.1: (0.40, 0.52, 0.08), 29.2: (0.43, 0.44, 0.09)}
ONE_CHANNEL = {20.68: (6.25, 1.11), 28.68: (8.90, 0.93), 36.68: (4.48, 0.72)}


def _sum(name: str, data: nhqc.Dataset) -> Comparison:
    assert data.photon_window is not None
    with collected_warnings():
        mismatch = nhqc.photoelectrons(data, np.linspace(*data.photon_window, 400)).mismatch
    share = 100 * float(np.mean(np.abs(mismatch[np.isfinite(mismatch)]) < 0.005))
    return Comparison(
        f"{name} points where the channels give the total to 0.5% (%)", share, 100, "their sum", 5
    )


def nitrogen() -> Iterator[Comparison]:
    with collected_warnings():
        data = nhqc.compute(job("N2"))
        shares = nhqc.photoelectrons(data, np.array(list(BRANCHING)) / HARTREE_EV).branching
    yield _sum("N2", data)
    for (energy, measured), computed in zip(BRANCHING.items(), shares.T, strict=True):
        for state, ours, value in zip("XAB", computed, measured, strict=False):
            yield Comparison(f"N2+ {state}, branching ratio at {energy} eV", ours, value, GLOW, 0.08)


def one_hole() -> nhqc.Dataset:
    """Return the static-exchange spectrum of N2's 3σg hole."""
    mf = gto.M(atom=GEOMETRIES["N2"], basis="aug-cc-pvtz", verbose=0).RHF().density_fit().run()
    # In Hartree-Fock theory the two π orbitals lie above it.
    others = [0, 1, 2, 3, 5, 6]
    method = nhqc.CIS(mf, nhqc.RMatrix(), frozen=others, thresholds={"3ag": 15.58 / HARTREE_EV})
    return method.run().to_dataset(states=())


def static_exchange() -> Iterator[Comparison]:
    with collected_warnings():
        electrons = nhqc.photoelectrons(one_hole(), np.array(list(ONE_CHANNEL)) / HARTREE_EV)
    for k, (energy, (sigma, beta)) in enumerate(ONE_CHANNEL.items()):
        yield Comparison(
            f"N2 3σg σ at {energy} eV (Mb)", electrons.megabarn[0, k], sigma, EPOLYSCAT, 0.2 * sigma
        )
        yield Comparison(f"N2 3σg β at {energy} eV", electrons.beta[0, k], beta, EPOLYSCAT, 0.3)


def sums() -> Iterator[Comparison]:
    for name, options in (("H2O", {}), ("Ar", {}), ("OH", {"charge": -1, "method": "rpa"})):
        with collected_warnings():
            data = nhqc.compute(job(name, **options))
        yield _sum(name + "-" * bool(options), data)


def comparisons() -> Iterator[Comparison]:
    for part in (nitrogen, static_exchange, sums):
        yield from part()
