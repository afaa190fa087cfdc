"""From a .fchk file, and the log that has its energies, to a Dataset or a ProjectedModel."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.projection import Electrons, Projection
from nhqc_adapters.common.results import model_or_lines
from nhqc_adapters.common.spins import named_multiplicity
from nhqc_adapters.fchk.densities import GROUND, Key, Pair, count_state_densities, densities, pairs_of
from nhqc_adapters.fchk.records import Header
from nhqc_adapters.qchem.contents import Calculation, calculations
from nhqc_adapters.qchem.records import REFERENCE
from nhqc_plugin.formats.format import Contents, Options
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import note

# In hartree: the titles have gaps to six decimals.
_SAME_GAP = 3e-6
# Logs print dipoles to four or six decimals.
_SAME_DIPOLE = 5e-4
# A state density of EOM-CC is a triangle of a matrix that is not symmetric, so its trace is inexact.
_ELECTRON_TOLERANCE = 0.5
_ONE_DIRECTION = note(
    "symmetric-absorber",
    "a .fchk file holds one of the two EOM-CC densities of a pair, so W is taken as symmetric; "
    "Q-Chem's own projected CAP has both",
)


@dataclass
class _States:
    keys: list[Key]
    energies: RealArray
    labels: list[str]
    multiplicities: list[int]
    context: dict[str, Any] = field(default_factory=dict)
    printed: RealArray | None = None  # the log's dipoles


def read_densities(path: Path, log: Path | None, options: Options) -> Contents:
    header = Header(path)
    pairs = pairs_of(header)
    states = _from_log(header, pairs, calculations(log, options)[-1]) if log else _alone(header, pairs)
    basis, cap = header.basis(), options.take("cap")
    projection, context = Projection(basis, cap, states.labels, states.multiplicities), states.context
    context["provenance"].update(header.atoms().provenance() | projection.provenance)
    context["notes"] += projection.notes
    owners = _owners(header, states.keys, cap is not None)
    # The states have the reference's electrons, or up to two more or fewer.
    count = int(header.integers("Number of electrons", 1)[0])
    projection.add(
        densities(path, states.keys, owners, int(header.integers("Number of basis functions", 1)[0])),
        Electrons(
            range(count - 2, count + 3),
            _ELECTRON_TOLERANCE,
            "the file is damaged, or its layout is not known",
        ),
    )
    is_eom, dipoles = any(key.family for key in states.keys), projection.dipoles()
    if log and states.printed is not None:
        dipoles = _with_printed(path, log, states, pairs, dipoles, states.printed)
    elif is_eom:
        context["notes"].append(
            note("symmetric-dipoles", "without the log, left and right dipoles are taken as equal")
        )
    else:
        _require_strengths(header, states.energies, dipoles)
    w = None
    if cap is not None:
        context["notes"] += [_ONE_DIRECTION] if is_eom else []
        # The ground state of an anion may be the resonance itself.
        context["response"] = GROUND in owners and header.integers("Charge", 1)[0] >= 0
        w = projection.w(
            path,
            "the file is truncated, or Q-Chem was run without all pairs (CC_TRANS_PROP 2; for TDDFT, "
            "WFA_REF_STATE 0)",
            _uncoupled(states, projection.lacking()),
        )
    from_reference = states.keys[0] == GROUND
    return model_or_lines(np.diag(states.energies), w, dipoles, states.labels, from_reference, **context)


def _keys(pairs: list[Pair]) -> list[Key]:
    return sorted({key for pair in pairs for key in (pair.bra, pair.ket)})


def _tddft_energies(header: Header) -> RealArray:
    return header.array("SCF Energy", 1) + np.append(0, header.array("Excitation Energies"))


def _alone(header: Header, pairs: list[Pair]) -> _States:
    keys, notes = _keys(pairs), []
    if not any(key.family for key in keys):
        energies = _tddft_energies(header)
        if keys[-1].number >= len(energies):
            raise FileError(header.path, "holds densities of more states than energies; the file is damaged")
        keys = [Key("", 0, number) for number in range(len(energies))]
    else:
        gaps = {pair.ket: abs(pair.gap) for pair in pairs if pair.bra == keys[0] and pair.gap is not None}
        # A gap has no sign, so the first state must be the lowest.
        ordered = keys[0] == GROUND or len({(key.family, key.irrep) for key in keys}) == 1
        if not ordered or len(gaps) != len(keys) - 1 or len({key.family for key in keys} - {""}) > 1:
            raise FileError(header.path, "does not hold the energies of its states; give the log as well")
        energies = np.array([0.0, *(gaps[key] for key in keys[1:])])
        by_key = dict(zip(keys, energies, strict=True))
        if any(_misses_gap(pair, by_key) for pair in pairs):
            raise FileError(header.path, "has a state below the first, and no signs; give the log as well")
        notes.append(
            note(
                "relative-energies",
                "the energies are counted from the first state, to 1e-6 hartree; the log has total ones",
            )
        )
    labels = [
        f"{k.number}/irrep {k.irrep}" if k.family else f"state {k.number}" if k.number else "ground"
        for k in keys
    ]
    spins = [named_multiplicity([key.family]) for key in keys]
    # Only the states of a closed shell are named by their spin.
    if keys[0] == GROUND:
        spins[0] = int(any(spins))
    return _States(keys, energies, labels, spins, {"provenance": {"program": "Q-Chem"}, "notes": notes})


def _misses_gap(pair: Pair, energies: dict[Key, float]) -> bool:
    gap = abs(energies[pair.ket] - energies[pair.bra])
    return pair.gap is not None and abs(gap - abs(pair.gap)) > _SAME_GAP


def _from_log(header: Header, pairs: list[Pair], calculation: Calculation) -> _States:
    solution, places = calculation.solution, calculation.places
    if solution.strength:
        raise FileError(
            calculation.path, "holds complex states, and a .fchk file real ones; read the log alone"
        )
    calculation.require_all_converged(", so only the log alone can be read")
    _require_same_geometry(header, calculation)
    keys = [_key_of(calculation, _keys(pairs), place) for place in places]
    energies = np.array([solution.levels[place].energy.real for place in places])
    by_key = dict(zip(keys, energies, strict=True))
    if len(by_key) < len(keys):
        raise FileError(
            calculation.path, "holds states that a .fchk file cannot tell apart; compute one spin"
        )
    for pair in pairs:
        if pair.bra not in by_key or pair.ket not in by_key:
            raise _different_runs(header.path, calculation.path, "a state is not in the log", pair.line)
        if _misses_gap(pair, by_key):
            raise _different_runs(header.path, calculation.path, "the energy gaps differ", pair.line)
    if not solution.method.startswith("eom"):
        own = _tddft_energies(header)
        if own.shape != energies.shape or np.abs(own - energies).max() > _SAME_GAP:
            raise _different_runs(header.path, calculation.path, "the energies differ")
    context = calculation.context()
    if "sf" not in solution.method:
        context["reference_energy"] = solution.levels[REFERENCE].energy.real
    printed = solution.dipoles().block(np.array(places), np.array(places)).real
    spins = solution.multiplicities()[places].tolist()
    return _States(keys, energies, calculation.labels(places), spins, context, printed)


def _key_of(calculation: Calculation, known: list[Key], place: int) -> Key:
    solution, irreps = calculation.solution, calculation.job.irreps
    if place == REFERENCE or not solution.method.startswith("eom"):
        return Key("", 0, place)
    level = solution.levels[place]
    irrep = irreps.index(level.irrep) + 1 if level.irrep in irreps else 1
    number = level.number
    spins = [spin for spin in ("singlet", "triplet") if spin in level.series]
    for key in known:
        named = [spin for spin in ("singlet", "triplet") if spin in key.family]
        same_spin = named == spins or not (named and spins)
        if (
            (key.irrep, key.number) == (irrep, number)
            and same_spin
            and solution.method.replace("-", "") in key.family
        ):
            return key
    return Key(" ".join([solution.method, *spins]), irrep, number)


def _require_same_geometry(header: Header, calculation: Calculation) -> None:
    logged = np.array([atom[1:] for atom in calculation.solution.geometry])
    own = header.atoms().coordinates
    if len(logged) and (logged.shape != own.shape or np.abs(logged - own).max() > 1e-4):
        raise _different_runs(header.path, calculation.path, "the geometries differ")


def _different_runs(path: Path, log: Path, cause: str, line: int | None = None) -> FileError:
    return FileError(
        path,
        f"does not belong to {log.name}: {cause}, so they come from different runs; give the files of one",
        line,
    )


def _owners(header: Header, keys: list[Key], needed: bool) -> list[Key]:
    """The state densities follow the order of the solver, with or without the reference before them."""
    count, excited = count_state_densities(header), [key for key in keys if key != GROUND]
    if count not in (len(excited), len(excited) + 1) and (count or needed):
        raise FileError(
            header.path,
            f"holds {count} state densities for {len(excited)} excited states; it is truncated, "
            "or Q-Chem was run without STATE_ANALYSIS true",
        )
    return [GROUND, *excited][-count:] if count else []


def _with_printed(
    path: Path, log: Path, states: _States, pairs: list[Pair], dipoles: RealArray, printed: RealArray
) -> RealArray:
    """Check the dipoles against the log's, and add its B->A dipoles in the signs of the .fchk file."""
    dipoles, place = dipoles.copy(), {key: index for index, key in enumerate(states.keys)}
    for pair in pairs:
        a, b = place[pair.bra], place[pair.ket]
        own, forth, back = dipoles[:, a, b], printed[:, a, b], printed[:, b, a]
        is_eom = bool(pair.bra.family or pair.ket.family)
        # TDDFT has several definitions of a moment between excited states.
        if np.isnan([forth, back]).any() or not (is_eom or pair.bra == GROUND):
            continue
        sign = np.copysign(1, own @ forth)
        if np.abs(own - sign * forth).max() > _SAME_DIPOLE * max(1.0, np.abs(forth).max()):
            raise _different_runs(path, log, "this density does not give the log's dipole", pair.line)
        if is_eom:
            dipoles[:, b, a] = sign * back
    return dipoles


