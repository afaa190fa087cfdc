"""EOM-CC states and their dipoles, real and complex."""

import re

from nhqc_adapters.common.log import Log, Match
from nhqc_adapters.qchem.records import REFERENCE, Level, Parser, Solution, Vector
from nhqc_plugin.support.messages import note

# In hartree: the left and the right solver must have found the same root.
_SAME_ROOT = 1e-4
_SPINS = ("singlet", "triplet", "low-spin", "high-spin")
_STATE = r"(\d{1,6})/(\S+)"
_AMBIGUOUS = note(
    "ambiguous-dipoles",
    "some dipoles stay unknown, since their headings fit several states; compute one spin in a job",
)
_COMPONENTS = re.compile(r"\( ?X ?(.{1,80}?), ?Y ?(.{1,80}?), ?Z ?(.{1,80})\)$")


def _solving(parser: Parser, match: Match) -> None:
    # Only this line tells core-excited states from valence ones.
    core = ["core"] if "CVS" in match[0] else []
    parser.series = (*(spin for spin in _SPINS if spin in match[0].lower()), *core)
    parser.block_start, parser.preliminary, parser.listed = parser.log.number, False, None


def _solver(parser: Parser, match: Match) -> None:
    parser.preliminary = bool(re.search("-(SINGLES|DOUBLES|SD)$", match[1]))


def _strength(parser: Parser, match: Match) -> None:
    parser.strength = (parser.log.real(match[1]), parser.log.real(match[2]))
    if parser.solution:
        parser.solution = parser.job.solutions.get((parser.solution.method, parser.strength), parser.solution)


def _state(parser: Parser, match: Match) -> None:
    log, (core, kind, number, irrep) = parser.log, match.groups()
    parser.listed = None
    printed = parser.energy_of(
        f"EOM-{kind} state {number}/{irrep}", r"Total energy = (.+?) a\.u\. .*?energy = (.+?) eV"
    )
    if parser.preliminary or not printed:
        return
    energy = log.complex(printed[1])
    solution = parser.solution_for(f"eom-{kind.lower()}", energy, log.complex(printed[2]), "(" in printed[1])
    series = (*parser.series, *(["core"] if core and "core" not in parser.series else []))
    twins = _of_kind(solution, _places(solution, int(number), irrep, series), "core" in series)
    # The left solver lists the states again.
    for place in twins:
        if parser.printed_in.get((solution.line, place)) == parser.block_start:
            parser.listed = solution.levels[place]
            if abs(parser.listed.energy - energy) > _SAME_ROOT:
                parser.reject(parser.listed)
            return
    if twins:
        series = (*series, f"set {len(twins) + 1}")
    place = solution.add_level(log, int(number), Level(f"{number}/{irrep}", energy, irrep, series))
    parser.printed_in[solution.line, place], parser.listed = parser.block_start, solution.levels[place]


def _places(solution: Solution, number: int, irrep: str, series: tuple[str, ...] = ()) -> list[int]:
    places = solution.by_number.get((number, irrep), [])
    return [place for place in places if set(series) <= set(solution.levels[place].series)]


def _of_kind(solution: Solution, places: list[int], core: bool) -> list[int]:
    return [place for place in places if ("core" in solution.levels[place].series) == core]


def _solution_of(parser: Parser, name: str) -> Solution | None:
    """For a name such as "eomea_ccsd/b" or "EOMEA-CCSD"; the latest if it names no kind."""
    kind = re.search(r"eom[-_]?(ee|ea|ip|sf|dea|dip|dsf)", name.lower())
    if not kind:
        return parser.solution
    solutions, method = parser.job.solutions, f"eom-{kind[1]}"
    return solutions.get((method, parser.strength or (0.0, 0.0))) or solutions.get((method, None))


def _properties(parser: Parser, match: Match) -> None:
    """Properties follow the solver of their own spin, so the latest state of this name is meant."""
    solution = _solution_of(parser, match[1])
    places = _places(solution, int(match[2]), match[3]) if solution else []
    parser.subject = (solution, places[-1]) if solution and places else None


def _reference_properties(parser: Parser, _: Match) -> None:
    log, references = parser.log, parser.job.references
    parser.subject = None
    log.skip(r"<?S\^2")
    if references and (line := log.find(r"Dipole moment \(a\.u\.\):.*")):
        coupled = [each for name, each in references.items() if name.startswith("CC")]
        (coupled or list(references.values()))[-1].dipole = _vector(log, line[0])


def _permanent_dipole(parser: Parser, match: Match) -> None:
    if parser.subject:
        solution, place = parser.subject
        solution.add_dipole(parser.log, place, place, _vector(parser.log, match[0]))
    parser.subject = None


def _corrected(parser: Parser, match: Match) -> None:
    if parser.subject:
        solution, place = parser.subject
        solution.levels[place].corrected = parser.log.complex(match[1])
    parser.subject = None


