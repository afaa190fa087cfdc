"""Targets in time-dependent fields: propagation, transient absorption, loops and relaxation."""
