"""A log that finished gives what it soundly holds, and a file that is not read is named for what it is."""

import random
import re

import numpy as np
import pytest
import readers_support as files
from numpy.testing import assert_allclose, assert_array_equal
from readers_support import DATA, ENERGIES, GROUND, HARMLESS, put, qchem_job

import nhqc_plugin as nhqc
from nhqc_plugin.formats.format import Options
from nhqc_plugin.formats.loading import read_files
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.units import HARTREE_EV

BANNER = " *  Thank you very much for using Q-Chem.  Have a nice day.  *\n"


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: nhqc.load(put(tmp_path, "job.out", text), **options)


def adc_state(number, gap, spin="singlet", dipole=None, status="converged"):
    text = f" Excited state {number} ({spin}, A) [{status}]\n Total energy: {GROUND + gap:.10f} a.u.\n"
    text += f" Excitation energy: {gap * HARTREE_EV:.6f} eV\n"
    return text + (f" Trans. dip. moment [a.u.]: [ 0.0, 0.0, {dipole}]\n" if dipole else "")


def tda_states(*states):
    return " TDDFT/TDA Excitation Energies\n" + "".join(
        f" Excited state {k}: excitation energy (eV) = {gap * HARTREE_EV:.4f}\n"
        f" Total energy for state {k}: {GROUND + gap:.8f} au\n Multiplicity: {spin}\n"
        + (f" Trans. Mom.: 0.0 X 0.0 Y {dipole} Z\n" if dipole else "")
        for k, (gap, spin, dipole) in enumerate(states, 1)
    )


def strengths(data):
    """The oscillator strengths from state 0."""
    return 2 / 3 * (data.energies[1:] - data.energies[0]).real * files.products(data)[0, 1:].real


def test_the_reference_stays_the_initial_state_above_a_root(load):
    data = load(qchem_job(tda_states((-0.02, "Triplet", None), (0.3, "Singlet", 1.5))))
    assert_allclose(strengths(data), [0, 0.45])
    assert any("'state 1 triplet' lies below the reference" in note for note in data.notes)


def test_without_a_reference_the_lowest_state_is_named_as_the_initial_one(load):
    data = load(qchem_job(files.eom_states("IP", ENERGIES[::-1])))
    assert data.labels[0] == "3/A"
    assert any("'3/A' is the lowest bound state" in note for note in data.notes)


EOM_SPINS = "".join(
    files.eom_states("EE", [GROUND + gap]).replace("transitions", f"{spin} states")
    for gap, spin in ((0.2, "triplet"), (0.3, "singlet"))
) + files.eom_pairs("ee", [(0, 1)], np.full((3, 2, 2), 0.75**0.5)).replace("/b:", "/rhfref/singlets:")


@pytest.mark.parametrize(
    "body",
    [
        adc_state(1, 0.2, "triplet") + adc_state(2, 0.3, dipole=1.5),
        tda_states((0.2, "Triplet", None), (0.3, "Singlet", 1.5)),
        EOM_SPINS,
    ],
    ids=["adc", "tda", "eom"],
)
def test_a_dipole_between_different_spins_is_zero(load, body):
    data = load(qchem_job(body))
    assert_allclose(strengths(data), [0, 0.45], atol=1e-5)
    assert_array_equal([data.dipole(1, 2), data.dipole(2, 1)], 0)
    assert np.isnan(data.dipole(1, 1)).all()


def test_spin_gives_no_zero_where_it_is_in_doubt(load):
    open_shell = " There are 3 alpha and 1 beta electrons\n" + tda_states((0.2, "Triplet", None))
    assert np.isnan(load(qchem_job(open_shell)).dipole(0, 1)).all()
    mixed = load(qchem_job(tda_states((0.2, "Triplet", 0.1), (0.3, "Singlet", 1.5))))
    assert mixed.dipole(0, 1)[2] == 0.1
    assert np.isnan(mixed.dipole(1, 2)).all()


