import numpy as np
import pytest
from cap_support import H2, LIH, N2, OH, WATER, largest_gap, molecule, polarizability
from hypothesis import given, strategies as st
from pyscf import adc, ci, dft, fci, mcscf, scf, tdscf
from pyscf.fci import cistring, spin_op

import nhqc_plugin as nhqc
from nhqc_adapters import from_pyscf
from nhqc_adapters.pyscf.spin import multiplicity
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.support.errors import ConvergenceError, InputError, NhqcWarning

# Unequal onsets, so that a turned state shows.
BOX = nhqc.Box(3.0, 3.5, 4.5)
SODIUM_HYDRIDE = {"atoms": "Na 0 0 -.9; H 0 0 1", "basis": "lanl2dz", "ecp": {"Na": "lanl2dz"}}
SMALL = [[0, [1.5, 1]], [0, [0.15, 1]], [1, [0.2, 1]]]


def operators(mol):
    with mol.with_common_origin(charge_centre(mol)):
        return np.array([BOX.matrix(mol), *mol.intor("int1e_r")])


def assert_same_states(model, energies, matrices, tolerance=1e-7):
    """Through the resolvent with the absorber, since signs and degenerate states are arbitrary."""

    def invariants(h0, w, dipoles):
        propagator = np.linalg.inv(h0 - 0.05j * w - (h0.min() + 0.3 + 0.2j) * np.eye(len(w)))
        terms = propagator @ dipoles
        return [np.trace(propagator), *np.einsum("aij,bji->ab", terms, terms).ravel()]

    expected = invariants(np.diag(energies), matrices[0], matrices[1:])
    assert invariants(model.h0, model.w, model.dipoles) == pytest.approx(
        expected, rel=tolerance, abs=tolerance
    )


def from_determinants(mol, vectors, core, active, electrons):
    """By PySCF's transition densities. `core` and `active` hold the orbitals of each spin."""
    size = active[0].shape[1]
    frozen = sum(spin @ spin.T for spin in core)

    def density(bra, ket):
        spins = fci.direct_spin1.trans_rdm1s(bra, ket, size, electrons)
        return frozen * np.vdot(bra, ket) + sum(c @ d @ c.T for c, d in zip(active, spins, strict=True))

    return np.einsum("abpq,kpq->kab", [[density(a, b) for b in vectors] for a in vectors], operators(mol))


@pytest.mark.parametrize(
    ("system", "kind", "options"),
    [
        ({"atoms": H2, "basis": SMALL[1:]}, "RHF", {}),
        ({"atoms": H2, "basis": SMALL, "symmetry": True}, "RHF", {"wfnsym": "E1ux"}),
        ({"atoms": "H 0 0 0; H .4 .4 .5", "basis": SMALL, "symmetry": True}, "RHF", {"wfnsym": "E1ux"}),
        ({"atoms": "He", "basis": [*SMALL, [2, [0.3, 1]]], "symmetry": "D2h"}, "RHF", {"wfnsym": "B1u"}),
        ({"atoms": "He", "basis": [*SMALL, [2, [0.3, 1]]], "symmetry": True}, "RHF", {}),
        ({"atoms": "He", "basis": [*SMALL[:2], [2, [0.3, 1]]], "cart": True}, "RHF", {}),
        ({"atoms": "He", "basis": [*SMALL[1:], [1, [0.9, 1]]]}, "RHF", {}),
        ({"atoms": H2, "basis": "6-31g", "charge": -1, "spin": 1}, "UHF", {}),
        ({"atoms": H2, "basis": "6-31g", "charge": -1, "spin": 1}, "ROHF", {}),
        (SODIUM_HYDRIDE, "RHF", {}),
    ],
)
def test_fci_finds_the_orbitals_that_the_solver_did_not_keep(system, kind, options):
    mol = molecule(**system)
    mf = getattr(mol, kind)().run()
    # All roots, or with symmetry a few, so that no level is cut in two.
    solver = fci.FCI(mf).run(nroots=3 if options else 100, **options)
    if mol.symmetry and not options:
        solver.eci, solver.ci = solver.eci[:3], solver.ci[:3]
    active = mf.mo_coeff if kind == "UHF" else [mf.mo_coeff] * 2
    expected = from_determinants(mol, solver.ci, [each[:, :0] for each in active], active, mol.nelec)
    assert_same_states(from_pyscf(solver, BOX), solver.e_tot, expected)


