"""Small molecules by formula or name, from the G2 set that ASE holds."""

import re
from dataclasses import replace
from functools import cache

from nhqc_plugin.jobs.elements import valence_electrons
from nhqc_plugin.jobs.geometry.record import ANGSTROM, Geometry, Nucleus
from nhqc_plugin.jobs.job import Atom, Job
from nhqc_plugin.support.errors import InputError, suggestion, warn

# Each of ASE's names, and what else it is called.
_OTHER_NAMES = {
    "H2": "dihydrogen",
    "N2": "nitrogen dinitrogen",
    "O2": "oxygen dioxygen",
    "O3": "ozone",
    "H2O": "water",
    "H2O2": "hydrogen-peroxide",
    "OH": "hydroxyl HO",
    "NH3": "ammonia",
    "N2H4": "hydrazine",
    "NO": "nitric-oxide",
    "NO2": "nitrogen-dioxide",
    "N2O": "nitrous-oxide",
    "CO": "carbon-monoxide",
    "CO2": "carbon-dioxide",
    "SO2": "sulfur-dioxide",
    "SH2": "H2S hydrogen-sulfide",
    "HF": "hydrogen-fluoride",
    "HCl": "hydrogen-chloride",
    "HCN": "hydrogen-cyanide",
    "F2O": "OF2",
    "PH3": "phosphine",
    "SiH4": "silane",
    "SiH2_s1A1d": "SiH2",
    "CH2_s3B1d": "CH2 methylene",
    "CH3": "methyl",
    "CH4": "methane",
    "CCH": "C2H",
    "C2H2": "acetylene ethyne HCCH",
    "C2H4": "ethylene ethene",
    "C2H6": "ethane",
    "C3H8": "propane",
    "C3H6_Cs": "propene",
    "C3H6_D3h": "cyclopropane",
    "C3H4_D2d": "allene",
    "C3H4_C3v": "propyne",
    "C6H6": "benzene",
    "C5H5N": "pyridine",
    "C4H4O": "furan",
    "C4H4NH": "pyrrole",
    "C4H4S": "thiophene",
    "H2CO": "formaldehyde CH2O HCHO",
    "CH3CHO": "acetaldehyde",
    "CH3COCH3": "acetone",
    "CH3OH": "methanol",
    "CH3CH2OH": "ethanol C2H5OH",
    "CH3OCH3": "dimethyl-ether",
    "HCOOH": "formic-acid",
    "CH3COOH": "acetic-acid",
    "H3CNH2": "methylamine CH3NH2",
    "CH3CN": "acetonitrile",
    "CH3NO2": "nitromethane",
    "H2CCl2": "CH2Cl2",
    "H2CF2": "CH2F2",
    "HCCl3": "chloroform CHCl3",
    "HCF3": "CHF3",
}
_ANIONS = {"hydroxide": "OH-", "cyanide": "CN-", "superoxide": "O2-"}
# 2S of the ground states of singly charged ions, where the rule for diatomics does not give it or does not
# apply. Those of the cations are the observed ones. Any other cation of an open shell is not known.
_CATION_SPINS = {
    **dict.fromkeys(("BeH", "CH", "NO", "NO2", "HCO", "CH3", "SiH3", "PH2", "H2COH", "CH3CO"), 0),
    **dict.fromkeys(("C2H3", "C2H5", "C3H7", "C3H9C"), 0),
    **dict.fromkeys(("O2", "S2", "SO", "NH", "CH2_s3B1d", "SiH2_s3B1d"), 1),
    **dict.fromkeys(("NH2", "CCH", "CH3O", "CH3S"), 2),
    "Si2": 3,
}
_CHARGED = re.compile(r"(.+?)\^?([-+]\d|\++|-+)?")
_SOURCE = "the geometry is that of ASE's G2 set, from MP2/6-31G(d)"


class _FromTheSet(str):
    """The note on a geometry of the G2 set, which remembers the atoms that it speaks of."""

    atoms: tuple[Atom, ...] = ()


