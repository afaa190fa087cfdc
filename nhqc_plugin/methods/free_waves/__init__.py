"""Plane and Coulomb waves for the electron that leaves each Dyson orbital, as in ezDyson."""

from nhqc_plugin.methods.free_waves.channels import free_wave_poles

__all__ = ["free_wave_poles"]
