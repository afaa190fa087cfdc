"""Kohn-Sham orbitals over complex functions, in the potential of an ordinary calculation."""

from nhqc_plugin.methods.dft.kohn_sham import RKS, UKS, KohnSham

__all__ = ["RKS", "UKS", "KohnSham"]
