"""PySCF objects whose results, Hamiltonian or electrons are not what their base class and Mole suggest."""

import numpy as np
import pytest
import scipy.linalg
from cap_support import H2, LIH, OH, WATER, molecule
from pyscf import cc, ci, fci, mcscf, mp, mrpt, qmmm, solvent, tdscf
from pyscf.cc import eom_rccsd

import nhqc_plugin as nhqc
from nhqc_adapters import from_pyscf
from nhqc_plugin.support.errors import ConvergenceError, InputError, NhqcWarning

BOX = nhqc.Box(5, 5, 6)


def casci(mf, orbitals=2, electrons=2, kind=mcscf.CASCI):
    solver = kind(mf, orbitals, electrons)
    solver.fcisolver.nroots = 3
    return solver


def eom(mf, kind=eom_rccsd.EOMEESinglet):
    solver = kind(cc.CCSD(mf).run())
    solver.kernel(nroots=2)
    return solver


def averaged(mf, weights=(0.5, 0.5)):
    return mcscf.CASSCF(mf, 2, 2).state_average_(weights)


def lithium_hydride(**options):
    return molecule(LIH, "sto-3g", **options).HF().run()


SOLVERS = {
    "CASCI": lambda mf: casci(mf).run(),
    "CASSCF": lambda mf: averaged(mf).run(),
    "CISD": lambda mf: ci.CISD(mf).run(nroots=3),
    "TDA": lambda mf: mf.TDA().run(),
    "TDHF": lambda mf: mf.TDHF().run(),
    "EOM": eom,
    "FCI": lambda mf: fci.FCI(mf).run(nroots=3),
}
VARIANTS = {
    "fitted": lambda mf: mf.density_fit(),
    "X2C": lambda mf: mf.x2c(),
    "second order": lambda mf: mf.newton(),
    "point charge": lambda mf: qmmm.mm_charge(mf, [[0, 0, 5]], [0.3]),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", ["CASCI", "CASSCF", "CISD", "TDHF", "EOM"])
def test_sound_variants_of_the_scf_keep_their_energies(name, variant):
    solver = SOLVERS[name](VARIANTS[variant](molecule(LIH, "sto-3g").RHF()).run())
    energies = solver._cc.e_tot + solver.e if name == "EOM" else getattr(solver, "e_states", solver.e_tot)
    assert np.diagonal(from_pyscf(solver, BOX).h0)[-len(energies) :] == pytest.approx(energies, abs=1e-5)


@pytest.mark.parametrize("kind", ["cms", "xms", "lin"])
def test_multi_state_pdft_gives_the_dipoles_of_its_final_states(kind):
    mcpdft = pytest.importorskip("pyscf.mcpdft")
    mf = molecule("Li 0 0 -1; H 0 0 1.2", "sto-3g").RHF().run()
    solver = mcpdft.CASSCF(mf, "tPBE", 2, 2, grids_level=0).fix_spin_(ss=0, shift=1)
    solver = solver.multi_state([0.5, 0.5], kind).run()
    vectors = solver.ci if kind == "lin" else np.tensordot(solver.si_pdft.T, solver.ci, 1)
    active = solver.mo_coeff[:, 1:3]
    density = active @ fci.direct_spin1.trans_rdm1(*vectors, 2, 2) @ active.T
    model = from_pyscf(solver, BOX)
    assert abs(model.dipoles[2, 0, 1]) == pytest.approx(abs(np.vdot(density, mf.mol.intor("int1e_r")[2])))
    assert np.diagonal(model.h0) == pytest.approx(solver.e_states)


def test_subclasses_are_refused_by_name_unless_they_keep_the_meaning():
    class Silent(mcscf.casci.CASCI):
        def dump_flags(self, verbose=None):
            return self

    class Diabatic(mcscf.casci.CASCI):
        def kernel(self):
            super().kernel()
            a, b, c = self.ci
            self.ci = [(a + c) / 2**0.5, b, (a - c) / 2**0.5]
            self.e_tot[[0, 2]] = self.e_tot[[0, 2]].mean()

    class Dressed(mcscf.casci.CASCI):
        e_states = property(lambda self: self.e_tot - 0.1)

    class Scaled(tdscf.rhf.TDA):
        def kernel(self):
            super().kernel()
            self.e = 0.9 * self.e

    class Corrected(ci.cisd.RCISD):
        def kernel(self):
            super().kernel()
            self.e_corr = 1.05 * self.e_corr

    mf = lithium_hydride()
    assert from_pyscf(casci(mf, kind=Silent).run(), BOX).h0 == pytest.approx(np.diag(casci(mf).run().e_tot))
    for solver in (
        casci(mf, kind=Diabatic),
        casci(mf, kind=Dressed),
        Scaled(mf),
        Corrected(mf).set(nroots=2),
    ):
        with pytest.raises(InputError, match=type(solver).__name__):
            from_pyscf(solver.run(), BOX)


def test_a_solvent_is_counted_once():
    mf = molecule(LIH, "sto-3g").RHF().PCM().run()
    several = solvent.PCM(averaged(mf, [1 - 1e-6, 1e-6])).run()
    one = solvent.PCM(mcscf.CASSCF(mf, 2, 2)).run()
    model = from_pyscf(several, BOX, reference=several)
    assert [model.h0[0, 0], model.reference_energy] == pytest.approx([one.e_tot] * 2, abs=1e-5)
    roots = solvent.PCM(casci(mf)).run()
    assert np.diagonal(from_pyscf(roots, BOX).h0) == pytest.approx(roots.e_tot)
    with pytest.warns(NhqcWarning, match="only one of .* a solvent"):
        from_pyscf(roots, BOX, reference=lithium_hydride())


@pytest.mark.parametrize("variant", ["X2C", "point charge"])
@pytest.mark.parametrize("name", ["CASCI", "CISD", "EOM"])
def test_the_threshold_of_two_electrons_is_that_of_the_scf_s_hamiltonian(name, variant):
    mf = VARIANTS[variant](molecule("C", "6-31g", charge=4).RHF()).run()
    ion = scipy.linalg.eigh(mf.get_hcore(), mf.get_ovlp())[0][0] + mf.energy_nuc()
    assert from_pyscf(SOLVERS[name](mf), BOX).thresholds["ion"] == pytest.approx(ion, abs=1e-8)


def test_the_threshold_of_one_electron_holds_the_point_charges():
    mf = VARIANTS["point charge"](molecule(H2, "6-31g").RHF()).run()
    assert from_pyscf(eom(mf, eom_rccsd.EOMIP), BOX).thresholds["ion"] == pytest.approx(mf.energy_nuc())


def test_electrons_are_counted_in_the_calculation():
    anion = lithium_hydride(charge=-1, spin=1)
    disguised = molecule(LIH, "sto-3g").UHF().set(nelec=(3, 2)).run(anion.make_rdm1())
    solver = ci.UCISD(disguised).run(nroots=2)
    model = from_pyscf(solver, BOX)
    assert model.w[0, 0] == pytest.approx(
        np.sum(np.array(solver.make_rdm1(solver.ci[0], ao_repr=True)) * BOX.matrix(anion.mol))
    )
    assert (model.provenance["charge"], model.provenance["spin"]) == (-1, 1)


@pytest.mark.parametrize("name", ["CASCI", "CASSCF", "CISD", "TDA", "EOM", "FCI"])
def test_a_mole_may_be_recharged_afterwards_but_not_moved(name):
    solver = SOLVERS[name](lithium_hydride())
    before = from_pyscf(solver, BOX)
    for charge in (-1, 2):
        solver.mol.set(charge=charge, spin=charge % 2).build()
        assert np.trace(from_pyscf(solver, BOX).w) == pytest.approx(np.trace(before.w))
    solver.mol.set_geom_("Li 0 0 -.4; H 0 0 1.21")
    with pytest.raises(InputError, match="set_geom_"):
        from_pyscf(solver, BOX)


@pytest.mark.parametrize("make", [lambda mf: mf, mp.MP2, fci.FCI, lambda mf: mcscf.CASCI(mf, 2, 2)])
def test_a_reference_keeps_its_electrons_when_its_mole_becomes_the_anion(make):
    neutral = make(lithium_hydride()).run()
    anion = casci(neutral.mol.build(charge=-1, spin=1).ROHF().run(), 4, 3).run()
    assert dict(from_pyscf(anion, BOX, reference=neutral).thresholds) == {"reference": neutral.e_tot}


def test_roots_of_an_earlier_scf_are_refused():
    mf = lithium_hydride()
    solvers = [SOLVERS[name](mf) for name in ("TDA", "CISD")]
    mf.reset(mf.mol.set_geom_("Li 0 0 -.4; H 0 0 1.4")).run()
    for solver in solvers:
        with pytest.raises(InputError, match="set_geom_"):
            from_pyscf(solver, BOX)


def test_unsound_references_are_refused():
    solver = casci(molecule(OH, "sto-3g", spin=1).ROHF().run(), 3, 3).run()
    mf = molecule(WATER, "sto-3g").RHF().run(max_cycle=1)
    for method in (mp.MP2, cc.CCSD, ci.CISD):
        with pytest.raises(ConvergenceError, match="SCF under the reference"):
            from_pyscf(solver, BOX, reference=method(mf).run())
    with pytest.raises(InputError, match="give the energy as a number"):
        from_pyscf(solver, BOX, reference=mrpt.NEVPT(mcscf.CASCI(lithium_hydride(), 2, 2).run()).run())
    moved = lithium_hydride()
    moved.mol.set_geom_("Li 0 0 0; H 0 0 2")
    with pytest.raises(InputError, match=r"reference RHF.*set_geom_"):
        from_pyscf(solver, BOX, reference=moved)
