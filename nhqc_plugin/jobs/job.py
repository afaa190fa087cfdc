"""What to compute. Every field but the atoms has a default; None leaves the choice to general rules."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from itertools import combinations
from numbers import Integral, Real
from typing import Any

from nhqc_plugin.dataset import Dataset
from nhqc_plugin.hamiltonian.base import require_angle
from nhqc_plugin.hamiltonian.sphere.size import RMatrix
from nhqc_plugin.jobs.elements import element, hund_spin, ion_name, nuclear_charge, valence_electrons
from nhqc_plugin.jobs.formula import formula_of
from nhqc_plugin.jobs.option_types import typed_option
from nhqc_plugin.jobs.spin_orbit_choice import SpinOrbit, checked_spin_orbit
from nhqc_plugin.methods.ion.choice import Choice, checked_choice
from nhqc_plugin.methods.table import METHODS, Row
from nhqc_plugin.spectra.grid import require_window
from nhqc_plugin.support.constants import FASTEST_IN_SPHERE, SMALL_ANION_ATOMS, SMALL_ANION_ELECTRONS
from nhqc_plugin.support.errors import InputError, suggestion
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV, in_hartree, window_in_hartree

Atom = tuple[str, tuple[float, float, float]]

HAMILTONIANS = ("complex-scaling", "complex-basis", "cap", "r-matrix")
_FOREIGN_OPTIONS = {
    "complex-scaling": ("etas", "cap", "sphere"),
    "complex-basis": ("etas", "cap", "sphere"),
    "cap": ("angles", "sphere"),
    "r-matrix": ("angles", "diffuse", "etas", "cap"),
}
NUCLEI = ("fixed", "vibrating", "ensemble")
WAVES = ("plane", "coulomb")
MAX_ATOMS = 200
_CLOSEST_APPROACH = 0.2  # bohr


@dataclass(frozen=True)
class Job:
    """A calculation, in atomic units. Making one checks it, and fills in name, spin, method and hamiltonian.

    Args:
        atoms: pairs of an element and its position in bohr. The other fields are the keys of a TOML job,
            with `start` and `stop` for from and to. None leaves the choice to general rules.
    """

    atoms: tuple[Atom, ...]  # element symbol, position in bohr
    name: str = ""
    charge: int = 0
    spin: int | None = None  # 2S, as in PySCF
    method: str | None = None
    hamiltonian: str | None = None
    basis: str | dict[str, str] | None = None  # valence basis, for all atoms or by element
    diffuse: dict[str, Any] | None = None  # overrides of the automatic diffuse set
    auxbasis: str | None = None
    density_fit: bool | None = None
    frozen: int | None = None  # number of frozen core orbitals
    angles: tuple[float, ...] | None = None  # the first gives the result, the others its spread
    etas: tuple[float, ...] | None = None  # likewise, with a CAP
    cap: str | None = None  # "box", "box:X,Y,Z", "voronoi" or "voronoi:CUTOFF"
    start: float | None = None  # photon window
    stop: float | None = None
    points: int | None = None
    threshold: float | None = None  # known first threshold, as a photon energy, to shift the spectrum to
    max_memory: float | None = None  # MB
    masses: tuple[float, ...] | None = None  # in dalton, for each atom, where isotopes were named
    resolution: float | None = None  # a FWHM; 0 asks for the real axis
    thresholds: Choice | None = None  # energies by hole; for CIS and the RPA also "correlated" or "koopmans"
    nuclei: str | None = None  # "vibrating" or "ensemble"; "fixed" becomes None
    temperature: float | None = None  # of the vibrations and the initial fine structure, in kelvin
    samples: int | None = None  # the number of geometries in an ensemble
    seed: int | None = None
    xc: str | None = None  # the functional of tddft
    geometry_source: str | None = None  # a note on where the atoms come from
    # "plane" or "coulomb", for the Dyson model's electron in place of the molecule's field
    waves: str | None = field(default=None, kw_only=True)
    sphere: dict[str, Any] | None = field(default=None, kw_only=True)  # the settings of RMatrix
    # True, False or measured splittings; None splits the levels if one of them splits by more than 0.25 eV
    spin_orbit: SpinOrbit | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for option in fields(self):
            self._settle(option.name, typed_option(option.name, getattr(self, option.name)))
        self._settle("charge", self.charge or 0)
        self._settle("atoms", _checked_atoms(self.atoms))
        start, stop = window_in_hartree((self.start, self.stop))
        energies = {"start": start, "stop": stop, "threshold": in_hartree(self.threshold)}
        for name, energy in {
            **energies,
            "resolution": in_hartree(self.resolution, wavelengths=False),
        }.items():
            self._settle(name, energy)
        self._settle("name", self.name or _default_name(self))
        self._settle("spin", _checked_spin(self))
        self._settle("method", _checked_method(self))
        self._settle("waves", _checked_waves(self))
        self._settle("hamiltonian", _checked_hamiltonian(self))
        for name in ("angles", "etas"):
            self._settle(name, _checked_series(name, getattr(self, name)))
        require_window(self.start, self.stop, self.points)
        for name in ("threshold", "max_memory", "stop"):
            if getattr(self, name) is not None and not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a positive number, not {getattr(self, name)}")
        if self.row.attaches and self.threshold is not None:
            raise InputError(f"a known threshold does not apply to the method {self.method}; leave it out")
        _check_spectrum(self)
        if self.thresholds is not None:
            self._settle("thresholds", checked_choice(self.thresholds))
        self._settle("spin_orbit", checked_spin_orbit(self.spin_orbit))
        self._settle("nuclei", _checked_nuclei(self))
        _check_spin_orbit(self)

    def _settle(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    @property
    def row(self) -> Row:
        return METHODS[str(self.method)]

    @property
    def protons(self) -> int:
        return sum(nuclear_charge(symbol) for symbol, _ in self.atoms)

    @property
    def electrons(self) -> int:
        return self.protons - self.charge


def origin(job: Job, data: Dataset) -> float:
    """The total energy of the job's own system, from which its window is counted."""
    return min(data.thresholds.values()) if job.row.attaches else data.energies[0].real


