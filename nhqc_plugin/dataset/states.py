"""Complex energies, complex dipoles and what is known about them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.dataset.hdf5 import RECORDS, write_dataset
from nhqc_plugin.dataset.history import History, plain_json
from nhqc_plugin.dataset.ids import NO_ID, carried_level_ids
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.dataset.ion_levels import IonLevels, checked_level_ids, checked_thresholds
from nhqc_plugin.dataset.orbitals import Orbitals
from nhqc_plugin.dataset.poles import (
    BOUND,
    CONTINUUM,
    KINDS,
    RESONANCE,
    UNCLASSIFIED,
    PoleTable,
    require_kinds,
)
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.dataset.record import Arguments, Record
from nhqc_plugin.dataset.relatives import joined, rejoined
from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray, RealArray
from nhqc_plugin.support.constants import DEGENERACY
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, MissingDipoleError, suggestion
from nhqc_plugin.support.messages import Message, notes_among, warning, warnings_among
from nhqc_plugin.support.writing import PathLike

__all__ = ["BOUND", "CONTINUUM", "KINDS", "RESONANCE", "UNCLASSIFIED", "Dataset", "State", "plain_json"]

State = int | np.integer | str


class Dataset(Drawable):
    """States with energies E = E_r - iΓ/2 and dipoles mu[a, b] = (a_L|r|b_R), in atomic units.

    A state is named by its index or its label. A Dataset does not change; `select` and `replace`
    return new ones.

    Args:
        energies: n complex energies.
        dipoles: shape (3, n, n) with NaN where unknown, or a DipoleTable, or None for no dipoles.
        labels: n different names. By default, the indices.
        kinds: for each state "bound", "resonance", "continuum" or "unclassified". By default a real
            energy is bound and any other a resonance.
        thresholds: total energies at which a continuum opens, by name.
        provenance: a record of how the data were made; anything that JSON can hold.
        notes: statements that travel with the data, such as a shift that was applied.
        caveats: warnings that every cross section drawn from the data repeats.
        window: the photon energies, from state 0, for which the poles were converged.
        truncated: marks the states that lack some of their dipole-allowed final states.
        conjugated: <a|r|b_R) / <a|a>, with a conjugated bra, for absorption from a decaying state a.
        alternates: the same calculation at other θ or η. Their spread is the uncertainty. A bound
            state or resonance has the same id and label in each.
        theta, eta: the scaling angle, or the absorber's strength. By default, as the provenance says.
        photon_window: the photon energies, from state 0, that are drawn unless others are asked for.
        raw_energies: the energies before any adjustment. By default, `energies`.
        adjustments: the size of each correction that was made, by name.
        mirrored: marks the poles whose Im E had its sign turned.
        former_labels: a second name for each state, from an earlier release.
        resolution: the full width at half maximum below which the poles hold no true structure.
        reach: the energy of the fastest photoelectron that the basis describes.
        dipole_errors: an estimate of the basis's error in mu[0, f], of shape (n, 3).
        ion: the states of the ion that state 0 reaches, with the photoelectron's amplitudes in each,
            and each level's term, width and spin-orbit lines. Spectra from state 0 show those lines.
        orbitals: for an anion, the attached electron's orbital in each state, as (n, spins, functions).
        shells: the primitive Gaussians of `orbitals`, as rows (x, y, z, l, exponent, 1 if scaled or else 0).
        pairs: some states as sums of products of orbitals over `shells`, as (pairs, 2, spins, functions).
        pair_states: the state to which each pair belongs.
        pair_norms: for each state, its right vector over the sum of its pairs. By default, 1.
        progressions: the vibrational levels of each channel of `ion`. Spectra from state 0 show them.
        members: the same calculation at sampled geometries. Spectra from state 0 are their mean.
        messages: notes and warnings with their codes. `notes` and `caveats` are added to them.
        ids: a different integer for each state. Its counterpart in an alternate has the same, and no other
            state there does. Without them, counterparts are found by label.
        level_ids: a different integer for each threshold, by name; the same in alternates and members.
            Without them, their levels are found by name.
        parents: for each state, the id of the ion's level that holds most of its weight, or -1.
    """

    # PoleTable
    energies: ComplexArray
    dipoles: DipoleTable
    conjugated: DipoleTable | None
    dipole_errors: ComplexArray | None
    kinds: tuple[str, ...]
    truncated: Array
    ids: IndexArray
    labels: tuple[str, ...]
    former_labels: tuple[str, ...]
    # IonLevels
    thresholds: dict[str, float]
    level_ids: dict[str, int]
    parents: IndexArray
    ion: Ion | None
    progressions: tuple[Progression, ...]
    # Validity
    theta: float | None
    eta: float | None
    window: tuple[float, float] | None
    photon_window: tuple[float, float] | None
    resolution: float | None
    reach: float | None
    # History
    provenance: dict[str, Any]
    messages: tuple[Message, ...]
    adjustments: dict[str, float]
    raw_energies: ComplexArray
    mirrored: Array
    # Orbitals
    shells: RealArray | None
    orbitals: ComplexArray | None
    pairs: ComplexArray | None
    pair_states: IndexArray | None
    pair_norms: ComplexArray | None

    alternates: tuple["Dataset", ...]
    members: tuple["Dataset", ...]

    _drawing = "poles:draw_poles"

    def __init__(
        self,
        energies: ArrayLike,
        dipoles: ArrayLike | DipoleTable | None = None,
        labels: Iterable[str] | None = None,
        *,
        kinds: Iterable[str] | None = None,
        thresholds: Mapping[str, float] | None = None,
        provenance: Mapping[str, Any] | None = None,
        notes: Iterable[str] = (),
        caveats: Iterable[str] = (),
        window: tuple[float, float] | None = None,
        truncated: ArrayLike | None = None,
        conjugated: ArrayLike | DipoleTable | None = None,
        alternates: Iterable["Dataset"] = (),
        theta: float | None = None,
        eta: float | None = None,
        photon_window: tuple[float, float] | None = None,
        raw_energies: ArrayLike | None = None,
        adjustments: Mapping[str, float] | None = None,
        mirrored: ArrayLike | None = None,
        former_labels: Iterable[str] | None = None,
        resolution: float | None = None,
        reach: float | None = None,
        dipole_errors: ArrayLike | None = None,
        ion: Ion | None = None,
        orbitals: ArrayLike | None = None,
        shells: ArrayLike | None = None,
        pairs: ArrayLike | None = None,
        pair_states: ArrayLike | None = None,
        pair_norms: ArrayLike | None = None,
        progressions: Iterable[Progression] = (),
        members: Iterable["Dataset"] = (),
        messages: Iterable[Message] = (),
        ids: ArrayLike | None = None,
        level_ids: Mapping[str, int] | None = None,
        parents: ArrayLike | None = None,
    ) -> None:
        # Each record takes the arguments that are named like its fields.
        given = dict(locals(), provenance=plain_json(provenance or {}))
        poles = PoleTable.checked(given)
        vars(self).update(
            _fields(
                poles,
                IonLevels.checked(given, poles),
                Validity.checked(given),
                History.checked(given, poles.energies),
                Orbitals.checked(given, len(poles.energies)),
            )
        )
        self.alternates, self.members = joined(
            self, alternates, members, by_label=ids is None, by_name=level_ids is None
        )

    def __len__(self) -> int:
        return len(self.energies)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {kind}" for kind, count in Counter(self.kinds).items())
        return f"<Dataset of {len(self)} states: {counts}>"

    @property
    def notes(self) -> tuple[Message, ...]:
        """Those of the `messages` that say how the data were made."""
        return notes_among(self.messages)

    @property
    def caveats(self) -> tuple[Message, ...]:
        """Those of the `messages` that are warnings."""
        return warnings_among(self.messages)

    @cached_property
    def _index_of_label(self) -> dict[str, int]:
        return {name: k for names in (self.former_labels, self.labels) for k, name in enumerate(names)}

    @cached_property
    def index_of_id(self) -> dict[int, int]:
        """The index of each state, by its id."""
        return {each: k for k, each in enumerate(self.ids.tolist())}

    @property
    def level_energies(self) -> dict[int, float]:
        """The thresholds by level id, in rising order."""
        return {self.level_ids[name]: energy for name, energy in self.thresholds.items()}

    def counterpart(self, state: State, other: "Dataset") -> int:
        """The index of a state in `other`, which is one of its `counterparts` or this dataset."""
        return other.index_of_id[int(self.ids[self.index(state)])]

    def has_label(self, label: str) -> bool:
        return label in self._index_of_label

    def index(self, state: State) -> int:
        """The index of a state. The first words of a label will do if they name one level."""
        if isinstance(state, int | np.integer) and not isinstance(state, bool):
            if not -len(self) <= state < len(self):
                raise InputError(f"there is no state {state}; the indices run from 0 to {len(self) - 1}")
            return int(state) % len(self)
        if not isinstance(state, str):
            raise InputError(f"a state is named by its index or its label, not by {state!r}")
        if self.has_label(state):
            return self._index_of_label[state]
        matches = [label for label in self._index_of_label if label.startswith(state + " ")]
        if not matches:
            raise InputError(f"no state is labelled {state!r}; {suggestion(state, self.labels)}")
        shortest = min(matches, key=len)
        rivals = [label for label in matches if label != shortest and not label.startswith(shortest + " ")]
        if rivals:
            raise InputError(f"{state!r} could be {shortest!r} or {rivals[0]!r}; give the whole label")
        return self._index_of_label[shortest]

    def indices(self, states: Iterable[State] | None = None) -> IndexArray:
        """The indices of several states; of all, for None."""
        if states is None:
            return np.arange(len(self))
        if isinstance(states, str | int):
            states = [states]
        return np.array([self.index(state) for state in states], np.intp)

    def of_kind(self, *kinds: str) -> IndexArray:
        require_kinds(kinds)
        return np.flatnonzero(np.isin(self.kinds, kinds))

    def partners(self, state: State) -> IndexArray:
        """The states of the same kind and complex energy as `state`, itself among them."""
        index = self.index(state)
        close = np.flatnonzero(np.abs(self.energies - self.energies[index]) < DEGENERACY)
        return np.array([other for other in close if self.kinds[other] == self.kinds[index]], np.intp)

    def levels(self, states: IndexArray) -> list[IndexArray]:
        """`states` grouped into degenerate levels, in rising order."""
        remaining, levels = states[np.argsort(self.energies[states].real, kind="stable")], []
        while len(remaining):
            together = np.abs(self.energies[remaining] - self.energies[remaining[0]]) < DEGENERACY
            levels.append(np.sort(remaining[together]))
            remaining = remaining[~together]
        return levels

    def counterparts(self, *states: State) -> list["Dataset"]:
        """The alternates that hold all of these states."""
        ids = self.ids[self.indices(states)].tolist()
        return [other for other in self.alternates if all(each in other.index_of_id for each in ids)]

    def spread_over(self, *states: State) -> list["Dataset"]:
        """Return the variants that, with this dataset, give the uncertainty of a result for these states.

        They are the counterparts and this dataset before any pole was mirrored, so that a width of
        unknown sign has a wide band.
        """
        others = self.counterparts(*states)
        variants = [self] * bool(others and self.mirrored.any()) + others
        return [each._unmirrored if each.mirrored.any() else each for each in variants]

    @cached_property
    def _unmirrored(self) -> "Dataset":
        return self.replace(
            energies=np.where(self.mirrored, self.energies.conj(), self.energies), alternates=()
        )

    def dipole(self, bra: State, ket: State) -> ComplexArray:
        """(bra_L|r|ket_R), of shape (3,), with NaN for a component that the source did not give."""
        return self.dipole_matrix([bra], [ket])[:, 0, 0]

    def dipole_matrix(
        self, bras: Iterable[State] | None = None, kets: Iterable[State] | None = None
    ) -> ComplexArray:
        """A dense block of dipoles, of shape (3, bras, kets), with NaN where unknown."""
        return self.dipoles.block(self.indices(bras), self.indices(kets))

    def dipole_along(
        self, direction: Array, bras: IndexArray, kets: IndexArray, *, conjugated: bool = False
    ) -> ComplexArray:
        """direction·mu[bras, kets]. Raises MissingDipoleError, naming the pair, if one is unknown."""
        table = self.conjugated if conjugated and self.conjugated is not None else self.dipoles
        axes = np.flatnonzero(direction)
        block = table.block(bras, kets)[axes]
        missing = np.argwhere(np.isnan(block))
        if len(missing):
            axis, bra, ket = missing[0]
            raise MissingDipoleError(
                f"the {'xyz'[axes[axis]]} dipole between {self.labels[bras[bra]]!r} and "
                f"{self.labels[kets[ket]]!r} is unknown; supply it, or select states whose dipoles are known"
            )
        return np.tensordot(direction[axes], block, 1)

    def select(
        self, states: Iterable[State] | None = None, *, kinds: Sequence[str] | None = None
    ) -> "Dataset":
        """The given states, in the given order, narrowed to the given kinds."""
        chosen = self.indices(states)
        if kinds is not None:
            chosen = chosen[np.isin(chosen, self.of_kind(*([kinds] if isinstance(kinds, str) else kinds)))]
        if not len(chosen):
            raise InputError("the selection holds no state")
        background = self.of_kind(CONTINUUM, UNCLASSIFIED)
        kept = int(np.isin(background, chosen).sum())
        levels = IonLevels.of(self).selected(chosen, whole_background=kept == len(background))
        members = self.members if chosen[0] == 0 and len(chosen) == len(self) else ()
        warnings = []
        if 0 < kept < len(background):
            text = f"only {kept} of the {len(background)} states that make up the background were selected"
            warnings.append(warning("partial-background", text))
        if (self.progressions and not levels.progressions) or (self.members and not members):
            warnings.append(warning("selection-fixes-nuclei", "this selection of states has fixed nuclei"))
        if self.ion is not None and self.ion.fine_structure and levels.ion is None:
            warnings.append(warning("selection-unsplit", "this selection has no spin-orbit splitting"))

        if len(chosen) == len(self):
            alternates = list(self.alternates)
        elif kept == len(background):
            # The continuum has no counterparts, so it stays as each alternate has it.
            alternates = [_without(other, np.delete(self.ids, chosen)) for other in self.alternates]
        elif kept == 0:
            alternates = [
                other.select([self.counterpart(state, other) for state in chosen])
                for other in self.counterparts(*chosen)
            ]
        else:
            alternates = []
        fields = _fields(
            PoleTable.of(self).selected(chosen),
            levels,
            Validity.of(self).selected(chosen),
            History.of(self).selected(chosen),
            Orbitals.of(self).selected(chosen),
        )
        return Dataset(**fields, caveats=warnings, alternates=alternates, members=members)

    def replace(self, **changes: Any) -> "Dataset":
        """A copy with some of the constructor's arguments changed.

        New labels, or the same thresholds under new names, change no number, and pass to the alternates
        and members. Other alternates and members are matched by label and name, unless ids come with them.
        """
        new = Dataset(**{**self._carried_past(changes), **changes, "alternates": (), "members": ()})
        new.alternates, new.members = rejoined(self, new, changes)
        return new

    def _carried_past(self, changes: Arguments) -> Arguments:
        """Return the arguments that make this dataset, as far as they hold after these changes."""
        carried = _fields(*(record.of(self) for record in RECORDS))
        if "messages" not in changes:
            carried |= {"messages": (), "notes": self.notes, "caveats": self.caveats}
        if "level_ids" in changes and "thresholds" not in changes:
            level_ids = checked_level_ids(changes["level_ids"], self.thresholds)
            carried |= _fields(IonLevels.of(self).renumbered(level_ids))
        elif "thresholds" in changes:
            family = (*self.members, *self.alternates, self)
            known = {name: level for each in family for name, level in each.level_ids.items()}
            thresholds = checked_thresholds(changes["thresholds"])
            carried["level_ids"] = carried_level_ids(self.thresholds, thresholds, known)
            if changes.get("level_ids", {}) is None:
                carried["parents"] = None
        if "ids" in changes:
            ids = dict(zip(self.ids.tolist(), np.ravel(changes["ids"]).tolist(), strict=False))
            carried["progressions"] = [
                replace(band, line_ids=tuple(ids.get(line, NO_ID) for line in band.line_ids))
                for band in carried["progressions"]
            ]
        # What belongs to the old energies, labels or dipoles does not pass to new ones.
        if "energies" in changes:
            del carried["raw_energies"], carried["mirrored"]
            if np.shape(changes["energies"]) != self.energies.shape:
                del carried["ids"], carried["parents"]
        if "labels" in changes:
            del carried["former_labels"]
        if "dipoles" in changes:
            del carried["dipole_errors"]
        return carried

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the HDF5 file, atomically. An existing file is replaced only with ``overwrite=True``."""
        write_dataset(self, self.alternates, self.members, path, overwrite=overwrite)


def _fields(*records: Record) -> Arguments:
    return {name: value for record in records for name, value in vars(record).items()}


def _without(data: Dataset, ids: IndexArray) -> Dataset:
    gone = np.isin(data.ids, ids) & np.isin(data.kinds, (BOUND, RESONANCE))
    return data.select(np.flatnonzero(~gone))