@pytest.mark.parametrize("atoms", ["Be 0 0 0; H .3 -.6 1", "Be 0 -.3 0; H .5 .2 1", "Be 0 0 0; H -.5 .5 -1"])
def test_unrestricted_fci_orbitals_do_not_come_back_as_mirror_images(atoms):
    """With one π shell, the density of any single orbital keeps a mirror plane."""
    mol = molecule(atoms, "sto-3g", spin=1)
    mf = mol.UHF().run()
    solver = fci.FCI(mf).run(nroots=3)
    expected = from_determinants(mol, solver.ci, np.array(mf.mo_coeff)[:, :, :0], mf.mo_coeff, mol.nelec)
    assert_same_states(from_pyscf(solver, BOX), solver.e_tot, expected)


def casci(mf, orbitals, electrons, kind=mcscf.CASCI, **options):
    solver = kind(mf, orbitals, electrons)
    solver.fcisolver.nroots = 4
    return solver.run(**options)


ACTIVE_SPACES = {
    "plain": lambda: casci(molecule(WATER).RHF().run(), 4, 4),
    "symmetry": lambda: casci(molecule(WATER, symmetry=True).RHF().run(), 4, 4),
    "natural orbitals": lambda: casci(molecule(WATER).RHF().run(), 4, 4, natorb=True),
    "fitted, Cartesian": lambda: casci(molecule(H2, "cc-pvdz", cart=True).RHF().density_fit().run(), 4, 2),
    "open shell": lambda: casci(molecule(OH, spin=1).ROHF().run(), 4, 5),
    "unrestricted": lambda: casci(molecule(OH, spin=1).UHF().run(), 4, (3, 2), mcscf.UCASCI),
    "averaged": lambda: (
        mcscf.CASSCF(molecule(LIH, "sto-3g").RHF().run(), 2, 2).state_average_([1 / 3] * 3).run()
    ),
}


@pytest.mark.parametrize("name", ACTIVE_SPACES)
def test_active_spaces_against_pyscf_s_densities(name):
    solver = ACTIVE_SPACES[name]()
    orbitals = solver.mo_coeff if name == "unrestricted" else [solver.mo_coeff] * 2
    spins = list(zip(orbitals, np.broadcast_to(solver.ncore, 2), strict=True))
    core, active = [c[:, :n] for c, n in spins], [c[:, n : n + solver.ncas] for c, n in spins]
    expected = from_determinants(solver.mol, solver.ci, core, active, solver.nelecas)
    assert_same_states(from_pyscf(solver, BOX), getattr(solver, "e_states", solver.e_tot), expected)


def test_a_mixture_of_irreps_equals_the_calculation_without_symmetry():
    mf = molecule(H2, SMALL, symmetry="D2h").RHF().run()
    parts = [fci.direct_spin1_symm.FCI(mf.mol).set(wfnsym=irrep, nroots=2) for irrep in ("Ag", "B1u")]
    mixed = from_pyscf(mcscf.state_average_mix(mcscf.CASCI(mf, 10, 2), parts, [0.25] * 4).run(), BOX)
    whole = from_pyscf(fci.FCI(molecule(H2, SMALL).RHF().run()).run(nroots=100), BOX)
    same = whole.select(np.abs(np.diagonal(mixed.h0)[:, None] - np.diagonal(whole.h0)).argmin(axis=1))
    assert_same_states(mixed, np.diagonal(same.h0), np.array([same.w, *same.dipoles]))
    assert "polarized along x or y," in mixed.caveats[0]
    assert not whole.caveats


