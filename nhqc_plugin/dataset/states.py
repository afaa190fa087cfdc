"""Complex energies, complex dipoles and what is known about them."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nhqc_plugin.dataset.dipoles import DipoleTable
from nhqc_plugin.dataset.ids import NO_ID, carried_level_ids, checked_ids, shared_names
from nhqc_plugin.dataset.ion import Ion
from nhqc_plugin.dataset.levels import DEGENERACY
from nhqc_plugin.dataset.orbitals import checked_orbitals, checked_pairs, checked_shells, selected_pairs
from nhqc_plugin.dataset.progressions import Progression
from nhqc_plugin.dataset.released import (
    Thresholds,
    ids_from_names,
    level_of,
    lines_of,
    parents_from_labels,
    recorded_number,
    without_window,
)
from nhqc_plugin.support.arrays import Array, ComplexArray, IndexArray
from nhqc_plugin.support.drawable import Drawable
from nhqc_plugin.support.errors import InputError, MissingDipoleError, suggestion, warn
from nhqc_plugin.support.messages import Message, code_of, note, notes_among, warning, warnings_among
from nhqc_plugin.support.writing import PathLike

BOUND = "bound"
RESONANCE = "resonance"
CONTINUUM = "continuum"
UNCLASSIFIED = "unclassified"
KINDS = (BOUND, RESONANCE, CONTINUUM, UNCLASSIFIED)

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
        caveats: reservations that every cross section drawn from the data repeats as warnings.
        window: the photon energies, from state 0, for which the poles were converged.
        truncated: marks the states that lack some of their dipole-allowed final states.
        conjugated: <a|r|b_R) / <a|a>, with a conjugated bra, for absorption from a decaying state a.
        alternates: the same calculation at other θ or η. Their spread is the uncertainty. A bound
            state or resonance has the same label in each.
        theta, eta: the scaling angle, or the absorber's strength. By default, as the provenance says.
        photon_window: the photon energies, from state 0, that are drawn unless others are asked for.
        raw_energies: the energies before any adjustment. By default, `energies`.
        adjustments: the size of each correction that was made, by name.
        mirrored: marks the poles whose Im E had its sign turned.
        former_labels: a second name for each state, from an earlier release.
        resolution: the full width at half maximum below which the poles hold no true structure.
        reach: the energy of the fastest photoelectron that the basis describes.
        dipole_errors: an estimate of the basis's error in mu[0, f], of shape (n, 3).
        ion: the states of the ion that state 0 reaches, with the photoelectron's amplitudes in each.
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
        self.energies: ComplexArray = _numbers(energies, "energies").copy()
        size = self.energies.size
        if self.energies.ndim != 1 or not size or not np.isfinite(self.energies).all():
            raise InputError("energies must be a flat list of finite numbers, at least one")
        self.energies.flags.writeable = False
        self.dipoles = _table(dipoles, size)
        self.labels = _labels(labels, size)
        self.kinds = _kinds(kinds, self.energies, self.labels)
        self.thresholds = _thresholds(thresholds or {})
        self.provenance = plain_json(provenance or {})
        given = [each if isinstance(each, Message) else Message(each) for each in messages]
        given += [note(code_of(text), text) for text in notes]
        given += [warning(code_of(text), text) for text in caveats]
        self.notes = notes_among(given)
        self.caveats = warnings_among(given)
        self.messages = (*self.notes, *self.caveats)
        self.ids = np.arange(size) if ids is None else checked_ids(ids, size, "ids")
        self.level_ids = {name: k for k, name in enumerate(self.thresholds)}
        if level_ids is not None:
            if set(level_ids) != set(self.thresholds):
                raise InputError("level_ids must have the same names as thresholds")
            checked_ids(list(level_ids.values()), len(level_ids), "level_ids")
            self.level_ids = {name: int(level_ids[name]) for name in self.thresholds}
        if parents is None:
            parents = parents_from_labels(self.labels, self.energies.real, self.thresholds, self.level_ids)
        self.parents = _for_each_state("parents", parents, np.zeros(size, np.intp))
        self.parents[~np.isin(self.parents, list(self.level_ids.values()))] = NO_ID
        self.window, self.photon_window = (
            None if edges is None else (float(edges[0]), float(edges[1])) for edges in (window, photon_window)
        )
        self.truncated = _for_each_state("truncated", truncated, np.zeros(size, bool))
        self.mirrored = _for_each_state("mirrored", mirrored, np.zeros(size, bool))
        self.raw_energies = _for_each_state("raw_energies", raw_energies, self.energies)
        self.former_labels = self.labels if former_labels is None else _labels(former_labels, size)
        self.adjustments = {str(name): float(size) for name, size in (adjustments or {}).items()}
        self.theta = recorded_number(self.provenance, "theta") if theta is None else float(theta)
        self.eta = recorded_number(self.provenance, "eta") if eta is None else float(eta)
        if resolution is not None and not 0 <= resolution < np.inf:
            raise InputError(f"the resolution must be finite and not negative, not {resolution}")
        self.resolution = float(resolution) if resolution else None
        self.reach = None if reach is None else float(reach)
        self.dipole_errors = None
        if dipole_errors is not None:
            self.dipole_errors = _for_each_state("dipole_errors", dipole_errors, np.zeros((size, 3), complex))
        if ion is not None:
            states = []
            for state in ion.states:
                level, name = level_of(
                    NO_ID if level_ids is None else state.level_id, state.level, self.level_ids
                )
                states.append(replace(state, level=name, level_id=level))
            ion = replace(ion, states=tuple(states))
        self.ion = ion
        self.shells = None if orbitals is None and pairs is None else checked_shells(shells)
        self.orbitals = checked_orbitals(orbitals, self.shells, size)
        self.pairs, self.pair_states = checked_pairs(pairs, pair_states, self.shells, size)
        self.pair_norms = None
        if pairs is not None and pair_norms is not None:
            self.pair_norms = _for_each_state("pair_norms", pair_norms, np.ones(size, complex))
        bands = []
        for band in progressions:
            level, name = level_of(
                NO_ID if level_ids is None else band.level_id, band.threshold, self.level_ids
            )
            line_ids, lines = lines_of(
                () if ids is None else band.line_ids,
                band.lines,
                self.ids.tolist(),
                self.labels,
                self.former_labels,
            )
            bands.append(replace(band, threshold=name, level_id=level, lines=lines, line_ids=line_ids))
        self.progressions = tuple(bands)
        self.members = tuple(members if level_ids is not None else map(self._matched_levels, members))
        split = {each.level_id for each in self.progressions}
        if split and (ion is None or split != {state.level_id for state in ion.states} - {NO_ID}):
            raise InputError("the vibrational levels do not fit the channels; drop them with progressions=()")
        self.conjugated = None if conjugated is None else _table(conjugated, size)
        if ids is None:
            alternates = map(self._matched_states, alternates)
        if level_ids is None:
            alternates = map(self._matched_levels, alternates)
        self.alternates: tuple[Dataset, ...] = tuple(
            each.replace(alternates=()) if each.alternates else each for each in alternates
        )

    def _matched_states(self, other: "Dataset") -> "Dataset":
        ids = ids_from_names(
            other.labels, dict(zip(self.labels, self.ids.tolist(), strict=True)), other.former_labels
        )
        bands = [replace(each, line_ids=()) for each in other.progressions]
        return other.replace(ids=ids, progressions=bands, alternates=())

    def _matched_levels(self, other: "Dataset") -> "Dataset":
        ids = dict(zip(other.thresholds, ids_from_names(list(other.thresholds), self.level_ids), strict=True))
        if ids == other.level_ids:
            return other
        new = {other.level_ids[name]: level for name, level in ids.items()}
        return other.replace(
            level_ids=ids,
            parents=[new.get(each, NO_ID) for each in other.parents.tolist()],
            ion=other.ion
            and replace(other.ion, states=tuple(replace(each, level_id=NO_ID) for each in other.ion.states)),
            progressions=[replace(each, level_id=NO_ID) for each in other.progressions],
            alternates=(),
        )

    def __len__(self) -> int:
        return len(self.energies)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {kind}" for kind, count in Counter(self.kinds).items())
        return f"<Dataset of {len(self)} states: {counts}>"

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
        return other.index_of_id[self.ids[self.index(state)]]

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
        _require_kinds(kinds)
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
        labels = [self.labels[index] for index in chosen]
        continuum = self.of_kind(CONTINUUM, UNCLASSIFIED)
        kept = int(np.isin(continuum, chosen).sum())
        partial = [f"only {kept} of the {len(continuum)} states that make up the background were selected"]
        if kept == len(continuum) and len(chosen) < len(self):
            # The continuum has no counterparts, so it stays as each alternate has it.
            dropped = np.delete(self.ids, chosen)
            alternates = [_without(other, dropped) for other in self.alternates]
        elif len(chosen) == len(self):
            alternates = list(self.alternates)
        else:
            matched = [] if kept else self.counterparts(*chosen)
            alternates = [other.select([self.counterpart(k, other) for k in chosen]) for other in matched]
        ion = self.ion if chosen[0] == 0 and kept == len(continuum) else None
        progressions = self.progressions if ion else ()
        members = self.members if chosen[0] == 0 and len(chosen) == len(self) else ()
        frozen = ["this selection of states has fixed nuclei"] * (
            len(progressions) + len(members) < len(self.progressions) + len(self.members)
        )
        unwindowed = without_window(self.provenance)
        return self.replace(
            energies=self.energies[chosen],
            dipoles=self.dipoles.select(chosen),
            labels=labels,
            kinds=[self.kinds[index] for index in chosen],
            caveats=[*self.caveats, *(partial if 0 < kept < len(continuum) else []), *frozen],
            # Both windows are counted from state 0.
            **({} if chosen[0] == 0 else {"window": None, "photon_window": None, "provenance": unwindowed}),
            **{
                name: getattr(self, name)[chosen]
                for name in ("truncated", "mirrored", "raw_energies", "ids", "parents")
            },
            level_ids=self.level_ids,
            former_labels=[self.former_labels[index] for index in chosen],
            dipole_errors=None if chosen[0] or self.dipole_errors is None else self.dipole_errors[chosen],
            orbitals=None if self.orbitals is None else self.orbitals[chosen],
            **selected_pairs(self.pairs, self.pair_states, chosen),
            pair_norms=None if self.pair_norms is None else self.pair_norms[chosen],
            ion=ion,
            progressions=progressions,
            members=members,
            conjugated=None if self.conjugated is None else self.conjugated.select(chosen),
            alternates=alternates,
        )

    def replace(self, **changes: Any) -> "Dataset":
        """A copy with some of the constructor's arguments changed."""
        current = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        current.pop("index_of_id", None)
        del current["messages"]
        if "messages" in changes:
            del current["notes"], current["caveats"]
        # What belongs to the old energies, labels or dipoles does not pass to new ones.
        for name, follower in (
            ("energies", "raw_energies"),
            ("energies", "mirrored"),
            ("labels", "former_labels"),
            ("dipoles", "dipole_errors"),
        ):
            if name in changes:
                del current[follower]
        if "energies" in changes and np.size(changes["energies"]) != len(self):
            del current["ids"], current["parents"]
        if "thresholds" in changes:
            current["level_ids"] = carried_level_ids(
                self.thresholds, self.level_ids, _thresholds(changes["thresholds"] or {})
            )
        new = Dataset(**{**current, **changes})

        def related(other: Dataset, known: Sequence[Dataset], alternate: bool) -> Dataset:
            if not any(
                np.array_equal(other.ids, each.ids)
                and np.array_equal(other.raw_energies, each.raw_energies)
                and list(other.level_ids.values()) == list(each.level_ids.values())
                for each in known
            ):
                if alternate and "ids" not in changes:
                    other = new._matched_states(other)
                return other if "level_ids" in changes else new._matched_levels(other)
            if alternate and "labels" in changes:
                labels = shared_names(
                    other.ids.tolist(), other.labels, dict(zip(new.ids.tolist(), new.labels, strict=True))
                )
                if tuple(labels) != other.labels:
                    other = other.replace(labels=labels)
            if "thresholds" in changes:
                names = shared_names(
                    other.level_ids.values(),
                    list(other.level_ids),
                    {level: name for name, level in new.level_ids.items()},
                )
                other = other.replace(
                    thresholds=dict(zip(names, other.thresholds.values(), strict=True)),
                    level_ids=dict(zip(names, other.level_ids.values(), strict=True)),
                )
            return other

        new.alternates = tuple(related(each, self.alternates, True) for each in new.alternates)
        new.members = tuple(related(each, self.members, False) for each in new.members)
        return new

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the HDF5 file, atomically. An existing file is replaced only with ``overwrite=True``."""
        from nhqc_plugin.dataset.hdf5 import write_dataset

        write_dataset(vars(self), path, overwrite=overwrite)


def plain_json(mapping: Mapping[str, Any]) -> dict[str, Any]:
    """A copy made of JSON's types alone, so that it is the same after saving and loading."""

    def convert(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, complex):
            return [value.real, value.imag]
        raise TypeError(f"{type(value).__name__} is not a number, text, list or dict")

    try:
        return json.loads(json.dumps(dict(mapping), default=convert))
    except (TypeError, ValueError) as error:
        raise InputError(f"the provenance cannot be stored: {error}") from None


