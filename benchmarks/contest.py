"""Tables of this library beside its peers."""

import argparse
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import metadata

from benchmarks import report
from benchmarks.agreement import FALSE_ALARM_RATE, disagreement
from benchmarks.isolation import NoResult, TooSlow, isolated
from benchmarks.ours import time_methods
from benchmarks.peers import PEERS, time_peer
from benchmarks.work import POINTS, Timing, Work


@dataclass(frozen=True)
class Row:
    """One piece of work: each contender's timing or why it has none, and whose means are off."""

    work: Work
    auto: Timing
    methods: dict[str, Timing | str]
    peers: dict[str, Timing | str]
    faults: dict[str, str]


def parser_for(description: str | None) -> argparse.ArgumentParser:
    """A parser with the flags for the data and the peers."""
    parser = report.parser_for(description)
    report.add_data_flag(parser)
    parser.add_argument(
        "--peers",
        nargs="*",
        choices=list(PEERS),
        default=[peer for peer, (_, package) in PEERS.items() if _is_installed(package)],
        help="the peers to time, if any (default: all that are installed)",
    )
    parser.add_argument(
        "--limit", type=float, default=120, help="seconds that a peer gets to load, and to run"
    )
    return parser


def _is_installed(package: str) -> bool:
    return any(metadata.distributions(name=package))


def print_heading(title: str, options: argparse.Namespace) -> None:
    """The title, the hardware and the rules."""
    report.print_heading(title, filter(_is_installed, (PEERS[peer][1] for peer in options.peers)))
    print(
        f"One core and {POINTS} output times. Loading and compiling are not timed, and each peer "
        "uses its fastest exact method.\n† Timed on part of the work and scaled up.\n"
        "‡ Not run: its loading time on a smaller network, scaled by size, is over the limit.\n"
    )


def compete(
    works: Iterable[Work], options: argparse.Namespace, methods: list[str]
) -> Iterator[Row]:
    """Time the rows, one process after another."""
    setup_per_reaction = dict.fromkeys(options.peers, 0.0)
    too_slow = f"over {options.limit:g} s"
    for work in (work for work in works if report.is_wanted(work.name, options.only)):
        auto, timings, references = isolated(time_methods, work, methods, bool(options.peers))
        peers: dict[str, Timing | str] = {}
        for peer in options.peers:
            if setup_per_reaction[peer] * work.reactions > options.limit:
                peers[peer] = too_slow + "‡"
                continue
            rival, setup = min(_seconds(peers), default=math.inf) / work.runs, 0.0
            try:
                peers[peer], setup = isolated(
                    time_peer, peer, work, references, rival, options.limit
                )
            except TooSlow:
                peers[peer], setup = too_slow, options.limit
            except NoResult as reason:
                peers[peer] = str(reason)
            if work.reactions:
                setup_per_reaction[peer] = setup / work.reactions
        faults = {
            name: fault
            for name, one in (timings | peers).items()
            if isinstance(one, Timing)
            and (fault := disagreement(one.sample, references[one.sample.t_end]))
        }
        yield Row(work, auto, timings, peers, faults)


def _seconds(timings: dict[str, Timing | str]) -> list[float]:
    return [one.seconds for one in timings.values() if isinstance(one, Timing)]


def print_contest(rows: Iterable[Row], peers: list[str]) -> list[Row]:
    """Print a line for each row as it comes, and return them."""
    done: list[Row] = []

    def lines() -> Iterator[list[str]]:
        for row in rows:
            done.append(row)
            rivals = _seconds(row.peers)
            yield [
                f"{row.work.name}, t = {row.work.t_end:,.15g}",
                f"{row.work.runs:,}",
                f"`{row.auto.method}`",
                report.figure(1e9 * row.auto.seconds / row.auto.sample.firings),
                *map(report.cell, [row.auto, *row.peers.values()]),
                f"{report.figure(min(rivals) / row.auto.seconds)}x" if rivals else "",
            ]

    header = ["Model", "Runs", "`auto`", "ns per firing", "sbml-ssa", *peers, "Lead"]
    report.print_table(header, lines())
    return done


def check_means(rows: list[Row]) -> bool:
    """Say whose means differ from those of `auto`, and return whether all agree."""
    faults = [(row.work.name, *fault) for row in rows for fault in row.faults.items()]
    for name, contender, fault in faults:
        print(f"**{contender} disagrees with `auto`** on {name}: {fault}.\n")
    timings = [one for row in rows for one in (row.peers | row.methods).values()]
    if not faults and any(isinstance(one, Timing) for one in timings):
        print(f"All means agree (t tests, each with a false-alarm rate of {FALSE_ALARM_RATE:g}).\n")
    return not faults
