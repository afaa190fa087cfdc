import numpy as np
import pytest
from given_support import QUICK, density, molecule, strengths
from numpy.testing import assert_allclose
from pyscf import adc, cc, fci, gto
from pyscf.cc import eom_rccsd, eom_uccsd

import nhqc_plugin as nhqc
from nhqc_adapters import from_pyscf
from nhqc_plugin.support.errors import ConvergenceError, InputError, NhqcWarning
from nhqc_plugin.support.units import HARTREE_EV

pytestmark = pytest.mark.filterwarnings("ignore::nhqc_plugin.support.errors.NhqcWarning")


def run_adc(mf, roots, **options):
    solver = adc.ADC(mf).set(**options)
    solver.kernel(nroots=roots)
    return solver


def run_eom(kind, mf, roots):
    solver = kind(cc.CCSD(mf).run(conv_tol=1e-10))
    solver.kernel(nroots=roots)
    return solver


@pytest.fixture(scope="module")
def fluoride():
    return molecule("F", charge=-1).RHF().run()


def test_eom_ip_of_two_electrons_gives_the_exact_dyson_orbital():
    mf = molecule("H 0 0 0; H 0.3 0.4 0.7", basis="6-31g").RHF().run()
    energy, vector = fci.FCI(mf).kernel()
    levels, ions = np.linalg.eigh(mf.mo_coeff.T @ mf.get_hcore() @ mf.mo_coeff)
    exact = mf.mo_coeff @ vector @ ions[:, 0]
    (found,) = from_pyscf(run_eom(eom_rccsd.EOMIP, mf, 1), dyson=True).source.states
    assert found.energy == pytest.approx(levels[0] + mf.energy_nuc() - energy, abs=1e-6)
    assert_allclose(np.outer(found.right, found.right), np.outer(exact, exact), atol=3e-3)


def test_restricted_and_unrestricted_adc_agree_and_keep_pyscfs_strengths(fluoride):
    solver = run_adc(fluoride, 3)
    source = from_pyscf(solver).source
    assert_allclose(strengths(source), solver._adc_es.P, atol=1e-5)
    assert_allclose(density(source), density(from_pyscf(run_adc(fluoride.to_uhf(), 6)).source), rtol=2e-3)


def test_every_route_to_lithium_gives_its_2s_orbital():
    ion = molecule("Li", charge=1).RHF().run()
    models = [from_pyscf(run_adc(mf, 1, method_type="ea")) for mf in (ion, ion.to_uhf())]
    models.append(from_pyscf(run_eom(eom_rccsd.EOMEA, ion, 1), dyson=True))
    atom = molecule("Li", spin=1).UHF().run()
    for source in (each.source for each in models):
        assert (source.attached, source.mol.charge, source.mol.spin) == (True, 0, 1)
        assert source.threshold == pytest.approx(ion.e_tot - atom.e_tot, abs=1e-3)
        assert_allclose(density(source), density(models[0].source), rtol=0.02, atol=1e-5)
        assert strengths(source) == pytest.approx([1], abs=0.01)


def test_an_electron_that_closes_a_shell_counts_for_both_spins():
    source = from_pyscf(run_adc(molecule("Be", charge=1, spin=1).UHF().run(), 1, method_type="ea")).source
    assert (source.mol.charge, source.mol.spin, source.states[0].weight) == (0, 0, 2)


def test_cartesian_orbitals_keep_their_values():
    solver = run_adc(molecule("O 0 0 0; H 0 0.8 0.6; H 0 -0.8 0.6", basis="6-31g*", cart=True).RHF().run(), 3)
    source = from_pyscf(solver).source
    values = solver.mol.eval_gto("GTOval", np.random.default_rng(1).normal(size=(12, 3)) * 1.5)
    assert not source.mol.cart
    assert_allclose(density(source), 2 * np.sum((values @ solver.compute_dyson_mo()) ** 2, axis=1), rtol=5e-3)


