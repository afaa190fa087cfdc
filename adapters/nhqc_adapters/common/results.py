"""From what a file holds to a Dataset or a ProjectedModel."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from nhqc_plugin.dataset import BOUND, Dataset
from nhqc_plugin.formats.format import Contents, Options
from nhqc_plugin.linalg.eigen import eig_general, eig_symmetric
from nhqc_plugin.resonances.projected import ProjectedModel
from nhqc_plugin.resonances.trajectory import Trajectory, checked_grid
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.errors import FileError, InputError, suggestion, warn
from nhqc_plugin.support.messages import Message, note, warning

# Programs print η to three or four figures.
_SAME_ETA = 5e-3
ONE_POINT = note(
    "single-point", "one η or θ cannot tell resonances from continuum, so decaying states are unclassified"
)
NO_CAP = note(
    "no-cap",
    "the files hold densities, but no CAP was given; for widths, choose one with --cap (cap=), such as box",
)
GROWING = warning(
    "growing-states", "some states have Im E > 0, so they grow in time; the basis does not resolve them"
)


def chosen_method(path: Path, methods: Sequence[str], options: Options) -> tuple[str, list[Message]]:
    """The method that the user named, or else the first, with a note if there was a choice."""
    named = options.take("method")
    method = methods[0] if named is None else str(named).lower()
    if method not in methods:
        raise FileError(path, f"holds no energies of the method {named!r}; {suggestion(method, methods)}")
    others = ", ".join(other for other in methods if other != method)
    return method, [
        note("energies-choice", f"the {method} energies were taken; --method (method=) offers {others}")
    ] if others else []


def unread_energies(path: Path, better: str, method: str) -> Message:
    """Warn that the log has energies which the user may expect, and return the note."""
    return warned(
        path,
        note("unread-energies", f"the log's {better} energies are not read; those of {method} were taken"),
    )


def warned(path: Path, message: Message) -> Message:
    """Issue a note as a warning too, and return it."""
    warn(f"{path}: {message}", message.code)
    return message


def real_dataset(
    energies: Array, dipoles: Any, labels: Sequence[str], from_reference: bool = False, **context: Any
) -> Dataset:
    """States computed without an absorber, in the file's order but for the initial one, which comes first."""
    text = "the energies are real: the calculation gives no widths, so every state is taken as a line"
    context["notes"] = [*context.get("notes", ()), note("real-energies", text)]
    data = Dataset(energies, dipoles, labels, kinds=[BOUND] * len(labels), **context)
    return lowest_bound_first(data, from_reference)


def lowest_bound_first(data: Dataset, from_reference: bool = False) -> Dataset:
    """State 0 is the initial state unless the user says otherwise.

    With `from_reference`, the others are excitations of state 0, which then stays first if it is bound.
    """
    bound = data.of_kind(BOUND)
    first = int(bound[data.energies[bound].real.argmin()]) if len(bound) else 0
    if not first:
        return data
    lowest = data.labels[first]
    if from_reference and data.kinds[0] == BOUND:
        text = f"{lowest!r} lies below the reference, which may be unstable but stays the initial state"
    else:
        text = f"{lowest!r} is the lowest bound state, and was put first as the initial state"
        data = data.select([first, *range(first), *range(first + 1, len(data))])
    return data.replace(
        notes=[*data.notes, note("initial-state", f"{text}; --initial (initial=) chooses another")]
    )


def model_or_lines(
    h0: RealArray,
    w: RealArray | None,
    dipoles: RealArray | None,
    labels: Sequence[str],
    from_reference: bool = False,
    **context: Any,
) -> Contents:
    """With W, the projected model; without, the eigenstates of H0."""
    energies = np.diagonal(h0)
    if w is not None:
        if from_reference and (lowest := int(energies.argmin())):
            text = (
                f"{labels[lowest]!r} lies below the reference, and is the initial state unless "
                f"--initial (initial=) names {labels[0]!r}"
            )
            context["messages"] = [*context.get("messages", ()), warning("below-reference", text)]
        return ProjectedModel(h0, w, dipoles, labels, **context)
    context.pop("reference_energy", None)
    if np.array_equal(h0, np.diag(energies)):
        return real_dataset(energies, dipoles, labels, from_reference, **context)
    shift = energies.min()
    system = (eig_symmetric if np.allclose(h0, h0.T, 0, 1e-12) else eig_general)(h0 - shift * np.eye(len(h0)))
    parents = linear_sum_assignment(np.abs(system.right.T), maximize=True)[1]
    if stray := np.abs(system.values.imag).max():
        context["notes"] = [
            *context.get("notes", ()),
            note(
                "conjugate-eigenvalues",
                f"the non-symmetric Hamiltonian has complex-conjugate eigenvalues (Im E up to {stray:.2g} "
                "hartree); they are no resonances, and were made real",
            ),
        ]
    mixed = None if dipoles is None else system.left @ dipoles @ system.right
    return real_dataset(system.values.real + shift, mixed, [labels[k] for k in parents], **context)