@pytest.mark.parametrize("kind", ["RHF", "UHF"])
def test_cisd_with_a_frozen_core_is_casci_for_two_electrons(kind):
    mol = molecule("Li 0 0 -.4; H 0 0 1.2", {"Li": "6-31g", "H": "sto-3g"})
    restricted = mol.RHF().run(conv_tol=1e-12)
    mf = restricted if kind == "RHF" else restricted.to_uhf()
    frozen = [
        0,
        *np.flatnonzero(np.abs(restricted.mo_coeff[mol.search_ao_label(["px", "py"])]).sum(axis=0) > 0.1),
    ]
    model = from_pyscf(ci.CISD(mf, frozen=frozen).run(nroots=3, conv_tol=1e-13, max_cycle=200), BOX)
    active = np.setdiff1d(np.arange(mol.nao), frozen)
    solver = mcscf.CASCI(restricted, len(active), 2)
    solver.fcisolver.nroots = 12
    whole = from_pyscf(solver.run(solver.sort_mo(active, base=0)), BOX)
    same = whole.select(np.abs(np.diagonal(model.h0)[:, None] - np.diagonal(whole.h0)).argmin(axis=1))
    assert_same_states(model, np.diagonal(same.h0), np.array([same.w, *same.dipoles]), 1e-4)


def kohn_sham(functional, **system):
    mol = molecule(WATER, "sto-3g", **system)
    mf = (dft.UKS if mol.spin else dft.RKS)(mol, xc=functional)
    mf.grids.atom_grid = (20, 50)
    return mf.run()


RESPONSES = {
    "TDA": lambda: molecule(WATER).RHF().run().TDA(),
    "TDA, degenerate": lambda: molecule(N2, "sto-3g", symmetry=True).RHF().run().TDA(),
    "TDA, frozen": lambda: molecule(WATER).RHF().run().TDA().set(frozen=1),
    "TDA, fitted, Cartesian": lambda: molecule(WATER, "6-31g*", cart=True).RHF().density_fit().run().TDA(),
    "TDA, core potential": lambda: molecule(**SODIUM_HYDRIDE).RHF().run().TDA(),
    "TDA, unrestricted": lambda: molecule(WATER, "sto-3g", charge=1, spin=1).UHF().run().TDA(),
    "TDA, hybrid": lambda: kohn_sham("b3lyp").TDA(),
    "TDHF": lambda: molecule(WATER, "sto-3g").RHF().run().TDHF(),
    "TDDFT": lambda: kohn_sham("pbe").TDDFT(),
    "TDDFT, unrestricted hybrid": lambda: kohn_sham("pbe0", charge=1, spin=1).TDDFT(),
}


@pytest.mark.parametrize("name", RESPONSES)
def test_without_absorber_the_oscillator_strengths_are_pyscf_s(name):
    solver = RESPONSES[name]().run(nstates=6)
    model = from_pyscf(solver, BOX)
    lines = nhqc.oscillator_strengths(model.to_dataset(0))
    # Broadened, so that it does not matter how a degenerate level is shared out.
    ours = sum(line.strength / (line.omega - solver.e - 0.1j) for line in lines)
    assert ours == pytest.approx(
        solver.oscillator_strength() @ (1 / (solver.e[:, None] - solver.e - 0.1j)), abs=1e-7
    )
    assert any("approximate" in note for note in model.notes) == (not name.startswith("TDA"))


