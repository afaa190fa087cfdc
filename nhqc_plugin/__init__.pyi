from .dataset import Dataset as Dataset
from .dataset.helium_table import helium as helium
from .formats.calculations import from_pyscf as from_pyscf
from .formats.dyson_orbitals import DysonOrbitals as DysonOrbitals, dyson_orbitals as dyson_orbitals
from .formats.loading import load as load, load_model as load_model
from .hamiltonian.cap import CAP as CAP, Box as Box, Voronoi as Voronoi
from .hamiltonian.complex_basis import ComplexBasis as ComplexBasis
from .hamiltonian.complex_scaling import ComplexScaling as ComplexScaling
from .hamiltonian.sphere.size import RMatrix as RMatrix
from .jobs.job import Job as Job
from .jobs.run import compute as compute
from .jobs.scan.run import Scan as Scan, scan as scan
from .jobs.vibronic import vibronic as vibronic
from .methods.cc.ccsd import CCSD as CCSD
from .methods.cc.eom_charged import EOMEA as EOMEA, EOMIP as EOMIP
from .methods.cc.eom_ee import EOMCCSD as EOMCCSD
from .methods.dft import RKS as RKS, UKS as UKS
from .methods.fci import FCI as FCI
from .methods.koopmans import Koopmans as Koopmans
from .methods.response import CIS as CIS, RPA as RPA, TDDFT as TDDFT
from .methods.scf import RHF as RHF, UHF as UHF
from .resonances.projected import ProjectedModel as ProjectedModel
from .resonances.stabilization.graph import Stabilization as Stabilization, stabilization as stabilization
from .resonances.trajectory import Trajectory as Trajectory
from .spectra.channels import Photoelectrons as Photoelectrons, photoelectrons as photoelectrons
from .spectra.cross_section import absorption as absorption
from .spectra.electron_map import ElectronMap as ElectronMap, electron_map as electron_map
from .spectra.floquet.crossings import Crossing as Crossing, closest_approach as closest_approach
from .spectra.floquet.driven import Driven as Driven, floquet as floquet
from .spectra.floquet.exceptional import (
    ExceptionalPoint as ExceptionalPoint,
    exceptional_point as exceptional_point,
)
from .spectra.floquet.pump import Pump as Pump
from .spectra.floquet.scans import (
    PumpProbeMap as PumpProbeMap,
    PumpScan as PumpScan,
    pump_probe_map as pump_probe_map,
    pump_scan as pump_scan,
)
from .spectra.floquet.two_level import RotatingWave as RotatingWave, rotating_wave as rotating_wave
from .spectra.line_shape import Fano as Fano, fano as fano, fano_lines as fano_lines
from .spectra.lines import Line as Line, oscillator_strengths as oscillator_strengths, sum_rule as sum_rule
from .spectra.pulses.lindblad import SteadyState as SteadyState, steady_state as steady_state
from .spectra.pulses.loop import Loop as Loop, encircle as encircle
from .spectra.pulses.propagation import Propagation as Propagation, propagate as propagate
from .spectra.pulses.pulse import Pulse as Pulse
from .spectra.pulses.transient import (
    TransientAbsorption as TransientAbsorption,
    transient_absorption as transient_absorption,
)
from .spectra.rates import Rate as Rate, rate as rate
from .spectra.spectrum import Spectrum as Spectrum
from .support.errors import (
    ConvergenceError as ConvergenceError,
    FileError as FileError,
    InputError as InputError,
    MemoryLimitError as MemoryLimitError,
    MissingDipoleError as MissingDipoleError,
    NhqcError as NhqcError,
    NhqcWarning as NhqcWarning,
)
from .support.version import __version__ as __version__
