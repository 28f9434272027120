"""What runs in another process. `work` keeps its place and its first argument in every version."""

import pickle
import socket
import time
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from sbml_ssa.errors import SimulationError
from sbml_ssa.locks import PREPARING
from sbml_ssa.version import VERSION

if TYPE_CHECKING:
    from sbml_ssa.execution.batches import Computer, RunBatch

_SECONDS_BETWEEN_REPORTS = 0.3
_MOST_JOBS = 4

#: The latest jobs, compiled for this process, by token.
_computers: dict[str, "Computer"] = {}


class Line(Protocol):
    """A task's line back to the process that started the job. It is sent with each task."""

    @property
    def token(self) -> str:
        """What tells this job from all others."""

    def fetch(self) -> bytes:
        """The job, as `pack` made it."""

    def report(self, first: int, done: float, firings: int) -> None:
        """Say how far a task is. Raises `Stopped` if it is no longer wanted."""


def pack(computer: "Computer") -> bytes:
    """What a worker needs to compile the job for its own processor."""
    job = computer.job
    slim = replace(job, definition=replace(job.definition, source=""))
    return zlib.compress(pickle.dumps((slim, computer.summary)), level=1)


def work(version: str, pickled_line: bytes, first: int, count: int) -> "RunBatch":
    """Compute a piece. Nothing is unpickled until the versions are known to agree."""
    if version != VERSION:
        raise SimulationError(
            f"A worker on {socket.gethostname()} has sbml-ssa {VERSION}, but this job was started"
            f" with {version}. Install the same version everywhere, and restart the workers."
        )
    line: Line = pickle.loads(pickled_line)
    computer = _computer(line)
    due = time.monotonic() + _SECONDS_BETWEEN_REPORTS

    def tick(done: float, firings: int) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + _SECONDS_BETWEEN_REPORTS
            line.report(first, done, firings)

    return computer.piece(first, count, tick)


def _computer(line: Line) -> "Computer":
    from sbml_ssa.execution.batches import Computer
    from sbml_ssa.execution.worker import Worker

    with PREPARING:
        computer = _computers.pop(line.token, None)
        if computer is None:
            job, summary = pickle.loads(zlib.decompress(line.fetch()))
            computer = Computer(job, Worker(job), summary)
        _computers[line.token] = computer
        if len(_computers) > _MOST_JOBS:
            del _computers[next(iter(_computers))]
    return computer
