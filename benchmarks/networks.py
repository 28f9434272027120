"""Networks of up to 58,276 reactions and published models: `auto`, every method and the peers."""

import sys
from collections.abc import Iterator
from pathlib import Path

import sbml_ssa as ssa
from benchmarks import contest, report
from benchmarks.contest import Row
from benchmarks.work import Timing, Work

#: Name, reactions, end time and runs, in order of size.
NETWORKS = [
    ("multistate", 18, 100, 64),
    ("multisite2", 288, 20, 1),
    ("egfr_net", 3_749, 10, 1),
    ("BCR", 24_388, 0.5, 1),
    ("fceri_gamma2", 58_276, 100, 1),
]
#: The same for entries of BioModels that count molecules. Each has some millions of firings.
BIOMODELS = [
    (405, 8, 30, 32),
    (12, 12, 400, 32),
    (189, 14, 300_000, 32),
    (91, 23, 3, 32),
    (478, 39, 10, 32),
    (344, 80, 50, 32),
    (105, 94, 100_000, 32),
    (560, 117, 40_000, 32),
    (559, 136, 400_000, 32),
    (293, 316, 1_000, 32),
]


def networks(data: Path) -> Iterator[Work]:
    """The rule-based networks."""
    for name, reactions, t_end, runs in NETWORKS:
        path = data / f"networks/{name}.xml.gz"
        yield Work(f"{name} ({reactions:,})", path, t_end, runs, reactions)


def biomodels(data: Path) -> Iterator[Work]:
    """The published models."""
    for number, reactions, t_end, runs in BIOMODELS:
        path = data / f"biomodels/BIOMD{number:010}.xml"
        yield Work(f"BioModels {number} ({reactions})", path, t_end, runs)


def _methods_line(row: Row) -> list[str]:
    """Each method's time as a multiple of the best."""
    timings = [row.auto, *row.methods.values()]
    best = min(one.seconds for one in timings if isinstance(one, Timing))
    return [row.work.name] + [
        one if isinstance(one, str) else report.figure(one.seconds / best) + "†" * one.scaled
        for one in timings
    ]


def main(arguments: list[str] | None = None) -> bool:
    """Print the tables, and return whether the means agree."""
    exact = [name for name, method in ssa.methods().items() if method.exact]
    parser = contest.parser_for(__doc__)
    parser.add_argument(
        "--methods",
        nargs="*",
        choices=exact,
        default=exact,
        help="the methods to time beside auto, if any (default: all exact ones)",
    )
    options = parser.parse_args(arguments)
    contest.print_heading("Networks and published models", options)
    print("The number of reactions is in brackets.\n")
    works = [*networks(options.data), *biomodels(options.data)]
    rows = contest.print_contest(contest.compete(works, options, options.methods), options.peers)
    if options.methods:
        print("Each method's time, as a multiple of the best:\n")
        header = ["Model", *(f"`{name}`" for name in ["auto", *options.methods])]
        report.print_table(header, map(_methods_line, rows))
    return contest.check_means(rows)


if __name__ == "__main__":
    sys.exit(not main())
