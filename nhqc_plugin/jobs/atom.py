"""The job for a one- or two-electron atom: an automatic basis, and the spherical solver."""

from pyscf import gto

from nhqc_plugin.finish import RawPoles
from nhqc_plugin.hamiltonian.even_tempered import binding_energy, even_tempered_basis
from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.atomic.solver import atomic_poles
from nhqc_plugin.support.constants import EXACT_ATOM_ANGLES
from nhqc_plugin.support.errors import InputError
from nhqc_plugin.support.units import HARTREE_EV

_PHOTONS = {1: 5, 2: 2}


def atom_molecule(job: Job) -> gto.Mole:
    spin = job.spin or 0
    binding = binding_energy(job.protons, job.electrons, spin)
    if binding <= 0:
        raise InputError(f"{job.name} has no bound state of spin {spin} to start from; leave the spin out")
    if job.start is None and job.threshold is None and job.stop is not None and job.stop < 0.9 * binding:
        raise InputError(
            f"the window ends below the threshold, near {binding * HARTREE_EV:.3g} eV; "
            "raise it, or give --from too for the bound lines"
        )
    basis = even_tempered_basis(job.protons, job.electrons, spin, job.stop or 0.0)
    return gto.M(atom=list(job.atoms), unit="bohr", basis=basis, charge=job.charge, spin=spin, verbose=0)


def raw_poles(job: Job) -> list[RawPoles]:
    for option in ("basis", "diffuse", "auxbasis", "density_fit", "frozen"):
        if getattr(job, option):
            raise InputError(
                f"'{option}' does not apply to exact complex scaling, which builds its own basis; "
                "leave it out, or choose the hamiltonian complex-basis"
            )
    records = atomic_poles(
        atom_molecule(job),
        job.angles or EXACT_ATOM_ANGLES[job.electrons],
        photons=_PHOTONS[job.electrons],
        max_memory=job.max_memory,
        stop=job.stop or 0.0,
        resolution=job.resolution,
    )
    first, *higher = ((channel.energy - records[0].poles[0]).real for channel in records[0].channels)
    # Up to the second threshold, which takes in the lowest series of doubly excited states.
    drawn = first, higher[0] if higher else 4 * first
    highest = max(job.stop or 0.0, 4.0 * job.protons**2)
    return [raw.with_validity(photon_window=drawn, window=(0.0, highest)) for raw in records]