def _require_strengths(header: Header, energies: RealArray, dipoles: RealArray) -> None:
    """Without the log, only these show whether a transition density counts both spins."""
    if "Oscillator Strengths" not in header:
        return
    given = header.array("Oscillator Strengths", len(energies) - 1)
    own = 2 / 3 * (energies[1:] - energies[0]) * (dipoles[:, 0, 1:] ** 2).sum(axis=0)
    for k in np.flatnonzero(np.abs(own - given) > _SAME_DIPOLE * np.maximum(np.abs(given), 0.1))[:1]:
        raise FileError(
            header.path,
            f"the density of state {k + 1} gives the oscillator strength {own[k]:.5f}, not the file's "
            f"{given[k]:.5f}; the file is damaged, or its layout is not known, so read the log alone",
        )


def _uncoupled(states: _States, lacking: Array) -> Array:
    """The pairs that Q-Chem's own projected CAP does not couple. A note tells of those with no density."""
    ground, irreps = (
        np.array([key == GROUND for key in states.keys]),
        np.array([k.irrep for k in states.keys]),
    )
    with_ground = ground[:, None] | ground
    across = (irreps[:, None] != irreps) & ~with_ground
    notes = states.context["notes"]
    if lacking[with_ground].any():
        notes.append(
            note(
                "uncoupled-ground-state",
                "the CAP does not couple the ground state to states whose density with it is absent",
            )
        )
    if lacking[across].any():
        notes.append(
            note(
                "uncoupled-symmetries",
                "states of different symmetry without a density are not coupled by the CAP",
            )
        )
    return with_ground | across
