"""Dyson orbitals in a Molden file: those that RASSI exports, and those that this package writes.

RASSI gives the binding energy as Ene and the squared norm as Occup, and leaves that norm in the orbital. It
is the norm of one spin orbital, between the top components of two multiplets. This package normalises the
orbital, and gives minus the binding energy. The statistical weights are added here. A file whose orbitals
have other norms in the rebuilt basis is refused. RASSI's spin-orbit states are not read. PySCF's
Occup may count both spins.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nhqc_adapters.common.dyson import FULL, checked_source, require_pauli
from nhqc_adapters.common.molden import Molden, Orbital, read_molden
from nhqc_adapters.common.partners import with_partners
from nhqc_adapters.common.spins import named_multiplicity, spin_name
from nhqc_adapters.openmolcas.rassi import read_states
from nhqc_plugin.formats.dyson_orbitals import TITLE
from nhqc_plugin.formats.format import File, ListedOrbital
from nhqc_plugin.jobs.elements import SYMBOLS
from nhqc_plugin.jobs.geometry.record import BOHR, Geometry, Nucleus
from nhqc_plugin.methods.ion.state import ALPHA, BETA, IonState, IonStates, open_shell_state
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.messages import note, warning
from nhqc_plugin.support.reading import parse_real

# RASSI prints four decimals of an energy and five of a norm.
_ENERGY_ROUNDING, _NORM_TOLERANCE = 5.1e-5, 3e-4
# RASSI takes its norm over biorthonormal orbitals, so it is off by up to this share if the orbitals relax.
_RELAXATION = 0.03
_FITTED = (
    "unless the job that wrote these orbitals used the method dyson, they passed through its complex basis, "
    "which blurs their tails and may move the cross section by a third"
)
_ONE_SPIN = "the squared norm of one spin orbital, at most 1"
_EXPORT = "export Dyson orbitals, as RASSI does with DYSOn and DYSExport"


@dataclass(frozen=True)
class _Contents:
    file: Molden
    bindings: RealArray
    orbitals: RealArray  # a row for each, over the AOs of the rebuilt basis, with its norm
    from_rassi: bool
    own: bool
    both_spins: bool  # Occup counted the α and the β electron


def read_geometry(path: Path) -> Geometry:
    contents = _read(path)
    atoms, nuclei = contents.file.atoms, []
    real = np.flatnonzero(atoms.numbers).tolist()
    for k in real:
        # With a core potential the number is the charge of the core, and only the label names the element.
        letters = re.split(r"[^A-Za-z]", contents.file.labels[k])[0].capitalize()
        named = SYMBOLS.index(letters) + 1 if letters in SYMBOLS else 0
        core = named - atoms.numbers[k]
        nuclei.append(Nucleus(letters if core > 0 and not core % 2 else SYMBOLS[atoms.numbers[k] - 1]))
    geometry = Geometry.of(nuclei, atoms.coordinates[real].tolist(), BOHR)
    states = _rassi_states(path, contents)
    return geometry if states is None else replace(geometry, spin=states[0] - 1)


def read_listing(path: Path) -> list[ListedOrbital]:
    contents = _read(path)
    overlap = contents.file.basis.mol.intor_symmetric("int1e_ovlp")
    return [
        ListedOrbital(entry.name, float(binding), float(orbital @ overlap @ orbital))
        for entry, binding, orbital in zip(
            contents.file.orbitals, contents.bindings, contents.orbitals, strict=True
        )
    ]


def read_source(path: Path, charge: int, spin: int) -> IonStates:
    contents = _read(path)
    messages = [warning("fitted-orbitals", _FITTED)] if contents.own else []
    if contents.both_spins:
        if spin:
            raise FileError(
                path, f"has norms over both spins, which suit a closed shell only; give {_ONE_SPIN}"
            )
        messages.append(note("both-spins", "Occup counts both spins in this file, and was halved"))
    bindings, names = contents.bindings, [each.name.lower() for each in contents.file.orbitals]
    finals = [named_multiplicity([name]) for name in names]
    if states := _rassi_states(path, contents):
        initial, finals, bindings, origin = states
        if initial != spin + 1:
            raise FileError(origin, f"gives the initial state the spin {initial - 1}; leave --spin out")
        text = f"the spins and the unrounded binding energies are from {origin.name}"
        messages.append(note("rassi-states", text))
    if contents.from_rassi and bindings.min() <= 0:
        raise FileError(
            path,
            "a final state lies below the initial one, which is therefore unbound; use a more diffuse basis "
            "and more correlation, or list the state with more electrons first in &RASSI",
        )
    # The one channel of a doublet is the closed shell, if this package did not name it after a hole.
    attached = spin == 1 and len(names) == 1 and (names[0] in ("neutral", "target") or finals == [1])
    final_states = [
        IonState(float(binding), orbital, orbital, 1.0)
        if attached
        else _state(path, entry, float(binding), orbital, spin, final)
        for entry, binding, orbital, final in zip(
            contents.file.orbitals, bindings, contents.orbitals, finals, strict=True
        )
    ]
    mol = contents.file.basis.mol.set(charge=charge, spin=spin)
    source = IonStates(mol, final_states, path.name, attached=attached, messages=messages)
    remedy = "give each state once, with its own spin and the norm that it has as a pure spin state"
    require_pauli(path, source, remedy)
    try:
        return with_partners(checked_source(source))
    except InputError as error:
        raise FileError(path, str(error)) from None


def _state(path: Path, entry: Orbital, binding: float, orbital: RealArray, spin: int, final: int) -> IonState:
    if not spin and final in (0, 2):
        return IonState(binding, orbital, orbital)
    if not final or final not in (spin, spin + 2):
        allowed = " or ".join(spin_name(each) for each in (spin, spin + 2) if each)
        raise FileError(
            path,
            f"with the spin {spin}, the final state of orbital {entry.name!r} must be known as a {allowed}; "
            "check --charge and --spin, and put the run's rassi.h5 beside this file or add that word to Sym=",
            entry.line,
        )
    return open_shell_state(binding, orbital, orbital, BETA if final > spin else ALPHA, spin, False)


def _read(path: Path) -> _Contents:
    file, start = read_molden(path), File.at(path).text[:5000].lower()
    from_rassi, own = "[n_atoms]" in start, TITLE.lower() in " ".join(start.split())
    energies, norms = (
        np.array([_number(path, each, key, meaning) for each in file.orbitals])
        for key, meaning in (("Ene", "binding energy"), ("Occup", "squared norm"))
    )
    squares = np.sum(file.coefficients * (file.basis.overlap() @ file.coefficients), axis=0)
    # RASSI lists dark states too, but leaves no orbital normalised that is empty.
    empty = np.any((norms <= 0) & (squares > _NORM_TOLERANCE))
    whole_numbers = np.all(norms == np.round(norms)) and norms.any() and not (own or from_rassi)
    if empty or whole_numbers or norms.min() < 0 or norms.max() > 2 * FULL:
        raise FileError(path, f"holds ordinary orbitals: its occupations are no squared norms; {_EXPORT}")
    if not energies.any():
        raise FileError(
            path,
            "has no binding energies, since every Ene= is zero; write each orbital's there, in hartree "
            "(for UKRmol+, the energy of the ion's state less that of the bound state)",
        )
    # PySCF's spectroscopic factors are twice the squared norms of its orbitals.
    both_spins = not from_rassi and norms.any() and np.abs(2 * squares - norms).max() < _NORM_TOLERANCE
    if both_spins:
        norms = norms / 2
    if norms.max() > FULL:
        raise FileError(
            path,
            f"has occupations up to {norms.max():.3g}, so it holds ordinary orbitals, or Dyson orbitals "
            f"with norms over both spins; for those, halve each Occup, to give {_ONE_SPIN}",
        )
    if from_rassi and not squares.any():
        raise FileError(
            path, "its orbitals are all zero, as RASSI leaves them with symmetry; run it with Group = C1"
        )
    normalised = not from_rassi and np.abs(squares - 1).max() < np.abs(squares - norms).max() + 1e-12
    errors = np.abs(squares - (1 if normalised else norms))
    errors -= _RELAXATION * norms * from_rassi
    if not errors.max() < _NORM_TOLERANCE:
        worst = int(errors.argmax())
        raise FileError(
            path,
            f"fails the overlap check: in the rebuilt basis orbital {worst + 1} has the squared norm "
            f"{squares[worst]:.4f}, not {1 if normalised else norms[worst]:.4f}; the file is damaged, or its "
            "functions have an order or form that is not known (try spherical functions)",
            file.orbitals[worst].line,
        )
    if not from_rassi and energies.min() * energies.max() <= 0:
        raise FileError(
            path, "its energies differ in sign or vanish; give each orbital's binding energy as Ene="
        )
    orbitals = file.basis.over_mol(file.coefficients * (np.sqrt(norms) if normalised else 1)).T
    return _Contents(
        file, energies if from_rassi else np.abs(energies), orbitals, from_rassi, own, bool(both_spins)
    )


def _number(path: Path, orbital: Orbital, key: str, meaning: str) -> float:
    with suppress(KeyError, ValueError):
        if abs(value := parse_real(orbital.keywords[key.lower()])) < 1e6:
            return value
    raise FileError(path, f"this orbital has no {meaning}; give it as {key}=, in atomic units", orbital.line)


def _rassi_states(path: Path, contents: _Contents) -> tuple[int, list[int], RealArray, Path] | None:
    """Return the initial and final multiplicities and the binding energies from a rassi.h5 that fits."""
    for origin in sorted(path.parent.glob("*rassi.h5")) if contents.from_rassi else ():
        with suppress(FileError):
            states = read_states(origin, None)
            for initial, spin in enumerate(states.multiplicities):
                gaps = (states.energies - states.energies[initial])[initial + 1 :]
                spins = states.multiplicities[initial + 1 :]
                fits = (np.abs(gaps - contents.bindings[:, None]) < _ENERGY_ROUNDING) & (
                    abs(spins - spin) == 1
                )
                if all(len(set(spins[row])) == 1 for row in fits):
                    exact = fits @ gaps / fits.sum(axis=1)
                    return int(spin), spins[fits.argmax(axis=1)].tolist(), exact, origin
    return None
