"""Resonances from real levels that were computed along a scale of the basis."""
