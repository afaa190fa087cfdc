"""The spread of a driven result between a dataset's scaling angles, or its values of η."""

from collections.abc import Callable

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.convergence import WHOLE
from nhqc_plugin.spectra.floquet.task import Outcome, T, Task
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError, InputError


def spread(
    task: Task[T], outcome: Outcome[T], read: Callable[[Outcome[T]], RealArray]
) -> tuple[RealArray | None, list[str]]:
    """The range of `read` over the alternates, or None if there are none, and notes on how it was found.

    Continuum states have no counterparts, and an alternate may not know the dipoles between them. Unless
    everything can be dressed everywhere, only the discrete states are, so that like is compared with like.
    """
    data, basis = task.data, outcome.basis
    others = data.counterparts(*task.seeds)
    if not others:
        return None, []

    def dressed(each: Task[T], labels: list[str] | None) -> Outcome[T]:
        core = np.union1d(each.data.indices(labels), np.array(each.seeds))
        return each.evaluate(Basis.build(each.data, task.direction, core, basis.channels), None)

    labels, notes = None, []
    try:
        if not (basis.whole and all(_complete(other, task) for other in others)):
            discrete = [data.labels[state] for state in basis.core if data.kinds[state] != CONTINUUM]
            labels = [label for label in discrete if all(other.has_label(label) for other in others)]
            if len(labels) < len(basis.core):
                outcome = dressed(task, labels)
                notes.append(f"the uncertainty was found with the {len(labels)} discrete states dressed")
        outcomes = [outcome, *(dressed(task.for_alternate(other), labels) for other in others)]
    except (InputError, ConvergenceError) as error:
        return None, [f"there is no uncertainty, since at another angle or η {error}"]
    return np.ptp([read(each) for each in outcomes], axis=0), notes


def _complete(data: Dataset, task: Task[T]) -> bool:
    return len(data) <= 2 * WHOLE and not np.isnan(data.dipole_matrix()[list(task.axes)]).any()
