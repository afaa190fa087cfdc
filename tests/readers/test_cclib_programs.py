"""Where cclib's results are not what the program meant. The logs are made up, in each program's layout."""

import numpy as np
import pytest
from readers_support import LEVELS, put

import nhqc_plugin as nhqc
from nhqc_plugin.support.units import HARTREE_EV

pytest.importorskip("cclib")


def escf(spin):
    vector = "\n\n x 0.0\n y 0.0\n z {}\n"
    return (
        f" escf : TURBOMOLE V7.5 ( 1 )\n\n 1 {spin} a excitation\n\n\n Total energy: -1.0\n\n"
        " Excitation energy: 0.375\n length representation: 0.25\n\n length representation: 0.0\n"
        f" Dominant contributions:\n\n\n\n Electric transition dipole moment (length rep.):{vector.format(1)}"
        f" Magnetic transition dipole moment / i:{vector.format(0)} ****  escf : all done  ****\n"
    )


def gaussian(later):
    states = "".join(
        f" Excited State   {number}:      Singlet-A   {energy:.4f} eV  99.99 nm  f=0.3000  <S**2>=0.000\n"
        "       1 ->  2         0.70711\n\n"
        for number, energy in ((1, 12), (2, 13))
    )
    return (
        " Entering Gaussian System\n     1 alpha electrons        1 beta electrons\n"
        " Alpha  occ. eigenvalues --   -0.90000\n Alpha virt. eigenvalues --    1.4\n Condensed to atoms\n"
        f" SCF Done:  E(RHF) =  -2.85000000000     A.U. after    5 cycles\n{states}{later}"
        " Normal termination of Gaussian 16\n"
    )


def cis_d(energy):
    return f" CIS(D) Exc. E:  {energy / HARTREE_EV:.8f}     a.u.    {energy:.5f} eV   99.99 nm\n"


@pytest.mark.parametrize(("spin", "dipole"), [("singlet", 1), ("triplet", 0), ("", 1)])
def test_only_turbomole_s_triplets_are_dark(tmp_path, spin, dipole):
    data = nhqc.load(put(tmp_path, "escf.out", escf(spin)))
    assert np.linalg.norm(data.dipole(0, 1)) == pytest.approx(dipole)


def test_cis_d_gives_the_energies_and_cis_the_dipoles(tmp_path):
    lines = nhqc.oscillator_strengths(nhqc.load(put(tmp_path, "job.log", gaussian(cis_d(11) + cis_d(10)))))
    found = np.array(sorted((line.omega * HARTREE_EV, line.strength) for line in lines))
    assert found == pytest.approx(np.array([(10, 0.3 * 10 / 13), (11, 0.3 * 11 / 12)]), abs=1e-5)


@pytest.mark.parametrize("later", [cis_d(11), " Total energy after correction     =  -2.4 a.u.\n"])
def test_a_correction_that_is_not_read_is_named(tmp_path, later):
    with pytest.warns(nhqc.NhqcWarning, match="those without it were read"):
        data = nhqc.load(put(tmp_path, "job.log", gaussian(later)))
    assert (data.energies[1] - data.energies[0]) * HARTREE_EV == pytest.approx(12, abs=1e-4)


ITERATIONS = "\n  i  d   energy  error\n  1  N  -1.0  0.1\n stage over\n  2  Y  -1.1  0.0\n"


@pytest.mark.parametrize(
    ("program", "banner", "closing"),
    [
        ("Jaguar", "  | Jaguar version 13.3, release 1 |", "Job water completed on host at noon"),
        ("Jaguar", "  Jaguar version 13.3, release 1", " Total elapsed time: 1 second"),
        (
            "Dalton",
            "   *** Dalton - An Electronic Structure Program",
            "  Total wall time used in DALTON: 1 s",
        ),
    ],
)
def test_a_log_is_no_table_and_counts_as_finished(tmp_path, program, banner, closing):
    with pytest.raises(nhqc.FileError, match=f"{program} in which cclib finds no excited states;"):
        nhqc.load(put(tmp_path, "job.out", f"{banner}\n{ITERATIONS}{closing}\n"))


@pytest.mark.parametrize("title", ["From Jaguar version 13.3", "  # Jaguar version 13.3"])
def test_a_table_may_name_a_program_in_its_title(tmp_path, title):
    assert len(nhqc.load(put(tmp_path, "levels", f"{title}\n{LEVELS}"))) == 3