def _without(data: Dataset, ids: IndexArray) -> Dataset:
    gone = np.isin(data.ids, ids) & np.isin(data.kinds, (BOUND, RESONANCE))
    return data.select(np.flatnonzero(~gone))


def _numbers(values: ArrayLike, name: str) -> ComplexArray:
    try:
        return np.asarray(values, complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None


def _for_each_state(name: str, values: ArrayLike | None, default: Array) -> Array:
    array = np.array(default if values is None else values, default.dtype)
    if array.shape != default.shape:
        raise InputError(f"{name} needs one value for each of the {len(default)} states")
    return array


def _table(dipoles: ArrayLike | DipoleTable | None, size: int) -> DipoleTable:
    if dipoles is None:
        return DipoleTable.from_pairs(size)
    if isinstance(dipoles, DipoleTable):
        if len(dipoles) != size:
            raise InputError(f"the dipole table is for {len(dipoles)} states, but there are {size} energies")
        return dipoles
    dense = _numbers(dipoles, "dipoles")
    if dense.shape != (3, size, size):
        raise InputError(f"dipoles must have shape (3, {size}, {size}) for {size} states, not {dense.shape}")
    return DipoleTable.from_dense(dense)


def _labels(labels: Iterable[str] | None, size: int) -> tuple[str, ...]:
    names = tuple(map(str, range(size) if labels is None else labels))
    if len(names) != size:
        raise InputError(f"there are {len(names)} labels for {size} states")
    if len(set(names)) != size:
        raise InputError(f"the label {Counter(names).most_common(1)[0][0]!r} is used more than once")
    if any("\0" in name for name in names):
        raise InputError("a label holds a NUL character")
    return names


def _require_kinds(kinds: Iterable[str]) -> None:
    for kind in set(kinds) - set(KINDS):
        raise InputError(f"unknown kind of state {kind!r}; {suggestion(kind, KINDS)}")


def _kinds(kinds: Iterable[str] | None, energies: ComplexArray, labels: Sequence[str]) -> tuple[str, ...]:
    if kinds is None:
        if energies.imag.max() > 0:
            warn(
                f"state {labels[int(energies.imag.argmax())]!r} has Im E > 0, so it grows in time; "
                "the convention is E = E_r - iΓ/2"
            )
        kinds = np.select([energies.imag == 0, energies.imag < 0], [BOUND, RESONANCE], UNCLASSIFIED)
    names = tuple(map(str, kinds))
    if len(names) != len(energies):
        raise InputError(f"there are {len(names)} kinds for {len(energies)} states")
    _require_kinds(names)
    return names


def _thresholds(thresholds: Mapping[str, float]) -> dict[str, float]:
    """In rising order."""
    if not isinstance(thresholds, Mapping):
        raise InputError("thresholds must map names to total energies, such as {'He+ n=1': -2.0}")
    energies = {str(name): float(energy) for name, energy in thresholds.items()}
    if not np.isfinite(list(energies.values())).all():
        raise InputError("thresholds must be finite")
    return Thresholds(sorted(energies.items(), key=lambda item: item[1]))
