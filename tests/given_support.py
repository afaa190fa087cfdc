"""Small calculations with Dyson orbitals, and what their sources add up to."""

import numpy as np
from pyscf import gto

QUICK = {"basis": "6-31g", "angles": (0.25,), "diffuse": {"lmax": 2}}


def molecule(atom, **options):
    return gto.M(atom=atom, **{"basis": "6-31+g", "verbose": 0, **options})


def density(source):
    """Return Σ weight × left × right at some points, in which signs, rotations and the basis drop out."""
    values = source.mol.eval_gto("GTOval", np.random.default_rng(1).normal(size=(12, 3)) * 1.5)
    return sum(each.weight * (values @ each.left) * (values @ each.right) for each in source.states)


def strengths(source):
    overlap = source.mol.intor("int1e_ovlp")
    return np.array([each.weight * each.left @ overlap @ each.right for each in source.states])