def printed_absorber(path: Path, line: int, printed: RealArray) -> RealArray:
    """W from the matrix that Q-Chem and OpenCAP print, for which H = H0 + iη·printed."""
    if np.trace(printed) > 0:
        raise FileError(
            path,
            "the CAP matrix has a positive diagonal, so the sign of Im E is ambiguous; "
            "this format holds -W, so negate the matrix",
            line,
        )
    return 0.0 - printed


def point_of_scan(
    path: Path, points: Sequence[Dataset], corrected: Sequence[ComplexArray] | None, options: Options
) -> Dataset:
    """One of the datasets that a program computed along η: the one asked for, or else the best.

    `corrected` holds E - η dE/dη for each, if the file has it.
    """
    etas = np.array([data.eta or 0.0 for data in points])
    eta, improve = options.take("eta"), options.take("corrected")
    if improve and corrected is None:
        raise FileError(path, "holds no first-order correction for some states; leave out --corrected")
    trajectory = _trajectory(points, corrected)
    messages = []
    if eta is None and len(points) > 1:
        eta, choice = _best_eta(path, trajectory, etas, bool(improve))
        messages.append(choice)
    place = 0 if eta is None else _place_of(path, etas, eta)
    data = points[place]
    kinds = list(data.kinds)
    if trajectory is not None:
        followed = trajectory.energies[np.searchsorted(trajectory.grid, etas[place])]
        columns = linear_sum_assignment(np.abs(data.energies[:, None] - followed))[1]
        kinds = [old if old == BOUND else trajectory.kinds[k] for old, k in zip(kinds, columns, strict=True)]
    energies = data.energies
    if improve and corrected is not None:
        energies = np.where(np.array(kinds) == BOUND, corrected[place].real, corrected[place])
        messages.append(
            note(
                "first-order-correction",
                "the energies are first-order corrected, E - η dE/dη; the dipoles are not",
            )
        )
    if energies.imag.max() > 0:
        messages.append(GROWING)
    return data.replace(
        energies=energies,
        raw_energies=data.raw_energies,
        kinds=kinds,
        messages=[*data.messages, *messages],
    )


def _trajectory(points: Sequence[Dataset], corrected: Sequence[ComplexArray] | None) -> Trajectory | None:
    if len(points) < 3 or len({len(data) for data in points}) > 1:
        return None
    return Trajectory.from_energies(
        [data.eta or 0.0 for data in points],
        [data.energies for data in points],
        corrected=corrected,
        labels=points[0].labels,
        thresholds=points[0].thresholds,
    )


def _best_eta(
    path: Path, trajectory: Trajectory | None, etas: RealArray, improve: bool
) -> tuple[float, Message]:
    remedy = f"choose one with --eta (eta=) from {_listed(etas)}"
    if trajectory is None:
        raise FileError(path, f"has too few values of η with equally many states to find the best; {remedy}")
    if not (trajectory.resonances or trajectory.doubtful):
        raise FileError(path, f"no state is stationary inside the scan, so no η is the best; {remedy}")
    resonance = trajectory.best()
    best = resonance.corrected if improve else resonance
    if best is None:
        raise FileError(path, f"the corrected energy is nowhere stationary inside the scan; {remedy}")
    return best.parameter, (
        note(
            "eta-choice",
            f"η = {best.parameter:.4g} was chosen from {len(etas)} values: the best for the most stable "
            f"resonance, at {best.energy.real:.6f}{best.energy.imag:+.6f}i hartree",
        )
    )


def _place_of(path: Path, etas: RealArray, eta: Any) -> int:
    if np.ndim(eta):
        raise InputError("eta must be one number")
    wanted = checked_grid(eta, "eta", least=1)[0]
    place = int(np.abs(etas - wanted).argmin())
    if abs(etas[place] - wanted) > _SAME_ETA * wanted:
        raise FileError(
            path,
            f"holds no H0 and W to compute η = {wanted:g} from; its energies are for η = {_listed(etas)}",
        )
    return place


def _listed(etas: RealArray) -> str:
    names = [f"{eta:g}" for eta in np.sort(etas)]
    return ", ".join(names if len(names) < 8 else [*names[:4], "...", names[-1]])
