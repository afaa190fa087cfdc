"""The unit, the charge and the spin that a comment states."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nhqc_plugin.jobs.elements import nuclear_charge
from nhqc_plugin.jobs.geometry.extended_xyz import PROPERTIES
from nhqc_plugin.jobs.geometry.record import ANGSTROM, BOHR, Geometry, Line, LineError
from nhqc_plugin.support.errors import warn

_ANGSTROM = r"(?i:[aå]ngstr[oö]e?ms?|angs?|å)"
# "Au" is gold.
_ATOMIC = r"(?:(?i:atomic[ _-]units?|a\.\s?u\b\.?)|au|AU)"
_BOHR = r"(?i:bohrs?|a_?0|a₀)"
_DECLARED = re.compile(
    rf"(?:^\W*(?=\S+\W*$)|(?i:\b(?:length_)?units?)\W{{1,4}})(?:({_ANGSTROM})|{_BOHR}|{_ATOMIC})(?!\w)"
)
_OTHER_LENGTH = re.compile(
    rf"(?<!\w)(?:{_BOHR}|{_ATOMIC}|(?i:(?:in|units?)\W{{1,3}}(?:nm|pm|nanomet\w+)))(?!\w)"
)
# Atomic units of something other than length.
_OTHER_QUANTITY = re.compile(
    rf"(?:\d[\s(\[]*|(?i:\b(?:e|energ\w+|time|dipoles?|forces?|gradients?))\W+(?i:in\W+|units?\W+)?){_ATOMIC}"
    rf"|(?i:/\s*bohr)"
)
_INTEGER = r"""(?:\s*[=:]\s*|\s+)["']?(\d[-+]|[-+]?\d{1,3})(?:\.0*)?(?![\w/]|[.,]\d)"""
_KEYS = {
    "charge": r"(?:total_|net_|molecular_)?charge|chrg|chg|icharg",
    "multiplicity": r"(?:spin_)?multiplicity|mult|multi",
    "unpaired": r"2S|uhf(?=\s*[=:])|unpaired",
    "spin": r"spin",
}
_PAIR = re.compile(r"\s*([-+]?\d)[\s,]+([1-9])\s*")
_HINTS = {
    "charge": re.compile(
        r"(?i:\b(?:(?:di)?(?:anion|cation)(?:ic)?|charged?)\b)"
        r"|(?<!\S)(?:(?:[A-Z][a-z]?\d*)+\^?\(?\d?[-+]\)?|[qQ]\s*=\s*[-+]?[1-9])(?![^\s,;])"
    ),
    "spin": re.compile(r"(?i:\b(?:multiplicity|triplet|quartet|quintet)\b)|\bS\s*=\s*[1-9]"),
}


def stated_unit(comments: Sequence[Line], usual: float = ANGSTROM) -> float:
    """Return the unit in bohr. ``units=bohr`` or ``bohr`` alone is taken; a mere mention is asked about."""
    lengths = [(number, _OTHER_QUANTITY.sub(" _ ", text)) for number, text in comments]
    for number, text in lengths:
        if declared := _DECLARED.search(text):
            if declared[1] and usual == BOHR:
                raise LineError("the comment says ångström, but the units are bohr; correct one", number)
            return ANGSTROM if declared[1] else BOHR
    for number, text in lengths:
        if usual == ANGSTROM and (mention := _OTHER_LENGTH.search(text)):
            raise LineError(
                f"the comment says {mention[0]!r}, but coordinates are read in ångström unless declared; "
                "add units=bohr or units=angstrom to it",
                number,
            )
    return usual


def is_charge_and_multiplicity(text: str) -> bool:
    return bool(_PAIR.fullmatch(text))


def with_stated_state(geometry: Geometry, comments: Sequence[Line]) -> Geometry:
    """Add the charge and spin of ``charge=-1 multiplicity=2``, or of ``-1 2`` alone."""
    text = "\n".join(text.lstrip("# ") for _, text in comments).replace("−", "-").replace("–", "-")
    text = PROPERTIES.sub("", text)
    protons = sum(nuclear_charge(symbol) for symbol, _ in geometry.atoms)
    stated = {name: _value(name, text, comments) for name in _KEYS}
    charge = geometry.charge if stated["charge"] is None else stated["charge"]
    spin = geometry.spin if stated["unpaired"] is None else stated["unpaired"]
    if stated["multiplicity"] is not None:
        spin = stated["multiplicity"] - 1
    elif spin is None and (spin := stated["spin"]):
        # Some programs mean 2S by it and some the multiplicity. Only one of them fits the electrons.
        written, spin = spin, spin - (protons - (charge or 0) - spin) % 2
        warn(
            f"the comment's spin {written} is taken as 2S = {spin}; "
            f"write multiplicity={spin + 1} to confirm it",
            "assumed-spin",
        )
    for pair in filter(None, map(_PAIR.fullmatch, text.split("\n"))):
        if charge is None and spin is None and (protons - int(pair[1]) - int(pair[2])) % 2:
            charge, spin = int(pair[1]), int(pair[2]) - 1
            if charge or spin > 1:
                warn(
                    f"{pair[0].strip()!r} is taken as the charge and the multiplicity; "
                    f"write charge={charge} multiplicity={spin + 1} to confirm it",
                    "assumed-charge",
                )
    hints = {
        name: _HINTS[name].search(text)
        for name, value in (("charge", charge), ("spin", spin))
        if value is None
    }
    unread = {name: hint[0] for name, hint in hints.items() if hint}
    return replace(geometry, charge=charge, spin=spin, unread=unread)


def _value(name: str, text: str, comments: Sequence[Line]) -> int | None:
    found = re.findall(rf"\b(?:{_KEYS[name]}){_INTEGER}", text, re.IGNORECASE)
    values = {int(each[::-1] if each[-1] in "+-" else each) for each in found}
    if len(values) > 1:
        raise LineError(f"the comment gives more than one {name}; keep one", comments[-1][0])
    return values.pop() if values else None
