"""Ionization from Dyson orbitals, with the electron in the static-exchange field of what it leaves."""
