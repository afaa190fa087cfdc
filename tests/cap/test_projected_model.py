from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.linalg
from cap_support import LIH, largest_gap, molecule, polarizability
from hypothesis import given, settings, strategies as st
from pyscf import fci

import nhqc_plugin as nhqc
from benchmarks.validation.cap import barrier_model
from nhqc_adapters import from_pyscf
from nhqc_plugin.support.errors import (
    FileError,
    InputError,
    MissingDipoleError,
    NhqcWarning,
    collected_warnings,
)

# A bound state, two degenerate pairs and a single state.
ENERGIES = np.array([-1.0, 0.1, 0.1, 0.15, 0.15, 0.3])
OMEGA = np.linspace(1.0, 1.3, 7)


def random_model(random):
    root = random.normal(size=(6, 6)) * np.array([0.01, 1, 1, 1, 1, 1])[:, None]
    dipoles = random.normal(size=(3, 6, 6))
    return nhqc.ProjectedModel(
        ENERGIES, root @ root.T, dipoles + dipoles.swapaxes(1, 2), thresholds={"ion": 0}
    )


def observables(model):
    data = model.to_dataset(0.01)
    with collected_warnings():
        curves = [
            nhqc.absorption(data, OMEGA - start, initial).megabarn for initial, start in ((0, 0), (1, 1))
        ]
    return np.concatenate([data.energies, polarizability(data).ravel(), *curves])


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans())
def test_signs_and_mixing_within_levels_change_no_observable(seed, orthogonal):
    random = np.random.default_rng(seed)
    model = random_model(random)
    turns = [
        np.linalg.qr(random.normal(size=(size, size)))[0] * random.choice([-1, 1], size)
        for size in (1, 2, 2, 1)
    ]
    # Left and right vectors, as in coupled-cluster theory, may also be scaled against each other.
    right = scipy.linalg.block_diag(*turns) * (1 if orthogonal else random.uniform(0.5, 2, 6))
    left = np.linalg.inv(right)
    mixed = model.replace(w=left @ model.w @ right, dipoles=left @ model.dipoles @ right)
    assert observables(mixed) == pytest.approx(observables(model), rel=1e-8, abs=1e-9)


def test_absorption_from_a_decaying_state_takes_the_conjugated_bra():
    model = random_model(np.random.default_rng(1))
    data, matrix = model.to_dataset(0.01), model.h0 - 0.01j * model.w
    values, vectors = np.linalg.eig(matrix)
    ket = vectors[:, np.abs(values - data.energies[1]).argmin()]
    dipole, everything = model.dipoles[2], data.indices()
    there = data.dipole_along(np.eye(3)[2], everything[1:2], everything, conjugated=True)[0]
    assert there @ data.dipole_matrix(None, [1])[2, :, 0] == pytest.approx(ket.conj() @ dipole @ dipole @ ket)


def test_a_cross_section_comes_with_its_caveats_and_the_spread_over_eta():
    model = random_model(np.random.default_rng(2))
    with collected_warnings() as messages:
        spectrum = nhqc.absorption(model.to_dataset(0.01), OMEGA)
        curves = [nhqc.absorption(model.to_dataset(eta), OMEGA).cross_section for eta in (0.005, 0.01, 0.02)]
    assert any("background cross section is unreliable" in message for message in messages)
    assert spectrum.uncertainty == pytest.approx(np.ptp(curves, axis=0))
    with collected_warnings() as messages:
        nhqc.absorption(model.to_dataset(0.01), 1.4)
    assert any("outside the window" in message for message in messages)


def test_the_corrected_dataset_holds_the_corrected_energy():
    model = barrier_model(40)
    best, data = model.trajectory().best(), model.to_dataset(corrected=True)
    assert data.provenance["eta"] == best.corrected.parameter
    assert data.energies[data.index(best.label)] == pytest.approx(best.corrected.energy, abs=1e-9)
    assert any("far from the best" in caveat for caveat in model.to_dataset(1e-6).caveats)


def test_a_level_that_a_solver_split_is_one_line():
    single = barrier_model(40)
    energies = np.diagonal(single.h0)
    pair = nhqc.ProjectedModel([*energies, *energies + 2e-6], scipy.linalg.block_diag(single.w, single.w))
    data = pair.to_dataset()
    assert [len(level) for level in data.levels(data.of_kind("resonance"))] == [2]


def test_unknown_dipoles_stay_unknown():
    model = random_model(np.random.default_rng(3))
    dipoles = np.array(model.dipoles)
    dipoles[:, 1:, 1:] = np.nan
    assert np.isfinite(model.replace(dipoles=dipoles).to_dataset(0).dipole(0, 5)).all()
    with pytest.raises(MissingDipoleError), collected_warnings():
        nhqc.absorption(model.replace(dipoles=dipoles).to_dataset(0.01), OMEGA)


