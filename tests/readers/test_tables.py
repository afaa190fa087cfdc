import numpy as np
import pytest
import readers_support as files
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from readers_support import LEVELS, PAIRS, put

import nhqc_plugin as nhqc
from nhqc_adapters.table import write_tables
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.units import AU_DEBYE, HARTREE_EV


@pytest.fixture
def load(tmp_path):
    return lambda *texts, **options: nhqc.load(
        *(put(tmp_path, f"table{k}.csv", text) for k, text in enumerate(texts)), **options
    )


@pytest.mark.parametrize(
    "text",
    [
        "label,E (eV),Γ (meV)\na,1.5,0\nb,60.15,37.2\n",
        "State\tRe E [eV]\tIm E\na\t1.5\t0\nb\t60.15\t−0.0186\n",
        "sep=;\nLABEL;ENERGY/EV;WIDTH/EV\na;1,5;\nb;60,15;3,72E-02\n",
        "```\nlabel,Energy (E V),Width (Me V)\n\x1b[32ma\x1b[0m,１．５,0\nb,60.15,37.2\n```\n",
        "label,Photon energy (eV),ΓR (10⁻³ eV)\na,1.5,0\nb,60.15 (2),37.2\n",
        "label,ΔE,Γ\n,eV,(×10^-2 eV)\na,1.5,0\nb,60.150 000 0,3.72\n",
        "label,Level (eV),Γ (eV),Γ (meV)\na,1.5,0,\nb,60.15,,37.2\n",
        "label  Re E  Im E\n       (eV)  (meV)\na      1.5   0\nb      60.15  -18.6\n",
        "Table 1. Levels, energies in eV\nlabel,E,Γ\na,1.5,0\nb,60.15,0.0372\n",
        "label,energy_ev\na,1.5\nb,60.15-0.0186i\n",
        "label,energy (eV)\na,(1.5, 0)\nb,(6.015D+1,-1.86D-2)\n",
        "Table 2. Levels, in "
        "eV\n\n,label,re_energy,im_energy,\n,a,1.5,0,\n,,,,\n,b,60.15,-0.0186,\nSource: a paper\n",
        "label,position,-Im E\n,eV,meV\na,1.5,0\nb,60.15(2),18.6 ± 0.1\n",
        "| state | E_r (eV) | Γ/2 (eV) |\n|---|---|---|\n| a | 1.5 | – |\n| b | 60.15 | 1.86(-2) |\n",
        "state   Re E (eV)   -2 Im E (eV)\na       1.5         0\nb       60.15       3.72×10^-2\n",
        "# label energy_ev width_ev\na 1.5 0\nb 60.15 0.0372\n",
        "label,energy,width\na,1.5 eV,0\nb,60.15 eV,37.2 meV\n",
        '"label","Energy\n(eV)","Im E (eV)","width (eV)"\na,1.5,0,0\nb,60.15,-0.0186,0.037\n',
        "State & $E_r$ (eV) & $\\Gamma$ (eV) \\\\\n\\hline\na & 1.5 & 0 \\\\\nb & $60.15$ & 0.0372 \\\\\n",
    ],
)
def test_spellings_of_one_table(load, text):
    data = load(text)
    assert data.labels == ("a", "b")
    assert_allclose(data.energies * HARTREE_EV, [1.5, 60.15 - 0.0186j])
    assert data.kinds == ("bound", "resonance")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("label,energy\na,1.5\n", 1, "unit of the column 'energy' is ambiguous"),
        ("label,E (eV),width\na,1.5,37\n", 1, "unit of the column 'width' is ambiguous"),
        ("# in eV and meV\nlabel,E,width\na,1.5,37\n", 2, "names several"),
        ("label,Re E (eV),Im E\na,1.5,0\nb,2.5,0.01\n", 3, "sign of Im E is ambiguous"),
        ("label,E (eV),width (eV)\na,1.5,-0.01\n", 2, "sign of Im E is ambiguous"),
        ("label,E (eV),Im E,width (eV)\na,1.5,-0.01,0.01\n", 2, "disagree"),
        ("label;E (cm-1)\na;485,123\n", 2, "comma in '485,123' is ambiguous"),
        ("label,E (eV)\nsp2,3+,63.6\n", 2, "put quotes"),
        ("label,E (eV),width (eV)\na,1.5,0\nb,2.5", 3, "truncated"),
        ("label,E (eV)\na,1.5\nb", 3, "one cell"),
        ("label,E (eV)\na,1.5\na,2.5\n", 3, "line 2 too"),
        ("label,E (eV)\na,inf\n", 2, "cannot read 'inf'"),
        ("label,E (eV)\na,(2.9)\n", 2, "brackets may mark a negative"),
        ("label,E (eV)\n", 1, "no rows"),
        ("Widths in 10^-3 a.u.\nlabel,E (eV),Γ\na,1.5,1.37\n", 2, "names a power of ten"),
        ("label,E (eV),Γ (meV)\na,60.15,37¹\n", 2, "cannot read '37¹'"),
        ("label,E (eV)\na,60.15-100\n", 2, "cannot read"),
        ("label,E (eV),Γ (meV)\na,1,1.4(-3)\nb,2,8.4(1)\n", 3, "uncertainty or"),
        ("label  E (eV)  Γ (meV)  rho2\na      21.2             0.27\n", 2, "needs a 0 or a dash"),
        ("Name,Lage\na,1.5\n", 1, "a table needs a header such as"),
    ],
)
def test_ambiguity_names_the_line(load, text, line, cause):
    with pytest.raises(FileError, match=cause) as error:
        load(text)
    assert error.value.line == line


