import numpy as np
import pytest
from cap_support import H2, WATER, molecule
from hypothesis import given, strategies as st
from pyscf import gto

import nhqc_plugin as nhqc
from benchmarks.speed.cap import peer_matrix, relative_difference
from nhqc_plugin.hamiltonian.cap import Potential, as_shape
from nhqc_plugin.support.errors import InputError, NhqcWarning

THROUGH_G = [[0, [3.0, 0.4, 0.2], [0.05, 0.7, -0.9]], *([l, [0.4 / l, 1.0]] for l in range(1, 5))]


def lopsided(basis=THROUGH_G, **options):
    return molecule("N .1 -.2 .5; C -.2 .3 -.6", basis, spin=1, **options)


@pytest.mark.peer
@pytest.mark.parametrize(("shape", "tolerance"), [(nhqc.Box(2.8, 3.1, 4.9), 1e-8), (nhqc.Voronoi(3.0), 1e-4)])
def test_matrices_equal_pyopencap_through_g_functions(shape, tolerance):
    pytest.importorskip("pyopencap")
    mol = lopsided()
    assert relative_difference(shape.matrix(mol), peer_matrix(mol, shape)[1]) < tolerance


@pytest.mark.parametrize("cart", [False, True])
def test_a_box_without_an_inside_is_r_squared(cart):
    mol, centre = lopsided(cart=cart), (0.3, -0.1, 0.2)
    with pytest.warns(NhqcWarning, match="cuts into the molecule"):
        matrix = nhqc.Box(0, 0, 0, centre).matrix(mol)
    with mol.with_common_origin(centre):
        assert relative_difference(matrix, mol.intor("int1e_r2")) < 1e-13


@pytest.mark.parametrize("cart", [False, True])
def test_the_analytic_box_equals_the_same_function_on_the_grid(cart):
    def box(x, y, z):
        return sum(np.maximum(abs(r) - onset, 0) ** 2 for r, onset in ((x, 2.8), (y, 3.1), (z, 4.0)))

    mol = lopsided(cart=cart)
    assert relative_difference(Potential(box).matrix(mol), nhqc.Box(2.8, 3.1, 4.0).matrix(mol)) < 2e-4


def test_the_grid_reaches_a_very_diffuse_function():
    mol = molecule(H2, [[0, [50.0, 1]], [0, [1e-6, 1]], [2, [1e-4, 1]]])
    matrix, exact = as_shape(lambda x, y, z: x**2 + y**2 + z**2).matrix(mol), mol.intor("int1e_r2")
    assert np.diagonal(matrix) == pytest.approx(np.diagonal(exact), rel=1e-6)


@given(st.floats(2, 8), st.floats(0.01, 2), st.tuples(*[st.floats(-30, 30)] * 3))
def test_a_box_is_positive_shrinks_with_its_onset_and_moves_with_the_molecule(onset, step, place):
    def matrix(size, centre):
        mol = gto.M(atom=[("He", centre)], unit="bohr", basis=THROUGH_G[:3], verbose=0)
        return nhqc.Box(size, size, size, centre).matrix(mol)

    inner, outer = matrix(onset, (0, 0, 0)), matrix(onset + step, (0, 0, 0))
    assert min(np.linalg.eigvalsh(each).min() for each in (outer, inner - outer)) > -1e-12
    assert matrix(onset, place) == pytest.approx(inner, abs=1e-10)


def test_voronoi_on_one_atom_is_a_sphere_and_ignores_ghosts():
    mol = molecule("He 0 0 0; X-He 0 0 1", [[0, [0.05, 1]], [1, [0.1, 1]]])
    sphere = Potential(lambda x, y, z: np.maximum(np.sqrt(x**2 + y**2 + z**2) - 3.5, 0) ** 2)
    assert nhqc.Voronoi(3.5).matrix(mol) == pytest.approx(sphere.matrix(mol), abs=1e-12)


def test_suggested_onsets_are_second_moments_and_clear_the_nuclei():
    mol = molecule("Ar 1 2 3", "6-31g", unit="bohr")
    density = mol.RHF().run().make_rdm1()
    with mol.with_common_origin((1, 2, 3)):
        expected = np.sqrt(np.vdot(density, mol.intor("int1e_r2")) / 3)
    box = nhqc.Box.around(mol, density)
    assert (box.x, box.y, box.z, *box.centre) == pytest.approx((*[expected] * 3, 1, 2, 3), abs=0.006)
    assert nhqc.Box.around(molecule(H2)).z == pytest.approx(0.37 / 0.529177 + 2.5, abs=0.006)


@pytest.mark.parametrize("shape", [nhqc.Box(3, 1, 3), nhqc.Box(3, 3, 3, (0, 0, 9)), nhqc.Voronoi(0.5)])
def test_a_potential_that_cuts_into_the_molecule_is_reported(shape):
    with pytest.warns(NhqcWarning, match="cuts into the molecule"):
        shape.matrix(molecule(WATER, "sto-3g"))


def test_text_forms():
    assert as_shape(" Box: 3, 4,5") == nhqc.Box(3, 4, 5)
    assert as_shape("voronoi:3.5") == nhqc.Voronoi(3.5)
    assert as_shape("box").placed(molecule(H2)) == nhqc.Box.around(molecule(H2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nhqc.Box(3, -1, 3), "y onset"),
        (lambda: nhqc.Box(3, 3, 3, (0, 0)), "three numbers"),
        (lambda: nhqc.Voronoi(np.nan), "cutoff"),
        (lambda: as_shape("voronoy"), "did you mean 'voronoi'"),
        (lambda: as_shape("box:3,4"), "box:X,Y,Z"),
        (lambda: as_shape(nhqc.Box), "no shape"),
        (lambda: nhqc.CAP(-0.01), "negative"),
        (lambda: nhqc.CAP([0.01, 0.02]), "one real number"),
        (lambda: nhqc.Box(3, 3, 3).matrix("H2O"), "needs a PySCF Mole"),
        (lambda: as_shape(lambda x, y, z: -(z**2)).matrix(molecule(H2)), "must be finite and ≥ 0"),
        (lambda: as_shape(lambda x, y, z: -1j * z**2).matrix(molecule(H2)), "leave out -iη"),
        (lambda: as_shape(lambda r: r).matrix(molecule(H2)), "three arrays"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()
