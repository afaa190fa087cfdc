"""The Dyson model on orbitals from elsewhere, which are first held against the job's own SCF."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
from pyscf import gto
from scipy.spatial.transform import Rotation

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.methods.dyson import recipe
from nhqc_plugin.methods.dyson.source import ALPHA, BETA, DysonSource, Removal
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.table import Recipe, Request, Sizes
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

# Squared norms. A hole is present if its states have this much of its strength, and a satellite has less.
_PRESENT, _SATELLITE = 0.55, 0.25
_TURNED = "the initial state is degenerate, so its Dyson orbitals were turned to match the Hartree-Fock state"


class _Given(Recipe):
    def memory(self, sizes: Sizes, request: Request) -> float:
        return recipe.RECIPE.memory(sizes, request)

    def prepare(self, mol: gto.Mole, request: Request) -> dict[str, Any]:
        return recipe.RECIPE.prepare(mol, request)

    def solve(self, mf: SCF, request: Request) -> RawPoles:
        if request.window is None and not request.shared.attached:
            stop = request.window_above(request.shared.threshold)[1]
            request.shared = _matched(mf, request.shared, stop)
        return recipe.RECIPE.solve(mf, request)


RECIPE = _Given()


def _matched(mf: SCF, source: DysonSource, stop: float) -> DysonSource:
    """Return the source in the orientation of `mf`, with the first hole that it lacks as `missing`."""
    cross = mf.integrals.vectors(lambda mol: gto.intor_cross("int1e_ovlp", source.mol, mol))
    spins = mf.orbitals[0], mf.orbitals[-1]
    holes = [(cross @ spin.occupied).real for spin in spins]
    source = _without_strangers(_aligned(source, holes[BETA]), holes)
    koopmans = [-spin.energies[: spin.count].real for spin in spins]
    first = min(source.removals, key=lambda each: each.binding)
    shares = (first.right @ holes[first.electron]) ** 2
    expected = shares @ koopmans[first.electron] / shares.sum()
    caveats, relaxation = list(source.caveats), first.binding - expected
    # Koopmans' theorem is good to some eV, and to a fifth for inner shells.
    if abs(relaxation) > 0.15 + 0.2 * abs(expected):
        caveats.append(
            f"the first Dyson orbital is bound by {first.binding * HARTREE_EV:.3g} eV, but by "
            f"{expected * HARTREE_EV:.3g} eV in Hartree-Fock; "
            "check the charge, and that energies are in hartree"
        )
        relaxation = 0.0
    absent = min(
        _first_absent(source, each, holes[each], koopmans[each]) for each in range(len(mf.orbitals))
    ) + float(relaxation)
    absent = max(absent, first.binding)
    if absent < stop:
        caveats.append(
            f"the Dyson orbitals lack final states from about {absent * HARTREE_EV:.2f} eV on, where the "
            "cross section is too small; compute more roots, and every component of a degenerate level"
        )
    return replace(source, missing=min(source.missing, absent), caveats=caveats)


def _first_absent(source: DysonSource, electron: int, holes: RealArray, koopmans: RealArray) -> float:
    """Return the lowest Koopmans energy among the holes of one spin that the final states do not fill."""
    spin, present = source.mol.spin, np.zeros((len(koopmans), len(koopmans)))
    # The weight that a paired electron of this spin has in all.
    whole = 2 if not spin else (spin + 2) / (spin + 1) if electron == BETA else spin / (spin + 1)
    for each in source.removals:
        if not spin or each.electron == electron:
            present += each.weight / whole * np.outer(each.left @ holes, each.right @ holes)
    strengths, vectors = np.linalg.eigh((present + present.T) / 2)
    absent = vectors[:, strengths < _PRESENT]
    return float(np.linalg.eigvalsh(absent.T * koopmans @ absent).min(initial=math.inf))


def _without_strangers(source: DysonSource, holes: list[RealArray]) -> DysonSource:
    """Drop the satellites whose orbitals are mostly virtual, since no hole gives their field."""
    overlap = source.mol.intor_symmetric("int1e_ovlp")

    def is_stranger(each: Removal) -> bool:
        norm = each.left @ overlap @ each.right
        return bool(norm < _SATELLITE and np.sum((each.right @ holes[each.electron]) ** 2) < norm / 2)

    kept = [each for each in source.removals if not is_stranger(each)]
    if not kept:
        raise InputError("the Dyson orbitals are all those of satellites; include the main lines")
    dropped = [each.binding * HARTREE_EV for each in source.removals if is_stranger(each)]
    notes = [
        f"the satellite at {energy:.2f} eV is left out: its orbital is mostly virtual" for energy in dropped
    ]
    return replace(source, removals=kept, notes=[*source.notes, *dict.fromkeys(notes)])


def _aligned(source: DysonSource, beta: RealArray) -> DysonSource:
    """Turn the orbitals of an atom or a linear molecule, whose open shell may point anywhere."""
    places = source.mol.atom_coords()
    axes = scipy.linalg.orth((places - places[0]).T, 1e-4) if len(places) > 1 else np.eye(3)
    orbitals = np.array([each.right for each in source.removals if each.electron != ALPHA])
    if not (source.mol.spin and len(orbitals)) or (len(places) > 1 and axes.shape[1] > 1):
        return source

    def turn(angles: RealArray) -> RealArray:
        return source.mol.ao_rotation_matrix(Rotation.from_rotvec(axes @ angles).as_matrix())

    def mismatch(angles: RealArray) -> float:
        return -float(np.sum((orbitals @ turn(angles).T @ beta) ** 2))

    angles = _least(mismatch, axes.shape[1])
    if mismatch(0 * angles) - mismatch(angles) < 1e-4:
        return source
    matrix = turn(angles)
    removals = [replace(each, left=matrix @ each.left, right=matrix @ each.right) for each in source.removals]
    return replace(source, removals=removals, notes=[*source.notes, _TURNED])


def _least(function: Callable[[RealArray], float], size: int) -> RealArray:
    starts = np.random.default_rng(0).uniform(-math.pi / 2, math.pi / 2, (12, size))
    return scipy.optimize.minimize(function, min(starts, key=function)).x
