"""OpenMolcas: rassi.h5 and mpssi.h5, and the effective Hamiltonians in the log.

With the log, H0 is the effective Hamiltonian of each symmetry and spin, and W and the dipoles are rotated
into its basis. RASSI may have run on the CASSCF states or on the mixed ones of JobMix, and CASPT2 on some of
the roots, or on one in each call. The log must have the energies of rassi.h5, so a repeated run with the very
same energies cannot be told apart. The methods are caspt2, ms-caspt2, xms-caspt2 and their kin, pc-nevpt2,
sc-nevpt2 and rassi.

If PROPerty omits a component of ``MLTPL  1``, those dipoles are unknown, unless symmetry or spin makes them
zero. With a CAP they come from the densities.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nhqc_plugin.formats.format import Contents, DysonReader, File, Format, Layout, Options
from nhqc_plugin.support.hdf5_guard import open_hdf5

_BANNER = re.compile(r"using\s+the\s+pymolcas\s+driver|OPENMOLCASOPENMOLCA|---\s+Start\s+Module:\s+\w+\s+at")
_MOLDEN = re.compile(r"^\s*\[molden\s+format\]", re.IGNORECASE | re.MULTILINE)


def _recognises(file: File) -> bool:
    if not file.is_hdf5:
        return bool(_BANNER.search(file.text))
    with open_hdf5(file.path) as hdf5:
        return "MOLCAS_MODULE" in hdf5.attrs


def _read(files: Sequence[File], options: Options) -> Contents:
    from nhqc_adapters.openmolcas.contents import read_calculation

    return read_calculation(files, options)


def _read_dyson(path: Path, charge: int, spin: int) -> Any:
    from nhqc_adapters.openmolcas.dyson import read_source

    return read_source(path, charge, spin)


def _read_listing(path: Path) -> Any:
    from nhqc_adapters.openmolcas.dyson import read_listing

    return read_listing(path)


def _read_geometry(path: Path) -> Any:
    from nhqc_adapters.openmolcas.dyson import read_geometry

    return read_geometry(path)


FORMAT = Format(
    name="openmolcas",
    title="OpenMolcas log or rassi.h5",
    layouts=(
        Layout("rassi.h5, mpssi.h5", "real energies, dipoles; with a CAP, H0 and W", True),
        Layout(
            "with the log of CASPT2, MS-, XMS-, RMS- and XDW-CASPT2", "the effective Hamiltonian as H0", True
        ),
        Layout("with the log of QD-NEVPT2", "the PC or SC effective Hamiltonian as H0", True),
        Layout("the log alone", "real energies; no dipoles", True),
        Layout(
            "NEVPT2 and QD-NEVPT2 from &CASPT2",
            "the PC or SC energies, or their effective Hamiltonian, as H0",
            False,
        ),
        Layout("the log of Molcas 7", "real energies; no dipoles", False),
    ),
    recognises=_recognises,
    read=_read,
    dyson=DysonReader(
        lambda file: bool(_MOLDEN.search(file.text[:5000])), _read_geometry, _read_dyson, _read_listing
    ),
)
