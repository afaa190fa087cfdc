"""The readers that rebuild a basis, against PySCF's own matrices for the same states."""

import re

import numpy as np
import pytest
import readers_support as files
from numpy.testing import assert_allclose
from readers_support import between_states, put, trihydrogen

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import FileError

BOX = nhqc.Box(3.5, 3.0, 2.8)


def fchk_paths(folder, texts):
    return [put(folder, name, text) for name, text in zip(("job.fchk", "job.out"), texts, strict=True)]


@pytest.mark.parametrize(("cart", "spins"), [(False, ("",)), (True, ("Alpha ", "Beta "))])
def test_fchk(tmp_path, cart, spins):
    mol, _, energies, _ = trihydrogen(cart)
    checkpoint, log = fchk_paths(tmp_path, files.fchk_files(cart, spins))
    model, position = nhqc.load_model(log, checkpoint, cap=BOX), between_states(files.position(mol), cart)
    assert_allclose(model.h0, np.diag(energies), atol=1e-8)
    assert_allclose(model.w, between_states(BOX.matrix(mol), cart), atol=1e-7)
    assert_allclose(model.dipoles, position + 0.1 * np.tril(position, -1), atol=1e-6)
    alone = nhqc.load(checkpoint)
    assert_allclose(alone.energies, energies - energies[0], atol=1e-6)
    assert_allclose(alone.dipole_matrix(), position, atol=1e-6)


@pytest.mark.parametrize(
    ("which", "old", "new", "cause"),
    [
        (0, "6.00000000E-02", "6.10000000E-02", "overlap matrix"),
        (1, "0.9000000000", "0.9100000000", "different runs"),
        (1, "A->B: 1.0 (X ", "A->B: 1.0 (X 7.0, Y 0.0, Z 0.0)\n B->A: 1.0 (X ", "different runs"),
    ],
)
def test_fchk_refuses_another_basis_or_run(tmp_path, which, old, new, cause):
    texts = list(files.fchk_files())
    assert old in texts[which]
    texts[which] = texts[which].replace(old, new, 1)
    with pytest.raises(FileError, match=cause):
        nhqc.load_model(*fchk_paths(tmp_path, texts), cap=BOX)


def test_fchk_without_a_pair_gives_no_cap_matrix(tmp_path):
    text, log = files.fchk_files()
    paths = fchk_paths(tmp_path, [text[: text.index("eomea_ccsd/b/1/2 <-->")], log])
    assert np.isnan(nhqc.load(*paths).dipole(1, 2)).all()
    with pytest.raises(FileError, match="no density between '2/A' and '3/A'"):
        nhqc.load_model(*paths, cap=BOX)


def test_gaps_without_signs_do_not_put_a_lower_state_above_the_first(tmp_path):
    energies = trihydrogen()[2]
    gap, across = f" {energies[2] - energies[1]:.6f} ", f" {energies[2] + energies[1] - 2 * energies[0]:.6f} "
    with pytest.raises(FileError, match="a state below the first"):
        nhqc.load(put(tmp_path, "job.fchk", files.fchk_files()[0].replace(gap, across)))


def write_all(folder, texts):
    for name, text in texts.items():
        put(folder, name, text)
    return folder


@pytest.mark.parametrize("frozen", [False, True])
def test_columbus(tmp_path, frozen):
    mol, orbitals, energies, _ = trihydrogen()
    model = nhqc.load_model(write_all(tmp_path, files.columbus_files(frozen)), cap=BOX, method="eci")
    assert_allclose(model.h0, np.diag(energies), atol=1e-10)
    for found, operator in [(model.w, BOX.matrix(mol)), (model.dipoles[1], files.position(mol)[1])]:
        core = 2 * frozen * orbitals[:, -1] @ operator @ orbitals[:, -1]
        assert_allclose(found, between_states(operator) + core * np.eye(3), atol=1e-8)


def test_columbus_takes_the_run_with_one_electron_fewer_as_the_threshold(tmp_path):
    listing = files.columbus_files()["ciudgsm"]
    data = nhqc.load(
        put(tmp_path, "a", listing.replace("2e-", "1e-").replace("= -1.", "= -0.")),
        put(tmp_path, "b", listing),
    )
    assert data.energies[0] == pytest.approx(trihydrogen()[2][0] - 0.05)
    assert data.thresholds["reference"] > data.energies[0].real


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("ciudgsm", "criteria satisfied", "not reached", "line 2: the CI did not converge"),
        ("ciudgsm", "2e- scaled", "4e- scaled", "electrons"),
        ("molden_mo_mc.sp", " 0.06 ", " 0.07 ", "overlap matrix"),
    ],
)
def test_columbus_refuses_files_that_do_not_fit(tmp_path, name, old, new, cause):
    texts = files.columbus_files()
    assert old in texts[name]
    texts[name] = texts[name].replace(old, new)
    with pytest.raises(FileError, match=cause):
        nhqc.load_model(write_all(tmp_path, texts), cap=BOX)


@pytest.mark.parametrize("scale", [1, 2**-0.5])
def test_tddft_densities_must_give_the_stored_oscillator_strengths(tmp_path, scale):
    mol, _, energies, _ = files.trihydrogen()
    gaps, dipoles = energies[1:] - energies[0], files.between_states(files.position(mol))[:, 0, 1:]
    text = re.sub(
        r"eomea\S+(\d) <--> eomea\S+(\d) \S+",
        lambda pair: f"{int(pair[1]) - 1} State <---> Excited State {int(pair[2]) - 1}",
        files.fchk_files()[0],
    )
    text += files.record("SCF Energy", energies[0]) + files.record("Excitation Energies", gaps)
    text += files.record("Oscillator Strengths", 2 / 3 * gaps * ((scale * dipoles) ** 2).sum(axis=0))
    path = put(tmp_path, "job.fchk", text)
    if scale == 1:
        assert_allclose(nhqc.load(path).dipole_matrix()[:, 0, 1:], dipoles, atol=1e-6)
    else:
        with pytest.raises(FileError, match="oscillator strength"):
            nhqc.load(path)
