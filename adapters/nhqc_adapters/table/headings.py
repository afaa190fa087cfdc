"""What a column's heading says: the quantity, which part of it, and the unit."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

from nhqc_plugin.support.units import AU_DEBYE, BOHR2_MEGABARN, BOHR_ANGSTROM, HARTREE_PER_UNIT

AXES = ("x", "y", "z")
# Each unit in atomic units, by its spellings.
ENERGY_UNITS = {
    r"hartrees?|e_?h|ha|a\. ?u\.?|au|atomic[ _]units?": 1.0,
    r"(?<!me )e ?v|electron[ -]?volts?": HARTREE_PER_UNIT["ev"],
    r"me ?v": HARTREE_PER_UNIT["mev"],
    r"[μu]ev": 1e-3 * HARTREE_PER_UNIT["mev"],
    r"kev": HARTREE_PER_UNIT["kev"],
    r"mhartree|me_?h|mha": 1e-3,
    r"ry|ryd|rydbergs?": 0.5,
    r"cm ?\^?[{(]?-1[})]?|1/cm|wavenumbers?": HARTREE_PER_UNIT["cm-1"],
}
DIPOLE_UNITS = {r"a\. ?u\.?|au|atomic[ _]units?|e[ ·*]?a_?0|e[ ·*]?bohr|bohr": 1.0, r"debye": 1 / AU_DEBYE}
_AU = r"a\. ?u\.?|au|atomic[ _]units?"
_SECOND = 1 / 2.4188843265857e-17
_TIME_UNITS = {
    _AU: 1.0,
    r"s|sec|seconds?": _SECOND,
    r"ms": 1e-3 * _SECOND,
    r"[μu]s": 1e-6 * _SECOND,
    r"ns|nanoseconds?": 1e-9 * _SECOND,
    r"ps|picoseconds?": 1e-12 * _SECOND,
    r"fs|fsec|femtoseconds?": 1e-15 * _SECOND,
    r"as|attoseconds?": 1e-18 * _SECOND,
}
_RATE_UNITS = {_AU: 1.0} | {
    rf"(?:{spellings}) ?\^?[{{(]?-1[}})]?|1/(?:{spellings})": 1 / size
    for spellings, size in _TIME_UNITS.items()
    if spellings != _AU
}
_LENGTH_UNITS = {
    r"nm|nanomet(?:er|re)s?": 10 / BOHR_ANGSTROM,
    r"å|a|[aå]ngstr[oö]ms?": 1 / BOHR_ANGSTROM,
    r"må": 1e-3 / BOHR_ANGSTROM,
    r"[μu]m": 1e4 / BOHR_ANGSTROM,
}
_AREA_UNITS = {r"mb|mbarn|megabarns?": 1 / BOHR2_MEGABARN, r"cm ?\^?2": 1e18 / BOHR2_MEGABARN}

_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im"}
_FILLERS = {"of", "in", "part", "the", "total", "complex", "resonance", "res", "component", "unit", "units"}
_DIPOLE_WORDS = {"mu", "μ", "d", "dipole", "dipoles", "moment", "transition", "tdm", "dip"}
_NAMES = {
    "label": "label|labels|state|states|level|name|term|state label|state name|configuration|assignment",
    "kind": "kind",
    "bra": "bra|to|final|f|final state|state a|a|state 1|state1|upper|upper state",
    "ket": "ket|from|initial|i|initial state|state b|b|state 2|state2|j|lower|lower state",
    "energy": "(?:(?:excitation |photon )?(?:energy|energies)|position|eigenvalue)(?: e| e ?r)?"
    "|e|e ?r|eres|e ?0|δ ?e",
    "width": "width|widths|(?:gamma|γ)(?: ?r)?|fwhm|full width|linewidth"
    "|line width|width γ|width gamma|decay width",
    "half width": "half width|halfwidth|hwhm|(?:gamma|γ|width) ?/ ?2",
}
_WAVELENGTH = "(?:vacuum )?(?:wavelengths?|lambda|λ)(?: ?(?:0|r|vac|vacuum))?"
# The other columns of a table of levels: their names and units. A pure number has no units.
_EXTRAS: dict[str, tuple[str, dict[str, float]]] = {
    "lifetime": ("life ?times?(?: τ| tau)?|τ|tau|mean life(?:time)?|decay time", _TIME_UNITS),
    "rate": ("(?:(?:decay|auger|autoioni[sz]ation|autodetachment) )?rate|a ?a|gamma|γ", _RATE_UNITS),
    "wavelength": (f"{_WAVELENGTH}|wavelength λ|position", _LENGTH_UNITS),
    "wavelength width": (f"{_NAMES['width']}|δ ?λ", _LENGTH_UNITS),
    "strength": ("f|f value|fosc|(?:oscillator|osc\\.?) str(?:ength|\\.)?s?(?: f)?", {}),
    "q": ("(?:fano |(?:profile|shape) index |asymmetry (?:parameter )?)?q(?: parameter)?|profile index", {}),
    "rho2": (r"(?:ρ|rho) ?(?:\^? ?2|squared)", {}),
    "background": ("(?:σ|sigma) ?(?:0|t|tot|bg)?|background(?: cross section)?", _AREA_UNITS),
    "interfering": ("(?:σ|sigma) ?a", _AREA_UNITS),
    "eta": ("(?:cap )?(?:eta|η)|cap strength(?: eta| η)?", {_AU: 1.0}),
    "theta": (
        "(?:(?:scaling |rotation )?angle )?(?:theta|θ)|(?:scaling |rotation )?angle",
        {r"rad|radians?": 1.0, r"deg\.?|degrees?|°": math.pi / 180},
    ),
}
PARAMETERS = ("eta", "theta")
LINE_PARAMETERS = ("strength", "q", "rho2", "background", "interfering")
# A parameter with a scale or a unit that is not understood.
_SCALED_PARAMETER = re.compile(r"(?:.*[ (×*])?(?:(eta|η)|theta|θ)(?: ?[(\[/×*].*| x.*)?")
# As in "(10^-3 eV)". With a times sign, a positive power could multiply or divide.
_POWER = re.compile(r"(?:^|(?<=[(\[/])) ?(?:(?:[×x] ?)?(?:10\^?|1e)\{?(-\d\d?)|10\^\{?(\d\d?))\}? ")
_JOINED = re.compile(r"\b(re|im)(e|[xyz])\b|\b(mu|μ|d)([xyz])\b")


@dataclass(frozen=True)
class Heading:
    text: str
    quantity: str  # a key of _NAMES or _EXTRAS, an axis, "dipole" for no axis, or "" if it is not known
    part: str = ""  # "re" or "im"; "" for the whole number
    factor: float = 1.0  # what the column must be multiplied by, but for its unit
    unit: float | None = None  # NaN for one that is not understood

    @property
    def is_dipole(self) -> bool:
        return self.quantity in (*AXES, "dipole")

    @property
    def is_number(self) -> bool:
        return self.is_dipole or self.quantity in ("energy", "width", *_EXTRAS)

    @property
    def units(self) -> dict[str, float]:
        if self.quantity in _EXTRAS:
            return _EXTRAS[self.quantity][1]
        return DIPOLE_UNITS if self.is_dipole else ENERGY_UNITS

    @property
    def needs_unit(self) -> bool:
        return self.is_number and bool(self.units) and self.quantity not in PARAMETERS


def plain(text: str) -> str:
    """In lower case, with superscripts, typographic signs and accents of compatibility folded."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").lower().split())


