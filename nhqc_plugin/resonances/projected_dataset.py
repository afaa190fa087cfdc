"""From a projected model at one η to a Dataset."""

import numpy as np

from nhqc_plugin.dataset import BOUND, CONTINUUM, UNCLASSIFIED, Dataset
from nhqc_plugin.dataset.adjustments import BOUND_STATES, GROUND_STATE
from nhqc_plugin.dataset.levels import is_bound
from nhqc_plugin.hamiltonian.cap import BACKGROUND_WARNING
from nhqc_plugin.linalg.eigen import Eigensystem
from nhqc_plugin.resonances.eta_scan import EtaScan, Model, absorption, condition_numbers
from nhqc_plugin.resonances.stationary import far_from_best
from nhqc_plugin.support.arrays import Array, ComplexArray, RealArray
from nhqc_plugin.support.constants import DEGENERACY, SAME_LEVEL
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message, note, warning

# With this step, the spread of an energy is near its first-order error |η dE/dη|.
_NEIGHBOUR = 2.0
_NEGLIGIBLE_AMPLITUDE = 1e-12
# Residues are this squared times larger than their sum.
_WORST_CONDITION = 1e6
# In hartree.
_NOTABLE_WIDTH = 1e-4
_NO_THRESHOLD = note(
    "no-threshold",
    "no threshold is known, so a bound state that reaches the absorber is taken for a decaying one",
)
_LOST_TO_ROUNDING = warning(
    "parallel-states",
    "some continuum states are so nearly parallel at this η that their sum is lost to rounding; "
    "take a smaller η, or select the resonances",
)


def dataset_at(scan: EtaScan, eta: float | None, corrected: bool) -> Dataset:
    """The states at `eta` in order of Re E, with those at η/2 and 2η as alternates."""
    if eta == 0:
        energies = scan.real_states.values
        kinds = np.where(energies.imag == 0, BOUND, UNCLASSIFIED)
        unabsorbed = note(
            "real-energies", "at η = 0 nothing is absorbed: the energies are real, and every state is a line"
        )
        data = _dataset(scan.model, scan.real_states, energies, kinds, 0.0, [unabsorbed])
        return _ordered(scan, data)
    eta, notes = _best_eta(scan, corrected) if eta is None else (eta, [])
    system = scan.at(eta)
    kinds = _kinds(scan, system.values)
    first = _absorbed(scan, eta, system, kinds, corrected, notes)
    others = [
        _absorbed(scan, other, scan.at(other), kinds, corrected, notes)
        for other in (eta / _NEIGHBOUR, eta * _NEIGHBOUR)
    ]
    far = far_from_best(scan.automatic.resonances, first.energies, eta, corrected)
    first = first.replace(alternates=others, messages=[*first.messages, *far])
    return _ordered(scan, first)


def _ordered(scan: EtaScan, data: Dataset) -> Dataset:
    """A bound ground state stays first, though a strong absorber may push a continuum pole below it."""
    real = scan.real_states.values.real
    positions = np.where((np.arange(len(real)) == real.argmin()) & scan.bound, -np.inf, data.energies.real)
    # Beyond the highest root, the model has no states to absorb into.
    return data.select(np.argsort(positions, kind="stable")).replace(window=(0.0, float(np.ptp(real))))


def _best_eta(scan: EtaScan, corrected: bool) -> tuple[float, list[Message]]:
    if not (scan.automatic.resonances or scan.automatic.doubtful):
        raise InputError(f"η must be given, since {scan.automatic}; or choose one with --eta (eta=)")
    best = scan.automatic.best()
    point = best.corrected if corrected else best
    if point is None:
        raise InputError(f"the corrected energy of the resonance {best.label!r} has no best η; give η")
    what = "doubtful level" if best.doubt else "resonance"
    choice = note(
        "eta-choice",
        f"η = {point.parameter:.4g} was chosen: the best for {best.label!r}, the most stable {what}",
    )
    return point.parameter, [choice]


def _kinds(scan: EtaScan, energies: ComplexArray) -> Array:
    """The trajectory's kinds, but a diffuse bound state that the absorber has eaten joins the background."""
    kinds = np.array(scan.automatic.kinds, object)
    if scan.model.thresholds:
        common = 0 if scan.ground is None else energies[scan.ground].imag
        intact = is_bound(energies - 1j * common, min(scan.model.thresholds.values()))
        intact[scan.real_states.values.real.argmin()] = True
        kinds[scan.bound & ~scan.compact & ~intact] = UNCLASSIFIED
    return kinds


