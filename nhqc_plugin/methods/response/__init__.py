"""Single excitations from a mean field: CIS, the random-phase approximation and TDDFT."""

from nhqc_plugin.methods.response.linear import CIS
from nhqc_plugin.methods.response.rpa import RPA, TDDFT

__all__ = ["CIS", "RPA", "TDDFT"]
