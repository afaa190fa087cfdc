import numpy as np
import pytest
from hypothesis import given, strategies as st

import nhqc_plugin as nhqc
from nhqc_plugin.jobs.targets import make_job
from nhqc_plugin.support.errors import FileError, InputError
from nhqc_plugin.support.units import BOHR_ANGSTROM, HARTREE_EV, parse_amplitude, parse_energy

WATER = "3\nwater\nO 0.0 0.0 0.1173\nH 0.0 0.7572 -0.4692\nH 0.0 -0.7572 -0.4692\n"


def job_from(folder, name, content, encoding="utf-8"):
    (folder / name).write_bytes(content.encode(encoding))
    return make_job(folder / name)


@pytest.mark.parametrize(
    ("text", "charge", "spin", "method"),
    [
        ("He", 0, 0, "fci"),
        ("h-", -1, 0, "fci"),
        ("Be2+", 2, 0, "fci"),
        ("Li++", 2, 1, "fci"),
        ("N", 0, 3, "rpa"),
    ],
)
def test_ions(text, charge, spin, method):
    job = make_job(text)
    assert (job.charge, job.spin, job.method) == (charge, spin, method)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        (WATER.replace("\n", "\r\n"), "utf-16"),
        (WATER.replace("\n", "\r").lower(), "utf-8-sig"),
        (WATER.replace(" ", ","), "utf-8"),
        (WATER.replace(" ", ";").replace(".", ","), "utf-8"),
        (WATER.replace("water", ""), "utf-8"),
        (WATER.replace("water\n", ""), "utf-8"),
        (WATER.replace("3\nwater\n", ""), "utf-8"),
        ("my geometry\n\n" + WATER + "\n\n", "utf-8"),
        (WATER.replace("O ", "8 ").replace("H ", "H1\t").replace("0.1173", "1.173D-1"), "utf-8"),
    ],
)
def test_xyz_files_as_people_save_them(tmp_path, content, encoding):
    atoms = job_from(tmp_path, "a.xyz", content, encoding).atoms
    assert [symbol for symbol, _ in atoms] == ["O", "H", "H"]
    np.testing.assert_allclose(
        np.array([atoms[0][1], atoms[2][1]]) * BOHR_ANGSTROM, [[0, 0, 0.1173], [0, -0.7572, -0.4692]]
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WATER.replace("3\n", "4\n", 1), "line 1: the count is 4"),
        (WATER + WATER, "line 8: more atoms"),
        (WATER.replace("O ", "Q "), "line 3: unknown element"),
        (WATER.replace("0.7572", "0.75x2", 1), "line 4: cannot read"),
        (WATER.replace("water", "water, in Bohr"), "line 2.*ångström"),
        (WATER.replace("-0.7572", "0.7572"), "atoms 2 .H. and 3 .H. coincide"),
    ],
)
def test_bad_xyz_files_name_the_line(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        job_from(tmp_path, "a.xyz", content)


@given(st.integers(0, len(WATER) - 1), st.text(max_size=3))
def test_a_damaged_xyz_file_raises_only_our_error(tmp_path_factory, place, insert):
    try:
        job = job_from(tmp_path_factory.mktemp("xyz"), "a.xyz", WATER[:place] + insert + WATER[place + 1 :])
    except nhqc.NhqcError:
        return
    assert len(job.atoms) == 3


def test_a_toml_job(tmp_path):
    (tmp_path / "water.xyz").write_text(WATER)
    job = job_from(
        tmp_path, "a.toml", 'target = "water.xyz"\nMethod = "CIS"\nfrom = 15\nto = "1.5au"\nbasis.o = "6-31g"'
    )
    assert (job.method, job.start, job.stop, job.basis) == ("cis", 15 / HARTREE_EV, 1.5, {"O": "6-31g"})
    assert make_job(tmp_path / "a.toml", method="rpa").method == "rpa"
    inline = job_from(tmp_path, "b.toml", 'geometry = "H 0 0 0; H 0 0 1.4"\nunits = "bohr"')
    assert inline.atoms[1] == ("H", (0, 0, 1.4))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('target = "He"\nmehtod = "fci"', "line 2: mehtod: unknown key; did you mean 'method'"),
        ('target = "He"\ncharge = "1"', "line 2: charge: expected a whole number"),
        ("target = He", "line 1: not valid TOML"),
        ('target = "He"\nspin = 1', "spin 1 is impossible"),
        ('geometry = "H 0 0 0; H 0 0 1"\nhamiltonian = "complex-scaling"', "single atoms only"),
        ('target = "Ne"\nmethod = "fci"', "up to 2 electrons"),
        ('target = "Ne"\netas = [0.01]\nangles = [0.2]', "'angles' does not apply"),
        ('target = "Ne"\n[diffuse]\nsmalest = 0.01', "did you mean 'smallest'"),
    ],
)
def test_bad_toml_jobs(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        job_from(tmp_path, "a.toml", content)


def test_units():
    assert parse_energy("532nm") * HARTREE_EV == pytest.approx(2.33053, abs=1e-5)
    assert parse_energy("8065.544 cm-1") == pytest.approx(parse_energy("1000meV"), rel=1e-6)
    assert parse_amplitude("1e14W/cm2") == pytest.approx(0.05338, abs=1e-5)
    for text in ("1,5", "nan", "3 parsec"):
        with pytest.raises(InputError):
            parse_energy(text)


def test_a_known_threshold_moves_every_pole_alike():
    plain, shifted = nhqc.compute("H"), nhqc.compute("H", threshold=0.55)
    omega = np.array([0.6, 1.0])
    expected = nhqc.absorption(plain, omega).megabarn * (omega + 0.05) / omega
    np.testing.assert_allclose(nhqc.absorption(shifted, omega + 0.05).megabarn, expected, rtol=1e-5)
    assert "shifted by +1.361 eV" in shifted.notes[-1]
