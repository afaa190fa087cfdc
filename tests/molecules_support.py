"""Small molecules and bases for the tests of complex basis functions."""

import numpy as np
from pyscf import gto

import nhqc_plugin as nhqc
from nhqc_plugin.support.errors import collected_warnings
from nhqc_plugin.support.units import HARTREE_EV

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
AMIDOGEN = "N 0 0 0.14; H 0 0.80 -0.49; H 0 -0.80 -0.49"
HYDROGEN = "H 0 0 0; H 0 0 0.7414"
# Too few for a good spectrum, but enough for a continuum.
FEW = {"largest": 0.2, "smallest": 0.02, "lmax": 1}
REAL = nhqc.ComplexBasis(0.0, diffuse=None)


def molecule(atom, basis="6-31g", **options):
    return gto.M(atom=atom, basis=basis, verbose=0, **options)


def megabarn(data, electronvolts, **options):
    """The curve, without the warnings that a small basis earns."""
    with collected_warnings():
        return nhqc.absorption(data, np.asarray(electronvolts) / HARTREE_EV, **options).megabarn
