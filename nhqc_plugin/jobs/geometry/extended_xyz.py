"""Extended XYZ, whose comment names the columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from nhqc_plugin.jobs.geometry.hints import misspelt
from nhqc_plugin.jobs.geometry.labels import nucleus_of, refuse_atom_names
from nhqc_plugin.jobs.geometry.record import Geometry, Line, LineError, Nucleus, at_line
from nhqc_plugin.jobs.geometry.rows import fields_of, number
from nhqc_plugin.support.errors import InputError, warn

PROPERTIES = re.compile(r"""\bproperties\s*=\s*["']?(\w+:[^\s"']*)""", re.IGNORECASE)
# How far the sum of rounded atomic charges or moments may be from a whole number.
_ROUNDING = 0.02
_STATING = re.compile(r"ch[ar]+g|chg|^q$|spin|mag|mass|iso", re.IGNORECASE)


def read_extended(header: Line, lines: Sequence[Line], unit: float) -> Geometry:
    columns = _columns(header)
    width = max(each.stop for each in columns.values())
    naming = columns.get("symbols") or columns.get("numbers")
    if naming is None or len(columns.get("positions", ())) != 3:
        raise LineError("Properties must name 'species:S:1' or 'Z:I:1', and 'pos:R:3'", header[0])
    labels, nuclei, places = [], [], []
    sums = {name: 0.0 for name in columns if re.fullmatch("(initial_)?(charges?|magmoms)", name)}
    for line, text in lines:
        with at_line(line):
            fields = fields_of(text)
            if len(fields) != width:
                raise InputError(f"Properties names {width} columns, but this line has {len(fields)}")
            labels.append((line, fields[naming[0]]))
            nucleus = nucleus_of(fields[naming[0]])
            if "masses" in columns:
                nucleus = Nucleus(nucleus.symbol, number(fields[columns["masses"][0]]))
            nuclei.append(nucleus)
            places.append([number(fields[column]) for column in columns["positions"]])
            sums = {name: total + number(fields[columns[name][-1]]) for name, total in sums.items()}
    geometry = Geometry.of(nuclei, places, unit)
    refuse_atom_names(labels, geometry.atoms)
    # ASE writes zeros where nothing was set.
    totals = {name: round(total) for name, total in sums.items() if abs(total - round(total)) < _ROUNDING}
    charge = next((total for name, total in totals.items() if total and "charge" in name), None)
    spin = next((abs(total) for name, total in totals.items() if total and "magmoms" in name), None)
    # Forces, energies and the like are no concern, and nor are the charges of a neutral's atoms.
    unread = [name for name in columns if _may_state(name) and name not in (*sums, "masses")]
    unread += [name for name, total in sums.items() if name not in totals and abs(total) > 0.5]
    if unread:
        warn(
            f"the column {unread[0]!r} is not read; only masses are, and charges and magmoms "
            "that add up to a whole number",
            "unread-column",
        )
    return replace(geometry, charge=charge, spin=spin)


def _may_state(name: str) -> bool:
    return bool(_STATING.search(name) or misspelt(name, ["masses", "charges", "magmoms"]))


def warn_if_periodic(comments: Sequence[Line]) -> None:
    text = " ".join(text for _, text in comments).lower()
    if re.search(r"\blattice\s*=", text) and not re.search(r"\bpbc\W+(f(alse)?\b\W*){3}", text):
        warn(
            "the geometry's periodic lattice is ignored; its atoms are taken as one isolated molecule",
            "periodic-lattice",
        )


def _columns(header: Line) -> dict[str, range]:
    """The columns of each property, under ASE's name for it."""
    from ase.io.extxyz import parse_properties

    layout = PROPERTIES.findall(header[1])[0]
    if not re.fullmatch(r"(\w+:[RISL]:[1-9]\d{0,2}(:|$))+", layout):
        raise LineError("cannot read Properties; it should look like species:S:1:pos:R:3", header[0])
    with at_line(header[0]):
        properties = parse_properties(layout)[0]
    columns, start = {}, 0
    for name, width in properties.values():
        columns[name], start = range(start, start + width), start + width
    return columns