def test_only_a_compact_basis_is_warned_of(fluoride):
    with pytest.warns(NhqcWarning, match="too compact.*p exponents end at 0.11"):
        from_pyscf(run_adc(fluoride, 3))
    wide = [*gto.load("6-31+g", "F"), [1, [0.03, 1.0]], [1, [0.008, 1.0]]]
    source = from_pyscf(run_adc(molecule("F", charge=-1, basis={"F": wide}).RHF().run(), 3)).source
    assert [(each.code, each.is_warning) for each in source.messages] == [("short-dyson-tail", False)]


def test_what_is_not_known_is_refused(fluoride):
    water = molecule("O 0 0 0; H 0 0.8 0.6; H 0 -0.8 0.6", basis="sto-3g")
    for solver, message in [
        (adc.ADC(fluoride), "before its kernel"),
        (run_adc(fluoride, 1, ncvs=1), "RADCIPCVS"),
        (run_adc(water.RHF().run(), 1, method_type="ee"), "RADCEE"),
        (run_adc(fluoride, 1, compute_properties=False), "compute_properties"),
        (run_adc(water.RHF().run(), 1, method_type="ea"), "unbound"),
        (adc.ADC(molecule("Li", spin=1).ROHF().run()), "ROHF"),
        (fluoride.TDA(), "TDA.*source of Dyson"),
    ]:
        with pytest.raises(InputError, match=message):
            from_pyscf(solver, dyson=True)
    with pytest.raises(ConvergenceError, match="root 0"):
        from_pyscf(run_adc(fluoride, 1, max_cycle=1))
    with pytest.raises(InputError, match="no cap"):
        from_pyscf(run_adc(fluoride, 1), nhqc.Box(3, 3, 3))
    model = from_pyscf(run_adc(fluoride, 1))
    for name, value in {"charge": 0, "method": "rpa", "frozen": 1, "angle": 0.2}.items():
        with pytest.raises(InputError, match=name):
            model.to_dataset(**{name: value})


@pytest.mark.slow
def test_a_third_of_a_level_gives_a_third_and_a_warning(fluoride):
    part, whole = (from_pyscf(run_adc(fluoride, roots)).to_dataset(**QUICK) for roots in (1, 3))
    assert [any("lack final" in each for each in data.caveats) for data in (part, whole)] == [True, False]
    assert_allclose(*(n * nhqc.absorption(data, [0.2]).megabarn for n, data in ((3, part), (1, whole))), 0.01)


@pytest.mark.slow
def test_an_open_shell_gives_one_result_wherever_it_points():
    mol, results = molecule("O", charge=-1, spin=1), []
    mf = mol.UHF().run()
    for turn in (np.eye(3), np.eye(3)[[1, 2, 0]]):
        matrix = mol.ao_rotation_matrix(turn)
        solver = run_eom(eom_uccsd.EOMIP, mol.UHF().run(matrix @ mf.make_rdm1() @ matrix.T), 5)
        results.append(nhqc.photoelectrons(from_pyscf(solver).to_dataset(**QUICK), [0.25]))
    assert [label.split()[-1] for label in results[0].labels] == ["triplet", "singlet", "singlet"]
    assert_allclose(results[0].megabarn, results[1].megabarn, rtol=2e-3)


def test_orbitals_name_themselves_in_one_line(fluoride):
    solver = run_adc(fluoride, 3)
    binding = solver._adc_es.E.min() * HARTREE_EV
    assert repr(from_pyscf(solver)) == f"<DysonModel of IP-ADC(2), final states: 3, from {binding:.3f} eV>"
    orbitals = nhqc.DysonOrbitals(("2p",) * 3, np.full(3, 0.125), np.ones(3), np.eye(3), fluoride.mol)
    assert repr(orbitals) == "<DysonOrbitals, 3 in all: '2p' at 3.401 eV>"