def units_in(text: str, units: dict[str, float]) -> tuple[set[float], str]:
    """The units that the text names, and the text without them."""
    found = set()
    for spellings, size in units.items():
        text, count = re.subn(rf"(?<![^\W_])(?:{spellings})(?![^\W_])", " ", text)
        found |= {size} if count else set()
    return found, text


def _without_power(text: str) -> tuple[float, str]:
    """The power of ten that stands before a unit, and the rest of the text."""
    match = _POWER.search(text)
    return (10.0 ** int(match[1] or match[2]), text.replace(match[0], "", 1)) if match else (1.0, text)


def unit_of(text: str, column: Heading) -> float | None:
    """The unit that is all of the text, but for brackets."""
    power, text = _without_power(plain(text).strip("()[] /"))
    found, rest = units_in("debye" if column.is_dipole and text == "d" else text, column.units)
    return power * found.pop() if len(found) == 1 and not rest.strip() else None


def heading(text: str) -> Heading:
    power, folded = _without_power(_without_markup(text))
    as_dipole = re.sub(r"[(\[]d[)\]]$|/ ?d$|(?<=[xyz])_d$", " debye", folded)
    for units, source in ((ENERGY_UNITS, folded), (DIPOLE_UNITS, as_dipole)):
        found, rest = units_in(source, units)
        result = _named(text, rest, power * found.pop() if len(found) == 1 else None)
        if power != 1 and result.unit is None:
            continue
        if result.unit and re.fullmatch(r"\W*levels?\W*", rest):
            result = replace(result, quantity="energy")
        if result.quantity and not found and result.is_dipole == (units is DIPOLE_UNITS):
            return result
    return _extra(text)


