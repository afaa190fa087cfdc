"""Logs that hold several jobs, and jobs that did not end well.

A job without its closing message is read, with a note, if the log has the total time, or the end of every
OpenMolcas module in its input.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Generic, TypeVar

from nhqc_adapters.common.log import Log, Match, Rules
from nhqc_plugin.support.errors import FileError
from nhqc_plugin.support.messages import Message, note

# What compilers, kernels and batch systems print when they end a program.
CRASH = (
    r"(?:forrtl: (?:severe|error)|Segmentation fault|slurmstepd: error:.*(?:CANCELLED|oom.kill)"
    r"|terminate called|Program received signal).*"
)


@dataclass
class Job:
    line: int  # where it starts
    last_line: int = 0
    finished: bool = False
    fault: tuple[int, str] | None = None  # the first sign of failure: its line and the cause
    unreadable: FileError | None = None  # why the log could not be read past a point in this job
    notes: list[Message] = field(default_factory=list)

    @property
    def has_states(self) -> bool:
        raise NotImplementedError

    def fail(self, line: int, cause: str) -> None:
        self.fault = self.fault or (line, cause)

    def crash(self, line: int, message: str) -> None:
        if self.finished:
            self.notes.append(
                note("late-crash", f"a crash after the end of the job was passed over (line {line})")
            )
        else:
            self.fail(line, f"the job crashed ({message})")

    def end_without_banner(self, evidence: str) -> None:
        if not self.finished:
            self.finished = True
            self.notes.append(
                note("no-closing-message", f"the log has no closing message, but was read since {evidence}")
            )

    def why_no_states(self, wanted: str) -> str:
        return f"holds no {wanted}"

    def require_sound(self, path: Path, remedy: str = "") -> None:
        if self.fault:
            line, cause = self.fault
            raise FileError(path, f"{cause}; correct the job and run it again{remedy}", line)
        if self.unreadable:
            raise self.unreadable
        if not self.finished:
            raise FileError(
                path,
                "the job stops here without its closing message: it is truncated, crashed or still "
                f"running; wait for it, or run it again{remedy}",
                self.last_line,
            )


AnyJob = TypeVar("AnyJob", bound=Job)


class JobParser(Generic[AnyJob]):
    """The jobs of a log so far. `begin`, `finish` and `crash` serve as handlers in its rules."""

    def __init__(self, path: Path, new_job: Callable[[int], AnyJob], title: str = "log") -> None:
        self.log = Log(path, title)
        self.runs: list[AnyJob] = []
        self._new_job = new_job

    @property
    def run(self) -> AnyJob:
        if not self.runs:
            self.begin()
        return self.runs[-1]

    def parse(self, rules: Rules) -> list[AnyJob]:
        self.log.scan({**rules, CRASH: JobParser.crash}, self)
        self.run.last_line = self.log.number
        note_surprises(self.log, self.runs)
        return self.runs

    def begin(self, _: Match | None = None) -> None:
        if self.runs:
            self.run.last_line = self.log.number - 1
        self.runs.append(self._new_job(self.log.number))

    def finish(self, _: Match) -> None:
        self.run.finished = True

    def crash(self, match: Match) -> None:
        self.run.crash(self.log.number, repr(match[0][:120]))


def note_surprises(log: Log, jobs: Sequence[Job]) -> None:
    for job in jobs:
        job.notes += [
            note("stray-lines", f"{what} was passed over (first at line {k})")
            for what, k in log.surprises.items()
        ]


def chosen_job(path: Path, jobs: Sequence[AnyJob], number: object, wanted: str) -> tuple[AnyJob, int]:
    """The job with this number, or else the only one with states, and its number. It must be sound."""
    useful = [place for place, job in enumerate(jobs, 1) if job.has_states]
    if number is None:
        require_all_sound(path, jobs)
        if len(useful) > 1:
            listed = ", ".join(f"{place} (line {jobs[place - 1].line})" for place in useful[:10])
            raise FileError(
                path,
                f"the jobs {listed}{', ...' if len(useful) > 10 else ''} each hold states; "
                "choose one with --job (job=)",
                jobs[useful[1] - 1].line,
            )
        place = useful[0] if useful else len(jobs)
    elif isinstance(number, Integral) and not isinstance(number, bool) and 1 <= int(number) <= len(jobs):
        place = int(number)
    else:
        raise jobs[-1].unreadable or FileError(
            path, f"there is no job {number!r}; the jobs are numbered from 1 to {len(jobs)}"
        )
    job = jobs[place - 1]
    job.require_sound(path)
    if not job.has_states:
        remedy = f"choose job {useful[0]}" if useful else "run a job that computes them"
        raise FileError(path, f"job {place} {job.why_no_states(wanted)}; {remedy}", job.line)
    return job, place


def require_all_sound(path: Path, jobs: Sequence[Job]) -> None:
    sound = [place for place, job in enumerate(jobs, 1) if job.has_states and job.finished and not job.fault]
    for job in jobs:
        job.require_sound(path, f", or read job {sound[-1]} alone with --job (job=)" if sound else "")


def job_notes(place: int, jobs: Sequence[Job]) -> list[Message]:
    choice = [note("job-choice", f"job {place} of {len(jobs)} was read")] if len(jobs) > 1 else []
    return [*choice, *jobs[place - 1].notes]
