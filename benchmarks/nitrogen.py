"""N2 in the basis sets of published work on its anion."""

from pyscf import gto

# Half the most diffuse exponent of aug-cc-pVTZ, for s, p and d.
_FIRST_EXPONENTS = (0.0288, 0.02455, 0.0755)
_DIFFUSE = [[l, [first / 2**step, 1.0]] for l, first in enumerate(_FIRST_EXPONENTS) for step in range(3)]


def diffuse_at_centre() -> gto.Mole:
    """aug-cc-pVTZ with 3s3p3d at the centre: 119 functions."""
    return gto.M(
        atom="N 0 0 0.54875675; N 0 0 -0.54875675; X 0 0 0",
        basis={"N": "aug-cc-pvtz", "X": _DIFFUSE},
        symmetry="D2h",
        verbose=0,
    )


def diffuse_on_atoms() -> gto.Mole:
    """aug-cc-pVTZ with 3s3p3d on each atom: 146 functions."""
    basis = gto.load("aug-cc-pvtz", "N") + _DIFFUSE
    return gto.M(atom="N 0 0 0.545; N 0 0 -0.545", basis=basis, symmetry="D2h", verbose=0)
