"""Free text that may state a charge, a spin, a mass or a unit in words that no reader takes.

A hint never sets anything. It is named in a warning, so the patterns may be generous.
"""

import re
from collections import Counter
from difflib import get_close_matches

from nhqc_plugin.jobs.geometry.record import Geometry

_START = r"(?<![A-Za-z])"
_END = r"(?![A-Za-z])"
_FORMULA = r"(?:[A-Z][a-z]?[\d₀-₉]*|[()\[\]])+"
_CHARGE = re.compile(
    r"(?i:\w*(?:charg|chrg|chg)\w*|\w*protonated|\w*ioni[sz]ed"
    rf"|{_START}(?:(?:mono|di|tri|radical)?(?:anion|cation)(?:ic|s)?|ions?|n_?elec\w*|minus|negative|positive)"
    rf"{_END}|{_START}q\s*[=:]?\s*(?:[-+]?[1-9])(?![\w.])|\d+\s+electrons)"
    rf"|(?<![^\s_=:,\"']){_FORMULA}[•·.]?\^?[({{\[]?\d?[-+]+\d?[)}}\]]?(?![^\s,;_.\"'•·])"
    r"|\[\w+[-+]\d?\]|\S*[⁺⁻](?![⁰¹²³⁴-⁹])"
    r"|(?<![^\s(\[,])(?:[-+][1-4]|[1-4][-+])(?![^\s)\],;])"
)
# A name such as hydroxide or ammonium, which is a hint if the neutral would be a radical.
_ION_NAME = re.compile(
    r"\b(?!(?:mon|di|tri)?oxide|\w*(?:state|coordinate|mediate|amide|side)\b)\w+(?:ide|ate|onium|[ie]nium|ylium)\b",
    re.IGNORECASE,
)
_SPIN = re.compile(
    rf"(?i:\w*spin\w*|\w*(?:multiplic|unpaired|magmom)\w*|{_START}(?:multi?p?|uhf(?=\W+[1-9](?![-\w]))){_END}"
    r"|[bd]iradical\w*|\b2S ?\+ ?1|(?:\bm_?s|\bs_?z|\bm)\s*[=:]\s*[1-9](?![\d.]))"
    r"|\bS\s*[=:]\s*[1-9]|[³⁴⁵][A-ZΣΠΔ]|(?<![^\sX^(])[345](?:[ΣΠΔ]|(?i:sigma|pi|delta)|[AB][12gu'\"])"
)
_UNPAIRED_OF_NAME = {"singlet": 0, "doublet": 1, "triplet": 2, "quartet": 3, "quintet": 4, "sextet": 5}
_OPEN_SHELL = re.compile(r"radical|open[-_ ]shell", re.IGNORECASE)
_MASS = re.compile(
    rf"(?i:(?<!of[-_ ]){_START}(?:a?mass(?:es)?|amu|iso){_END}(?!-)|\w*(?:isotop|deuter|tritiat|tritium)\w*)"
    r"|(?<![\w.])(?:13C|14C|15N|17O|18O|34S|37Cl|81Br|C-13|N-15|O-18)|[¹²³][⁰¹²³⁴-⁹]?[HCNOS]|\bM[ =]+\d+\.\d"
)
_SCALE = re.compile(r"\b(?:scale(?:_?factor)?\s*[=:]\s*(?!1\.?0*(?![\d.]))[\d.]+|fractional)", re.IGNORECASE)
_SETTING = re.compile(r"""([^\W\d][\w+]*|2S\S{0,2})\s*[=:]\s*["']?([-+]?[1-9])(?:\.0*)?(?![\w/-]|[.,:]\d)""")
_COUNTER = re.compile(
    r"[eijknrt]|id|.*(?:frame|step|index|conf|atom|time|cycle|iter|point|image|run|energy|model|struct|root"
    r"|version|isomer|geom|dist|length|scale).*",
    re.IGNORECASE,
)


def charge_hint(text: str, protons: int) -> str | None:
    """Return the words that may state a charge, for atoms with so many protons."""
    found = _CHARGE.search(text) or (_ION_NAME.search(text) if protons % 2 else None)
    if found:
        return found[0]
    return misspelt(text, ["charge"]) or _unknown_setting(text, least=-9)


def spin_hint(text: str, electrons: int) -> str | None:
    """Return the words that may state another spin than the lowest of so many electrons."""
    found = _SPIN.search(text) or (None if electrons % 2 else _OPEN_SHELL.search(text))
    if found:
        return found[0]
    named = other_spin_name(text, electrons % 2)
    return named or misspelt(text, ["multiplicity", "triplet"]) or _unknown_setting(text, least=2)


def other_spin_name(text: str, spin: int) -> str | None:
    """Return a word such as "triplet", if the text names spins and 2S = `spin` is not among them."""
    named = {unpaired: name for name, unpaired in _UNPAIRED_OF_NAME.items() if name in text.lower()}
    return None if spin in named else next(iter(named.values()), None)


def mass_hint(text: str, geometry: Geometry) -> str | None:
    """Return the words that may name an isotope, among them a formula such as D2O."""
    if found := _MASS.search(text):
        return found[0]
    composition = Counter(symbol for symbol, _ in geometry.atoms)
    for formula in re.findall(r"\b(?:[A-Z][a-z]?\d{0,2})+\b", text):
        counts: Counter[str] = Counter()
        parts = re.findall(r"([A-Z][a-z]?)(\d*)", formula)
        for symbol, count in parts:
            counts["H" if symbol in ("D", "T") else symbol] += int(count or 1)
        if counts == composition and any(symbol in ("D", "T") for symbol, _ in parts):
            return formula
    return None


def scale_hint(text: str) -> str | None:
    """Return the words that may state a factor on the coordinates."""
    found = _SCALE.search(text)
    return found[0] if found else None


def misspelt(text: str, keywords: list[str]) -> str | None:
    """Return a word of the text that is one of the keywords, or one slip of the finger away from it."""
    words = set(re.findall(r"[a-z]{5,14}", text.lower())) - {"change", "large", "changed", "changes"}
    return next((word for word in sorted(words) if get_close_matches(word, keywords, 1, 0.82)), None)


def _unknown_setting(text: str, least: int) -> str | None:
    """Return a ``key=value`` whose value is a small whole number, unless the key counts something."""
    for found in _SETTING.finditer(text):
        if int(found[2]) >= least and not _COUNTER.fullmatch(found[1]):
            return found[0]
    return None
