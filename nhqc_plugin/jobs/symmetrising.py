"""Restoring the symmetry that a geometry lost when its coordinates were rounded.

Without this, a molecule that is turned in its file would be treated as having none: slowly, with other
labels, and with each degenerate level split in two.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.linalg
from scipy.spatial.distance import cdist

from nhqc_plugin.support.arrays import IndexArray, RealArray

# In bohr. It covers coordinates given to four decimals of an ångström.
TOLERANCE = 1e-3
_ROUNDING = 1e-12


def symmetrised(symbols: Sequence[str], places: RealArray) -> RealArray:
    """The nearest positions that have exactly the symmetry which `places` have within the tolerance."""
    centre = places.mean(axis=0)
    directions = np.linalg.svd(places - centre)[2]
    # A planar or linear molecule is taken in the two or one dimensions that it spans.
    directions = directions[np.abs((places - centre) @ directions.T).max(axis=0) > TOLERANCE / 2]
    if not len(directions):
        return places
    points = (places - centre) @ directions.T
    products = points @ points.T
    average = np.mean([products[np.ix_(order, order)] for order in permutations(symbols, points)], axis=0)
    weights, vectors = (part[..., -len(directions) :] for part in np.linalg.eigh(average))
    ideal = vectors * np.sqrt(np.abs(weights))
    result = centre + ideal @ scipy.linalg.orthogonal_procrustes(ideal, points)[0] @ directions
    return result if _ROUNDING < np.abs(result - places).max() < TOLERANCE else places


def permutations(symbols: Sequence[str], points: RealArray) -> Iterator[IndexArray]:
    """How each symmetry operation permutes the atoms. One is fixed by the images of a few anchor atoms."""
    anchors = scipy.linalg.qr(points.T, pivoting=True)[2][: points.shape[1]]
    alike, distances = np.equal.outer(symbols, symbols), cdist(points, points)
    radii = np.linalg.norm(points, axis=1)
    choices: list[list[int]] = [[]]
    for count, anchor in enumerate(anchors):
        fitting = alike[anchor] & (np.abs(radii - radii[anchor]) < TOLERANCE)
        choices = [
            [*images, int(image)]
            for images in choices
            for image in np.flatnonzero(fitting)
            if np.allclose(distances[image, images], distances[anchor, anchors[:count]], 0, TOLERANCE)
        ]
    for images in choices:
        operation = scipy.linalg.orthogonal_procrustes(points[anchors], points[images])[0]
        gaps = np.where(alike, cdist(points @ operation, points), np.inf)
        if gaps.min(axis=1).max() < TOLERANCE:
            yield gaps.argmin(axis=1)
