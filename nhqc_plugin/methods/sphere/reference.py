"""A real reference together with the sphere in which its electron will move."""

from typing import Any

import numpy as np
from pyscf import dft, scf

from nhqc_plugin.dataset.validity import Validity
from nhqc_plugin.hamiltonian.hermitian import require_molecule
from nhqc_plugin.hamiltonian.sphere.size import RMatrix, SphereSize
from nhqc_plugin.methods.dft.functional import Functional
from nhqc_plugin.methods.dft.kohn_sham import tail_warnings
from nhqc_plugin.methods.real_basis import RealBasis
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf.hartree_fock import molecule_provenance
from nhqc_plugin.methods.scf.ordinary import require_plain
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.messages import Message


class SphereReference:
    """What a method on the sphere starts from. The method sizes the sphere, once it knows its window.

    Args:
        real: has the occupied orbitals.
        settings: the user's.
        smaller: take the cheaper sphere, whose results give the uncertainty of the usual one's.
    """

    def __init__(self, real: RealReference, settings: RMatrix, *, smaller: bool = False) -> None:
        self.real = real
        self.mol = real.mol
        self.settings = settings
        self.smaller = smaller

    @classmethod
    def of_pyscf(cls, mf: Any, settings: RMatrix) -> "SphereReference":
        """Return the reference that PySCF's finished SCF is. Raises InputError if it cannot be one."""
        if not isinstance(settings, RMatrix):
            raise InputError(f"the second argument must be an RMatrix, not {settings!r}")
        if not isinstance(mf, scf.hf.SCF):
            raise InputError(f"the R-matrix sphere starts from PySCF's own SCF, not from {type(mf).__name__}")
        require_molecule(mf.mol)
        require_plain(mf)
        if mf.mol.spin < 0 or (isinstance(mf, scf.rohf.ROHF) and mf.mol.nelectron > 1):
            raise InputError("an open shell needs UHF or UKS, with more α than β electrons")
        functional = Functional.of(mf) if isinstance(mf, dft.rks.KohnShamDFT) else None
        basis = RealBasis("the Mole's basis", mf.mol.copy())
        unrestricted = isinstance(mf, scf.uhf.UHF)
        return cls(
            RealReference.of_pyscf(mf, basis, unrestricted=unrestricted, functional=functional), settings
        )

    @property
    def e_tot(self) -> complex:
        return complex(self.real.calculation.e_tot)

    @property
    def state_irrep(self) -> int:
        """The irrep of the determinant."""
        if not self.real.unrestricted:
            return 0
        return int(np.bitwise_xor.reduce(np.concatenate([spin.irreps for spin in self.real.orbitals])))

    def sized(self, fastest: float, slowest: float, depth: float, margin: float = 0.0) -> SphereSize:
        """Return the sphere for electrons of these energies. The method chooses `depth` and `margin`."""
        occupied = np.hstack(self.real.real_occupied())
        size = self.settings.sized(self.mol, occupied, fastest, slowest, depth, margin)
        return size.smaller() if self.smaller else size

    def inherited(self, size: SphereSize, **provenance: Any) -> dict[str, Any]:
        """Return the fields that the raw poles of any method take from this reference."""
        real = self.real
        messages: list[Message] = [] if real.functional is None else tail_warnings(real.functional)
        theory = "HF" if real.functional is None else "KS"
        record = molecule_provenance(self.mol) | {
            "functions": self.mol.nao,
            "density_fit": real.fitted,
            "point_group": real.group.name,
            "reference": ("U" if real.unrestricted else "R") + theory,
            "scf_energy": self.e_tot,
            "hamiltonian": "r-matrix",
            "sphere": {name: getattr(size, name) for name in ("radius", "lmax", "kmax", "depth")},
        }
        if real.functional is not None:
            record |= {"xc": real.functional.name, "xc_omega": real.functional.omega}
        validity = Validity(reach=size.fastest)
        return {"validity": validity, "messages": tuple(messages), "provenance": record | provenance}
