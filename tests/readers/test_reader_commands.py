"""What the commands tell a newcomer about another program's file."""

import numpy as np
import pytest
import readers_support as files
from readers_support import put

import nhqc_plugin as nhqc
from nhqc_plugin.cli.main import main
from nhqc_plugin.support.units import HARTREE_EV


@pytest.fixture
def command(tmp_path, capsys):
    def run(name, text, *flags):
        status = main([name, str(put(tmp_path, "job.out", text)), *flags])
        return status, "".join(capsys.readouterr())

    return run


def test_real_states_give_lines_and_no_table_of_zeros(command):
    status, said = command("absorption", files.tddft_log())
    assert status == 0 and "--gaussian" in said and "oscillator strength" in said
    assert "cross section (Mb)" not in said
    assert "cross section (Mb)" in command("absorption", files.tddft_log(), "--gaussian", "0.3")[1]


def test_lines_without_dipoles_are_an_error(command):
    status, said = command("absorption", files.qchem_job(files.eom_states("EE")))
    assert status == 1 and "the files hold no dipoles" in said


def test_dark_states_are_said_to_be_dark(command):
    text = files.qchem_job(files.eom_states() + files.eom_pairs(dipoles=0 * files.DIPOLES))
    assert "those dipoles are zero" in command("absorption", text)[1]


def test_a_real_sum_of_strengths_is_printed_as_real(command):
    strengths = 2 / 3 * (files.ENERGIES - files.GROUND) @ (files.DIPOLES[:, 0, 1:].round(4) ** 2).sum(axis=0)
    assert f"sum to {strengths:.4f}\n" in command("info", files.tddft_log())[1]


def test_the_default_window_stays_inside_the_dataset(tmp_path, capsys):
    data = nhqc.Dataset([0, 0.2 - 0.1j], np.ones((3, 2, 2)), window=(0.0, 0.3))
    data.save(tmp_path / "broad.h5")
    assert main(["absorption", str(tmp_path / "broad.h5")]) == 0
    printed, warned = capsys.readouterr()
    assert f"{0.3 * HARTREE_EV:.4f}" in printed and "outside the window" not in warned


def test_fano_names_a_resonance_that_is_the_initial_state(command):
    levels = "label,E (eV),width (eV)\nlower,2.5,0.4\nupper,9,0.1\n\nbra,ket,z (au)\nlower,upper,0.1+0.1i\n"
    assert "the initial state is a resonance itself" in command("fano", levels)[1]
    assert "no resonance in this window" in command("fano", levels, "--from", "20", "--to", "30")[1]
