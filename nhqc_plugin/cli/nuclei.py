"""The flags of nhqc run that let the nuclei move."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from nhqc_plugin.support.errors import InputError

if TYPE_CHECKING:
    from nhqc_plugin.jobs.job import Job


def add_nuclei_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("nuclear motion")
    group.add_argument(
        "--nuclei",
        metavar="HOW",
        help="fixed (default), vibrating (the ion's vibrational levels) or ensemble (a mean over geometries)",
    )
    group.add_argument(
        "--vibrations",
        metavar="FILE",
        help="an ezFCF input, whose modes and gradients replace those of B3LYP",
    )
    group.add_argument(
        "--temperature",
        type=float,
        metavar="K",
        help="of the vibrations (default: 0), or of an atom's fine structure (300)",
    )
    group.add_argument("--samples", type=int, metavar="N", help="geometries in the ensemble (default: 32)")
    group.add_argument("--seed", type=int, metavar="N", help="of the ensemble (default: 0)")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes for the ensemble")
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="or a Dask scheduler, on a network that you trust"
    )


@contextmanager
def executor_of(args: argparse.Namespace, job: "Job") -> "Iterator[tuple[Job, Executor | None]]":
    """Yield the job, with the memory that each local worker may take, and the executor that was asked for."""
    from nhqc_plugin.jobs.scan.cluster import dask_executor
    from nhqc_plugin.jobs.scan.local import LocalWorkers
    from nhqc_plugin.support.memory import default_max_memory

    if args.workers is None and args.scheduler is None:
        yield job, None
    elif job.nuclei != "ensemble":
        raise InputError("--workers and --scheduler serve only --nuclei ensemble; leave them out")
    elif args.scheduler is not None:
        with dask_executor(args.scheduler) as executor:
            yield job, executor
    elif args.workers < 1:
        raise InputError(f"the number of workers must be a whole number from 1, not {args.workers}")
    else:
        with LocalWorkers(args.workers) as executor:
            yield replace(job, max_memory=job.max_memory or default_max_memory() / args.workers), executor