def test_ao_densities_give_the_adapter_s_model_and_a_wrong_order_is_caught():
    mf = molecule(LIH, "sto-3g").RHF().run()
    solver, mol, orbitals = fci.FCI(mf).run(nroots=3), mf.mol, mf.mo_coeff
    densities = (
        orbitals
        @ np.array([[solver.trans_rdm1(a, b, 6, 4) for b in solver.ci] for a in solver.ci])
        @ orbitals.T
    )
    box, overlap = nhqc.Box(3, 3, 4), mol.intor("int1e_ovlp")
    with mol.with_common_origin(np.average(mol.atom_coords(), 0, mol.atom_charges())):
        arguments = solver.e_tot, densities, box.matrix(mol), mol.intor("int1e_r")
    model, expected = nhqc.ProjectedModel.from_densities(*arguments, overlap=overlap), from_pyscf(solver, box)
    assert np.abs(model.w) == pytest.approx(np.abs(expected.w), abs=1e-8)
    assert model.dipoles**2 == pytest.approx(expected.dipoles**2, abs=1e-7)
    with pytest.raises(InputError, match="check the order"):
        nhqc.ProjectedModel.from_densities(*arguments, overlap=overlap[::-1, ::-1])


def full_model():
    return nhqc.ProjectedModel(
        [[-1.0, 0.01], [0.02, -0.5]],
        [[0.1, 0.2], [0.3, 4.0]],
        [[[0, 1], [2, 3]], np.full((2, 2), np.nan), [[4, 5], [6, 7]]],
        ["S0", "²Πg, =1"],
        reference_energy=-1.0,
        thresholds={"ion": -0.75},
        response=True,
        provenance={"method": "TDA", "geometry": [["He", [0, 0, 0]]]},
        notes=["a note"],
        caveats=["a caveat"],
    )


def contents(model):
    return {name: value for name, value in vars(model).items() if not name.startswith("_")}


def test_a_version_1_file_opens_whole():
    path = Path(__file__).with_name("model-version-1.h5")
    np.testing.assert_equal(contents(nhqc.ProjectedModel.load(path)), contents(full_model()))
    np.testing.assert_equal(contents(nhqc.load_model(path)), contents(full_model()))


@pytest.mark.parametrize("model", [full_model(), nhqc.ProjectedModel([0.0, 1.0], np.eye(2))])
def test_saving_loses_nothing_and_replaces_nothing(model, tmp_path):
    model.save(tmp_path / "model.h5")
    np.testing.assert_equal(contents(nhqc.ProjectedModel.load(tmp_path / "model.h5")), contents(model))
    with pytest.raises(FileError, match="exists"):
        model.save(tmp_path / "model.h5")


def test_newer_truncated_and_foreign_files_are_refused(tmp_path):
    path = tmp_path / "model.h5"
    full_model().save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(FileError, match="upgrade"):
        nhqc.ProjectedModel.load(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(FileError, match="truncated"):
        nhqc.ProjectedModel.load(path)
    nhqc.helium().save(path, overwrite=True)
    with pytest.raises(FileError, match="not of the format"):
        nhqc.ProjectedModel.load(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], -np.eye(2)), "negate it"),
        (([0, 1], np.eye(3)), "shape"),
        (([0, 1], [[1, 0.5], [0, 1]]), "one side of its diagonal"),
        (([0, 1], np.eye(2), np.triu(np.ones((3, 2, 2)))), "one side of its diagonal"),
        (([0, 1 - 0.1j], np.eye(2)), "real numbers"),
        (([0, np.nan], np.eye(2)), "finite"),
        (([], []), "square matrix"),
    ],
)
def test_bad_matrices(arguments, message):
    with pytest.raises(InputError, match=message):
        nhqc.ProjectedModel(*arguments)


def test_a_negative_eta_a_missing_best_eta_and_a_single_state():
    model = nhqc.ProjectedModel([0, 1], 5 * np.eye(2))
    assert largest_gap(model.to_dataset(0.1).energies, [-0.5j, 1 - 0.5j]) < 1e-12
    with pytest.raises(InputError, match="negative"):
        model.to_dataset(-0.01)
    with pytest.raises(InputError, match="η must be given"):
        model.to_dataset()
    with pytest.warns(NhqcWarning, match="single state"):
        model.select([0]).trajectory()


def test_a_width_that_is_dropped_for_want_of_a_threshold_is_a_caveat():
    model = nhqc.ProjectedModel([0, 1, 2], np.diag([0.01, 0.3, 20]))
    assert any("up to 0.006 hartree for '1'" in text for text in model.to_dataset(0.01).caveats)
    known = model.replace(thresholds={"ion": 1.5}).to_dataset(0.01)
    assert not any("lost widths" in text for text in known.caveats)
