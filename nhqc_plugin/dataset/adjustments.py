"""Every rule that alters a computed number, with the size past which it is a warning."""

from collections.abc import Mapping
from typing import NamedTuple

from nhqc_plugin.support.messages import Message, note, warning
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV

GEOMETRY = "atoms_moved"
LINDEP = "raised_lindep"
ORBITALS = "largest_imaginary_part_of_an_occupied_orbital"
GROUND_STATE = "ground_state_imaginary_part"
BOUND_STATES = "largest_imaginary_part_of_a_bound_state"
PARENT_ION = "largest_imaginary_part_of_a_parent_ion"
ALIGNMENT = "energy_offset"
MIRRORED = "negative_width"
MIRRORED_OUTSIDE = "negative_width_outside_the_window"
THRESHOLD = "threshold_shift"
HOLES = "largest_shift_of_a_valence_hole"
MOVED_CHANNEL = "largest_shift_of_a_channel"
TAIL_CORRECTION = "largest_correction_of_a_dyson_tail"
FRANCK_CONDON = "missing_franck_condon_factors"

_PER_ATOMIC_UNIT = {"eV": HARTREE_EV, "meV": 1e3 * HARTREE_EV, "Å": BOHR_ANGSTROM, "": 1.0}
_BASIS = "the basis is poor at this angle or η; enlarge it, or take smaller values"


class Rule(NamedTuple):
    change: str  # with a place for the size
    unit: str
    limit: float  # in that unit
    advice: str


RULES = {
    GEOMETRY: Rule(
        "atoms were moved by up to {} to make the symmetry exact", "Å", 6e-4, "check the geometry"
    ),
    LINDEP: Rule("lindep was raised to {} to drop a spurious orbital", "", 1e-4, _BASIS),
    ORBITALS: Rule("the occupied orbitals lost a spurious Im E of up to {}", "meV", 150, _BASIS),
    GROUND_STATE: Rule("the ground state lost a spurious Im E of {}", "meV", 300, _BASIS),
    BOUND_STATES: Rule("the bound states lost a spurious Im E of up to {}", "meV", 300, _BASIS),
    PARENT_ION: Rule("resonances lost their parent ion's spurious Im E of up to {}", "meV", 100, _BASIS),
    ALIGNMENT: Rule(
        "all energies were moved by {}, to start from the first angle's or η's", "meV", 500, _BASIS
    ),
    MIRRORED: Rule(
        "the basis gives some narrow lines a negative width, at worst {}, and their sign was turned",
        "meV",
        0,
        "that keeps their strengths but not their heights, and other widths may be off by as much",
    ),
    MIRRORED_OUTSIDE: Rule("lines outside the window had a negative width of {} turned", "meV", 60, _BASIS),
    THRESHOLD: Rule(
        "the spectrum is shifted by {} to the given threshold", "eV", 4, "check its value and unit"
    ),
    FRANCK_CONDON: Rule(
        "the Franck-Condon factors of a band missed one by {}, and were scaled to it",
        "",
        0.02,
        'too many levels share that band; lower the temperature, or use nuclei = "ensemble"',
    ),
    # The methods that make these two warn much sooner, and name the state.
    MOVED_CHANNEL: Rule("channels were moved by up to {} to given thresholds", "eV", 4, "check their unit"),
    TAIL_CORRECTION: Rule(
        "continuing their tails changed the Dyson orbitals by up to {}", "", 1, "use a diffuse basis"
    ),
    HOLES: Rule(
        "the valence holes were moved by up to {} from Koopmans' energies",
        "eV",
        9,
        "check the thresholds, and whether one determinant describes this molecule",
    ),
}


def described(name: str, size: float) -> Message:
    """Return the note that an adjustment of this size, in atomic units, was made."""
    change = RULES[name].change if name in RULES else f"{name}: {{}}"
    return note(_code(name), change.format(with_unit(name, size)))


def with_unit(name: str, size: float) -> str:
    """Return the size of an adjustment in the unit of its rule, such as "12 meV"."""
    unit = RULES[name].unit if name in RULES else ""
    return f"{size * _PER_ATOMIC_UNIT[unit]:.3g} {unit}".strip()


def excessive(*records: Mapping[str, float]) -> list[Message]:
    """Return a warning for each rule that went past its limit in any of these records of adjustments."""
    worst = {name: max((record.get(name, 0.0) for record in records), key=abs) for name in RULES}
    return [
        warning(_code(name), f"{described(name, worst[name])}; {rule.advice}")
        for name, rule in RULES.items()
        if abs(worst[name]) * _PER_ATOMIC_UNIT[rule.unit] > rule.limit
    ]


def _code(name: str) -> str:
    return name.replace("_", "-")
