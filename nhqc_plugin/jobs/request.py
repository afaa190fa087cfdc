"""What a job asks of its method."""

from collections.abc import Callable

from nhqc_plugin.jobs.job import Job
from nhqc_plugin.methods.ion.choice import CORRELATED
from nhqc_plugin.methods.ion.state import IonStates
from nhqc_plugin.methods.plan import Request, Sizes
from nhqc_plugin.methods.reference import RealReference
from nhqc_plugin.methods.scf import SCF


def request_of(
    job: Job, sizes: Sizes, unrotated: Callable[[], SCF | RealReference], given_ion: IonStates | None
) -> Request:
    """Return the job's request. The other arguments are those fields of it that the job does not have."""
    return Request(
        sizes=sizes,
        unrotated=unrotated,
        start=job.start,
        stop=job.stop,
        known_threshold=job.threshold,
        frozen=job.frozen,
        resolution=job.resolution,
        thresholds=job.thresholds or CORRELATED,
        own_basis=job.basis is not None,
        given_ion=given_ion,
    )
