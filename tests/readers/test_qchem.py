import numpy as np
import pytest
import readers_support as files
from numpy.testing import assert_allclose
from readers_support import COMPLEX_DIPOLES, DIPOLES, ENERGIES, GROUND, W, put

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import FileError

COMPLEX = ENERGIES - np.array([0.01j, 0.05j, 0.002j])


@pytest.fixture
def load(tmp_path):
    return lambda text, **options: nhqc.load(put(tmp_path, "job.out", text), **options)


@pytest.mark.parametrize("layout", ["total", "per irrep", "oldest"])
def test_projected_cap_makes_real_dipoles_complex(load, layout):
    data = load(files.projected_log(layout), eta=0.004)
    energies, products = files.poles(np.diag(ENERGIES), W, DIPOLES[:, 1:, 1:], 0.004)
    assert_allclose(data.energies, energies, rtol=0, atol=1e-9)
    assert_allclose(files.products(data), products, atol=1e-8)
    assert data.thresholds == {"reference": GROUND}


@pytest.mark.filterwarnings("ignore:.*may be no resonance")
def test_the_best_eta_is_taken_and_named(load):
    data = load(files.projected_log())
    assert any(f"η = {data.provenance['eta']:.4g} was chosen" in note for note in data.notes)


def test_energies_at_zero_cap_strength_are_not_the_result(load):
    trap = files.complex_log(ENERGIES + 0j, eta=5e-4, rem="PROJ_CAP 3\nPROJ_PROP 1")
    with pytest.raises(FileError, match="prints no CAP matrix"):
        load(trap)
    matrices = f" Zeroth order Hamiltonian:\n{files.rows(np.diag(ENERGIES))} CAP matrix:\n{files.rows(-W)}"
    assert load(trap.replace(" *  Thank", matrices + " *  Thank"), eta=0.004).energies.imag.max() < -1e-3


def test_complex_cap_keeps_left_and_right_dipoles_and_leaves_the_rest_unknown(load):
    text = files.complex_log(COMPLEX, eta=0.001234, corrected=COMPLEX + 0.001)
    data = load(text)
    assert_allclose(data.energies, COMPLEX, rtol=0, atol=1e-8)
    assert_allclose(data.dipole("1/A", "2/A"), COMPLEX_DIPOLES[:, 1, 2])
    assert_allclose(data.dipole("2/A", "1/A"), COMPLEX_DIPOLES[:, 2, 1])
    assert np.isnan(data.dipole("1/A", "3/A")).all()
    assert_allclose(load(text, corrected=True).energies, COMPLEX + 0.001, rtol=0, atol=1e-8)
    with pytest.raises(FileError, match="no H0 and W"):
        load(text, eta=0.005)


@pytest.mark.parametrize(
    ("options", "hamiltonian", "theta"),
    [
        ({"theta": 0.25}, "complex scaling", 0.25),
        ({"rem": "COMPLEX_THETA 150"}, "complex basis functions", 0.2618),
    ],
)
def test_complex_excitations_lose_the_spurious_width_of_the_ground_state(load, options, hamiltonian, theta):
    data = load(files.complex_log(COMPLEX + 2e-4j, kind="EE", ground=GROUND + 2e-4j, **options))
    assert_allclose(data.energies, [GROUND, *COMPLEX], rtol=0, atol=1e-8)
    assert data.provenance["hamiltonian"] == hamiltonian
    assert data.provenance["theta"] == pytest.approx(theta, abs=1e-4)


def test_jobs_that_differ_in_eta_form_a_scan(load):
    points = {eta: files.scan_point(eta) for eta in files.ETAS}
    data = load("".join(files.complex_log(e, eta=eta, corrected=u) for eta, (e, u) in points.items()))
    assert data.provenance["eta"] == 0.01
    assert data.kinds == ("resonance", "continuum")


def test_cap_adc_has_total_energies_and_a_choice_of_onsets(tmp_path):
    path = put(tmp_path, "job.out", files.adc_log())
    model = nhqc.load_model(path, onset=4)
    assert_allclose(model.h0, np.diag(ENERGIES), atol=1e-10)
    assert_allclose(model.w, (W + W.T) / 4)
    assert_allclose(model.dipoles[:, 2, 0], DIPOLES[:, 1, 3])
    with pytest.raises(FileError, match="choose from 3, 4"):
        nhqc.load(path, onset=5)


def test_real_states_say_that_they_are_real(load):
    data = load(files.qchem_job(files.eom_states("EE") + files.eom_pairs("ee", [(0, 2)])))
    assert_allclose(data.energies, [GROUND, *ENERGIES], rtol=0, atol=1e-8)
    assert_allclose([data.dipole(0, 2), data.dipole(2, 0)], [DIPOLES[:, 0, 2], DIPOLES[:, 2, 0]])
    assert any("the energies are real" in note for note in data.notes)


