"""Members of release 1046caa mean what they meant there."""

import numpy as np
import pytest
from pyscf import gto
from released.instances import instance

import nhqc_plugin as nhqc

pytestmark = [
    pytest.mark.filterwarnings("ignore::nhqc_plugin.NhqcWarning"),
]


@pytest.fixture(scope="module")
def water():
    mol = gto.M(atom="O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469", basis="6-31g", verbose=0)
    return nhqc.RHF(mol, nhqc.ComplexBasis(0.25, diffuse={"lmax": 2, "smallest": 0.02})).density_fit().run()


@pytest.mark.parametrize("name", ["CIS", "RPA", "FCI", "Koopmans"])
def test_after_a_dense_solution_every_state_of_the_dataset_is_an_eigenstate(name):
    mask = instance(name).eigenstates
    assert mask.dtype == bool
    assert mask.shape == (len(instance(name).to_dataset()),)
    assert mask.all()


@pytest.mark.parametrize("method", [nhqc.CIS, nhqc.RPA], ids=["CIS", "RPA"])
def test_in_a_reduced_space_the_mask_marks_the_poles_that_are_eigenvalues(method, water):
    reduced = method(water, solver="reduced", window=(0.3, 0.6)).run()
    mask = reduced.eigenstates
    data = reduced.to_dataset(states=())
    assert mask.shape == (len(data),)
    assert mask[0]
    assert 1 < mask.sum() < len(mask)
    assert set(np.array(data.kinds)[~mask]) == {"continuum"}
    eigenvalues = method(water, solver="dense").run().to_dataset(states=()).energies
    assert np.abs(data.energies[mask, None] - eigenvalues).min(axis=1).max() < 1e-4


def test_the_provenance_of_ccsd_adds_to_that_of_its_reference(water):
    ccsd = nhqc.CCSD(water, frozen=1).run()
    provenance = ccsd.provenance("any name")
    assert provenance["method"] == "any name"
    assert list(provenance["frozen"]) == [0]
    assert provenance["ccsd_energy"] == ccsd.e_tot
    assert provenance["ground_state_imaginary_part"] == ccsd.e_tot.imag != 0
    for key, value in water.provenance().items():
        if key != "method":
            np.testing.assert_equal(provenance[key], value)