def test_floquet_needs_no_dipoles_between_singlets_and_triplets(samples):
    data, pump = nhqc.load(samples / "qchem/tddft-sts-water"), nhqc.Pump(0.11, 0.01)
    singlets = data.select([label for label in data.labels if "triplet" not in label])
    found, expected = (nhqc.floquet(each, pump).quasienergy("state 7 singlet") for each in (data, singlets))
    assert found == pytest.approx(expected, abs=1e-9)


def eom_with_bad_root(complaint=""):
    opening, first, second, third = re.split("(?= EOMEE transition)", files.eom_states("EE"))
    return opening + complaint + first + second.replace("yes", "no") + third


@pytest.mark.parametrize(
    "body",
    [
        adc_state(1, 0.1) + adc_state(2, 0.14, status="not converged") + adc_state(3, 0.21, dipole=0.7),
        eom_with_bad_root(),
        eom_with_bad_root(" Davidson procedure did not converge\n"),
        files.eom_states("EE") + files.eom_states("EE", np.add(ENERGIES, [0, 0.01, 0])).partition("\n")[2],
        re.sub(" Total energy = -9.86.*\n", "", files.eom_states("EE")),
    ],
    ids=["adc", "eom", "eom with a complaint", "another left root", "no energy"],
)
def test_one_bad_root_is_left_out_with_a_warning(load, body):
    pairs = files.eom_pairs("ee", [(0, 3)], np.full((3, 4, 4), 0.7)) * ("EOM" in body)
    with pytest.warns(nhqc.NhqcWarning, match="left out: .*2/A"):
        data = load(qchem_job(body + pairs))
    assert_allclose(data.energies, [GROUND, *ENERGIES[[0, 2]]], rtol=0, atol=1e-8)
    assert data.dipole(0, "3/A")[2] == 0.7


@pytest.mark.parametrize(
    "body",
    [
        adc_state(1, 0.1, status="not converged"),
        " CCSD did not converge\n" + eom_with_bad_root(),
        files.eom_states("EA") + " Davidson procedure did not converge\n" + eom_with_bad_root(),
    ],
    ids=["every root", "the reference", "another solver"],
)
def test_a_bad_root_excuses_no_other_failure(load, body):
    with pytest.raises(FileError, match="did not converge"):
        load(qchem_job(body))


PLAIN = qchem_job(files.eom_states("EE"))


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("\n$end\n----------", "\n----------", ""),
        ("at first\n", "at first\n----------\n", ""),
        (BANNER, " EOMEE-CCSD transition 1/A\n S^2 is computed\n" + BANNER, "heading with no energy"),
        (" Welcome to Q-Chem\n", " Welcome to Q-Chem\n" * 2, "repeated heading"),
        (BANNER, " Total job time: 3.1s(wall), 2.9s(cpu)\n", "no closing message"),
        (BANNER, BANNER + "Segmentation fault\n", "after the end"),
        ("transition 2/A\n", "transition 2/A\n node7: clock skew\n", "unexpected line"),
        (BANNER, BANNER + "\0" * 3_000_000, ""),
        (" Welcome", "\0" * 8192 + " Welcome", ""),
    ],
    ids=lambda value: value[:12].strip("\0"),
)
def test_a_blemish_changes_no_number(load, old, new, note):
    assert old in PLAIN
    data = load(PLAIN.replace(old, new))
    assert_allclose(data.energies, [GROUND, *ENERGIES], rtol=0, atol=1e-8)
    assert data.provenance["settings"] == {"basis": "gen"}
    assert any(note in each for each in data.notes)