def test_a_preconverged_guess_is_not_a_state(load):
    solver = " EOMEE-CCSD{} right amplitudes will be solved using Davidson.\n"
    opening, _, states = files.eom_states("EE").partition("\n")
    guess = files.eom_states("EE", ENERGIES + 0.1).partition("\n")[2]
    body = f"{opening}\n{solver.format('-SINGLES')}{guess}{solver.format('/MP2')}{states}"
    assert_allclose(load(files.qchem_job(body)).energies[1:], ENERGIES, rtol=0, atol=1e-8)


def test_tddft_with_state_to_state_moments(load):
    data = load(files.tddft_log())
    assert_allclose(data.dipole(2, 0), DIPOLES[:, 0, 2], atol=5e-5)
    assert_allclose(data.dipole(3, 1), DIPOLES[:, 1, 3])
    assert np.isnan(data.dipole(1, 2)).all()


def test_several_jobs_need_a_choice_only_if_several_have_states(load):
    assert load(files.qchem_job("") + files.tddft_log()).provenance["job"] == 2
    both = files.tddft_log() + files.projected_log()
    with pytest.raises(FileError, match="--job"):
        load(both)
    assert len(load(both, job=1)) == 4
    assert len(load(both[:-300], job=1)) == 4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" Conv-d = yes", " Conv-d = no", "did not converge"),
        (" Conv-d = yes", " Max Davidson iteration exhausted", "did not converge"),
        (" Conv-d = yes", " Q-Chem fatal error occurred in module x.C, line 1:", "crashed"),
        ("-9.86000000 a.u.", "********** a.u.", "cannot read"),
        ("-9.86000000 a.u.", "NaN a.u.", "diverged"),
    ],
)
def test_a_failed_job_names_the_line_and_the_cause(load, old, new, cause):
    text = files.projected_log()
    with pytest.raises(FileError, match=cause) as error:
        load(text.replace(old, new, 1))
    assert error.value.line == text[: text.index(old)].count("\n") + 1


def test_a_positive_cap_matrix_is_ambiguous(load):
    with pytest.raises(FileError, match="sign of Im E is ambiguous"):
        load(files.projected_log().replace(files.rows(-W), files.rows(W)))


def core_states(kind):
    """Only the solver's heading says that they are core states."""
    return files.eom_states(kind, ENERGIES + 10).replace("for EOM", "for CVS-EOM")


@pytest.mark.parametrize("core_first", [False, True])
def test_core_and_valence_states_of_one_name_keep_their_dipoles(load, core_first):
    states = [files.eom_states("EE"), core_states("EE")][:: -1 if core_first else 1]
    pair = files.eom_pairs("ee", [(1, 2)]).replace("B: eom", "B: cvs_eom")
    data = load(files.qchem_job("".join(states) + pair))
    assert data.energies[data.index("2/A core")] == pytest.approx(ENERGIES[1] + 10)
    assert_allclose(data.dipole("1/A", "2/A core"), DIPOLES[:, 1, 2])
    assert np.isnan(data.dipole("1/A", "2/A")).all()


def test_a_core_ion_is_not_the_first_threshold(load):
    assert not load(files.qchem_job(files.eom_states("EE") + core_states("IP"))).thresholds


def test_moments_go_to_the_method_that_their_heading_names(load):
    def moments(heading, size):
        table = f" Transition Moments Between Singlet Excited States\n -----\n 1 2 {size} 0 0 0.1\n -----\n"
        return f" Within {heading} Excited States:\n{table}"

    head, _, rest = files.tddft_log().partition(" TDDFT/TDA Excitation Energies\n")
    states = rest.partition(" Transition Moments")[0]
    text = f"{head} TDDFT/TDA Excitation Energies\n{states} TDDFT Excitation Energies\n{states}"
    text += " Electron Dipole Moments of Ground State\n -----\n 0 0.7 0 0\n -----\n" + moments("CIS/TDA", 0.1)
    end = " Thank you very much for using Q-Chem.\n"
    assert np.isnan(load(text + end).dipole(1, 2)).all()
    for method, size in (("tda", 0.1), ("tddft", 0.2)):
        data = load(text + moments("RPA/TDDFT", 0.2) + end, method=method)
        assert (data.dipole(1, 2)[0], data.dipole(0, 0)[0]) == (size, 0.7)


@pytest.mark.parametrize(
    "text",
    [
        files.tddft_log().replace(" *  Thank", " CIS(D) Excitation Energies\n *  Thank"),
        files.qchem_job(files.eom_states(), "METHOD EOM-CCSD(fT)"),
    ],
)
def test_corrections_that_are_not_read_are_named(load, text):
    with pytest.warns(nhqc.NhqcWarning, match=r"\((D|fT)\) energies are not read"):
        load(text)


def test_a_correction_that_makes_a_state_grow_is_named(load):
    data = load(files.complex_log(COMPLEX, eta=0.001, corrected=COMPLEX + 0.005j), corrected=True)
    assert any("grow in time" in caveat for caveat in data.caveats)


def test_the_input_is_read_under_a_numbered_heading(load):
    jobs = files.qchem_job(""), files.tddft_log()
    text = "".join(job.replace("User input:", f"User input: {k} of 2") for k, job in enumerate(jobs, 1))
    provenance = load(text).provenance
    assert (provenance["job"], provenance["basis"]) == (2, "gen")