def test_a_total_is_no_state(load):
    with pytest.warns(nhqc.NhqcWarning, match="line 5: the last row sums up"):
        assert len(load(LEVELS + "Total,123.805,45.6\n")) == 3


def test_an_unknown_column_may_be_the_width(load):
    with pytest.warns(nhqc.NhqcWarning, match="'Breite'"):
        load("label,E (eV),Breite\na,1.5,0.1\n")


@pytest.mark.parametrize("texts", [(LEVELS, PAIRS), (PAIRS, LEVELS), (f"{LEVELS}\nDipoles\n{PAIRS}",)])
def test_omitted_pairs_and_axes_stay_unknown(load, texts):
    data = load(*texts)
    assert_allclose(data.dipole("second", "ground"), [1.2e-3, np.nan, 0.02 - 0.008j])
    assert np.isnan(data.dipole("first", "second")).all()


def test_directions_units_and_stated_zeros(load):
    data = load(LEVELS, "from,to,mu_z (D)\nground,first,1\nfirst,ground,2\nground,second,3\n")
    assert_allclose(data.dipole_matrix()[2, [1, 0, 2, 0], [0, 1, 0, 2]] * AU_DEBYE, [1, 2, 3, np.nan])
    assert load(LEVELS, PAIRS + "*,*,0,0\n").dipole("first", "second")[2] == 0
    by_parity = load(LEVELS, "# Pairs of equal parity are zero.\n" + PAIRS)
    assert_allclose(by_parity.dipole("first", "second"), [0, np.nan, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAIRS.replace("second", "secnod"), "line 3: .*did you mean 'second'"),
        (PAIRS + "ground,first,0,0.5\n", "line 4: this pair was listed before"),
        ("bra,ket,z\nground,first,0.1\n", "unit of the column 'z' is ambiguous"),
        ("bra,ket,z (au)\n1,2,0.1\n", "count from 0 or from 1"),
        (LEVELS, "second table of levels"),
        ("bra,ket,z (au),phase (rad)\nground,first,0.1,0.4\n", "the dipoles would be real"),
    ],
)
def test_dipoles_that_do_not_fit(load, text, cause):
    with pytest.raises(FileError, match=cause):
        load(LEVELS, text)


