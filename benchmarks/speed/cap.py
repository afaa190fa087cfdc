"""Absorbing-potential matrices and η scans, beside pyopencap."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from pyscf import gto
from pyscf.tools import molden

from benchmarks.speed import Ratio, timed
from nhqc_adapters.pyscf import from_pyscf
from nhqc_plugin.hamiltonian.cap import Box, Voronoi
from nhqc_plugin.resonances.projected import ProjectedModel
from nhqc_plugin.support.arrays import RealArray

_WATER = "O 0 0 0; H .3 .76 .5; H .2 -.76 .55"


def ratios(quick: bool) -> Iterator[Ratio]:
    basis = "aug-cc-pvdz" if quick else "aug-cc-pvtz"
    name, mol = ("water", gto.M(atom=_WATER, basis=basis)) if quick else ("benzene", _benzene(basis))
    for shape, tolerance in ((Box(8.0, 8.0, 4.0), 1e-8), (Voronoi(3.0), 1e-4)):
        seconds, ours = timed(partial(shape.matrix, mol), 2)
        peer_seconds, theirs = peer_matrix(mol, shape)
        if relative_difference(ours, theirs) > tolerance:
            raise AssertionError(f"{shape} differs from pyopencap's by more than {tolerance:g}")
        task = f"{type(shape).__name__} CAP matrix, {name}, {basis}"
        yield Ratio(task, "pyopencap", seconds, peer_seconds, None if quick else 5.0)
    model, etas = _excited_water(20 if quick else 100), np.linspace(0, 0.05, 101)
    seconds, _ = timed(lambda: ProjectedModel(model.h0, model.w).trajectory(etas).resonances, 2)
    peer_seconds, _ = timed(partial(_peer_scan, model.h0, model.w, etas), 2)
    task = f"101 values of η over {len(model)} states, all followed"
    yield Ratio(task, "pyopencap, none followed", seconds, peer_seconds, None if quick else 1.0)


def _benzene(basis: str) -> gto.Mole:
    angles = np.arange(6) * np.pi / 3
    ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(6)])
    return gto.M(atom=[*(("C", 1.39 * at) for at in ring), *(("H", 2.48 * at) for at in ring)], basis=basis)


def _excited_water(size: int) -> ProjectedModel:
    """TDA states of a water molecule that is tilted in its box, so that all of them couple."""
    mol = gto.M(atom=_WATER, basis="aug-cc-pvdz", verbose=0)
    return from_pyscf(mol.RHF().run().TDA().run(nstates=size - 1))


def relative_difference(ours: RealArray, theirs: RealArray) -> float:
    return float(np.abs(ours - theirs).max() / np.abs(theirs).max())


def peer_matrix(mol: gto.Mole, shape: Box | Voronoi, **grid: str) -> tuple[float, RealArray]:
    """The time that pyopencap's integration takes, and its W ≥ 0 over the AOs of a spherical basis."""
    import pyopencap

    if isinstance(shape, Box):
        options = {"cap_type": "box", "cap_x": str(shape.x), "cap_y": str(shape.y), "cap_z": str(shape.z)}
    else:
        options = {"cap_type": "voronoi", "r_cut": str(shape.cutoff), **grid}
    with tempfile.TemporaryDirectory() as folder, _silenced():
        path = str(Path(folder, "basis.molden"))
        molden.from_mo(mol, path, np.eye(mol.nao)[:, :1])
        cap = pyopencap.CAP(pyopencap.System({"molecule": "molden", "basis_file": path}), options, 1)
        seconds, _ = timed(partial(cap.compute_ao_cap, options))
        return seconds, np.array(cap.get_ao_cap("pyscf"))


def _peer_scan(h0: RealArray, w: RealArray, etas: RealArray) -> None:
    from pyopencap.analysis import CAPHamiltonian

    with _silenced():
        CAPHamiltonian(H0=h0, W=-w).run_trajectory(etas)


@contextmanager
def _silenced() -> Iterator[None]:
    """pyopencap prints from C++, past sys.stdout."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with Path(os.devnull).open("w") as sink:
            os.dup2(sink.fileno(), 1)
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
