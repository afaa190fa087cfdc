"""A small real instance of each public class and result, made by calls that the releases understand."""

import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from pyscf import gto

import nhqc_plugin as nhqc
from nhqc_plugin.errors import FileError
from nhqc_plugin.resonances.summary import discrete_poles

H2 = "H 0 0 0; H 0 0 0.74"
DIFFUSE = {"lmax": 1, "smallest": 0.03, "ratio": 3}
PAIR = ("2s2p", "2p2 1S")
OMEGA = np.linspace(2.204, 2.217, 5)
# LiH binds an electron, which gives the scan a curve.
SCAN = """
geometry = "Li 0 0 0; H 0 0 {r}"
method = "koopmans"
basis = "6-31g"
density_fit = false
diffuse = { lmax = 1, largest = 0.01, smallest = 0.001, ratio = 3, atoms = false }
scan = { r = [1.6, 1.65] }
"""


def reference(kind):
    mol = gto.M(atom=H2, basis="6-31g", verbose=0)
    return kind(mol, nhqc.ComplexBasis(0.2, diffuse={"lmax": 1, "smallest": 0.1})).run()


def pumps():
    """Return a path through the exceptional point of PAIR."""
    omega = instance("ExceptionalPoint").pump.omega
    return [nhqc.Pump(omega, amplitude) for amplitude in np.linspace(1e-4, 5e-4, 5)]


def scan():
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as executor:
        job = Path(folder, "job.toml")
        job.write_text(SCAN, "utf-8")
        return nhqc.scan(job, Path(folder, "scan"), executor=executor)


def barrier():
    """Return the resonance of V = 7.5 r² exp(-r), on a grid with an absorber."""
    r = 0.15 * np.arange(1, 101)
    kinetic = (2 * np.eye(len(r)) - np.eye(len(r), k=1) - np.eye(len(r), k=-1)) / (2 * 0.15**2)
    energies, vectors = np.linalg.eigh(kinetic + np.diag(7.5 * r**2 * np.exp(-r)))
    vectors = vectors[:, :30]
    return nhqc.ProjectedModel(energies[:30], vectors.T * np.maximum(r - 7, 0) ** 2 @ vectors)


def stabilization():
    """Return the graph of one level that three others cross."""
    scales = np.linspace(0.5, 2, 40)
    matrices = np.array([np.diag([1, 0.6 * scale, 1.0 * scale, 1.6 * scale]) for scale in scales])
    matrices[:, 0, 1:] = matrices[:, 1:, 0] = 0.02
    return nhqc.Stabilization(scales, np.linalg.eigvalsh(matrices))


# Each is named by its class in the release, which need not be today's.
MAKERS = {
    "Job": lambda: nhqc.Job(
        (("H", (0, 0, 0)), ("H", (0, 0, 1.4))), method="cis", basis="6-31g", diffuse=DIFFUSE
    ),
    "Dataset": lambda: nhqc.compute(instance("Job")),
    "Scan": scan,
    "ScanPoint": lambda: instance("Scan").points[0],
    "Curve": lambda: instance("Scan").curves[0],
    "Spectrum": lambda: nhqc.absorption(nhqc.helium(), OMEGA),
    "Fano": lambda: nhqc.fano(nhqc.helium(), "2s2p"),
    "Line": lambda: nhqc.oscillator_strengths(nhqc.helium())[0],
    "Pole": lambda: discrete_poles(nhqc.helium(), 0.0)[0],
    "Photoelectrons": lambda: nhqc.photoelectrons(instance("Dataset"), [0.8]),
    "Peaks": lambda: instance("Photoelectrons").peaks,
    "DysonOrbitals": lambda: nhqc.dyson_orbitals(instance("Dataset")),
    "Stabilization": stabilization,
    "Pump": lambda: pumps()[0],
    "Driven": lambda: nhqc.floquet(nhqc.helium(), instance("Pump")),
    "DressedState": lambda: instance("Driven").dressed("2s2p"),
    "DrivenSpectrum": lambda: instance("Driven").absorption(OMEGA),
    "ExceptionalPoint": lambda: nhqc.exceptional_point(nhqc.helium(), *PAIR),
    "JordanChain": lambda: instance("ExceptionalPoint").chain,
    "RotatingWave": lambda: nhqc.rotating_wave(nhqc.helium(), *PAIR),
    "Crossing": lambda: nhqc.closest_approach(nhqc.helium(), pumps(), *PAIR),
    "PumpScan": lambda: nhqc.pump_scan(nhqc.helium(), pumps(), PAIR),
    "PumpProbeMap": lambda: nhqc.pump_probe_map(nhqc.helium(), pumps(), OMEGA),
    "ComplexScaling": lambda: nhqc.ComplexScaling(0.2),
    "ComplexBasis": lambda: nhqc.ComplexBasis(0.2),
    "Box": lambda: nhqc.Box(3, 3, 3),
    "Voronoi": lambda: nhqc.Voronoi(3),
    "CAP": lambda: nhqc.CAP(0.01, instance("Box")),
    "RHF": lambda: reference(nhqc.RHF),
    "UHF": lambda: reference(nhqc.UHF),
    "RKS": lambda: reference(nhqc.RKS),
    "UKS": lambda: reference(nhqc.UKS),
    "TDDFT": lambda: nhqc.TDDFT(instance("RKS")).run(),
    "CIS": lambda: nhqc.CIS(instance("RHF")).run(),
    "RPA": lambda: nhqc.RPA(instance("RHF")).run(),
    "FCI": lambda: nhqc.FCI(instance("RHF")).run(),
    "Koopmans": lambda: nhqc.Koopmans(instance("RHF")).run(),
    "CCSD": lambda: nhqc.CCSD(instance("RHF")).run(),
    "EOMCCSD": lambda: nhqc.EOMCCSD(instance("CCSD")).run(),
    "EOMIP": lambda: nhqc.EOMIP(instance("CCSD")).run(),
    "EOMEA": lambda: nhqc.EOMEA(instance("CCSD")).run(),
    "ProjectedModel": barrier,
    "Trajectory": lambda: instance("ProjectedModel").trajectory(np.geomspace(0.003, 1, 20)),
    "Resonance": lambda: instance("Trajectory").best(),
    "StationaryPoint": lambda: instance("Resonance").corrected,
    "FileError": lambda: FileError("job.out", "is empty", 1),
}


@cache
def instance(name):
    with warnings.catch_warnings():
        # The bases are far too small, and the code says so.
        warnings.simplefilter("ignore", nhqc.NhqcWarning)
        return MAKERS[name]()
