"""Refusing calculations that are unfinished or of a kind that is not supported."""

from typing import Any

import numpy as np

from nhqc_plugin.support.errors import ConvergenceError, InputError
from nhqc_plugin.support.messages import Message, warning

SUPPORTED = (
    "FCI, CASCI, state-averaged CASSCF and PDFT, CISD, TDA, TDHF and TDDFT (restricted or unrestricted), "
    "and restricted EOM-EA, EOM-IP and EOM-EE-CCSD; for Dyson orbitals, IP- and EA-ADC, restricted EOM-IP "
    "and EOM-EA-CCSD, and unrestricted EOM-IP-CCSD"
)
_SMALL_GRADIENT = 1e-4


def unsupported(solver: Any, detail: str = "") -> InputError:
    kind = solver if isinstance(solver, type) else type(solver)
    name = f"{kind.__name__} ({kind.__module__})"
    return InputError(f"from_pyscf does not support {name}{detail}; it takes objects of {SUPPORTED}")


def require_run(result: Any, method: str) -> None:
    if result is None:
        raise InputError(f"the {method} calculation has not been run; call its kernel() first")


def require_converged(converged: Any, method: str) -> None:
    if converged is None or not np.all(converged):
        raise ConvergenceError(
            f"the {method} calculation has not converged; raise its max_cycle and run it again"
        )


def require_converged_scf(ground: Any, method: str) -> None:
    if not ground.converged:
        raise ConvergenceError(
            f"the SCF under the {method} has not converged; raise its max_cycle and run it again. "
            "PySCF also drops the flag in a checkpoint file or a conversion: there, set its converged = True"
        )


def stationary(mf: Any) -> bool:
    """Whether an SCF has converged, even if it has lost its flag."""
    if mf.converged or mf.mo_coeff is None:
        return bool(mf.converged)
    return bool(np.linalg.norm(mf.get_grad(mf.mo_coeff, mf.mo_occ)) < _SMALL_GRADIENT)


def require_real(*arrays: Any) -> None:
    if any(np.iscomplexobj(array) for array in arrays):
        raise InputError(
            "the calculation has complex orbitals or amplitudes, but a projected CAP needs real states"
        )


def root_warnings(converged: Any, method: str) -> list[Message]:
    """A warning that names the roots that did not converge. With none converged, an error."""
    require_converged(np.any(converged), method)
    failed = np.flatnonzero(~np.atleast_1d(converged).astype(bool))
    if not len(failed):
        return []
    roots = ", ".join(map(str, failed[:8])) + (", ..." if len(failed) > 8 else "")
    return [
        warning(
            "unconverged-roots",
            f"{len(failed)} of the {method} roots did not converge (numbered from 0: {roots}); "
            "raise max_cycle and run it again",
        )
    ]
