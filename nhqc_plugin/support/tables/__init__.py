"""The one reader of text tables, however they were saved. docs/tables.md lists what it accepts.

`lines` cuts a file into lines and cells, `blocks` finds the headers, and `reader` makes a `Table` of each.
`numbers` reads the cells. What the columns mean is left to the caller.
"""

from nhqc_plugin.support.tables.numbers import CellReader, is_missing
from nhqc_plugin.support.tables.reader import MAX_ROWS, holds_header, read_table, read_tables
from nhqc_plugin.support.tables.record import Row, Table
from nhqc_plugin.support.tables.vocabulary import Vocabulary

__all__ = [
    "MAX_ROWS",
    "CellReader",
    "Row",
    "Table",
    "Vocabulary",
    "holds_header",
    "is_missing",
    "read_table",
    "read_tables",
]
