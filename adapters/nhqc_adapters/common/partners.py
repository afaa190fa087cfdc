"""The components of a degenerate level that a file leaves out, from the symmetry of the nuclei."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg
from pyscf import gto
from scipy.spatial.transform import Rotation

from nhqc_plugin.jobs.symmetrising import TOLERANCE, permutations
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.support.arrays import IndexArray, RealArray
from nhqc_plugin.support.messages import note
from nhqc_plugin.support.units import HARTREE_EV

# Rounded coordinates and loose convergence split a level by far less than this.
_NEARBY = 0.05 / HARTREE_EV
# The share of a turned orbital that must be new. A partner has a half or more, and noise next to nothing.
_NEW_SHARE = 0.3
_SAME_OVERLAP = 0.02


def with_partners(source: IonStates) -> IonStates:
    """Return the states with every component of their levels, and a note for each level that gained some.

    That holds for a totally symmetric initial state. An open shell may be degenerate, so it gets a note only.
    """
    if source.attached:
        return source
    overlap = source.mol.intor_symmetric("int1e_ovlp")
    operations = list(_operations(source.mol, overlap))
    states = list(source.states)
    messages = []
    for state in source.states:
        level = [each for each in states if abs(each.energy - state.energy) < _NEARBY]
        partners = _partners(state, level, operations, overlap)
        if not partners:
            continue
        where = f"the level at {state.energy * HARTREE_EV:.3f} eV"
        if source.mol.spin:
            text = (
                f"symmetry turns the orbital of {where} into one that the file lacks; unless the initial "
                "state is itself degenerate, compute the other components too"
            )
            messages.append(note("possible-partners", text))
            continue
        text = (
            f"{where} has {len(level) + len(partners)} components, of which the file has {len(level)}; "
            "the rest were added by symmetry"
        )
        messages.append(note("symmetry-partners", text))
        unused = 1 + max(each.id for each in states)
        states += [replace(each, id=unused + k) for k, each in enumerate(partners)]
    return replace(source, states=states).with_messages(*messages)


def _partners(
    state: IonState, level: Sequence[IonState], operations: Sequence[RealArray], overlap: RealArray
) -> list[IonState]:
    """Return the parts of the state's images that are orthogonal to the level and to each other."""
    partners: list[IonState] = []
    if not operations:
        return partners
    norm = state.right @ overlap @ state.right
    right_images = np.column_stack([each @ state.right for each in operations])
    left_images = np.column_stack([each @ state.left for each in operations])
    while True:
        rights = np.column_stack([each.right for each in (*level, *partners)])
        lefts = np.column_stack([each.left for each in (*level, *partners)])
        known = np.linalg.pinv(rights.T @ overlap @ rights, 1e-6) @ rights.T @ overlap @ right_images
        new = right_images - rights @ known
        shares = np.sum(new * (overlap @ new), axis=0) / norm
        best = shares.argmax()
        if shares[best] < _NEW_SHARE:
            return partners
        left = left_images[:, best] - lefts @ known[:, best]
        size = np.sqrt(shares[best])
        partners.append(replace(state, left=left / size, right=new[:, best] / size))


def _operations(mol: gto.Mole, overlap: RealArray) -> Iterator[RealArray]:
    """Yield the matrices over spherical AOs of those symmetry operations that the basis shares."""
    momenta = np.repeat([mol.bas_angular(k) for k in range(mol.nbas)], np.diff(mol.ao_loc))
    functions = [np.arange(*ends) for ends in mol.aoslice_by_atom()[:, 2:]]
    for turn, images in _motions(mol):
        if any(len(functions[atom]) != len(functions[image]) for atom, image in enumerate(images)):
            continue
        # An improper operation is a rotation and then the inversion.
        sign = np.sign(np.linalg.det(turn))
        matrix = np.empty_like(overlap)
        rows = np.concatenate([functions[image] for image in images])
        matrix[rows] = mol.ao_rotation_matrix(sign * turn) * sign**momenta
        if np.abs(matrix.T @ overlap @ matrix - overlap).max() < _SAME_OVERLAP:
            yield matrix


def _motions(mol: gto.Mole) -> Iterator[tuple[RealArray, IndexArray]]:
    """Yield orthogonal matrices that act on rows of coordinates, and the atom to which each atom goes."""
    places = mol.atom_coords() - mol.atom_coords().mean(axis=0)
    axes = np.linalg.svd(places)[2]
    axes = axes[np.abs(places @ axes.T).max(axis=0) > TOLERANCE / 2]
    if len(axes) == 0:
        turns = Rotation.from_quat(np.random.default_rng(0).normal(size=(40, 4)))
    elif len(axes) == 1:
        # A quarter of a period gives the partner of π, δ and φ orbitals.
        turns = Rotation.from_rotvec(np.outer(np.pi / 2 / np.arange(1, 4), axes[0]))
    else:
        for images in permutations(mol.elements, places @ axes.T):
            yield scipy.linalg.orthogonal_procrustes(places, places[images])[0], images
        return
    for turn in turns.as_matrix():
        yield turn, np.arange(mol.natm)
