"""Running on what the user gave as `executor`."""

import logging
import pickle
import secrets
import shutil
import struct
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sbml_ssa.errors import SSAError
from sbml_ssa.execution import remote
from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.pools import Pool, Reports, Stopped, Threads
from sbml_ssa.execution.worker import Worker
from sbml_ssa.version import VERSION

_SECONDS_TO_CONNECT = 10
_REPORT = struct.Struct("dq")


def check(executor: Any) -> None:
    """Raise a ValueError unless the argument is an executor or None."""
    if not (executor is None or isinstance(executor, Executor) or _is_dask(executor)):
        raise ValueError(
            "executor must be a distributed.Client or a concurrent.futures.Executor, not"
            f" {executor!r}. For a Dask cluster or an address, give distributed.Client(it)."
        )


def pool_for(executor: Any, threads: int, worker: Worker, out: Floats | None) -> Pool:
    """The pool for a job. An executor that does not tell its size gets `threads` as a guess."""
    if executor is None:
        return Threads(worker, out, threads)
    if _is_dask(executor):
        from sbml_ssa.execution.cluster import Cluster

        return Cluster(executor, worker)
    workers = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", threads)
    if type(executor) is ThreadPoolExecutor:
        return Threads(worker, out, workers, executor)
    return Processes(executor, worker, workers)


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise SSAError('A cluster needs Dask. Run: pip install "sbml-ssa[dask]"') from None
    if not address.strip():  # Dask would start a cluster of its own
        raise ValueError("The scheduler's address is empty. Give it as tcp://HOST:PORT.")
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except OSError as error:
        raise SSAError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give"
            " the address that it prints."
        ) from error
    except ValueError as error:
        raise ValueError(f"{address!r} is not an address such as tcp://HOST:PORT.") from error
    # The client would log a traceback for a lost scheduler, which `Cluster` reports itself.
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with client:
            yield client
    finally:
        logger.setLevel(level)


class Processes:
    """Any `concurrent.futures.Executor`. A pool on this machine gets a folder to talk through."""

    seconds_per_task = 0.5
    tasks_per_worker = 2

    def __init__(self, executor: Executor, worker: Worker, workers: int) -> None:
        self._executor, self._workers = executor, workers
        self._job = remote.pack(worker)
        self._folder: Path | None = None

    def __enter__(self) -> "Processes":
        from concurrent.futures import ProcessPoolExecutor

        line: remote.Line = _Parcel(secrets.token_hex(16), self._job)
        if isinstance(self._executor, ProcessPoolExecutor | ThreadPoolExecutor):
            self._folder = Path(tempfile.mkdtemp(prefix="sbml-ssa-"))
            (self._folder / "job").write_bytes(self._job)
            line = _Folder(line.token, self._folder)
        self._line = pickle.dumps(line)
        return self

    def __exit__(self, *_: object) -> None:
        if self._folder:
            # Renamed first, so that no worker can add a file while it is emptied.
            closed = self._folder.rename(self._folder.with_suffix(".closed"))
            shutil.rmtree(closed, ignore_errors=True)

    def workers(self) -> int:
        return self._workers

    def submit(self, items: range) -> Future[RunBatch]:
        return self._executor.submit(remote.work, VERSION, self._line, items.start, len(items))

    def reports(self, firsts: list[int]) -> Reports:
        paths = [self._folder / str(first) for first in firsts] if self._folder else []
        return [_REPORT.unpack(path.read_bytes()) for path in paths if path.exists()]


@dataclass(frozen=True)
class _Parcel:
    """The line of an executor about which nothing is known: the job goes with every task."""

    token: str
    job: bytes

    def fetch(self) -> bytes:
        return self.job

    def report(self, first: int, done: float, firings: int) -> None:
        """There is no way back but the task's result."""


@dataclass(frozen=True)
class _Folder:
    """A private folder that holds the job and a report from each task. Without it, tasks stop."""

    token: str
    path: Path

    def fetch(self) -> bytes:
        return (self.path / "job").read_bytes()

    def report(self, first: int, done: float, firings: int) -> None:
        try:
            (self.path / "job").stat()
        except FileNotFoundError:
            raise Stopped from None
        with suppress(OSError):
            draft = self.path / f"{first}.new"
            draft.write_bytes(_REPORT.pack(done, int(firings)))
            draft.replace(self.path / str(first))


def _is_dask(executor: Any) -> bool:
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))
