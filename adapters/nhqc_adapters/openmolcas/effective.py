"""Laying the effective Hamiltonians of a log over the states of a RASSI file."""

from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import scipy.linalg

from nhqc_adapters.openmolcas.log import Module, Run
from nhqc_adapters.openmolcas.rassi import States
from nhqc_plugin.support.arrays import Array, IndexArray, RealArray
from nhqc_plugin.support.errors import FileError

# In hartree. Logs have eight decimals, and rounded rotations cost one or two of them.
SAME_ENERGY = 2e-6


@dataclass(frozen=True)
class Effective:
    """A Hamiltonian over the states of one symmetry and spin."""

    method: str
    module: Module
    matrix: RealArray
    rotation: RealArray  # columns: its states over the CASSCF states
    lacks: str = ""  # what the log would have to print to tell its states

    def fits(self, energies: RealArray, vectors: RealArray | None = None) -> bool:
        """Whether this is the CASSCF Hamiltonian over its CASSCF states, or over its eigenvectors."""
        # Rounded vectors are not quite orthogonal, which would show against a total energy.
        shift = energies[0, 0]
        turn = self.rotation if vectors is None else vectors.T
        own = turn.T @ (energies - shift * np.eye(len(energies))) @ turn
        original = self.rotation @ own @ self.rotation.T
        mixing = np.abs(original - np.diag(np.diagonal(original))).max()
        # Versions differ in whether the references are printed before or after the rotation.
        errors = [
            np.abs(np.diagonal(each) + shift - self.module.references).max() for each in (own, original)
        ]
        return bool(max(mixing, min(errors)) < SAME_ENERGY)

    @property
    def roots(self) -> RealArray:
        return np.linalg.eigvals(self.matrix).real.astype(float)


def effective_hamiltonians(path: Path, run: Run) -> list[Effective]:
    found = []
    for module in run.modules:
        for method in dict.fromkeys([*module.roots, *module.effective]):
            # The single-state energies of a multistate calculation are only the diagonal of its Hamiltonian.
            if method.endswith("pt2") and not (method == "caspt2" and module.mixed):
                found.append(_checked(path, _effective(path, module, method)))
    return found


def _effective(path: Path, module: Module, method: str) -> Effective:
    matrix = module.effective.get(method, np.diag(module.energies(method)))
    size, rotation, lacks = len(matrix), module.rotation, ""
    if len(module.references) > size:
        module = replace(module, references=[energy for energy, _ in groupby(module.references)])
    if size == 1 and method.endswith("caspt2"):
        # A call for one root prints a multistate section too.
        method = "caspt2"
    elif method in module.mixed and method not in module.effective:
        lacks = "effective Hamiltonian"
    elif rotation is None and method.startswith(("x", "r")):
        lacks = "rotation of its states"
    if rotation is None:
        rotation = np.eye(size)
    elif rotation.shape != (size, size) or not np.allclose(rotation.T @ rotation, np.eye(size), 0, 1e-6):
        raise FileError(
            path, "the rotation of the states is not orthogonal; the file is damaged", module.line
        )
    return Effective(method, module, matrix, rotation, lacks)


def _checked(path: Path, effective: Effective) -> Effective:
    printed, roots = np.sort(effective.module.energies(effective.method)), np.sort(effective.roots)
    if len(printed) and (printed.shape != roots.shape or np.abs(printed - roots).max() > SAME_ENERGY):
        raise FileError(
            path,
            f"the effective Hamiltonian does not give the {effective.method} energies printed after it; "
            "the file is damaged",
            effective.module.line,
        )
    return effective


def already_perturbed(states: States, effectives: list[Effective]) -> bool:
    """Whether RASSI itself took these energies, as it does from a JobMix file."""
    roots = np.concatenate([each.roots for each in effectives])
    return bool(np.abs(states.energies[:, None] - roots).min(axis=1).max() < SAME_ENERGY)


def perturbed(
    path: Path, states: States, effectives: list[Effective], mixed_input: bool
) -> tuple[RealArray, States]:
    """H0, and the states with W and the dipoles rotated into its basis.

    `mixed_input` says that RASSI may have been given the mixed states of a JobMix file.
    """
    for each in effectives:
        if each.lacks:
            cause = f"{each.method} printed no {each.lacks}"
            raise FileError(path, f"{cause}; raise its print level, or read the log alone", each.module.line)
    turn, size = states.coefficients, len(states.energies)
    if not np.allclose(turn.T @ turn, np.eye(size), 0, 1e-6):
        raise _misfit(path, states, effectives[0], "RASSI was given states that overlap")
    shift = states.energies.mean()
    over_input = turn.T @ np.diag(states.energies - shift) @ turn + shift * np.eye(size)
    parents = np.abs(turn).argmax(axis=0)
    symmetries = np.column_stack([states.irreps[parents], states.multiplicities[parents]])
    free, blocks = np.ones(size, bool), []
    # Of a geometry optimisation, the last step first.
    for effective in reversed(effectives):
        if block := _placed(effective, over_input, symmetries, free, mixed_input):
            free[block[0]] = False
            blocks.append(block)
    if not blocks:
        raise _misfit(
            path, states, effectives[-1], "its reference energies are not those of the RASSI states"
        )
    blocks.sort(key=lambda block: block[0][0])
    places = np.concatenate([block[0] for block in blocks])
    columns = turn[:, places] @ scipy.linalg.block_diag(*(block[2] for block in blocks))
    rotated = replace(
        states,
        w=None if states.w is None else columns.T @ states.w @ columns,
        dipoles=None if states.dipoles is None else columns.T @ states.dipoles @ columns,
        labels=[states.labels[place] for place in places],
    )
    return scipy.linalg.block_diag(*(block[1] for block in blocks)), rotated


def _placed(
    effective: Effective, over_input: RealArray, symmetries: IndexArray, free: Array, mixed_input: bool
) -> tuple[IndexArray, RealArray, RealArray] | None:
    """The input states that it belongs to, H0, and the basis of that over them."""
    module, size = effective.module, len(effective.matrix)
    if len(module.references) != size:
        return None
    allowed = free.copy()
    for column, wanted in enumerate((module.irrep, module.multiplicity)):
        allowed &= (wanted is None) | (symmetries[:, column] == wanted)
    candidates = np.flatnonzero(allowed)
    choices = [candidates[start : start + size] for start in range(len(candidates) - size + 1)]
    if len(candidates) >= size:
        nearest = np.abs(np.subtract.outer(module.references, np.diagonal(over_input)[candidates])).argmin(
            axis=1
        )
        choices += [candidates[nearest]] if len(set(nearest)) == size else []
    for places in choices:
        energies, vectors = over_input[np.ix_(places, places)], module.vectors
        if (
            mixed_input
            and vectors is not None
            and vectors.shape == energies.shape
            and effective.fits(energies, vectors)
        ):
            return places, np.diag(np.linalg.eigvalsh(effective.matrix)), np.eye(size)
        if effective.fits(energies):
            return places, effective.matrix, effective.rotation
    return None


def _misfit(path: Path, states: States, effective: Effective, cause: str) -> FileError:
    return FileError(
        path,
        f"the {effective.method} Hamiltonian does not belong to {states.path.name}: {cause}; "
        "give the files of one run, with all of its roots in &RASSI, "
        "or take RASSI's own energies with --method rassi",
        effective.module.line,
    )