def needs_own_geometry(job: Job) -> bool:
    """Say whether the job still has a geometry of the set that would misplace its results.

    An anion's threshold moves by up to an eV from the neutral's geometry to its own. And the set's multiple
    bonds are 0.03 Å too long, which lowers a diatomic's temporary anion by 0.4 eV.
    """
    source = job.geometry_source
    if not (isinstance(source, _FromTheSet) and source.atoms == job.atoms):
        return False
    return job.charge < 0 or (job.row.relaxes_named_diatomics and len(job.atoms) == 2)


def _source(text: str, geometry: Geometry) -> str:
    source = _FromTheSet(text)
    source.atoms = geometry.atoms
    return source


@cache
def _keys() -> dict[str, str]:
    from ase.data.g2 import data

    own = {key: key for key, entry in data.items() if len(entry["positions"]) > 1}
    return own | {name: key for key, names in _OTHER_NAMES.items() for name in names.split()}


def named_molecule(text: str, charge: int | None, spin: int | None = None) -> tuple[Geometry, str] | None:
    """Return the molecule with the spin of its ground state, and where it is from; None if it is unknown.

    `charge` serves where the text has none. Unless `spin` is given, an ion whose spin is not known gets the
    lowest, with a warning.
    """
    from ase.data.g2 import data
    from ase.symbols import string2symbols

    text = text.strip().replace("−", "-")
    if not (match := _CHARGED.fullmatch(_ANIONS.get(text.lower(), text))):
        return None
    name, sign = re.sub(r"\s+", "-", match[1]), match[2]
    key = _keys().get(name) or {each.lower(): key for each, key in _keys().items()}.get(name.lower())
    if key is None:
        return None
    if sign:
        written = int(sign) if sign[-1].isdigit() else int(f"{sign[0]}{len(sign)}")
        if charge not in (None, written):
            raise InputError(f"{text} has the charge {written:+d}, but {charge:+d} was asked for")
        charge = written
    symbols = string2symbols(data[key]["symbols"])
    geometry = Geometry.of(list(map(Nucleus, symbols)), data[key]["positions"], ANGSTROM)
    if not charge:
        return replace(geometry, charge=0, spin=round(sum(data[key]["magmoms"] or ()))), _source(
            _SOURCE, geometry
        )
    source = _source(f"{_SOURCE} for the neutral; --optimize gives the ion's own", geometry)
    if spin is None:
        spin = _spin_of_ion(key, symbols, charge, open_shell=bool(data[key]["magmoms"]))
    if spin is None:
        spin = (sum(map(valence_electrons, symbols)) - charge) % 2
        warn(
            f"the spin of the ground state of {match[1]} with charge {charge:+d} is not known here; "
            f"unless one is given, 2S = {spin} is taken, so compare its energy with that of spin {spin + 2}",
            "assumed-spin",
        )
    return replace(geometry, charge=charge, spin=spin), source


def unknown_target(text: str) -> InputError:
    hint = suggestion(text, _keys())
    hint = hint if hint.startswith("did you") else "check the spelling"
    return InputError(
        f"{text!r} is neither an atom or ion (He, H-, Be2+), a small molecule (H2O, OH-, water) "
        f"nor a geometry file; {hint}"
    )


def _spin_of_ion(key: str, symbols: list[str], charge: int, *, open_shell: bool) -> int | None:
    """Return 2S of an ion's ground state, or None if it is not known. `open_shell` is the neutral's."""
    valence = sum(map(valence_electrons, symbols)) - charge
    if len(symbols) == 2 and valence == (6 if "H" in symbols else 12):
        return 2  # a half-filled π shell, as in O2 and NH
    if abs(charge) > 1:
        return valence if valence < 2 else None
    if charge == 1 and open_shell:
        return _CATION_SPINS.get(key)
    # One hole or one electron beside a closed shell, or an anion that pairs a radical's electron.
    return valence % 2
