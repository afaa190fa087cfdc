"""The automatic basis, against closed forms and published values."""

import numpy as np
import pytest

import nhqc_plugin as nhqc
from benchmarks.validation import atoms
from nhqc_plugin.hamiltonian.even_tempered import binding_energy
from nhqc_plugin.support.units import HARTREE_EV


def missed(comparisons):
    return [each for each in comparisons if each.missed]


@pytest.mark.parametrize(("ion", "charge"), [("H", 1), ("He+", 2), ("Ne9+", 10)])
def test_hydrogenic_ions_follow_the_closed_form(ion, charge):
    data = nhqc.compute(ion)
    omega = charge**2 * np.geomspace(0.501, 4, 200)
    np.testing.assert_allclose(
        nhqc.absorption(data, omega).megabarn, atoms.hydrogenic_megabarn(omega, charge), rtol=0.002
    )
    assert not len(data.of_kind("resonance"))
    lyman_alpha = nhqc.oscillator_strengths(data)[0]
    assert (lyman_alpha.label, lyman_alpha.strength) == ("2p 2Po", pytest.approx(2**13 / 3**9, rel=1e-4))
    for state in ("1s", "2p", "3d 2D m=-2"):
        assert nhqc.sum_rule(data, state) == pytest.approx(1, abs=1e-3)


def test_a_window_far_above_threshold_widens_the_basis():
    omega = np.linspace(10, 30, 9)
    with pytest.warns(nhqc.NhqcWarning, match="outside the window"):
        nhqc.absorption(nhqc.compute("H"), omega)
    spectrum = nhqc.absorption(nhqc.compute("H", stop=30.0), omega)
    np.testing.assert_allclose(spectrum.megabarn, atoms.hydrogenic_megabarn(omega), rtol=0.01)


def test_helium():
    data = nhqc.compute("He")
    assert not missed(atoms.helium(data))
    lines = nhqc.fano_lines(data, window=(25 / HARTREE_EV, 65 / HARTREE_EV))
    # The narrow series have widths of microelectronvolts, which no Gaussian basis resolves.
    assert [line.label for line in lines] == ["2s2p 1Po", "2p3s 1Po", "2p4s 1Po"]
    assert 0 < lines[0].width_uncertainty < 0.02 * lines[0].width
    for state in ("1s2", "1s2s", "1s2p 1Po m=+1"):
        assert nhqc.sum_rule(data, state) == pytest.approx(2, abs=0.005)
    assert data.kinds[data.index("2p3p 1P")] == "bound"
    with pytest.warns(nhqc.NhqcWarning, match="only a part"):
        nhqc.absorption(data, 0.2, initial="1s3d")


@pytest.mark.slow
def test_hydride():
    assert not missed(atoms.hydride(nhqc.compute("H-")))


@pytest.mark.slow
def test_a_triplet_cation_needs_no_tuning():
    data = nhqc.compute("Li+", spin=2)
    assert data.labels[0] == "1s2s 3S"
    assert -4.5 - data.energies[0].real == pytest.approx(binding_energy(3, 2, 2), rel=0.005)
    assert nhqc.sum_rule(data) == pytest.approx(2, abs=0.002)
    first = nhqc.fano_lines(data)[0]
    assert first.label == "2s2p 3Po"
    spectrum = nhqc.absorption(data, np.linspace(0.65, 1.5, 50))
    assert (spectrum.uncertainty < 0.02 * spectrum.cross_section).all()


def test_a_window_below_the_threshold_is_refused():
    with pytest.raises(nhqc.NhqcError, match=r"below the threshold, near 24\.6 eV"):
        nhqc.compute("He", stop=0.4)