def with_fixed_nuclei(job: Job) -> Job:
    return replace(job, nuclei=None, temperature=None, samples=None, seed=None)


def _checked_atoms(atoms: tuple[Atom, ...]) -> tuple[Atom, ...]:
    try:
        placed = [(str(symbol), (float(x), float(y), float(z))) for symbol, (x, y, z) in atoms]
    except (TypeError, ValueError):
        raise InputError('atoms must be pairs of an element and a position: [("He", (0, 0, 0))]') from None
    if not 1 <= len(placed) <= MAX_ATOMS:
        raise InputError(f"a job needs from 1 to {MAX_ATOMS} atoms, not {len(placed)}")
    checked = tuple((element(symbol), position) for symbol, position in placed)
    if not all(math.isfinite(value) for _, position in checked for value in position):
        raise InputError("a coordinate is not a finite number")
    for (a, (first, here)), (b, (second, there)) in combinations(enumerate(checked, 1), 2):
        if (distance := math.dist(here, there)) < _CLOSEST_APPROACH:
            raise InputError(
                f"atoms {a} ({first}) and {b} ({second}) coincide, {distance * BOHR_ANGSTROM:.3f} Å apart; "
                "correct the geometry"
            )
    return checked


def formula(job: Job) -> str:
    return formula_of(job.atoms)


def _default_name(job: Job) -> str:
    if len(job.atoms) == 1:
        return ion_name(job.atoms[0][0], job.charge)
    return formula(job) + (f"({job.charge:+d})" if job.charge else "")


def _checked_spin(job: Job) -> int:
    electrons = job.electrons
    if electrons < 1:
        raise InputError(f"a charge of {job.charge:+d} leaves no electron; the most is {job.protons - 1:+d}")
    if -job.charge > len(job.atoms):
        raise InputError(
            f"a charge of {job.charge:+d} is impossible: no atom binds more than one extra electron"
        )
    if job.spin is None:
        spin = hund_spin(electrons) if len(job.atoms) == 1 else electrons % 2
        if spin is None:
            raise InputError(
                f"{job.name} has an open d or f shell; give its spin, the number of unpaired electrons"
            )
        return spin
    if not 0 <= job.spin <= electrons or (electrons - job.spin) % 2:
        raise InputError(
            f"spin {job.spin} is impossible with {electrons} electrons; spin is 2S, the number of unpaired "
            f"electrons ({electrons % 2}, {electrons % 2 + 2}, ...), not the multiplicity"
        )
    return job.spin


def _choice(kind: str, given: str, choices: Collection[str]) -> str:
    if given.lower() not in choices:
        raise InputError(f"unknown {kind} {given!r}; {suggestion(given, choices)}")
    return given.lower()