def test_a_few_nul_bytes_are_passed_over_but_end_no_number(load):
    with pytest.warns(nhqc.NhqcWarning, match="NUL bytes in this Q-Chem log"):
        assert len(load(PLAIN.replace(" EOMEE transition 2", "\0" * 80 + " EOMEE transition 2"))) == 4
        with pytest.raises(FileError, match="cannot read"):
            load(PLAIN.replace("-9.86000000", "-9.8" + "\0" * 7))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (qchem_job(" FANOMAN: the probe state\n" + adc_state(1, 0.1)), "Fano-ADC"),
        (qchem_job(adc_state(1, 0.1) + adc_state(1, 20)), "second ADC calculation"),
        (qchem_job(" RAS-CI total energy for state 1: -9.5\n"), "RAS-CI"),
        (qchem_job("", "METHOD casscf"), "Q-Chem CASSCF job"),
        ("t\nSP RHF\nNumber of atoms I 1\nGaussian Version C N= 1\nG09\n", "written by Gaussian"),
        ("\n   * O   R   C   A *\n", "output of ORCA"),
        (PLAIN.replace(" Conv-d = yes", "\0" * 4096, 1), r"line \d+: this Q-Chem log has a run of NUL"),
        (files.molcas_log().replace("Eigenvectors", "\0" * 2_000_000, 1), "OpenMolcas log has a run of NUL"),
    ],
    ids=lambda value: value if len(value) < 25 else "",
)
def test_what_is_not_read_is_named_and_not_called_damaged(load, text, name):
    with pytest.raises(FileError, match=name) as error:
        load(text)
    assert "damaged" not in error.value.message


COMPLEX = ENERGIES - 0.01j
# For each: the log, the other files and the options.
LOGS = {
    "projected": lambda: (files.projected_log(), [], {}),
    "oldest projected": lambda: (files.projected_log("oldest"), [], {}),
    "complex": lambda: (files.complex_log(COMPLEX, 0.002, corrected=COMPLEX + 0.01), [], {"corrected": True}),
    "adc": lambda: (files.adc_log(), [], {}),
    "tddft": lambda: (files.tddft_log(), [], {}),
    "spins": lambda: (qchem_job(EOM_SPINS), [], {}),
    "openmolcas": lambda: (files.molcas_results(), [], {}),
    "openmolcas and rassi.h5": lambda: (files.molcas_results(), [DATA / "lih-jobmix.h5"], {}),
}


def numbers(paths, options):
    found = read_files(paths, Options(**options))
    arrays = (
        [found.h0, found.w, found.dipoles]
        if hasattr(found, "h0")
        else [found.energies, found.dipole_matrix()]
    )
    return [*arrays, found.labels, dict(found.thresholds), found.provenance.get("geometry")]


def with_stray_lines(lines, chance, share):
    return "".join(line + (chance.choice(HARMLESS) + "\n") * (chance.random() < share) for line in lines)


@pytest.mark.parametrize("name", LOGS)
def test_harmless_lines_between_any_two_change_no_number(tmp_path, name):
    (text, others, options), chance = LOGS[name](), random.Random(12)
    expected = numbers([put(tmp_path, "job.out", text), *others], options)
    for share in [0.05, 0.3, 1] * 8:
        path = put(tmp_path, "job.out", with_stray_lines(text.splitlines(True), chance, share))
        np.testing.assert_equal(numbers([path, *others], options), expected)


@pytest.mark.parametrize("name", LOGS)
def test_a_repeated_line_gives_the_same_numbers_or_a_refusal(tmp_path, name):
    text, others, options = LOGS[name]()
    expected, lines = numbers([put(tmp_path, "job.out", text), *others], options), text.splitlines(True)
    worded = [place for place, line in enumerate(lines) if re.search("[A-Za-z]{3}", line)]
    refused = 0
    for place in random.Random(12).sample(worded, min(len(worded), 40)):
        path = put(tmp_path, "job.out", "".join([*lines[: place + 1], *lines[place:]]))
        try:
            np.testing.assert_equal(numbers([path, *others], options), expected, lines[place])
        except FileError as error:
            assert error.line
            refused += 1
    assert refused < 8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")
@pytest.mark.parametrize("program", ["qchem", "openmolcas"])
def test_harmless_lines_in_real_logs(samples, tmp_path, program):
    chance, logs = random.Random(12), sorted(samples.glob(f"{program}/*/*.out"))
    assert logs
    for log in logs:
        expected, lines = numbers([log], {}), log.read_text("utf-8", "replace").splitlines(True)
        for share in (0.05, 0.3, 1):
            path = put(tmp_path, "job.out", with_stray_lines(lines, chance, share))
            np.testing.assert_equal(numbers([path], {}), expected, log.name)