@pytest.mark.parametrize("case", ["singlet", "triplet", "unrestricted"])
def test_tda_densities_are_those_of_the_determinants(case):
    mol = molecule(LIH, "sto-3g", **({"charge": 1, "spin": 1} if case == "unrestricted" else {}))
    mf = mol.HF().run()
    solver = mf.TDA().run(nstates=4, **({} if mol.spin else {"singlet": case == "singlet"}))
    size, (alpha, beta) = mol.nao, mol.nelec
    ground = np.zeros([cistring.num_strings(size, count) for count in mol.nelec])
    ground[0, 0] = 1
    add, vectors = fci.addons, [ground]
    for x, _ in solver.xy:
        up, down = x if mol.spin else (x, x if case == "singlet" else -x)
        vector = np.zeros_like(ground)
        for (i, a), amplitude in np.ndenumerate(up):
            vector += amplitude * add.cre_a(
                add.des_a(ground, size, mol.nelec, i), size, (alpha - 1, beta), alpha + a
            )
        for (i, a), amplitude in np.ndenumerate(down):
            vector += amplitude * add.cre_b(
                add.des_b(ground, size, mol.nelec, i), size, (alpha, beta - 1), beta + a
            )
        vectors.append(vector)
    active = mf.mo_coeff if mol.spin else [mf.mo_coeff] * 2
    expected = from_determinants(mol, vectors, [each[:, :0] for each in active], active, mol.nelec)
    model = from_pyscf(solver, BOX)
    assert np.array([model.w, *model.dipoles]) == pytest.approx(expected, abs=1e-7)


def test_roots_that_overlap_within_a_level_or_have_other_signs_change_nothing():
    solver = molecule(N2, "6-31g").RHF().run().TDA().run(nstates=5, conv_tol=1e-8)
    before = from_pyscf(solver, BOX).to_dataset(0.02)
    first = np.diff(solver.e).argmin()
    (x, _), (other, _) = solver.xy[first : first + 2]
    solver.xy[first], solver.xy[first + 1] = (-x, 0), (0.6 * x + 0.8 * other, 0)
    after = from_pyscf(solver, BOX).to_dataset(0.02)
    assert largest_gap(after.energies, before.energies) < 1e-9
    assert polarizability(after) == pytest.approx(polarizability(before), abs=1e-8)


@given(st.integers(1, 4), st.integers(0, 4), st.integers(0, 10**6))
def test_multiplicities_are_pyscf_s(alpha, beta, seed):
    shape = cistring.num_strings(4, alpha), cistring.num_strings(4, beta)
    basis = np.eye(shape[0] * shape[1]).reshape(-1, *shape)
    if beta:
        values, vectors = np.linalg.eigh(
            [spin_op.contract_ss(each, 4, (alpha, beta)).ravel() for each in basis]
        )
    else:
        values, vectors = np.full(len(basis), alpha / 2 * (alpha / 2 + 1)), np.eye(len(basis))
    pick = seed % len(values)
    assert multiplicity(vectors[:, pick].reshape(shape), 4, alpha, beta) == round(
        np.sqrt(1 + 4 * values[pick])
    )
    if np.ptp(values) > 1:
        assert not multiplicity((vectors[:, 0] + 0.3 * vectors[:, -1]).reshape(shape), 4, alpha, beta)


def test_the_neutral_gives_an_anion_its_zero_and_threshold():
    neutral = fci.FCI(molecule(H2, "6-31++g").RHF().run()).run()
    anion = fci.FCI(molecule(H2, "6-31++g", charge=-1, spin=1).ROHF().run()).run(nroots=6)
    for reference in (neutral, neutral.e_tot):
        model = from_pyscf(anion, BOX, reference=reference)
        assert [model.reference_energy, *model.thresholds.values()] == pytest.approx([neutral.e_tot] * 2)
    assert "bound" not in model.to_dataset(0.01).kinds
    with pytest.warns(NhqcWarning, match="another geometry or basis"):
        from_pyscf(anion, BOX, reference=molecule(H2, "sto-3g").RHF().run())
    with pytest.raises(InputError, match="has no total energy"):
        from_pyscf(anion, BOX, reference=molecule(H2).RHF())


def test_roots_that_a_spin_penalty_shifted_are_left_out():
    solver = fci.addons.fix_spin_(fci.FCI(molecule(LIH, "sto-3g").RHF().run()), ss=0).run(nroots=5)
    with pytest.warns(NhqcWarning, match="another spin"):
        assert all(label.startswith("S") for label in from_pyscf(solver, BOX).labels)


@pytest.fixture(scope="module")
def mf():
    return molecule(LIH, "sto-3g").RHF().run()


