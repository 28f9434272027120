"""Two things timed in turns in one process, so that a slow spell of the machine falls on both."""

import os
import sys
import time
from collections.abc import Callable
from functools import cache
from statistics import harmonic_mean

import sbml_ssa as ssa
from benchmarks.ours import runner
from benchmarks.peers import PEERS
from benchmarks.work import Timing, Work

ROUNDS = 21


def against_peer(work: Work, peer: str, timing: Timing) -> list[float]:
    """The seconds of a peer and of `auto` on one core. The peer does the part in its `timing`."""
    keep_to(cores()[:1])
    ours, theirs = runner(ssa.load(work.path)), PEERS[peer][0](work.path)[timing.method]
    part, scaling = timing.sample, timing.seconds / timing.sample.seconds

    def one_round() -> list[float]:
        peers_time = scaling * theirs(part.runs, part.t_end, 1).seconds
        return [peers_time, ours(work.runs, work.t_end, 1).seconds]

    return median_round(one_round)


def one_and_two_threads(work: Work) -> list[float]:
    """The seconds on one thread and on two. Shared cores differ, so one thread has a go on each."""
    model, pair = ssa.load(work.path), cores()[:2]

    def seconds_on(some: list[int]) -> float:
        keep_to(some)
        return runner(model, threads=len(some))(work.runs, work.t_end, 1).seconds

    def one_round() -> list[float]:
        first, both, second = map(seconds_on, (pair[:1], pair, pair[1:]))
        return [harmonic_mean([first, second]), both]

    return median_round(one_round)


def seconds_of(call: Callable[[], object], repeats: int = 1) -> float:
    """The mean time of a call."""
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def median_round(one_round: Callable[[], list[float]]) -> list[float]:
    """The pair of times with the median ratio, after a round that warms up."""
    _, *rounds = (one_round() for _ in range(1 + ROUNDS))
    return sorted(rounds, key=lambda times: times[0] / times[1])[ROUNDS // 2]


@cache
def cores() -> list[int]:
    """The cores that the process could use when it began."""
    return sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else [0, 1]


def keep_to(some: list[int]) -> None:
    """Run on these cores only."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, some)
