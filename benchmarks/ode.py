"""`ode` against roadrunner's CVODE, on published models over their published spans.

Both get the same relative tolerance, and an absolute one a millionth of it, which each scales by
the initial values. Both are loaded and compiled beforehand, and give all species at 101 times.
By default it takes every fourth model, in the order of their numbers.
"""

import csv
import os
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.report import (
    add_data_flag,
    duration,
    figure,
    is_wanted,
    parser_for,
    print_heading,
    print_table,
)

_POINTS = 101
_MOST_REPEATS, _REPEAT_BUDGET = 7, 0.2
#: A species counts as at least this share of the model's largest amount.
_FLOOR = 1e-6
_GOAL = 1.5


class Outcome(NamedTuple):
    """The seconds of both, and their largest difference as a share of a species' largest amount."""

    name: str
    ours: float
    theirs: float
    difference: float

    @property
    def ratio(self) -> float:
        """Our time over theirs."""
        return self.ours / self.theirs


def _seconds(run: Callable[[], Any]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def compare(path: Path, t_end: float, rtol: float) -> Outcome:
    """Time both in turns, and keep the best of each. roadrunner's reset is not counted."""
    import roadrunner

    import sbml_ssa as ssa

    peer, model = roadrunner.RoadRunner(str(path)), ssa.load(path)
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = rtol, 1e-6 * rtol
    peer.integrator.maximum_num_steps = 1_000_000
    names = [*peer.model.getFloatingSpeciesIds(), *peer.model.getBoundarySpeciesIds()]
    names = names or list(peer.model.getGlobalParameterIds())
    peer.timeCourseSelections = names
    t_end *= 0.998731  # so that no output falls on an event, where simulators show different sides

    def theirs() -> Any:
        return peer.simulate(0, t_end, _POINTS)

    def ours() -> Any:
        options = {"method": "ode", "options": {"rtol": rtol}, "progress": False}
        return ssa.simulate(model, t_end, points=_POINTS, observe=names, **options)

    expected, result = np.array(theirs()).T, ours()
    sizes = np.abs(expected).max(axis=1)
    gaps = np.abs([result[name][0] for name in names] - expected).max(axis=1)
    pairs: list[tuple[float, float]] = []
    while len(pairs) < _MOST_REPEATS and np.sum(pairs) < _REPEAT_BUDGET:
        peer.resetAll()
        pairs.append((_seconds(ours), _seconds(theirs)))
    difference = (gaps / np.maximum(sizes, _FLOOR * sizes.max() or 1.0)).max()
    return Outcome(path.stem, *np.min(pairs, axis=0), difference)


def main(arguments: list[str] | None = None) -> bool:
    """Print the quartiles and the slowest models, and return whether the median meets the goal."""
    import roadrunner

    import sbml_ssa as ssa

    parser = parser_for(__doc__)
    add_data_flag(parser)
    parser.add_argument("--rtol", type=float, default=1e-8)
    parser.add_argument("--every", type=int, default=4, help="every so many models; 1 for all")
    options = parser.parse_args(arguments)
    with (options.data / "spans.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if is_wanted(row["model"], options.only)]
    roadrunner.Logger.disableLogging()
    os.environ["SUNLOGGER_WARNING_FILENAME"] = os.environ["SUNLOGGER_ERROR_FILENAME"] = os.devnull

    outcomes, failures = [], []
    for row in rows[:: options.every]:
        path = options.data / "biomodels" / f"{row['model']}.xml"
        try:
            outcomes.append(compare(path, float(row["t_end"]), options.rtol))
        except (RuntimeError, ssa.SSAError) as error:
            who = "ours" if isinstance(error, ssa.SSAError) else "roadrunner"
            failures.append([row["model"], who, " ".join(str(error).split())[:120]])

    print_heading(f"`ode` on {len(outcomes)} BioModels, rtol {options.rtol:g}", ["libroadrunner"])
    columns = [[each.ours, each.theirs, each.ratio, each.difference] for each in outcomes]
    shares = {"Lower quartile": 0.25, "Median": 0.5, "Upper quartile": 0.75}
    lines = [(what, *np.nanquantile(columns, share, axis=0)) for what, share in shares.items()]
    worst = sorted(outcomes, key=lambda each: -each.ratio)[:5]
    worst += [each for each in outcomes if not each.difference < 1e-3 and each not in worst]
    lines += [(each.name, each.ours, each.theirs, each.ratio, each.difference) for each in worst]
    print_table(
        ["Models", "`ode`", "roadrunner", "Ratio", "Difference"],
        ([name, duration(a), duration(b), figure(r), f"{d:.1g}"] for name, a, b, r, d in lines),
    )
    if failures:
        print_table(["Left out", "Failed in", "Reason"], failures)
    return statistics.median(each.ratio for each in outcomes) <= _GOAL


if __name__ == "__main__":
    sys.exit(not main())