def _names_a_source(thresholds: Choice | None) -> bool:
    """Tell "correlated" and "koopmans", which only CIS and the RPA have, from measured energies."""
    return thresholds is not None and isinstance(checked_choice(thresholds), str)


def default_method(job: Job) -> tuple[str, str | None]:
    """Return the method for a job that names none, and for an anion the reason."""
    if job.waves is not None:
        return "dyson", None
    if job.xc is not None:
        return "tddft", None
    if job.electrons <= 2:
        return "fci", None
    if job.charge >= 0 or _names_a_source(job.thresholds):
        return "rpa", None
    valence = sum(valence_electrons(symbol) for symbol, _ in job.atoms) - job.charge
    if not job.spin and len(job.atoms) <= SMALL_ANION_ATOMS and valence <= SMALL_ANION_ELECTRONS:
        return "eom-ccsd", "this anion is small and has a closed shell"
    if (job.hamiltonian or "").lower() == "complex-scaling":
        return "rpa", None
    return "dyson", f"this anion {'has an open shell' if job.spin else 'is too large for eom-ccsd'}"


def _checked_method(job: Job) -> str:
    method = _choice("method", job.method or default_method(job)[0], METHODS)
    row = METHODS[method]
    if job.electrons > (row.most_electrons or job.electrons):
        raise InputError(
            f"{method} handles up to {row.most_electrons} electrons, and {job.name} has {job.electrons}; "
            "use rpa or eom-ccsd"
        )
    if row.closed_shell and job.spin:
        remedy = "give the neutral, not the anion" if row.attaches else "use dyson or rpa"
        raise InputError(
            f"{method} starts from a closed shell, not an open shell (2S = {job.spin}); {remedy}"
        )
    if job.xc is not None and not row.kohn_sham:
        raise InputError(f"'xc' does not apply to the method {method}; leave it out, or use tddft")
    if job.frozen and not row.freezes:
        raise InputError(f"'frozen' does not apply to the method {method}; leave it out")
    if job.frozen is not None and not 0 <= 2 * job.frozen < job.electrons:
        raise InputError(f"cannot freeze {job.frozen} orbitals of {job.electrons} electrons")
    return method


def _checked_waves(job: Job) -> str | None:
    if job.waves is None:
        return None
    if not job.row.free_waves:
        raise InputError(f"'waves' does not apply to the method {job.method}; leave it out, or use dyson")
    for option in ("angles", "etas", "cap", "diffuse"):
        if getattr(job, option) is not None:
            raise InputError(f"'{option}' does not apply to plane or Coulomb waves; leave it out")
    return _choice("kind of waves", str(job.waves), WAVES)


class _Default(str):
    """The name of a Hamiltonian that no user gave. A changed copy of the job chooses again."""


def over_gaussians(job: Job) -> Job:
    """Return the job with complex basis functions, if it has the sphere by default alone."""
    if isinstance(job.hamiltonian, _Default) and job.hamiltonian == "r-matrix" and job.sphere is None:
        return replace(job, hamiltonian="complex-basis")
    return job


def _default_hamiltonian(job: Job) -> str:
    if job.sphere is not None:
        return "r-matrix"
    if job.etas or job.cap:
        return "cap"
    # Complex scaling needs its own uncontracted basis, so naming one asks for complex basis functions.
    if len(job.atoms) == 1 and job.row.exact_atoms and not (job.basis or job.diffuse):
        return "complex-scaling"
    # The sphere fits its integrals, and follows the valence electrons only so far.
    within_reach = max(job.start or 0, job.stop or 0) < FASTEST_IN_SPHERE + 1
    plain = job.angles is None and job.diffuse is None and job.density_fit is not False
    return "r-matrix" if job.row.in_sphere and plain and within_reach else "complex-basis"


def _checked_hamiltonian(job: Job) -> str:
    if job.hamiltonian and not isinstance(job.hamiltonian, _Default):
        name = _choice("hamiltonian", job.hamiltonian, HAMILTONIANS)
    else:
        name = _Default(_default_hamiltonian(job))
    if name == "r-matrix":
        RMatrix.of(job.sphere)
        if not job.row.in_sphere:
            raise InputError(
                f"the method {job.method} does not run on the R-matrix sphere; use complex-basis"
            )
    if name == "complex-scaling" and len(job.atoms) > 1:
        raise InputError("complex scaling works for single atoms only; use complex-basis for a molecule")
    if name == "complex-scaling" and not job.row.scalable:
        raise InputError(f"the method {job.method} does not run with complex scaling; use complex-basis")
    for option in _FOREIGN_OPTIONS[name]:
        if getattr(job, option) is not None:
            raise InputError(f"'{option}' does not apply to the hamiltonian {name}; leave it out")
    return name