def _absorbed(
    scan: EtaScan, eta: float, system: Eigensystem, kinds: Array, corrected: bool, notes: list[Message]
) -> Dataset:
    energies = system.values.copy()
    messages = list(notes)
    bound = kinds == BOUND
    shifts = 1j * eta * absorption(scan.model.w, system) * corrected
    adjustments = {BOUND_STATES: float(np.abs(energies[bound].imag).max(initial=0))}
    if scan.ground is not None:
        adjustments[GROUND_STATE] = energies[scan.ground].imag
        energies -= 1j * energies[scan.ground].imag
        shifts -= 1j * shifts[scan.ground].imag
        messages.append(
            note(
                "ground-state-made-real",
                "the ground state's spurious Im E, which all states share, was taken from all",
            )
        )
    if corrected:
        energies += np.where(kinds == CONTINUUM, 0, shifts)
        messages.append(
            note(
                "first-order-correction",
                "energies are corrected to first order in η; the continuum and the dipoles are not",
            )
        )
    for resonance in scan.automatic.resonances:
        # An iterative solver splits a level a little, and each part would pass for a line of its own.
        level = list(resonance.states)
        if np.abs(energies[level] - energies[level[0]]).max() < SAME_LEVEL:
            energies[level] = energies[level].mean()
    messages += [BACKGROUND_WARNING, *_dropped_widths(scan, energies, bound)]
    if bound.any():
        energies[bound] = energies[bound].real
        messages.append(
            note(
                "bound-states-made-real",
                f"bound states lost a spurious Im E of up to {adjustments[BOUND_STATES]:.2g} hartree",
            )
        )
    if eaten := int(np.sum(scan.bound & ~bound)):
        messages.append(
            note(
                "absorbed-bound-states",
                f"{eaten} states below the threshold reach far into the absorber; their widths are spurious",
            )
        )
    if not scan.model.thresholds:
        messages.append(_NO_THRESHOLD)
    if condition_numbers(system).max() > _WORST_CONDITION:
        messages.append(_LOST_TO_ROUNDING)
    data = _dataset(scan.model, system, energies, kinds, eta, messages)
    return data.replace(
        provenance={**data.provenance, "corrected": corrected, **adjustments},
        raw_energies=system.values,
        adjustments=adjustments,
    )


def _dropped_widths(scan: EtaScan, energies: ComplexArray, bound: Array) -> list[Message]:
    """Without a threshold, it is only a guess that a compact excited state is bound."""
    widths = -2 * energies.imag * bound
    widths[scan.real_states.values.real.argmin()] = 0
    if scan.model.thresholds or widths.max() < _NOTABLE_WIDTH:
        return []
    widest = scan.model.labels[widths.argmax()]
    return [
        warning(
            "dropped-widths",
            "no threshold is known, so states that hardly reach the absorber were taken for bound and lost "
            f"widths of up to {widths.max():.2g} hartree for {widest!r}; that is wrong for any above the "
            "ionization energy, so give a threshold or a reference, and add diffuse functions",
        )
    ]


def _dataset(
    model: Model,
    system: Eigensystem,
    energies: ComplexArray,
    kinds: Array,
    eta: float,
    messages: list[Message],
) -> Dataset:
    dipoles = conjugated = None
    if model.dipoles is not None:
        dipoles = _between(system.left, model.dipoles, system.right)
        conjugated = _between(_conjugated_bras(system), model.dipoles, system.right) if eta else None
    provenance = {"hamiltonian": "projected CAP", **model.provenance, "eta": eta}
    if model.reference_energy is not None:
        provenance["reference_energy"] = model.reference_energy
    return Dataset(
        energies,
        dipoles,
        model.labels,
        kinds=kinds,
        thresholds=model.thresholds,
        provenance=provenance,
        messages=[*model.messages, *messages],
        conjugated=conjugated,
        eta=eta,
    )


def _conjugated_bras(system: Eigensystem) -> Array:
    """Rows <a| / <a|a>. Taken from the left vectors, they do not depend on how the real states are scaled."""
    bras = system.left.conj()
    same_level = np.abs(system.values[:, None] - system.values) < DEGENERACY
    return np.linalg.solve(bras @ system.right * same_level, bras)


def _between(bras: ComplexArray, dipoles: RealArray, kets: ComplexArray) -> ComplexArray:
    """bras @ dipoles @ kets, unknown only where an unknown dipole would contribute."""
    unknown = np.isnan(dipoles)
    result = bras @ np.where(unknown, 0, dipoles) @ kets
    if unknown.any():
        reach = np.abs(bras) @ unknown.astype(float) @ np.abs(kets)
        result[reach > _NEGLIGIBLE_AMPLITUDE] = complex(np.nan, np.nan)
    return result
