"""Calls in a fresh process, with limits on time and memory (POSIX only)."""

import multiprocessing
import os
import resource
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")

MEMORY_LIMIT = 12 * 2**30


class NoResult(Exception):
    """A contender gave no timing. The message is short enough for a table's cell."""


class TooSlow(NoResult):
    """A contender needs more than its time limit."""


def isolated(function: Callable[..., T], *arguments: Any, forks: bool = False) -> T:
    """The value of `function(*arguments)`, or `NoResult` with the reason.

    A process that `forks` starts with all that this one has loaded.
    """
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    context = multiprocessing.get_context("fork" if forks else "spawn")
    receiver, sender = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as scratch:
        process = context.Process(target=_serve, args=(sender, scratch, function, arguments))
        process.start()
        sender.close()
        try:
            value = receiver.recv()
        except EOFError:
            process.join()
            value = TooSlow() if process.exitcode == -signal.SIGALRM else NoResult("crashed")
        finally:
            process.kill()
            process.join()
    if isinstance(value, NoResult):
        raise value
    return value


def allow(seconds: float) -> None:
    """Inside `isolated`: end this process with `TooSlow` that long from now, even in C code."""
    signal.setitimer(signal.ITIMER_REAL, seconds)


def peak_bytes() -> int:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _serve(sender: Connection, scratch: str, function: Callable[..., Any], arguments: Any) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # stdout is for the tables
    tempfile.tempdir = scratch
    warnings.simplefilter("ignore")
    try:
        sender.send(function(*arguments))
    except NoResult as reason:
        sender.send(reason)
    except MemoryError:
        sender.send(NoResult(f"over {MEMORY_LIMIT >> 30} GB"))
    except Exception as error:
        print(f"{type(error).__name__}: {str(error)[:500]}", file=sys.stderr)
        sender.send(NoResult("failed"))
