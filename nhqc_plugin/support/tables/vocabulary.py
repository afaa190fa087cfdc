"""What the reader has to know about the words of a table, in order to find its parts."""

import re
from collections.abc import Sequence

from nhqc_plugin.support.table_units import plain_units

_UNITS = r"[mk]?ev|au|a\.u\.|ha|eh|hartree|ry|cm-1|k(?:cal|j)/mol|nm|å|bohr|mb|cm2|debye"
# Alone, A and D are more likely to name a state than ångström and debye.
_UNIT_IN_TEXT = re.compile(rf"(?<![^\W\d_])({_UNITS}|(?<=[(\[])[ad](?=[)\]]))s?(?![^\W_])")
_UNIT_ALONE = re.compile(rf"(?:[×x]? ?(?:10|1e)[-+]?\d+ ?)?(?:{_UNITS})s?")


def units_named(text: str) -> list[str]:
    """Return the common units that the text names, in lower case and in order."""
    return _UNIT_IN_TEXT.findall(plain_units(text))


def is_unit_alone(text: str) -> bool:
    """Return whether a cell holds a common unit and nothing else, as "eV" or "(10^-18 cm2)" do."""
    return bool(_UNIT_ALONE.fullmatch(plain_units(text).strip("()[] ")))


class Vocabulary:
    """The words of a table of numbers, whose headings are known by their units.

    A kind of table with its own headings overrides these methods.
    """

    def count_understood(self, headings: Sequence[str]) -> int:
        """Return how many of these cells are understood as headings, or 0 if they can be no header."""
        return sum(bool(units_named(heading)) for heading in headings)

    def columns_with_units(self, headings: Sequence[str]) -> list[int]:
        """Return the columns that need a unit. Between blanks, a row of units has cells for these only."""
        return list(range(len(headings)))

    def is_row_of_units(self, cells: Sequence[str], headings: Sequence[str]) -> bool:
        """Return whether the cells under these headings are their units."""
        return any(map(is_unit_alone, cells))

    def expand_shorthand(self, text: str, headings: Sequence[str]) -> list[str] | None:
        """Return the cells that a line stands for, if it is a shorthand of this kind of table."""
        return None
