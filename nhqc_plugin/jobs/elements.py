"""Element symbols, and the electron counts that follow from them. No PySCF, so bad input fails at once."""

import re

from nhqc_plugin.support.errors import InputError

SYMBOLS = (  # noqa: SIM905
    "H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr "
    "Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm "
    "Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn"
).split()

_ION = re.compile(r"([A-Za-z]+)\^?(?:(\d*)([-+])|(\++|-+)|([-+]\d+))?")
# Orbitals in each subshell, in the order of filling.
_SUBSHELLS = (1, 1, 3, 1, 3, 1, 5, 3, 1, 5, 3, 1, 7, 5, 3)

# The electrons of a core, and the first element that has it.
_CORES = (
    (0, 1),
    (2, 3),
    (10, 11),
    (18, 19),
    (28, 31),
    (36, 37),
    (46, 49),
    (54, 55),
    (68, 72),
    (78, 81),
    (86, 87),
)


def element(text: str) -> str:
    """The symbol in its usual case."""
    if text.capitalize() not in SYMBOLS:
        raise InputError(f"unknown element {text!r}; give a symbol from H to Rn, such as He")
    return text.capitalize()


def nuclear_charge(symbol: str) -> int:
    return SYMBOLS.index(symbol) + 1


def parse_ion(text: str) -> tuple[str, int | None] | None:
    """Return the symbol and any charge of He, H-, Li+, Be2+, Be++ or Be+2; None for any other text."""
    match = _ION.fullmatch(text.strip().replace("−", "-"))
    # CO and HF are molecules, not cobalt and hafnium.
    if (
        not match
        or match[1].capitalize() not in SYMBOLS
        or (len(match[1]) > 1 and set(match[1]) <= set(SYMBOLS))
    ):
        return None
    symbol, count, sign, signs, signed = match.groups()
    if sign:
        return element(symbol), int(sign + (count or "1"))
    if signs:
        return element(symbol), int(f"{signs[0]}{len(signs)}")
    return element(symbol), int(signed) if signed else None


def ion_name(symbol: str, charge: int) -> str:
    return (
        symbol
        + (str(abs(charge)) if abs(charge) > 1 else "")
        + ("+" if charge > 0 else "-" if charge else "")
    )


def hund_spin(electrons: int) -> int | None:
    """2S of an atom by Hund's rule, or None where d or f shells are open and the rule is unsafe."""
    for orbitals in _SUBSHELLS:
        if electrons <= 2 * orbitals:
            unpaired = min(electrons, 2 * orbitals - electrons)
            return unpaired if orbitals <= 3 or not unpaired else None
        electrons -= 2 * orbitals
    return None


def valence_electrons(symbol: str) -> int:
    """Count the electrons outside the last noble gas, and outside the d shell once that is core."""
    charge = nuclear_charge(symbol)
    return charge - max(core for core, first in _CORES if charge >= first)
