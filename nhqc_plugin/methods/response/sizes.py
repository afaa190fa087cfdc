"""The memory that the response methods take besides the integrals."""

from collections.abc import Sequence

# The subspace at 1 eV, and on the real axis as a share of the block.
_DAMPED_VECTORS, _REAL_SHARE = 600, 0.35


def stored_bytes(size: float, blocks: Sequence[float], coupling: bool) -> float:
    """Return the bytes for A and B over `size` excitations, in symmetry blocks of these sizes."""
    stored = (1 + coupling) * sum(block**2 for block in blocks)
    return 16 * (stored + max(size**2 + max(blocks) ** 2, (5 + coupling) * max(blocks) ** 2))


def direct_bytes(size: float, blocks: Sequence[float], naux: int, resolution: float | None) -> float:
    """Return the same for products through the fitted integrals."""
    factors = 8 * (3 * naux * size + sum(block**2 for block in blocks) / 2)
    return factors + subspace_bytes(blocks, resolution, _REAL_SHARE * max(blocks) / 2)


def subspace_bytes(blocks: Sequence[float], resolution: float | None, lines: float) -> float:
    """Return the bytes of the reduced solver, for bright blocks that each have so many narrow lines."""
    largest = max(blocks)
    vectors = min(_DAMPED_VECTORS if resolution else 2 * lines, largest)
    return 16 * vectors * (7 * largest + 2 * sum(blocks) + 8 * vectors)
