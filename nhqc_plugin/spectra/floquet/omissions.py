"""What the dataset does not hold, and how much that could change a driven result."""

import numpy as np

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.spectra.floquet.sensitivity import worst_unknown
from nhqc_plugin.spectra.floquet.task import Limits, Outcome, T, Task
from nhqc_plugin.support.errors import MissingDipoleError
from nhqc_plugin.support.messages import Message, note, warning

# Up to this many states, every dipole that has any effect must be known.
_TABLE = 32
# As shares of the size of the result.
_UNKNOWN_WARNS = 1e-3
_UNKNOWN_MATTERS = 0.1
_TRUNCATION_WARNS = 1e-2


def omissions(task: Task[T], outcome: Outcome[T], limits: Limits) -> tuple[list[Message], list[Message]]:
    """Return notes and warnings. Raises MissingDipoleError if an unknown dipole matters."""
    notes: list[Message] = []
    warnings = _truncations(task, outcome)
    data = task.data
    if outcome.basis.whole and not np.isnan(data.dipole_matrix()[list(task.axes)]).any():
        return [], warnings
    if worst := worst_unknown(outcome.basis, outcome.sensitivities):
        table = is_table(data) and limits.states is None
        message = unknown_dipole(data, (worst.axis, worst.bra, worst.ket), worst.effect, task.measure, table)
        if message.is_warning:
            warnings.append(message)
        else:
            notes.append(message)
    return notes, warnings


def is_table(data: Dataset) -> bool:
    """Return whether the dataset is a short, whole table, which must give every dipole that has an effect."""
    return len(data) <= _TABLE and not data.truncated.any()


def unknown_dipole(
    data: Dataset, entry: tuple[int, int, int], effect: float, measure: str, table: bool
) -> Message:
    """Return a note or a warning about an unknown dipole, or raise MissingDipoleError if it matters.

    Args:
        entry: the dipole's axis, bra and ket.
        effect: what a strong dipole would change, as a share of `measure`.
        table: whether any effect at all is an error.
    """
    axis, bra, ket = entry
    pair = f"the {'xyz'[axis]} dipole between {data.labels[bra]!r} and {data.labels[ket]!r}"
    size = _size(effect, measure)
    if effect > (0 if table else _UNKNOWN_MATTERS):
        remedy = f"{'' if table else 'use a weaker pump, '}or select states whose dipoles are known"
        if (known := data.dipoles.known_axes()) and axis not in known:
            remedy = f"or polarize the light along {' or '.join('xyz'[each] for each in known)}"
        raise MissingDipoleError(
            f"{pair} is unknown, and could change the result by {size}; supply it, {remedy}"
        )
    text = f"{pair} is unknown and was left out; a strong one would change the result by {size}"
    if effect > _UNKNOWN_WARNS:
        return warning("unknown-dipole", text)
    return note("unknown-dipole", text)


def truncated_partners(data: Dataset, state: int, effect: float, measure: str) -> list[Message]:
    """Return a warning if the partners that `state` lacks could change this share of `measure`."""
    if effect <= _TRUNCATION_WARNS:
        return []
    return [
        warning(
            "truncated-partners",
            f"the dataset lacks some of the states to which the pump couples {data.labels[state]!r}, "
            f"and they could change the result by {_size(effect, measure)}",
        )
    ]


def _truncations(task: Task[T], outcome: Outcome[T]) -> list[Message]:
    """States that lack partners have a wrong shift, by about the ponderomotive energy."""
    data = task.data
    if not data.truncated.any():
        return []
    effect, state = 0.0, 0
    for item in outcome.sensitivities:
        shifts = np.sum(item.left * item.right, axis=0) * data.truncated * item.pump.ponderomotive
        if not np.ndim(item.z) and abs(shifts.sum()) > effect:
            effect, state = abs(shifts.sum()), int(np.abs(shifts).argmax())
    return truncated_partners(data, state, effect, task.measure)


def _size(effect: float, measure: str) -> str:
    return f"all of {measure}" if effect > 1 else f"{effect:.1e} of {measure}"
