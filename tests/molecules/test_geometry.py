"""The automatic functions, and that nothing depends on where a molecule sits or how it is turned."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from molecules_support import AMIDOGEN, FEW, WATER, megabarn, molecule
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import nhqc_plugin as nhqc
from benchmarks.large import ring
from benchmarks.validation.molecules import job
from nhqc_plugin.hamiltonian.diffuse import carriers, diffuse_set, overrides_for
from nhqc_plugin.hamiltonian.symmetry import detect_group
from nhqc_plugin.jobs.symmetrising import symmetrised
from nhqc_plugin.jobs.valence_basis import build_molecule

BENZENE = f"{ring('C', 6, 1.397)}; {ring('H', 6, 2.481)}"
GROUPS = {
    WATER: "C2v",
    BENZENE: "D2h",
    "C 0 0 0; O 0 0 1.16; O 0 0 -1.16": "D2h",
    f"N 0 0 0; {ring('H', 3, 0.94, -0.38)}": "Cs",
    "C 0 0 0; H .63 .63 .63; H -.63 -.63 .63; H -.63 .63 -.63; H .63 -.63 -.63": "D2",
    "N 0 0 0; H 1 0 0; F 0 1.3 0.1; Cl -0.3 -0.2 1.6": "C1",
}


def moved(geometry, seed, decimals=12):
    """The geometry turned, shifted and rounded, and the rotation."""
    rows, random = [row.split() for row in geometry.split(";")], np.random.default_rng(seed)
    turn = Rotation.from_quat(random.normal(size=4)).as_matrix()
    places = np.array([row[1:] for row in rows], float) @ turn.T + random.uniform(-9, 9, 3)
    lines = (f"{row[0]} {x} {y} {z}" for row, (x, y, z) in zip(rows, places.round(decimals), strict=True))
    return "; ".join(lines), turn


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
@pytest.mark.parametrize("geometry", GROUPS, ids=range(len(GROUPS)))
def test_rounded_coordinates_keep_the_group_and_the_diffuse_set(geometry, seed):
    first, second = (
        build_molecule(job(text, basis="sto-3g")) for text in (geometry, moved(geometry, seed, 4)[0])
    )
    assert detect_group(second).name == GROUPS[geometry]
    assert diffuse_set(first, {}) == diffuse_set(second, {})
    np.testing.assert_allclose(pdist(first.atom_coords()), pdist(second.atom_coords()), atol=5e-4)


def test_a_real_distortion_is_left_alone():
    places = np.array([[0, 0, 0], [0, 1.43, 1.1], [0, -1.435, 1.1]])
    np.testing.assert_array_equal(symmetrised(["O", "H", "H"], places), places)


@pytest.mark.parametrize("geometry", [WATER, AMIDOGEN, "O 0 0 0; H 0.9 0.1 0; F -0.3 1.4 0.2"])
def test_the_spectrum_moves_and_turns_with_the_molecule(geometry):
    text, turn = moved(geometry, 1)
    first, second = (nhqc.compute(job(each, basis="6-31g", diffuse=FEW)) for each in (geometry, text))
    energies, axis = [21, 26, 31], np.array([1.0, 2.0, 3.0])
    np.testing.assert_allclose(megabarn(first, energies), megabarn(second, energies), rtol=1e-4)
    along = megabarn(first, energies, polarization=axis)
    np.testing.assert_allclose(along, megabarn(second, energies, polarization=turn @ axis), rtol=1e-4)
    assert sorted(first.labels[:20]) == sorted(second.labels[:20])
    assert first.kinds[:60] == second.kinds[:60]


def test_the_rules_of_the_diffuse_set():
    neutral, anion = (diffuse_set(molecule("F", charge=-k, spin=1 - k), {}) for k in (0, 1))
    assert list(neutral.centre) == ["s", "p", "d"]
    assert anion.centre["p"][-1] < 0.001 < neutral.centre["p"][-1]
    assert not diffuse_set(molecule(WATER), {}).atoms
    large = diffuse_set(molecule(BENZENE), {})
    assert large.atoms["d"][-1] == 2 * large.centre["d"][0]
    assert "g" in large.centre
    assert len(carriers(molecule(BENZENE))) == 6
    assert len(carriers(molecule("Li 0 0 0; H 0 0 1.6"))) == 2


def test_overrides_and_the_window_change_the_set():
    added = diffuse_set(molecule(WATER), {"largest": 0.9, "smallest": 0.1, "ratio": 3, "lmax": 1, "d": [0.2]})
    assert added.centre == {"s": pytest.approx([0.9, 0.3, 0.1]), "p": added.centre["s"], "d": [0.2]}
    assert overrides_for(molecule(WATER), 0.01, 1.0) == {}
    assert overrides_for(molecule(WATER), 0.01, 3.0)["largest"] > 1
    assert overrides_for(molecule("F", charge=-1), 0.001, 0.3)["smallest"] < 0.0003
