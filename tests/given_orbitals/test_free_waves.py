import numpy as np
import pytest
from given_support import molecule
from numpy.testing import assert_allclose
from pyscf.gto.ft_ao import ft_ao

import nhqc_plugin as nhqc
from nhqc_plugin.finish import finish
from nhqc_plugin.formats.measured import read_curve
from nhqc_plugin.methods.free_waves import free_wave_poles
from nhqc_plugin.methods.ion.state import IonState, IonStates
from nhqc_plugin.support.partial_waves import sphere
from nhqc_plugin.support.units import HARTREE_EV, SPEED_OF_LIGHT


def dataset(mol, orbital, binding, charge, stop, weight=1):
    source = IonStates(mol, [IonState(binding, orbital, orbital, weight)], "a test")
    return finish([free_wave_poles(source, charge, (binding, stop))])


def test_coulomb_waves_are_exact_for_hydrogen(tmp_path):
    mf = molecule("H 0.3 0 1", spin=1, basis=[[0, [0.02 * 2.0**k, 1]] for k in range(18)]).UHF().run()
    dataset(mf.mol, mf.mo_coeff[0][:, 0], 0.5, 1, 3).save(tmp_path / "a.h5")
    data = nhqc.load(tmp_path / "a.h5")
    omega = np.array([0.5001, 0.51, 0.7, 1, 2, 3])
    k = np.sqrt(2 * omega - 1)
    exact = 32 * np.pi**2 / 3 / SPEED_OF_LIGHT / omega**4 * np.exp(-4 * np.arctan(k) / k)
    assert_allclose(nhqc.absorption(data, omega).cross_section, exact / -np.expm1(-2 * np.pi / k), rtol=3e-3)
    assert_allclose(nhqc.photoelectrons(data, omega).beta, 2, atol=1e-6)


def test_plane_waves_give_the_fourier_transform_in_each_direction():
    mf = molecule("O 0 0 0; H 0.9 0.1 0.2; H -0.3 1.1 0.3", basis="6-31+g*").RHF().run()
    mol, orbital = mf.mol, mf.mo_coeff[:, 3]
    data = dataset(mol, orbital, 0.5, 0, 1.5)
    centre = mol.intor("int1e_r") @ orbital @ orbital
    directions, weights = sphere(24)

    def transform(momenta):
        return np.exp(1j * momenta @ centre) * (ft_ao(mol, momenta) @ orbital)

    for omega in (0.51, 0.8, 1.5):
        k = np.sqrt(2 * omega - 1)
        for axis in np.eye(3):
            slope = (transform(k * directions + 1e-4 * axis) - transform(k * directions - 1e-4 * axis)) / 2e-4
            exact = omega * k / (2 * np.pi * SPEED_OF_LIGHT) * np.abs(slope) ** 2
            found = nhqc.photoelectrons(data, omega).distribution(0, directions, axis)[0]
            assert_allclose(found, exact, atol=2e-3 * exact.max())
            total = nhqc.absorption(data, omega, polarization=axis).cross_section
            assert total == pytest.approx(weights @ exact, rel=1e-3)


def test_the_option_belongs_to_the_dyson_model():
    for options in ({"method": "rpa"}, {"angles": (0.25,)}, {"waves": "bessel"}):
        with pytest.raises(nhqc.InputError, match="waves"):
            nhqc.compute("H-", **{"waves": "plane", **options})
    with pytest.warns(nhqc.NhqcWarning, match="wrong threshold law"):
        assert nhqc.photoelectrons(
            nhqc.compute("He", basis="6-31g", waves="plane"), 1.2
        ).beta == pytest.approx(2)


def test_ezdysons_results_are_reproduced(samples):
    data = nhqc.compute(samples / "dyson/ezdyson/fanion.xml", waves="plane")
    beta = nhqc.photoelectrons(data, np.array([3.5, 4.5, 5.5]) / HARTREE_EV).beta
    assert_allclose(beta, [[-0.047, -0.502, -0.841]], atol=1e-3)
    # This output lists its own model: a πg orbital in STO-3G, with these norms and two spins.
    curve = read_curve(samples / "dyson/ezdyson/o2.xml.out")
    orbital = 0.74777566 * np.sqrt(0.9234 * 0.94) * (np.eye(10)[8] - np.eye(10)[3])
    mol = molecule("O 0 0 -0.675; O 0 0 0.675", basis="sto-3g")
    electrons = nhqc.photoelectrons(dataset(mol, orbital, curve.binding, 0, curve.omega[-1], 2), curve.omega)
    assert_allclose(electrons.cross_section[0], curve.cross_section, rtol=0.01, atol=1e-6)
    assert_allclose(electrons.beta[0], curve.beta, atol=0.006)
