"""What the dataset does not hold, and how much that could change a driven result."""

import numpy as np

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
    basis, data = outcome.basis, task.data
    if basis.whole and not np.isnan(data.dipole_matrix()[list(task.axes)]).any():
        return [], warnings
    if worst := worst_unknown(basis, outcome.sensitivities):
        bra, ket = data.labels[worst.bra], data.labels[worst.ket]
        pair = f"the {'xyz'[worst.axis]} dipole between {bra!r} and {ket!r}"
        effect = _size(task, worst.effect)
        table = len(data) <= _TABLE and limits.states is None and not data.truncated.any()
        if worst.effect > (0 if table else _UNKNOWN_MATTERS):
            remedy = f"{'' if table else 'use a weaker pump, '}or select states whose dipoles are known"
            if (known := data.dipoles.known_axes()) and worst.axis not in known:
                remedy = f"or polarize the light along {' or '.join('xyz'[axis] for axis in known)}"
            raise MissingDipoleError(
                f"{pair} is unknown, and could change the result by {effect}; supply it, {remedy}"
            )
        text = f"{pair} is unknown and was left out; a strong one would change the result by {effect}"
        if worst.effect > _UNKNOWN_WARNS:
            warnings.append(warning("unknown-dipole", text))
        else:
            notes.append(note("unknown-dipole", text))
    return notes, warnings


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
    if effect <= _TRUNCATION_WARNS:
        return []
    return [
        warning(
            "truncated-partners",
            f"the dataset lacks some of the states to which the pump couples {data.labels[state]!r}, "
            f"and they could change the result by {_size(task, effect)}",
        )
    ]


def _size(task: Task[T], effect: float) -> str:
    return f"all of {task.measure}" if effect > 1 else f"{effect:.1e} of {task.measure}"
