"""Q-Chem logs: EOM-CC (real, complex and with a projected CAP), ADC, CAP/ADC, CIS and TDDFT.

The printed CAP matrix is -W, and is not symmetric. ``A->B`` is mu[A, B] and ``B->A`` is mu[B, A], so with
H0 - iηW = R E R⁻¹ the complex dipoles are R⁻¹ mu R. With PROJ_PROP the log's complex energies are for zero
CAP strength, and H0 and W are used instead.

Jobs in one file that differ only in η are a scan. The reference of EOM-EA is the threshold. For complex
EOM-EE, the ground state's spurious Im E is taken from all states. Complex-scaled dipoles are taken as
printed, with a warning, since it is unconfirmed whether they include exp(iθ). States of CVS-EOM have "core"
in their label where the job has valence states too.

An unconverged root is left out, but with a projected CAP or a .fchk file the job is refused.
"""

from collections.abc import Sequence

from nhqc_adapters.qchem.dyson_files import DYSON_READER, is_log
from nhqc_plugin.formats.format import Contents, File, Format, Layout, Options, only_file


def _read(files: Sequence[File], options: Options) -> Contents:
    from nhqc_adapters.qchem.contents import read_log

    return read_log(only_file(files, "Q-Chem log").path, options)


FORMAT = Format(
    name="qchem",
    title="Q-Chem log",
    layouts=(
        Layout(
            "CAP-EOM-EA", "complex energies, corrections, left and right dipoles (zero in the file)", True
        ),
        Layout("complex EOM-EE and EOM-IP", "complex energies, corrections, left and right dipoles", False),
        Layout("complex scaling, complex basis functions", "complex energies, left and right dipoles", False),
        Layout("CAP-EOM at several η", "complex energies and dipoles at one of the η", False),
        Layout("projected CAP, with or without the total block", "H0, W, left and right dipoles", True),
        Layout("projected CAP, oldest (W before H0)", "H0, W, left and right dipoles", False),
        Layout("CAP/ADC", "H0, W for each onset, dipoles", True),
        Layout("EOM-EE, EA, IP and SF", "real energies, left and right dipoles", True),
        Layout("CVS-EOM, EOM-DEA and DIP", "real energies, left and right dipoles", False),
        Layout("ADC, EA-ADC", "real energies, dipoles", True),
        Layout("TDDFT/TDA", "real energies, dipoles, state-to-state dipoles", True),
        Layout("CIS, RPA, spin-flip TDDFT, IP-ADC", "real energies, dipoles", False),
    ),
    recognises=is_log,
    read=_read,
    dyson=DYSON_READER,
)