@pytest.mark.parametrize(
    "text",
    [
        "i,j,Re z (au),Im z (au)\nground,first,0.03,0.01i\n",
        "bra,ket,Re mu (au),Im mu (10^-3 au)\nground,first,0.03,10\n",
        "bra,ket,Re (au),Im (10^-3 au),Im E (au)\nground,first,0.03,10,-0.5\n",
    ],
)
def test_spellings_of_one_dipole(load, text):
    assert load(LEVELS, text).dipole("ground", "first")[2] == pytest.approx(0.03 + 0.01j)


def test_export_says_that_the_conjugated_dipoles_are_lost(tmp_path):
    data = nhqc.load(put(tmp_path, "job.out", files.projected_log()), eta=0.004)
    with pytest.warns(nhqc.NhqcWarning, match="conjugated dipoles"):
        write_tables(data, tmp_path / "states.csv")


def test_dipoles_join_the_energies_of_another_file(load):
    table = "bra,ket,z (au)\nstate 1,state 2,0.5-0.1i\n"
    assert load(files.quantum_package_log(), table).dipole(1, 0)[2] == 0.5 - 0.1j
    with pytest.raises(FileError, match="the dipoles are complex"):
        load(files.opencap_output(), table)
    with pytest.warns(nhqc.NhqcWarning, match="one run"):
        data = load(files.opencap_output(), "bra,ket,z (au)\nstate 1,state 2,0.5\n*,*,0\n", eta=0.004)
    real = np.zeros((1, 3, 3))
    real[0, 1, 2] = real[0, 2, 1] = 0.5
    mu = data.dipole_matrix()[2]
    assert_allclose(mu * mu.T, files.poles(np.diag(files.ENERGIES), files.W, real, 0.004)[1], atol=1e-10)


label = st.text("ab1 ,;\"'=#*-+(é|\t", min_size=1, max_size=5).map(lambda text: " ".join(text.split()))


@given(
    st.lists(label.filter(bool), min_size=1, max_size=4, unique=True),
    st.integers(0, 999),
    st.sampled_from([".csv", ".tsv"]),
)
def test_export_reads_back_exactly(tmp_path_factory, labels, seed, suffix):
    random, size = np.random.default_rng(seed), len(labels)
    dipoles = random.normal(size=(3, size, size, 2)).view(complex)[..., 0]
    dipoles[random.random(dipoles.shape) < 0.4] = [0, np.nan][seed % 2]
    data = nhqc.Dataset(
        random.normal(size=size) + 1j * random.normal(size=size),
        dipoles,
        labels,
        kinds=["unclassified"] * size,
        thresholds={"ion, n=1": -2.0},
        caveats=['a "doubt", in eV'],
    )
    again = nhqc.load(*write_tables(data, tmp_path_factory.mktemp("export") / f"states{suffix}"))
    assert (again.labels, again.kinds) == (data.labels, data.kinds)
    assert (again.thresholds, again.caveats) == (data.thresholds, data.caveats)
    assert_array_equal(again.energies, data.energies)
    assert_array_equal(again.dipole_matrix(), data.dipole_matrix())


@pytest.mark.parametrize("lost", ["resolution", "mean over geometries"])
def test_tables_keep_a_warning_of_what_their_spectrum_lacks(tmp_path, lost):
    data = nhqc.helium()
    data = data.replace(resolution=0.01) if lost == "resolution" else data.replace(members=[data, data])
    with pytest.warns(nhqc.NhqcWarning, match=lost):
        again = nhqc.load(*write_tables(data, tmp_path / "states.csv"))
    assert sum(lost in caveat for caveat in again.caveats) == 1


def test_dipoles_cannot_replace_those_of_an_ensemble(tmp_path):
    data = nhqc.Dataset([0, 1 - 0.1j], labels="ab")
    data.replace(members=[data, data]).save(tmp_path / "mean.h5")
    with pytest.raises(FileError, match="each with its own dipoles"):
        nhqc.load(tmp_path / "mean.h5", put(tmp_path, "dipoles.csv", "bra,ket,z (au)\na,b,0.5\n"))
