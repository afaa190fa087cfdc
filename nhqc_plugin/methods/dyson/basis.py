"""The real, diffuse basis in which the Dyson orbitals are computed."""

import math
from typing import NamedTuple

import numpy as np
from pyscf import gto

from nhqc_plugin.hamiltonian.complex_basis import ComplexBasis
from nhqc_plugin.hamiltonian.diffuse import fitting_set, with_functions
from nhqc_plugin.hamiltonian.fitting import fitting_basis
from nhqc_plugin.methods.ionization.levels import basis_name, standard_molecule

_RATIO = 3.0
# An orbital that decays as exp(-κr) needs exponents down to this times κ².
_TAIL = 0.1


class DiffuseBasis(NamedTuple):
    """A valence basis, and the real Hamiltonian that adds its tail at the centre of nuclear charge."""

    name: str
    valence: gto.Mole
    hamiltonian: ComplexBasis

    @classmethod
    def of(cls, valence: gto.Mole, name: str, binding: float) -> "DiffuseBasis":
        """Continue the s, p and d exponents until they hold an orbital with this binding energy."""
        tails: dict[str, object] = {"lmax": 0}
        for l, letter in enumerate("spd"):
            own = [valence.bas_exp(k).min() for k in range(valence.nbas) if valence.bas_angular(k) == l]
            top = min([*own, 0.1 * 3**l]) / _RATIO
            # The centrifugal barrier keeps the high waves out of the far tail.
            count = math.ceil(math.log(top / (2 * _TAIL * binding * (1, 1, 10)[l]), _RATIO) + 0.5)
            tails[letter] = (top / _RATIO ** np.arange(min(count, 3) if l == 2 else count)).tolist()
        return cls(name, valence, ComplexBasis(0.0, diffuse=tails))

    @property
    def mol(self) -> gto.Mole:
        """Return the whole basis, built so that PySCF's own methods can take it."""
        valence = self.valence
        joined = with_functions(valence, valence, self.hamiltonian.added_exponents(valence))
        options = {name: getattr(valence, name) for name in ("charge", "spin", "cart", "max_memory")}
        return gto.M(
            atom=joined._atom, basis=joined._basis, ecp=valence._ecp, unit="bohr", verbose=0, **options
        )

    @property
    def auxbasis(self) -> dict[str, object]:
        added = fitting_set(self.hamiltonian.added_exponents(self.valence))
        return with_functions(fitting_basis(self.valence), self.valence, added)._basis


def candidate_bases(mol: gto.Mole, own: bool, binding: float) -> list[DiffuseBasis]:
    """Return the augmented Dunning bases from the largest down, or with `own` only that of `mol`."""
    if own:
        return [DiffuseBasis.of(mol, "the job's basis", binding)]
    molecules = (standard_molecule(mol, zeta, True) for zeta in "QTD")
    return [DiffuseBasis.of(each, basis_name(each), binding) for each in molecules]
