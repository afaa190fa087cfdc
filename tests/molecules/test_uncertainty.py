"""The default basis and the error bar, on argon's Cooper minimum."""

import numpy as np
import pytest
from molecules_support import FEW, molecule

import nhqc_plugin as nhqc
from nhqc_plugin.methods.completeness import dipole_defects
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

# Berkowitz, Atomic and Molecular Photoabsorption (2002).
OMEGA, MEASURED = np.array([34, 40]) / HARTREE_EV, np.array([10.8, 3.03])


def argon(**options):
    with collected_warnings() as messages:
        return nhqc.absorption(nhqc.compute("Ar", **options), OMEGA), " ".join(messages)


def test_the_default_basis_finds_the_cooper_minimum():
    spectrum, _ = argon()
    np.testing.assert_allclose(spectrum.megabarn, MEASURED, rtol=0.2)
    assert spectrum.uncertainty_megabarn.max() < 0.7


def test_a_basis_without_tight_functions_says_how_wrong_it_is():
    spectrum, messages = argon(basis="cc-pvtz")
    assert np.all(spectrum.megabarn > 1.2 * MEASURED)
    assert np.all(np.abs(spectrum.megabarn - MEASURED) < 4 * spectrum.uncertainty_megabarn)
    assert "the uncertainty is more" in messages and "+tight" in messages


def test_length_and_velocity_agree_as_the_basis_fills():
    def gap(ratio, count):
        shells = [[l, [0.02 * ratio**k, 1.0]] for l in (0, 1) for k in range(count)]
        mf = nhqc.RHF(molecule("He", {"He": shells}), nhqc.ComplexScaling(0.2)).run()
        return np.abs(mf.mo_coeff[:, 0] @ dipole_defects(mf)[0] @ mf.mo_coeff[:, 1:10]).max()

    assert gap(2.0, 15) < 2e-3 < gap(5.0, 6) / 5


def test_one_angle_warns_beyond_its_basis_and_a_method_is_no_dataset():
    rpa = nhqc.RPA(nhqc.RHF(molecule("Ne"), nhqc.ComplexBasis(0.25, diffuse=FEW)).run()).run()
    with collected_warnings() as messages:
        nhqc.absorption(rpa.to_dataset(), [10, 20, 30])
    assert any("beyond the" in each and "check the unit" in each for each in messages)
    with pytest.raises(nhqc.InputError, match=r"to_dataset\(\)"):
        nhqc.absorption(rpa, 1.0)
    with pytest.raises(nhqc.InputError, match="from_pyscf"):
        nhqc.absorption(rpa.mol.RHF(), 1.0)
