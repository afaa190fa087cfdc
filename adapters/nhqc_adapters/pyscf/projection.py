"""From a PySCF object to a ProjectedModel."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyscf
import scipy.linalg
from pyscf import gto, mcscf, tdscf
from pyscf.cc import eom_rccsd
from pyscf.ci import cisd
from pyscf.fci import direct_spin1

from nhqc_adapters.pyscf.checks import unsupported
from nhqc_adapters.pyscf.cisd import cisd_states
from nhqc_adapters.pyscf.classes import require_known
from nhqc_adapters.pyscf.determinants import active_space_states, fci_states
from nhqc_adapters.pyscf.dyson import dyson_model, gives_dyson_only
from nhqc_adapters.pyscf.eom import eom_states
from nhqc_adapters.pyscf.invariants import CHANGED
from nhqc_adapters.pyscf.reference import counted_from
from nhqc_adapters.pyscf.response import response_states
from nhqc_adapters.pyscf.states import RealStates
from nhqc_plugin.hamiltonian.cap import ShapeLike, as_shape
from nhqc_plugin.hamiltonian.hermitian import charge_centre
from nhqc_plugin.resonances.projected import ProjectedModel
from nhqc_plugin.support.arrays import RealArray
from nhqc_plugin.support.errors import InputError, warn
from nhqc_plugin.support.messages import Message, warning, warnings_among
from nhqc_plugin.support.pyscf_private import parsed_basis
from nhqc_plugin.support.version import __version__

# In hartree: overlap times energy gap, which is zero for exact eigenstates.
_LARGEST_COUPLING = 1e-3
_DISTINCT_ROOTS = 1e-4
_COUNT_TOLERANCE = 1e-3
# In bohr²: the summed squares of transition dipoles that only the solver's noise allows.
_DARK = 1e-6


def from_pyscf(
    solver: Any, cap: ShapeLike = "box", *, reference: Any = None, dyson: bool = False
) -> ProjectedModel | Any:
    """Project an absorbing potential, and the dipole, on the roots of a finished PySCF calculation.

    The Hamiltonian and the electron count are the calculation's, with its X2C, point charges, solvent or
    `nelec`. In a solvent, all states of an active space feel one reaction field. Where the spin is pure,
    the labels are S0, S1, T1, D0 and so on. Roots that ``fix_spin_`` has shifted are left out.

    An object whose parts no longer belong together, as after ``mol.set_geom_``, is refused: the orbitals
    must be orthonormal, each density must count the electrons, and the Hamiltonian must be diagonal over
    the roots to 1e-4 hartree (1e-3 for an active space in a solvent). The last check costs about one
    iteration of the solver. It is left out for PDFT, and for FCI or an active space with an unconverged root.

    Args:
        solver: FCI, CASCI, averaged CASSCF or PDFT, CISD, TDA, TDHF, TDDFT or EOM-CCSD, with several roots.
        cap: a Box, a Voronoi, a function of x, y and z, or a text form. "box" suggests the onsets.
        reference: a second finished calculation, or a total energy, from which positions are counted.
            One with an electron less, such as the neutral for an anion, or a bare number, is also the
            threshold. Response methods, EOM-EA and systems of one or two electrons bring their own.
        dyson: take the Dyson orbitals of an EOM-IP or EOM-EA object, and project nothing.

    Returns:
        A ProjectedModel; or with `dyson`, and always for ADC and unrestricted EOM-IP, a model whose
        ``to_dataset(**options)`` computes the spectrum from the Dyson orbitals.
    """
    if dyson or gives_dyson_only(solver):
        if reference is not None or not (isinstance(cap, str) and cap == "box"):
            raise InputError(
                f"the Dyson orbitals of {type(solver).__name__} take no cap or reference; leave them out, "
                "and give to_dataset the options of a job"
            )
        return dyson_model(solver)
    shape = as_shape(cap)
    states = _real_states(solver)
    if len(states.energies) - states.response < 2:
        raise InputError(
            f"the {states.method} calculation has a single root, but a resonance emerges only from several; "
            "ask for more with nroots or nstates, or with state_average_ for CASSCF"
        )
    if not states.thresholds and states.core and states.electrons <= 2:
        # The threshold of one or two electrons is exact.
        core, overlap = states.core(), states.mol.intor_symmetric("int1e_ovlp")
        ion = core.constant if states.electrons == 1 else core.lowest_level(overlap)
        states = replace(states, thresholds={"ion": float(ion)})
    if reference is not None:
        states = counted_from(reference, solver, states)
    for message in warnings_among(states.messages):
        warn(message)
    mol = states.mol
    shape = shape.placed(mol)
    with mol.with_common_origin(charge_centre(mol)):
        operators = [mol.intor_symmetric("int1e_ovlp"), shape.matrix(mol), *mol.intor_symmetric("int1e_r")]
    number, *projected = states.contract(np.array(operators))
    _require_count(np.diagonal(number), states)
    orthonormaliser = _orthonormaliser(number / states.electrons, states)
    absorber, *dipoles = orthonormaliser @ np.array(projected) @ orthonormaliser
    return ProjectedModel(
        states.energies,
        absorber,
        dipoles,
        states.labels,
        reference_energy=states.reference_energy,
        thresholds=states.thresholds,
        response=states.response,
        provenance={**_provenance(states), "method": states.method, "cap": str(shape)},
        messages=[*states.messages, *_dark_axes(np.array(dipoles), states)],
    )


def _real_states(solver: Any) -> RealStates:
    if not isinstance(getattr(solver, "mol", None), gto.Mole) and not isinstance(
        solver, direct_spin1.FCIBase
    ):
        raise unsupported(solver)
    require_known(solver)
    if isinstance(solver, direct_spin1.FCIBase):
        return fci_states(solver)
    if isinstance(solver, mcscf.casci.CASBase):
        return active_space_states(solver)
    if isinstance(solver, cisd.CISD):
        return cisd_states(solver)
    if isinstance(solver, tdscf.rhf.TDBase):
        return response_states(solver)
    if isinstance(solver, eom_rccsd.EOM):
        return eom_states(solver)
    raise unsupported(solver)


def _require_count(counts: RealArray, states: RealStates) -> None:
    worst = int(np.abs(counts - states.electrons).argmax())
    if not abs(counts[worst] / states.electrons - 1) < _COUNT_TOLERANCE:
        raise InputError(
            f"the density of the {states.method} root {states.labels[worst]!r} holds {counts[worst]:.4g} "
            f"electrons, not {states.electrons}; run it again; {CHANGED}"
        )


def _orthonormaliser(overlap: RealArray, states: RealStates) -> RealArray:
    """overlap^(-1/2), since an iterative solver may leave degenerate roots overlapping."""
    coupling = np.abs(overlap * np.subtract.outer(states.energies, states.energies))
    if coupling.max() > _LARGEST_COUPLING:
        first, second = (states.labels[int(k)] for k in np.unravel_index(coupling.argmax(), coupling.shape))
        raise InputError(
            f"the {states.method} roots {first!r} and {second!r} overlap though their energies differ, "
            "so they are no eigenstates; converge the calculation more tightly"
        )
    if np.linalg.svd(overlap, compute_uv=False).min() < _DISTINCT_ROOTS:
        raise InputError(
            f"the {states.method} calculation found one root twice; run it again with other nroots"
        )
    # Older SciPy may return long doubles.
    return np.linalg.inv(scipy.linalg.sqrtm(overlap).astype(complex)).real


def _dark_axes(dipoles: RealArray, states: RealStates) -> list[Message]:
    """A warning if the roots lack a whole irrep, as they do by default when a solver uses symmetry."""
    lowest = int(states.energies.argmin())
    moments = np.delete(dipoles[:, lowest], lowest, axis=1)
    strengths = np.linalg.eigvalsh(moments @ moments.T)
    dark = int(np.sum(strengths < _DARK))
    if not dark:
        return []
    axes = ["xyz"[axis] for axis in range(3) if np.sum(moments[axis] ** 2) < _DARK]
    where = " or ".join(axes) if len(axes) == dark else "some directions"
    return [
        warning(
            "dark-axes",
            f"no root is reached from {states.labels[lowest]!r} by light polarized along {where}, so a cross "
            "section for that light or for a randomly oriented target lacks their part; "
            "add roots of other irreps",
        )
    ]


def _provenance(states: RealStates) -> dict[str, Any]:
    mol = states.mol
    return {
        "program": "PySCF",
        "versions": {"pyscf": pyscf.__version__, "nhqc-plugin": __version__},
        "geometry": [[mol.atom_symbol(atom), mol.atom_coord(atom).tolist()] for atom in range(mol.natm)],
        "geometry_unit": "bohr",
        "charge": int(mol.atom_charges().sum()) - states.electrons + states.added,
        "spin": states.unpaired,
        "basis": mol.basis if isinstance(mol.basis, str) else parsed_basis(mol),
    }
