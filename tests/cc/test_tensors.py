import numpy as np
from hypothesis import given, strategies as st

from nhqc_plugin.methods.cc.amplitudes import Amplitudes
from nhqc_plugin.methods.cc.blocks import Space
from nhqc_plugin.methods.cc.ladder import Ladder
from nhqc_plugin.methods.cc.panels import SymmetricPanels
from nhqc_plugin.methods.cc.tensors import Tensor, Trace, contract, pull_back, symmetrised

SPECS = ["kcad,kicd->ia", "kiac,kjbc->ijab", "ia,jb->ijab", "abjd,id->ijab", "kc,kc->", "kdlc,ljcd->kj"]
irrep = st.integers(0, 3)
spaces = st.lists(irrep, min_size=1, max_size=5).map(Space)
generators = st.integers(0, 2**16).map(np.random.default_rng)


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_tensor(rng, indices, occupied, virtual, irrep, batch=1):
    axes = [occupied if index in "ijkl" else virtual for index in indices]
    return Tensor.from_dense(noise(rng, *map(len, axes), batch), axes, irrep)


@given(st.sampled_from(SPECS), spaces, spaces, irrep, irrep, generators)
def test_contraction_and_its_transpose_equal_einsum(spec, occupied, virtual, first_irrep, second_irrep, rng):
    left, right, result = spec.replace("->", ",").split(",")
    first = random_tensor(rng, left, occupied, virtual, first_irrep)
    second = random_tensor(rng, right, occupied, virtual, second_irrep, batch=3)
    product = contract(spec, first, second)
    expected = np.einsum(f"{left},{right}z->{result}z", first.dense()[..., 0], second.dense())
    np.testing.assert_allclose(product.dense(), expected, atol=1e-12)

    unknown = Trace()
    (back,) = pull_back([contract(spec, first, unknown)], [product], [unknown])
    expected = np.einsum(f"{left},{result}z->{right}z", first.dense()[..., 0], expected)
    np.testing.assert_allclose(back.dense(), expected, atol=1e-10)


@given(spaces, spaces, irrep, st.booleans(), generators)
def test_ladder_equals_the_plain_sum(occupied, virtual, irrep, on_disk, rng):
    integrals = random_tensor(rng, "acbd", occupied, virtual, 0).dense()[..., 0]
    for axes in ((1, 0, 2, 3), (0, 1, 3, 2), (2, 3, 0, 1)):
        integrals = integrals + integrals.transpose(axes)
    slabs = (integrals[a, : a + 1][:, *np.tril_indices(a + 1)] for a in range(len(virtual)))
    doubles = symmetrised(random_tensor(rng, "ijab", occupied, virtual, irrep, batch=2))
    np.testing.assert_allclose(
        Ladder(virtual, slabs, complex, on_disk)(doubles).dense(),
        np.einsum("acbd,ijcdz->ijabz", integrals, doubles.dense()),
        atol=1e-11,
    )


@given(st.lists(st.integers(0, 280), min_size=1, max_size=4), generators)
def test_half_a_symmetric_matrix_multiplies_like_the_whole(heights, rng):
    size = sum(heights)
    matrix, vectors = noise(rng, size, size), noise(rng, 3, size)
    matrix += matrix.T
    panels = SymmetricPanels(size, complex, on_disk=False)
    for height, end in zip(heights, np.cumsum(heights), strict=True):
        panels.append(matrix[end - height : end, :end])
    np.testing.assert_allclose(panels.after(vectors), vectors @ matrix, atol=1e-10)


@given(spaces, spaces, irrep, generators)
def test_packing_keeps_vectors_and_their_products(occupied, virtual, irrep, rng):
    amplitudes = Amplitudes(occupied, virtual, irrep)
    left, right = noise(rng, 2, amplitudes.size, 1)
    np.testing.assert_allclose(amplitudes.pack(*amplitudes.unpack(right)), right)
    np.testing.assert_allclose(amplitudes.pack_left(*amplitudes.unpack_left(left)), left)
    pairs = zip(amplitudes.unpack_left(left), amplitudes.unpack(right), strict=True)
    np.testing.assert_allclose(sum(np.sum(a.dense() * b.dense()) for a, b in pairs), np.sum(left * right))
