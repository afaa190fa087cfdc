"""The unit, the charge and the spin that a comment states."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.geometry.extended_xyz import PROPERTIES
from nhqc_plugin.jobs.geometry.hints import charge_hint, mass_hint, other_spin_name, scale_hint, spin_hint
from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.support.errors import warn

UNREAD_COMMENT = "unread-comment"
# The characters of a comment that are read.
_LONGEST = 5000

_ANGSTROM = r"(?i:[aå]ngstr[oö]e?ms?|angs?|å)"
# "Au" is gold.
_ATOMIC = r"(?:(?i:atomic[ _-]units?|a\.\s?u\b\.?)|au|AU)"
_BOHR = r"(?i:bohrs?|a_?0|a₀)"
_UNIT = r"(?:(?:length|distance|coord\w*|pos\w*)_?)?units?"
_DECLARED = re.compile(
    rf"(?:^\W*(?=\S+\W*$)|(?i:\b{_UNIT})\W{{1,4}})(?:({_ANGSTROM})|{_BOHR}|{_ATOMIC})(?!\w)"
)
_UNIT_KEY = re.compile(
    rf"(?<!energy )\b{_UNIT}\s*[=:]\s*(?!\W*(?:ev|hartree|ha|eh|kcal|kj|ry)\b)\S+", re.IGNORECASE
)
_OTHER_LENGTH = re.compile(
    rf"(?<!\w)(?:{_BOHR}|{_ATOMIC}|(?i:(?:in|units?)\W{{1,3}}(?:nm|pm)|(?:nano|pico)met\w+)"
    r"|(?<=[(\[])[np]m(?=[)\]]))(?!\w)"
)
# Atomic units of something other than length.
_OTHER_QUANTITY = re.compile(
    rf"(?:\d[\s(\[]*|(?i:\b(?:e|energ\w+|time|dipoles?|forces?|gradients?))\W+(?i:in\W+|units?\W+)?){_ATOMIC}"
    rf"|(?i:/\s*bohr)"
)
_INTEGER = r"""(?:\s*[=:]\s*|\s+)["']?(\d[-+]|[-+]?\d{1,3})(?:\.0*)?(?![\w/]|[.,]\d)"""
_KEYS = {
    "charge": r"(?:(?:total|tot|net|molecular|mol|formal)[-_]?)?(?:charge|chrg|chg)|icharg",
    "multiplicity": r"(?:(?:total[-_]?)?spin[-_ ]?)?(?:multiplicity|multip?|mult)|2S ?\+ ?1",
    "unpaired": r"2S(?! ?\+)|uhf(?=\s*[=:])|(?:n_?|num_)?unpaired(?:[-_ ]electrons)?",
    "spin": r"spin",
}
_STATEMENT = {name: re.compile(rf"\b(?:{key}){_INTEGER}", re.IGNORECASE) for name, key in _KEYS.items()}
_QUOTED_NUMBERS = re.compile(r'"(?: *[-+\d.eE]+(?=[ "])){3,} *"')  # such as a lattice
_PAIR = re.compile(r"\s*([-+]?\d)[\s,]+([1-9])\s*")
# Before a title, only a sign or a zero tells a charge from the locant of "1,2 dichloroethane".
_PAIR_BEFORE_TITLE = re.compile(r"\s*([-+]\d|0)[\s,]+([1-9])[\s,;:]+(?=[^\d\s.+-])")
_PAIR_ANYWHERE = re.compile(
    r"(?<!\s\d )(?<![^\s(\[:=])([-+]?[0-4])(?:, | +|/|(?<=[-+]\d),|(?<=0),)([1-7])(?![^\s)\],;])"
)


def stated_unit(comments: Sequence[Line], usual: float = ANGSTROM) -> float:
    """Return the unit in bohr. ``units=bohr`` or ``bohr`` alone is taken; a mere mention is asked about."""
    lengths = [(number, _OTHER_QUANTITY.sub(" _ ", text)) for number, text in comments]
    for number, text in lengths:
        if declared := _DECLARED.search(text):
            if declared[1] and usual == BOHR:
                raise LineError("the comment says ångström, but the units are bohr; correct one", number)
            return ANGSTROM if declared[1] else BOHR
    for number, text in lengths:
        if unknown := _UNIT_KEY.search(text):
            raise LineError(f"cannot read {unknown[0][:40]!r}; write units=bohr or units=angstrom", number)
        if usual == BOHR and (mention := re.search(rf"(?<!\w){_ANGSTROM}(?!\w)", text)):
            warn(f"the comment says {mention[0]!r}, but the coordinates are read in bohr", UNREAD_COMMENT)
        if usual == ANGSTROM and (mention := _OTHER_LENGTH.search(text)):
            raise LineError(
                f"the comment says {mention[0]!r}, but coordinates are read in ångström unless declared; "
                "add units=bohr or units=angstrom to it",
                number,
            )
    return usual


def is_charge_and_multiplicity(text: str) -> bool:
    return bool(_PAIR.fullmatch(text))


def with_stated_state(geometry: Geometry, comments: Sequence[Line], asides: Sequence[Line] = ()) -> Geometry:
    """Add the charge and spin of ``charge=-1 multiplicity=2``, or of ``-1 2`` at the start of a comment.

    Args:
        geometry: with what the format's own fields state.
        comments: the remarks on the whole molecule.
        asides: other free text, such as a remark on one atom. Nothing is taken from it.
    """
    text = _joined(comments)
    protons = _protons(geometry)
    stated = {name: _value(name, text, comments) for name in _KEYS}
    charge = geometry.charge if stated["charge"] is None else stated["charge"]
    spin = geometry.spin if stated["unpaired"] is None else stated["unpaired"]
    if stated["multiplicity"] is not None:
        spin = stated["multiplicity"] - 1
    elif spin is None and (spin := stated["spin"]):
        # Some programs mean 2S by it and some the multiplicity. Only one of them fits the electrons.
        spin -= (protons - (charge or 0) - spin) % 2
        warn(
            f"the comment's spin {stated['spin']} is taken as 2S = {spin}; "
            f"write multiplicity={spin + 1} to confirm it",
            "assumed-spin",
        )
    for statement in _STATEMENT.values():
        text = statement.sub(" ", text)
    if charge is None and spin is None:
        charge, spin = _leading_pair(text, protons)
    _warn_if_replaced(geometry, charge, spin)
    if spin is not None and (name := other_spin_name(text, spin)):
        warn(f"the comment says {name!r}, but also gives 2S = {spin}, which is taken", UNREAD_COMMENT)
    geometry = replace(
        geometry, charge=charge, spin=spin, unread=_pair_hints(text, protons) | geometry.unread
    )
    return with_hints(geometry, f"{text}\n{_joined(asides)}")


def with_hints(geometry: Geometry, text: str) -> Geometry:
    """Note what in a free text may state a charge or spin that the geometry lacks, and warn of the rest."""
    protons = _protons(geometry)
    unread = {}
    if geometry.charge is None:
        unread["charge"] = charge_hint(text, protons) or geometry.unread.get("charge")
    if geometry.spin is None:
        unread["spin"] = spin_hint(text, protons - (geometry.charge or 0)) or geometry.unread.get("spin")
    # One warning is enough for words that may be either.
    if unread.get("spin") == unread.get("charge"):
        unread.pop("spin", None)
    if geometry.masses is None and (hint := mass_hint(text, geometry)):
        warn(
            f"the geometry's comment says {hint!r}, but the atoms are taken as the commonest isotopes; "
            "for others, label them as in D or O(Iso=18)",
            UNREAD_COMMENT,
        )
    if hint := scale_hint(text):
        warn(f"the geometry's comment says {hint!r}, but the coordinates are not scaled", UNREAD_COMMENT)
    return replace(geometry, unread={name: hint for name, hint in unread.items() if hint})


def checked_against_title(geometry: Geometry, title: Sequence[Line]) -> Geometry:
    """Return a geometry that has its charge and spin, and warn if its title says otherwise."""
    text = _joined(title)
    own = {"charge": geometry.charge, "multiplicity": (geometry.spin or 0) + 1}
    for name, value in own.items():
        for found in _STATEMENT[name].finditer(text):
            if _integer(found[1]) != value:
                warn(f"the title says {found[0]!r}, but the input's {name} {value} is taken", UNREAD_COMMENT)
    return with_hints(geometry, text)


def warn_of_other_unit(remarks: Sequence[Line], unit: float) -> None:
    """Warn if free text names another unit than the one, in bohr, that the format fixes."""
    try:
        agrees = stated_unit(remarks, unit) == unit
    except LineError:
        agrees = False
    if not agrees:
        taken = "bohr" if unit == BOHR else "ångström"
        warn(f"a remark seems to name another unit, but the lengths are read in {taken}", UNREAD_COMMENT)


def _joined(lines: Sequence[Line]) -> str:
    text = "\n".join(text.lstrip("# ")[:_LONGEST] for _, text in lines)
    text = _QUOTED_NUMBERS.sub(" ", text)
    # A word of that length is data, and would only slow the patterns down.
    return re.sub(r"\S{60,}", " ", PROPERTIES.sub("", text)).replace("−", "-").replace("–", "-")


def _protons(geometry: Geometry) -> int:
    return sum(nuclear_charge(symbol) for symbol, _ in geometry.atoms)


def _leading_pair(text: str, protons: int) -> tuple[int | None, int | None]:
    """Return the charge and 2S of two numbers that open a line, if they fit the electrons."""
    for line in text.split("\n"):
        pair = _PAIR.fullmatch(line) or _PAIR_BEFORE_TITLE.match(line)
        if pair and (protons - int(pair[1]) - int(pair[2])) % 2:
            charge = int(pair[1])
            spin = int(pair[2]) - 1
            if charge or spin > 1:
                warn(
                    f"{pair[0].strip()!r} is taken as the charge and the multiplicity; "
                    f"write charge={charge} multiplicity={spin + 1} to confirm it",
                    "assumed-charge",
                )
            return charge, spin
    return None, None


def _pair_hints(text: str, protons: int) -> dict[str, str]:
    """Return two numbers that may be a charge and a multiplicity, unless they say what is assumed."""
    for pair in _PAIR_ANYWHERE.finditer(text):
        if int(pair[1]):
            return {"charge": pair[0]}
        if int(pair[2]) - 1 != protons % 2:
            return {"spin": pair[0]}
    return {}


def _warn_if_replaced(geometry: Geometry, charge: int | None, spin: int | None) -> None:
    for name, own, taken in (("charge", geometry.charge, charge), ("spin", geometry.spin, spin)):
        if own not in (None, taken):
            warn(f"the comment's {name} {taken} replaces that of the atoms, {own}", "geometry-overridden")


def _integer(text: str) -> int:
    return int(text[::-1] if text[-1] in "+-" else text)


def _value(name: str, text: str, comments: Sequence[Line]) -> int | None:
    values = set(map(_integer, _STATEMENT[name].findall(text)))
    if len(values) > 1:
        raise LineError(f"the comment gives more than one {name}; keep one", comments[-1][0])
    return values.pop() if values else None
