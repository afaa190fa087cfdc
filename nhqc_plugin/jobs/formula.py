"""Chemical formulas, as spectroscopists write them."""

import math
from collections import Counter
from collections.abc import Iterable

# IUPAC's order for compounds without carbon (Nomenclature of Inorganic Chemistry, 1990). Metals come first.
_NONMETALS = ("Rn", "Xe", "Kr", "Ar", "Ne", "He", "B", "Si", "Sb", "As", "P", "N", "H", "Te", "Se", "S")
_ORDER = (*_NONMETALS, "I", "Br", "Cl", "O", "F")
# Where custom departs from the rules.
_CUSTOMARY = {
    "HO": "OH",
    "HS": "SH",
    "HSe": "SeH",
    "HTe": "TeH",
    "NHO": "HNO",
    "NHO2": "HNO2",
    "NHO3": "HNO3",
    "HClO": "HOCl",
    "HBrO": "HOBr",
    "CHN": "HCN",
    "CHO": "HCO",
    "CH2O": "H2CO",
    "C3HN": "HC3N",
    "COS": "OCS",
    "CNO": "NCO",
    "CNS": "NCS",
    "CSi": "SiC",
    "CIN": "ICN",
    "CBrN": "BrCN",
    "CClN": "ClCN",
}
# Triatomics with isomers, and the atom in the middle of the one that has this name.
_CENTRES = {"HCN": "C", "HCO": "C", "NCO": "C", "NCS": "C", "HNO": "N"}


def formula_of(atoms: Iterable[tuple[str, tuple[float, float, float]]]) -> str:
    """Return a formula such as C2H, NH3, SO2 or OH. With carbon it is in Hill's order."""
    placed = list(atoms)
    counts = Counter(symbol for symbol, _ in placed)
    if "C" in counts:
        order = sorted(counts, key=lambda symbol: (symbol != "C", symbol != "H", symbol))
    else:
        order = sorted(counts, key=lambda symbol: (_ORDER.index(symbol) if symbol in _ORDER else -1, symbol))
    plain = "".join(f"{symbol}{counts[symbol]}" if counts[symbol] > 1 else symbol for symbol in order)
    name = _CUSTOMARY.get(plain, plain)
    if name in _CENTRES:
        middle = min(placed, key=lambda atom: sum(math.dist(atom[1], place) for _, place in placed))[0]
        if middle != _CENTRES[name]:
            first, last = sorted(set(counts) - {middle}, key=name.index)
            return first + middle + last
    return name
