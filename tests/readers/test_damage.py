"""Whatever is done to a file, a parser returns a result or raises the project's own error."""

import os
import random
import re
from contextlib import suppress

import numpy as np
import pytest
import readers_support as files
from readers_support import DATA

import nhqc_plugin as nhqc
from nhqc_plugin.formats.format import Options
from nhqc_plugin.formats.loading import read_files
from nhqc_plugin.support.errors import FileError

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")

TRIALS = int(os.environ.get("NHQC_DAMAGE_TRIALS", "20"))
CAP = {"cap": nhqc.Box(4, 4, 5)}
WORDS = [
    b"",
    b"0",
    b"-1",
    b"7",
    b"999999999",
    b"1e308",
    b"1e-300",
    b"NaN",
    b"*****",
    b"\x00",
    b"\xff",
    b'"',
    b"(",
    b",",
]
COMPLEX = files.ENERGIES - 0.01j
# For each: the files, the one to damage, and the options.
CASES = {
    "projected": lambda: ({"a": files.projected_log()}, "a", {}),
    "complex": lambda: (
        {"a": files.complex_log(COMPLEX, 0.002, corrected=COMPLEX)},
        "a",
        {"corrected": True},
    ),
    "adc": lambda: ({"a": files.adc_log()}, "a", {}),
    "tddft": lambda: ({"a": files.tddft_log()}, "a", {}),
    "opencap": lambda: ({"a": files.opencap_output()}, "a", {}),
    "quantum package": lambda: ({"a": files.quantum_package_log(files.ETAS[1:9])}, "a", {}),
    "openmolcas log": lambda: ({"a": files.molcas_results(), "b": _rassi()}, "a", {}),
    "rassi": lambda: ({"a": _rassi()}, "a", CAP),
    "fchk": lambda: (dict(zip("ab", files.fchk_files(), strict=True)), "a", CAP),
    "fchk log": lambda: (dict(zip("ab", files.fchk_files(), strict=True)), "b", {}),
    "ciudgsm": lambda: ({"a": files.columbus_files()["ciudgsm"]}, "a", {}),
    "molden": lambda: (files.columbus_files(), "molden_mo_mc.sp", {}),
    "tranls": lambda: (files.columbus_files(), "tranls", {}),
    "iwfmt": lambda: (files.columbus_files(), "cid1trfl.FROMdrt1.state1TOdrt1.state2.iwfmt", {}),
    "levels": lambda: ({"a": files.LEVELS, "b": files.PAIRS}, "a", {}),
    "dipoles": lambda: ({"a": files.LEVELS, "b": files.PAIRS}, "b", {}),
}
LOGS = ["projected", "complex", "adc", "tddft", "opencap", "quantum package", "openmolcas log", "ciudgsm"]


def _rassi():
    return (DATA / "lih-casscf.h5").read_bytes()


def mutated(content, chance):
    if content.startswith(b"\x89HDF"):
        place = chance.randrange(len(content))
        return content[:place] + bytes([content[place] ^ 1 << chance.randrange(8)]) + content[place + 1 :]
    lines = content.splitlines(True)
    # Long files have their structure near the start.
    place = chance.randrange(min(len(lines), chance.choice([60, 10**6])))
    match chance.randrange(5):
        case 0:
            del lines[place]
        case 1:
            lines.insert(place, chance.choice(lines))
        case _:
            if words := list(re.finditer(rb"[\w.+-]+", lines[place])):
                word = chance.choice(words)
                lines[place] = (
                    lines[place][: word.start()] + chance.choice(WORDS) + lines[place][word.end() :]
                )
    return b"".join(lines)


@pytest.fixture
def case(request, tmp_path):
    texts, name, options = CASES[request.param]()
    for each, text in texts.items():
        (tmp_path / each).write_bytes(text if isinstance(text, bytes) else text.encode())

    def read(content):
        (tmp_path / name).write_bytes(content)
        return read_files([tmp_path / each for each in texts], Options(**options))

    content = (tmp_path / name).read_bytes()
    assert len(read(content))
    return content, read


@pytest.mark.parametrize("case", CASES, indirect=True)
def test_mutations_and_truncations_raise_only_our_error(case):
    (content, read), chance = case, random.Random(6)
    for trial in range(TRIALS):
        with suppress(nhqc.NhqcError):
            result = read(
                mutated(content, chance) if trial % 4 else content[: chance.randrange(len(content))]
            )
            assert np.isfinite(result.h0 if hasattr(result, "h0") else result.energies).all()


@pytest.mark.parametrize("case", LOGS, indirect=True)
def test_a_truncated_log_is_never_read(case):
    (content, read), chance = case, random.Random(6)
    for _ in range(TRIALS):
        with pytest.raises(FileError):
            read(content[: chance.randrange(len(content) - 70)])