def _named_pair(parser: Parser, first: Match) -> None:
    log, parser.pair = parser.log, None
    second = log.seek(rf"State B: (\S+): {_STATE}", "the pair's second state")
    gap = log.find(r"Energy GAP = (\S+) a\.u\.")
    solutions = [_solution_of(parser, side[1]) for side in (first, second) if int(side[2])]
    # Pairs with different numbers of electrons have Dyson orbitals, and no dipole.
    if not solutions or any(each is not solutions[0] for each in solutions):
        return
    if not (solution := solutions[0]):
        raise log.error("the pair's states are not among those listed before; the file is damaged")
    sides = []
    for name, number, irrep in (first.groups(), second.groups()):
        places = _candidates(log, solution, number, irrep, tuple(s for s in _SPINS[:2] if s in name))
        sides.append(_of_kind(solution, places, "cvs" in name.lower()) or places)
    _set_pair(parser, solution, sides, log.real(gap[1]) if gap else None)


def _bare_pair(parser: Parser, match: Match) -> None:
    parser.pair = None
    if solution := parser.solution:
        states = [re.fullmatch(_STATE, side, re.ASCII) for side in match.groups()]
        sides = [_candidates(parser.log, solution, s[1], s[2]) if s else [REFERENCE] for s in states]
        _set_pair(parser, solution, sides, None)


def _candidates(
    log: Log, solution: Solution, number: str, irrep: str, spin: tuple[str, ...] = ()
) -> list[int]:
    if not int(number):
        return [REFERENCE]
    places = _places(solution, int(number), irrep, spin) or _places(solution, int(number), irrep)
    if not places:
        raise log.error(f"state {number}/{irrep} is not among those listed before; the file is damaged")
    return places


def _set_pair(parser: Parser, solution: Solution, sides: list[list[int]], gap: float | None) -> None:
    pairs = [(a, b) for a in sides[0] for b in sides[1] if a != b]
    if gap is not None and len(pairs) > 1:
        energies = {place: solution.levels[place].energy.real for side in sides for place in side}
        pairs = [(a, b) for a, b in pairs if abs(abs(energies[b] - energies[a]) - abs(gap)) < 2e-6]
    if len(pairs) == 1:
        parser.pair = (solution, *pairs[0])
    elif all(each.code != _AMBIGUOUS.code for each in solution.notes):
        solution.notes.append(_AMBIGUOUS)


def _transition_dipole(parser: Parser, _: Match) -> None:
    log = parser.log
    forth, back = _directed(log, "A->B"), _directed(log, "B->A")
    if parser.pair:
        # The printed W[A, B] comes from the same density as A->B.
        solution, a, b = parser.pair
        solution.add_dipole(log, a, b, forth)
        solution.add_dipole(log, b, a, back)
    parser.pair = None


def _directed(log: Log, arrow: str) -> Vector:
    # Other properties have the same arrows, so the search ends at the next arrow or title.
    line = log.seek(r"(?:A->B:|B->A:|.*\(a\.u\.\)).*", f"the {arrow} dipole")[0]
    if not line.startswith(arrow):
        raise log.unexpected(line, f"the {arrow} dipole")
    return _vector(log, line)


def _vector(log: Log, line: str) -> Vector:
    """The components on this line or, in the complex layout, on the next."""
    if "X" not in line:
        line = log.seek(r"(?:.*\( ?X|A->B|B->A).*", "a dipole")[0]
    if not (components := _COMPONENTS.search(line)):
        raise log.unexpected(line, "the components X, Y and Z")
    return [log.complex(component) for component in components.groups()]


RULES = {
    r"(\S*EOM\S*) (?:right |left )?amplitudes will be solved": _solver,
    r"Solving for \S*EOM.*": _solving,
    r"(?:Total energies for CS/CAP|CS/CAP parameters|Alpha ?=).{0,80}?"
    r"[Tt]heta ?= ?([^ ;|]+)[ ;|]+[Ee]ta ?= ?([^ ;|)]+)": (_strength),
    rf"(?:CS/CAP-)?(CVS-)?EOM-?(EE|EA|IP|SF|DEA|DIP|DSF)\S* transition {_STATE}$": _state,
    rf"(?:Excited state properties|Properties) for (\S+) (?:transition|state) {_STATE}": _properties,
    r"Reference state properties": _reference_properties,
    r"Dipole moment \(a\.u\.\):.*": _permanent_dipole,
    r"Corrected energy: U_tot = (.+) a\.u\.": _corrected,
    rf"State A: (\S+): {_STATE}": _named_pair,
    r"(\d{1,6}/\S+|CCSD|GS|[Rr]ef\w*) <--> (\S+)$": _bare_pair,
    r"Transition dipole moment \(a\.u\.\):$": _transition_dipole,
}