def _check_spectrum(job: Job) -> None:
    # No shell of any atom is bound by more than Z², and the window may reach several times further.
    highest = 50 * max(4, *(nuclear_charge(symbol) for symbol, _ in job.atoms)) ** 2
    for name, limit in (
        ("start", highest),
        ("stop", highest),
        ("threshold", highest / 25),
        ("resolution", 1),
    ):
        if not 0 <= (getattr(job, name) or 0) <= limit:
            raise InputError(
                f"{name} = {getattr(job, name) * HARTREE_EV:.4g} eV is outside the range for {job.name}, "
                f"0 to {limit * HARTREE_EV:.0f} eV; check its unit: commands take eV, and Python hartree"
            )
    if job.resolution and job.row.attaches:
        raise InputError(f"a resolution does not apply to the method {job.method}; leave it out")
    if job.thresholds is not None and job.row.attaches:
        raise InputError(f"thresholds do not apply to the method {job.method}; leave them out")
    if _names_a_source(job.thresholds) and not job.row.moves_holes:
        raise InputError(
            f"the method {job.method} computes its own thresholds; leave 'thresholds' out, "
            "or give measured energies, such as 1b1=12.6,3a1=14.8"
        )


def _check_spin_orbit(job: Job) -> None:
    if job.spin_orbit is None or job.spin_orbit is False:
        return
    if job.row.attaches:
        raise InputError(f"the method {job.method} has no channels to split; leave 'spin_orbit' out")
    if job.nuclei == "ensemble":
        raise InputError("an ensemble has no spin-orbit splitting; use fixed or vibrating nuclei")


def _has_initial_fine_structure(job: Job) -> bool:
    """Say whether a temperature may populate the spin-orbit components of the initial state."""
    if not job.spin or job.spin_orbit is False:
        return False
    return len(job.atoms) == 1 or job.spin_orbit is not None


def _checked_nuclei(job: Job) -> str | None:
    nuclei = _choice("treatment of the nuclei", str(job.nuclei or "fixed"), NUCLEI)
    for name, users, kinds, low, high in (
        ("temperature", NUCLEI[1:], Real, 0, 5000),
        ("samples", NUCLEI[2:], Integral, 2, 4096),
        ("seed", NUCLEI[2:], Integral, 0, 2**32 - 1),
    ):
        if (value := getattr(job, name)) is None:
            continue
        if nuclei not in users and not (name == "temperature" and _has_initial_fine_structure(job)):
            raise InputError(f"'{name}' needs nuclei = {' or '.join(users)}; set that, or leave it out")
        if not (isinstance(value, kinds) and low <= float(value) <= high):
            what = "a whole number" if kinds is Integral else "in kelvin,"
            raise InputError(f"{name} must be {what} from {low} to {high}, not {value!r}")
    if nuclei == "fixed":
        return None
    if len(job.atoms) == 1:
        raise InputError("an atom has no vibrations; leave 'nuclei' out")
    if job.row.attaches:
        raise InputError(
            f"the method {job.method} has no spectrum to vibrate; scan it, and use nhqc vibronic"
        )
    if job.masses and (len(job.masses) != len(job.atoms) or not all(0.1 < mass < 400 for mass in job.masses)):
        raise InputError(f"masses must be {len(job.atoms)} numbers in dalton, not {list(job.masses)}")
    if nuclei == "ensemble" and isinstance(job.thresholds, dict):
        raise InputError("thresholds by hole would not move with the nuclei; shift them all with 'threshold'")
    return nuclei


def _checked_series(name: str, values: tuple[float, ...] | None) -> tuple[float, ...] | None:
    if values is None:
        return None
    if not len(values) or len(set(values)) < len(values):
        raise InputError(f"{name} must be one or more different numbers, not {list(values)}")
    if name == "etas":
        if not all(0 < value < math.inf for value in values):
            raise InputError(f"every η must be positive, not {list(values)}")
        return tuple(map(float, values))
    if 0 in values:
        raise InputError("the scaling angle θ = 0 gives no continuum; choose 0 < θ < π/4, such as 0.25")
    return tuple(map(require_angle, values))
