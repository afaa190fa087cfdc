"""The iterative solver: spectra and eigenpairs of a large operator, from a growing subspace.

Vectors are rows. Nothing here raises or warns when it does not converge; each result says whether it did.
"""

from nhqc_plugin.linalg.reduced.eigenpairs import Eigenpairs, solve_eigenpairs, solve_left_eigenvectors
from nhqc_plugin.linalg.reduced.spectrum import ReducedSpectrum, solve_spectrum
from nhqc_plugin.linalg.reduced.subspace import Operator, Subspace, diagonal_preconditioner

__all__ = [
    "Eigenpairs",
    "Operator",
    "ReducedSpectrum",
    "Subspace",
    "diagonal_preconditioner",
    "solve_eigenpairs",
    "solve_left_eigenvectors",
    "solve_spectrum",
]
