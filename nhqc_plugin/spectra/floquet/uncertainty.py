"""The spread of a driven result between a dataset's scaling angles, or its values of η."""

from collections.abc import Callable

import numpy as np

from nhqc_plugin.dataset import CONTINUUM, Dataset
from nhqc_plugin.spectra.floquet.basis import Basis
from nhqc_plugin.spectra.floquet.convergence import WHOLE
from nhqc_plugin.spectra.floquet.task import Outcome, T, Task
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import ConvergenceError, InputError
from nhqc_plugin.support.messages import Message, note


def spread(
    task: Task[T], outcome: Outcome[T], read: Callable[[Outcome[T]], RealArray]
) -> tuple[RealArray | None, list[Message]]:
    """The range of `read` over the alternates, or None if there are none, and notes on how it was found.

    Continuum states have no counterparts, and an alternate may not know the dipoles between them. Unless
    everything can be dressed everywhere, only the discrete states are, so that like is compared with like.
    """
    data, basis = task.data, outcome.basis
    others = data.counterparts(*task.seeds)
    if not others:
        return None, []

    def dressed(each: Task[T], ids: list[int] | None) -> Outcome[T]:
        states = None if ids is None else [each.data.index_of_id[one] for one in ids]
        core = np.union1d(each.data.indices(states), np.array(each.seeds))
        return each.evaluate(Basis.build(each.data, task.direction, core, basis.channels), None)

    shared, notes = None, []
    try:
        if not (basis.whole and all(_complete(other, task) for other in others)):
            discrete = [int(data.ids[state]) for state in basis.core if data.kinds[state] != CONTINUUM]
            shared = [one for one in discrete if all(one in other.index_of_id for other in others)]
            if len(shared) < len(basis.core):
                outcome = dressed(task, shared)
                notes.append(
                    note(
                        "uncertainty-of-discrete-states",
                        f"the uncertainty was found with the {len(shared)} discrete states dressed",
                    )
                )
        outcomes = [outcome, *(dressed(task.for_alternate(other), shared) for other in others)]
    except (InputError, ConvergenceError) as error:
        return None, [note("no-uncertainty", f"there is no uncertainty, since at another angle or η {error}")]
    return np.ptp([read(each) for each in outcomes], axis=0), notes


def _complete(data: Dataset, task: Task[T]) -> bool:
    return len(data) <= 2 * WHOLE and not np.isnan(data.dipole_matrix()[list(task.axes)]).any()
