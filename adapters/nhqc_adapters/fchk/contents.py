"""From a .fchk file, and the log that has its energies, to a Dataset or a ProjectedModel."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nhqc_adapters.common.results import NO_CAP, model_or_lines
from nhqc_adapters.fchk.densities import GROUND, Key, Pair, count_state_densities, pairs_of, project
from nhqc_adapters.fchk.records import Header
from nhqc_adapters.qchem.contents import Calculation, calculations
from nhqc_adapters.qchem.records import REFERENCE
from nhqc_plugin.formats.format import Contents, Options
from nhqc_plugin.support.arrays import Array, RealArray
from nhqc_plugin.support.errors import FileError

# In hartree: the titles have gaps to six decimals.
_SAME_GAP = 3e-6
# Logs print dipoles to four or six decimals.
_SAME_DIPOLE = 5e-4
_ONE_DIRECTION = (
    "a .fchk file holds one of the two EOM-CC densities of a pair, so W is taken as symmetric; "
    "Q-Chem's own projected CAP has both"
)


@dataclass
class _States:
    keys: list[Key]
    energies: RealArray
    labels: list[str]
    context: dict[str, Any] = field(default_factory=dict)
    printed: RealArray | None = None  # the log's dipoles


def read_densities(path: Path, log: Path | None, options: Options) -> Contents:
    header = Header(path)
    pairs = pairs_of(header)
    states = _from_log(header, pairs, calculations(log, options)[-1]) if log else _alone(header, pairs)
    basis, cap = header.basis(), options.take("cap")
    operators, context = [basis.overlap(), *basis.position()], states.context
    context["provenance"].update(header.atoms().provenance())
    if cap is not None:
        absorber, context["provenance"]["cap"] = basis.absorber(cap)
        operators.append(absorber)
        context["notes"] += basis.absorber_notes
    owners = _owners(header, states.keys, cap is not None)
    electrons = int(header.integers("Number of electrons", 1)[0])
    projected = project(path, states.keys, owners, np.array(operators), electrons)
    is_eom = any(key.family for key in states.keys)
    dipoles = projected[1:4]
    if log and states.printed is not None:
        dipoles = _with_printed(path, log, states, pairs, dipoles, states.printed)
    elif is_eom:
        context["notes"].append("without the log, left and right dipoles are taken as equal")
    else:
        _require_strengths(header, states.energies, dipoles)
    if cap is None:
        context["notes"].append(NO_CAP)
        return model_or_lines(np.diag(states.energies), None, dipoles, states.labels, **context)
    context["notes"] += [_ONE_DIRECTION] if is_eom else []
    # The ground state of an anion may be the resonance itself.
    context["response"] = GROUND in owners and header.integers("Charge", 1)[0] >= 0
    w = _completed(path, states, projected[4])
    return model_or_lines(np.diag(states.energies), w, dipoles, states.labels, **context)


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
        notes.append("the energies are counted from the first state, to 1e-6 hartree; the log has total ones")
    labels = [
        f"{k.number}/irrep {k.irrep}" if k.family else f"state {k.number}" if k.number else "ground"
        for k in keys
    ]
    return _States(keys, energies, labels, {"provenance": {"program": "Q-Chem"}, "notes": notes})


def _from_log(header: Header, pairs: list[Pair], calculation: Calculation) -> _States:
    solution, places = calculation.solution, calculation.places
    if solution.strength:
        raise FileError(
            calculation.path, "holds complex states, and a .fchk file real ones; read the log alone"
        )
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
        if pair.gap is not None and abs(abs(by_key[pair.ket] - by_key[pair.bra]) - abs(pair.gap)) > _SAME_GAP:
            raise _different_runs(header.path, calculation.path, "the energy gaps differ", pair.line)
    if not solution.method.startswith("eom"):
        own = _tddft_energies(header)
        if own.shape != energies.shape or np.abs(own - energies).max() > _SAME_GAP:
            raise _different_runs(header.path, calculation.path, "the energies differ")
    context = calculation.context()
    if "sf" not in solution.method:
        context["reference_energy"] = solution.levels[REFERENCE].energy.real
    printed = solution.dipoles().block(np.array(places), np.array(places)).real
    return _States(keys, energies, calculation.labels(places), context, printed)


def _key_of(calculation: Calculation, known: list[Key], place: int) -> Key:
    solution, irreps = calculation.solution, calculation.job.irreps
    if place == REFERENCE or not solution.method.startswith("eom"):
        return Key("", 0, place)
    level = solution.levels[place]
    irrep = irreps.index(level.irrep) + 1 if level.irrep in irreps else 1
    number = int(level.name.partition("/")[0])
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
            "or Q-Chem was "
            "run without STATE_ANALYSIS true",
        )
    return [GROUND, *excited][-count:] if count else []


def _with_printed(
    path: Path, log: Path, states: _States, pairs: list[Pair], dipoles: RealArray, printed: RealArray
) -> RealArray:
    """Checked against the log's, and with its B->A dipoles, in the signs of the .fchk file."""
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


def _completed(path: Path, states: _States, w: RealArray) -> RealArray:
    """W, with zero for the pairs that have no density because the CAP does not couple them."""
    keys, notes = states.keys, states.context["notes"]
    missing: Array = np.isnan(w)
    spins = [label.rpartition(" ")[2] if label.endswith("let") else "" for label in states.labels]
    for a, b in np.argwhere(np.triu(missing)):
        if GROUND in (keys[a], keys[b]):
            notes.append("the CAP does not couple the ground state to states whose density with it is absent")
        elif keys[a].irrep != keys[b].irrep or spins[a] != spins[b]:
            notes.append("states of different symmetry or spin without a density are not coupled by the CAP")
        else:
            raise FileError(
                path,
                f"holds no density between {states.labels[a]!r} and {states.labels[b]!r}; "
                "it is truncated, or "
                "Q-Chem was run without all pairs (CC_TRANS_PROP 2; for TDDFT, WFA_REF_STATE 0)",
            )
    return np.where(missing, 0, w)
