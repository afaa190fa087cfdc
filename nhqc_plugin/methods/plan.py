"""How a job runs a method: from what the user asks, through the ion's states, to a plan and its poles."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pyscf import gto

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.sphere.size import RMatrix
from nhqc_plugin.methods.ion.choice import CORRELATED, Choice
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF
from nhqc_plugin.methods.sphere.reference import SphereReference
from nhqc_plugin.methods.stages import Stages
from nhqc_plugin.methods.window import photon_window
from nhqc_plugin.support.messages import Message


class Sizes(NamedTuple):
    """What a job's cost follows from."""

    mol: gto.Mole
    functions: int  # with the diffuse set
    fitting: int | None  # None for exact integrals


@dataclass(frozen=True, kw_only=True)
class Request:
    """What a job asks of its method. None leaves the choice to the plan.

    Args:
        sizes: the molecule, and how many functions the job has.
        unrotated: runs the SCF in all of the job's functions at θ = 0, for energies that need them all.
            On the sphere, that is the real reference.
        sphere: its settings; None for a Hamiltonian over Gaussians.
        start, stop: the ends of the photon window.
        known_threshold: the first threshold, to which the spectrum will be shifted.
        adiabatic: that threshold is between vibrational levels, and so no orbital's binding energy.
        frozen: the number of frozen orbitals.
        resolution: a FWHM; 0 asks for the real axis.
        thresholds: where the holes of CIS and the RPA are put.
        own_basis: the user named the basis, so the Dyson orbitals keep to it.
        given_ion: the states of the ion, if the user has them already.
    """

    sizes: Sizes
    unrotated: Callable[[], SCF | RealReference]
    sphere: RMatrix | None = None
    start: float | None = None
    stop: float | None = None
    known_threshold: float | None = None
    adiabatic: bool = False
    frozen: int | None = None
    resolution: float | None = None
    thresholds: Choice = CORRELATED
    own_basis: bool = False
    given_ion: IonStates | None = None

    def window_above(self, threshold: float) -> tuple[float, float]:
        """Return the job's photon window for this computed first threshold."""
        return photon_window(threshold, self.sizes.mol.charge, self.start, self.stop, self.known_threshold)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All that is decided before the poles. Every angle gets the same one, and none changes it.

    Args:
        window: the photon energies for which the spectrum is converged.
        ion: the states of the ion, for a method that builds on them.
        frozen: the number of frozen orbitals.
        resolution: a FWHM; None or 0 for the real axis.
        bound_lines: the lines below the window are sought too.
        smallest_exponent: one that the diffuse set must reach, unless the job states its own.
        satellite: the energy of a known state of the ion that has no channel.
        messages: what the user is told of these choices.
    """

    window: tuple[float, float]
    ion: IonStates | None = None
    frozen: int = 0
    resolution: float | None = None
    bound_lines: bool = False
    smallest_exponent: float | None = None
    satellite: float | None = None
    messages: tuple[Message, ...] = ()


class Recipe(ABC):
    """The steps of one method, in the order in which a job calls them."""

    @abstractmethod
    def memory(self, request: Request) -> float:
        """Estimate the bytes needed besides the integrals, from the sizes alone."""

    def ion_states(self, reference: RealReference, request: Request) -> IonStates | None:
        """Return the states that lack an electron; None for a method that adds one."""
        return None

    @abstractmethod
    def plan(self, reference: RealReference, ion: IonStates | None, request: Request) -> Plan:
        """Decide what the request leaves open."""

    @abstractmethod
    def solve(self, mf: SCF, plan: Plan, stages: Stages) -> RawPoles:
        """Return the poles from the converged SCF at one angle. `stages` keeps a long calculation's parts."""

    def solve_in_sphere(self, start: SphereReference, plan: Plan) -> RawPoles:
        """Return the poles in one R-matrix sphere, for a method whose row says that it has one."""
        raise NotImplementedError