def level_heading(each: Heading) -> Heading:
    """Return what a heading means among levels, where f is no final state."""
    return _extra(each.text) if plain(each.text) == "f" else each


def _without_markup(text: str) -> str:
    return plain(text[:100]).replace("\\", "").replace("$", "")


def _extra(text: str) -> Heading:
    folded = _without_markup(text)
    # The blank lets a power of ten stand without a unit, as in "f (10^-3)".
    power, unscaled = _without_power(re.sub(r"(?<=\d)(?=[)\]]$)", " ", folded) if "10" in folded else folded)
    for quantity, (names, units) in _EXTRAS.items():
        found, rest = units_in(unscaled.replace("°", " °"), units)
        words = re.sub(r"[_()\[\]{},:/]|(?<=\w)-(?=[a-z])", " ", rest).split()
        if len(found) < 2 and re.fullmatch(names, " ".join(word for word in words if word not in _FILLERS)):
            result = Heading(text, quantity, unit=power * found.pop() if found else None)
            if result.unit or power == 1:
                return result
            if not result.needs_unit:
                return replace(result, factor=power)
    if (match := _SCALED_PARAMETER.fullmatch(folded)) and "/d" not in folded:
        return Heading(text, "eta" if match[1] else "theta", unit=math.nan)
    return Heading(text, "")


def _named(text: str, rest: str, unit: float | None) -> Heading:
    prefix = re.match(r" ?(-)? ?(2(?= ?\*? ?im))?", rest)
    assert prefix
    factor = (-1.0 if prefix[1] else 1.0) / (2 if prefix[2] else 1)
    rest = re.sub(r"[_()\[\]{},:*]", " ", rest[prefix.end() :]).strip(" /.")
    words = _JOINED.sub(lambda match: " ".join(filter(None, match.groups())), rest).split()
    words = ["im", "e"] if words in (["ei"], ["e", "i"]) else words
    parts = [_PARTS[word] for word in words if word in _PARTS]
    kept = [word for word in words if word not in _PARTS and word not in _FILLERS]
    part = parts[0] if parts else ""
    if len(parts) > 1:
        return Heading(text, "")
    if not kept and (part or "resonance" in words):
        return Heading(text, "energy" if part else "label", part, factor, unit)
    axes = [word for word in kept if word not in _DIPOLE_WORDS]
    if kept and kept != ["transition"] and (not axes or (len(axes) == 1 and axes[0] in AXES)):
        return Heading(text, axes[0] if axes else "dipole", part, factor, unit)
    for quantity, names in _NAMES.items():
        if re.fullmatch(names, " ".join(kept)) and (quantity == "energy" or not part):
            if quantity == "half width":
                return Heading(text, "width", "", 2 * factor, unit)
            return Heading(text, quantity, part, factor, unit)
    return Heading(text, "")
