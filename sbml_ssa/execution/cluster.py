"""Running on a Dask cluster. Dask itself runs a lost worker's tasks again."""

import pickle
import secrets
import socket
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import distributed

from sbml_ssa.errors import SimulationError
from sbml_ssa.execution import remote
from sbml_ssa.execution.batches import RunBatch
from sbml_ssa.execution.pools import Reports, Stopped
from sbml_ssa.execution.worker import Worker
from sbml_ssa.version import VERSION

_SECONDS_BETWEEN_COUNTS = 0.5


class Cluster:
    """A pool of Dask workers. The scheduler holds the job, and each worker fetches it once."""

    seconds_per_task = 1.0
    tasks_per_worker = 2

    def __init__(self, client: distributed.Client, worker: Worker) -> None:
        if client.asynchronous or client.status != "running":
            raise ValueError("executor must be a Dask client that is open and not asynchronous.")
        self._client, self._worker = client, worker
        self._token = f"sbml-ssa-{secrets.token_hex(16)}"
        self._line = pickle.dumps(_Scheduler(self._token))
        self._executor = client.get_executor(pure=False)
        self._entry = _entry()
        self._reports: dict[int, tuple[float, int]] = {}
        self._workers, self._next_count = 0, 0.0

    def __enter__(self) -> "Cluster":
        self._client.set_metadata(self._token, remote.pack(self._worker))
        self._client.subscribe_topic(self._token, self._note)
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._executor.shutdown(wait=False)
                self._client.unsubscribe_topic(self._token)
                self._client.set_metadata(self._token, None)
        elif isinstance(error, Exception):
            raise SimulationError("The connection to the Dask scheduler was lost.") from error
        if isinstance(error, distributed.KilledWorker):
            raise SimulationError(
                "Several Dask workers died on the same runs, perhaps for lack of memory."
                " Their logs say why."
            ) from error
        if isinstance(error, ImportError):
            raise SimulationError(str(error)) from error

    def workers(self) -> int:
        if (now := time.monotonic()) >= self._next_count:
            self._workers = sum(self._client.nthreads().values())
            self._next_count = now + _SECONDS_BETWEEN_COUNTS
        return self._workers

    def submit(self, items: range) -> Future[RunBatch]:
        return self._executor.submit(self._entry, VERSION, self._line, items.start, len(items))

    def reports(self, firsts: list[int]) -> Reports:
        self._reports = {first: self._reports[first] for first in firsts if first in self._reports}
        return list(self._reports.copy().values())

    async def _note(self, event: tuple[float, Any]) -> None:
        first, done, firings = event[1]
        self._reports[first] = done, firings


@dataclass(frozen=True)
class _Scheduler:
    """A task's line through the scheduler."""

    token: str

    def fetch(self) -> bytes:
        return distributed.get_client().get_metadata(self.token)

    def report(self, first: int, done: float, firings: int) -> None:
        here = distributed.get_worker()
        task = here.state.tasks.get(here.get_current_task())
        if task is None or task.state == "cancelled":
            raise Stopped
        here.log_event(self.token, [first, float(done), int(firings)])


def _entry() -> Callable[..., RunBatch]:
    """`worker.work` in a local function. Dask sends that by value, so it always loads."""

    def sbml_ssa_runs(version: str, *arguments: Any) -> Any:
        try:
            from sbml_ssa.execution.remote import work
        except ImportError as error:
            raise ImportError(
                f"A worker on {socket.gethostname()} cannot import sbml-ssa ({error})."
                f" Install version {version} there, and restart the worker."
            ) from None
        return work(version, *arguments)

    return sbml_ssa_runs
