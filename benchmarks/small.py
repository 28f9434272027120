"""Small models beside the peers, and two threads against one."""

import sys
from pathlib import Path

from benchmarks import contest, report, turns
from benchmarks.isolation import isolated
from benchmarks.work import Timing, Work


def works(data: Path) -> list[Work]:
    """Three ensembles and one long run."""
    vilar = data / "biomodels/BIOMD0000000035.xml"
    birth_death = data / "sbml-test-suite/stochastic/00001/00001-sbml-l3v1.xml"
    return [
        Work("Vilar", vilar, 200, 512),
        Work("DSMTS 00001", birth_death, 50, 100_000),
        Work("multistate", data / "networks/multistate.xml.gz", 100, 1024),
        Work("Vilar, one long run", vilar, 4000),
    ]


def _peer_line(row: contest.Row) -> list[str]:
    timed = {peer: one for peer, one in row.peers.items() if isinstance(one, Timing)}
    peer = min(timed, key=lambda peer: timed[peer].seconds)
    seconds = isolated(turns.against_peer, row.work, peer, timed[peer])
    return [row.work.name, peer, *_cells(*seconds)]


def _threads_line(work: Work) -> list[str]:
    return [work.name, *_cells(*isolated(turns.one_and_two_threads, work))]


def _cells(slower: float, faster: float) -> list[str]:
    return [report.duration(slower), report.duration(faster), f"{report.figure(slower / faster)}x"]


def main(arguments: list[str] | None = None) -> bool:
    """Print the tables, and return whether the means agree."""
    parser = contest.parser_for(__doc__)
    parser.add_argument("--no-threads", action="store_true", help="leave out the table of threads")
    options = parser.parse_args(arguments)
    contest.print_heading("Small models", options)
    rows = contest.print_contest(contest.compete(works(options.data), options, []), options.peers)
    agree = contest.check_means(rows)
    print(f"Taking turns, in the round with the median ratio of {turns.ROUNDS}:\n")
    if options.peers:
        header = ["Model", "Fastest peer", "Its time", "sbml-ssa", "Lead"]
        report.print_table(header, map(_peer_line, rows))
    if not options.no_threads:
        lines = (_threads_line(row.work) for row in rows if row.work.runs > 1)
        report.print_table(["Model", "One thread", "Two threads", "Gain"], lines)
    return agree


if __name__ == "__main__":
    sys.exit(not main())
