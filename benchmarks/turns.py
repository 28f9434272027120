"""Two things timed in turns in one process, so that a slow spell of the machine falls on both."""

import os
import sys
from collections.abc import Callable
from statistics import harmonic_mean

import sbml_ssa as ssa
from benchmarks.ours import runner
from benchmarks.peers import PEERS
from benchmarks.work import Timing, Work

ROUNDS = 21


def against_peer(work: Work, peer: str, timing: Timing) -> list[float]:
    """The seconds of a peer and of `auto` on one core. The peer does the part in its `timing`."""
    _keep_to(_cores()[:1])
    ours, theirs = runner(ssa.load(work.path)), PEERS[peer][0](work.path)[timing.method]
    part, scaling = timing.sample, timing.seconds / timing.sample.seconds

    def one_round() -> list[float]:
        peers_time = scaling * theirs(part.runs, part.t_end, 1).seconds
        return [peers_time, ours(work.runs, work.t_end, 1).seconds]

    return _median_round(one_round)


def one_and_two_threads(work: Work) -> list[float]:
    """The seconds on one thread and on two. Shared cores differ, so one thread has a go on each."""
    model, cores = ssa.load(work.path), _cores()[:2]

    def seconds_on(some: list[int]) -> float:
        _keep_to(some)
        return runner(model, threads=len(some))(work.runs, work.t_end, 1).seconds

    def one_round() -> list[float]:
        first, both, second = map(seconds_on, (cores[:1], cores, cores[1:]))
        return [harmonic_mean([first, second]), both]

    return _median_round(one_round)


def _median_round(one_round: Callable[[], list[float]]) -> list[float]:
    """The pair of times with the median ratio, after a round that warms up."""
    _, *rounds = (one_round() for _ in range(1 + ROUNDS))
    return sorted(rounds, key=lambda times: times[0] / times[1])[ROUNDS // 2]


def _cores() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else [0, 1]


def _keep_to(cores: list[int]) -> None:
    if sys.platform == "linux":
        os.sched_setaffinity(0, cores)
