"""Each private name of PySCF still means what we take it for. Public results are the reference."""

import inspect
import re
import tomllib
from pathlib import Path

import numpy as np
import pyscf
import pytest
from numpy.testing import assert_allclose
from packaging.requirements import Requirement
from process_support import ROOT
from pyscf import adc, ao2mo, dft, gto

from nhqc_plugin.support import pyscf_private as private


@pytest.fixture
def mol():
    return gto.M(atom="Li 0 0 0; H1 0 0 3", unit="bohr", basis="sto-3g", verbose=0)


def test_the_three_tables_give_the_integrals(mol):
    tables = private.atom_table(mol), private.shell_table(mol), private.number_table(mol)
    assert_allclose(gto.getints(private.suffixed_integral(mol, "int1e_nuc"), *tables), mol.intor("int1e_nuc"))
    assert private.shell_table(mol)[:, gto.ANG_OF].tolist() == [0, 0, 1, 0]
    assert private.suffixed_integral(mol.set(cart=True), "int2e") == "int2e_cart"


def test_the_tables_can_be_replaced(mol):
    exponents = mol.bas_exp(0).copy()
    private.set_shell_table(mol, private.shell_table(mol)[:2])
    private.set_number_table(mol, 2 * private.number_table(mol))
    assert mol.nbas == 2
    assert_allclose(mol.bas_exp(0), 2 * exponents)


def test_what_a_mole_was_built_from(mol):
    assert private.parsed_atoms(mol) == [("Li", [0, 0, 0]), ("H1", [0, 0, 3])]
    assert private.parsed_basis(mol)["Li"] == gto.basis.load("sto-3g", "Li")
    assert (private.parsed_ecp(mol), private.parsed_pseudo(mol)) == ({}, {})
    assert private.parsed_ecp(gto.M(atom="Mg", basis="lanl2dz", ecp="lanl2dz"))["Mg"][0] == 10
    assert list(private.parsed_pseudo(gto.M(atom="Ne", basis="gth-szv", pseudo="gth-pade"))) == ["Ne"]
    assert (private.is_built(mol), private.is_built(gto.Mole())) == (True, False)


def test_the_table_of_core_potentials(mol):
    assert private.ecp_table(mol).shape == (0, 8)
    table = private.ecp_table(gto.M(atom="H 0 0 0; Na 0 0 2", basis="lanl2dz", ecp={"Na": "lanl2dz"}))
    assert set(table[:, gto.ATOM_OF]) == {1}
    assert set(table[:, gto.ANG_OF]) == {-1, 0, 1}


def test_an_assigned_number_of_electrons(mol):
    assert private.own_electron_count(mol) is None
    assert private.own_electron_count(mol.set(nelectron=2)) == 2


def test_the_last_symmetry_axis_is_the_bond():
    mol = gto.M(atom="H 0 0 0; H 0.6 0.8 0", symmetry=True)
    assert_allclose(np.abs(private.symmetry_axes(mol)[2]), [0.6, 0.8, 0], atol=1e-9)


def test_the_calculations_under_a_calculation(mol):
    mf = mol.RHF().run()
    ccsd = mf.CCSD()
    assert private.scf_of(mf.TDA()) is private.scf_or_self(ccsd) is private.scf_or_self(mf) is mf
    assert private.ccsd_of(ccsd.EOMIP()) is private.ccsd_or_self(ccsd.EOMEA()) is ccsd
    assert private.ccsd_or_self(mf) is mf
    assert_allclose(ao2mo.restore(1, private.stored_repulsion(mf), mol.nao), mol.intor("int2e"), atol=1e-12)
    assert private.stored_repulsion(mol.RHF()) is None


def test_the_roots_of_adc(mol):
    solver = adc.ADC(mol.RHF().run())
    assert private.adc_roots_of(solver) is None
    energies = solver.kernel()[0]
    assert_allclose(private.adc_roots_of(solver).E, energies)
    assert private.adc_occupied_count(private.adc_roots_of(solver)) == 2


def test_the_intermediates_give_the_ionization_energy_of_pyscf(mol):
    ccsd = mol.RHF().run().to_ghf().CCSD().run()
    intermediates = private.ionization_intermediates(ccsd, ccsd.ao2mo())
    assert ccsd.EOMIP().kernel(imds=intermediates)[0] == pytest.approx(ccsd.ipccsd()[0], abs=1e-6)


def test_the_evaluator_of_a_functional(mol):
    assert private.numint_of(mol.RKS(xc="lc_wpbe").set(omega=0.3)).rsh_and_hybrid_coeff("lc_wpbe")[0] == 0.3


@pytest.mark.parametrize(
    ("name", "traits"),
    [
        ("GGA_X_PBE", (True, True, False)),
        ("GGA_X_LB", (False, True, False)),
        ("LDA_X_2D", (True, False, False)),
        ("LDA_K_TF", (True, True, True)),
    ],
)
def test_what_libxc_knows_of_a_functional(name, traits):
    assert private.libxc_traits(int(dft.libxc.XC_CODES[name])) == traits


def test_each_function_is_tested_here():
    tested = set(re.findall(r"private\.(\w+)\(", Path(__file__).read_text("utf-8")))
    assert {name for name, _ in inspect.getmembers(private, inspect.isfunction)} - {"NamedTuple"} <= tested


def test_no_untested_release_of_pyscf_is_admitted():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (admitted,) = [each.specifier for each in map(Requirement, listed) if each.name == "pyscf"]
    assert pyscf.__version__ in admitted
    assert "2.99" not in admitted