SOLVERS = [
    fci.FCI,
    ci.CISD,
    lambda mf: mcscf.CASCI(mf, 3, 2),
    lambda mf: mcscf.CASSCF(mf, 2, 2),
    lambda mf: mf.TDA().set(nstates=1),
]


@pytest.mark.parametrize("make", SOLVERS)
def test_an_unrun_calculation_and_a_single_root_are_refused(mf, make):
    with pytest.raises(InputError, match="has not been run"):
        from_pyscf(make(mf))
    with pytest.raises(InputError, match="single root"):
        from_pyscf(make(mf).run())


def test_unconverged_calculations_are_refused_or_reported(mf):
    water = molecule(WATER, "6-31g")
    for solver in (
        ci.CISD(mf).run(nroots=3, max_cycle=1),
        fci.FCI(mf).run(nroots=3, max_cycle=1, davidson_only=True),
        water.RHF().run(max_cycle=1).TDA().run(),
        mcscf.CASSCF(water.RHF().run(), 2, 2).state_average_([0.5, 0.5]).run(max_cycle_macro=1),
    ):
        with pytest.raises(ConvergenceError, match="has not converged"):
            from_pyscf(solver)
    partly = mf.TDA().run(nstates=3)
    partly.converged[2] = False
    with pytest.warns(NhqcWarning, match="1 of the TDA roots did not converge"):
        assert "did not converge" in from_pyscf(partly).to_dataset(0.01).caveats[0]


def test_anything_else_is_refused_by_name(mf):
    for solver in (mf, adc.ADC(mf), fci.SCI(mf.mol), ci.GCISD(mf.to_ghf()), mf.to_ghf().TDA(), "out.log"):
        with pytest.raises(InputError, match=f"does not support {type(solver).__name__}.*FCI, CASCI"):
            from_pyscf(solver)
    with pytest.raises(InputError, match=r"run it as mcscf\.CASCI"):
        from_pyscf(fci.FCI(mf.mol.RHF().x2c().run()).run(nroots=3))


def test_an_anion_whose_highest_orbital_is_unbound_gets_a_warning():
    mf = molecule("H", SMALL, charge=-1).RKS().run()
    assert mf.mo_energy[0] > 0
    with pytest.warns(NhqcWarning, match="highest occupied orbital is not bound"):
        from_pyscf(mf.TDA().run(nstates=4), BOX)


def test_a_lost_convergence_flag_is_not_blamed_on_the_cycles(tmp_path):
    mol = molecule(H2, SMALL)
    mol.RHF().run(chkfile=str(tmp_path / "scf.chk"))
    restored = mol.RHF().set(**scf.chkfile.load(str(tmp_path / "scf.chk"), "scf"))
    with pytest.raises(ConvergenceError, match="checkpoint"):
        from_pyscf(restored.TDA().run(), BOX)
    with pytest.raises(InputError, match="does not support dRPA"):
        from_pyscf(tdscf.dRPA(mol.RKS().run()).run(), BOX)


def test_a_longer_scan_does_not_correct_a_resonance_with_its_rival_s_energy():
    basis = {"N": "6-31g", "X": [[2, [0.4 / 2**k, 1]] for k in range(7)]}
    mol = molecule(N2 + "; X 0 0 0", basis, symmetry="D2h")
    neutral = mol.RHF().run()
    anion = mcscf.CASCI(mol.copy().build(charge=-1, spin=1), neutral.mo_coeff.shape[1] - 7, 1)
    anion.fcisolver.set(wfnsym="B2g", nroots=8)
    model = from_pyscf(anion.run(neutral.mo_coeff), nhqc.Box(2.76, 2.76, 4.88), reference=neutral)
    short, long = (model.trajectory(np.geomspace(1e-4, top, 60)).best() for top in (0.03, 1))
    assert long.rivals
    assert long.corrected.energy == pytest.approx(short.corrected.energy, abs=5e-4)
    assert "take finer steps" in str(model.trajectory(np.linspace(0, 0.05, 11)))
