"""Published models over their published spans: do 32 runs finish within 10 s on one core?

A success is always run in full. The time counts from the loaded model, and includes making its
machine code, but not the kernels that all models share. A miss is declared as soon as the pace
shows that the runs cannot finish, which can only understate the shares.
"""

import csv
import json
import math
import multiprocessing
import os
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

import sbml_ssa as ssa
from benchmarks.isolation import allow
from benchmarks.report import (
    add_data_flag,
    duration,
    is_wanted,
    parser_for,
    print_heading,
    print_table,
)
from benchmarks.turns import cores, keep_to
from sbml_ssa.api.model import definition_of
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.inspection.firings import RARE, Firings, firings_of
from sbml_ssa.execution.planning import Points, plan_of
from sbml_ssa.execution.worker import Worker
from sbml_ssa.jit.cache import announcing

RUNS, SECONDS = 32, 10.0
EXACT, LEAPING = "auto", "tau-leaping"
_GOAL_EXACTLY, _GOAL_BY_EITHER = 0.65, 0.90
#: Runs that are on course for n times the limit are given up after this many seconds, over n.
_PATIENCE, _LEAST_SECONDS, _SECONDS_OF_A_PILOT = 4.0, 0.7, 0.3
#: A process that takes this long over one model is stuck, and is replaced.
_STUCK = 240.0
#: The output times that are compared, and the bias that is allowed in a mean and in an sd.
_COMPARED, _MEAN_BIAS, _SD_BIAS = [20, 40, 60, 80, 100], 0.01, 0.05
_SHUFFLES = 1999

Row = dict[str, Any]


class _GivenUp(Exception):
    """Its arguments are the seconds that all runs would take at their pace, and their firings."""


def attempt(model: ssa.Model, row: Row, method: str, pilot: bool) -> tuple[Row, Any]:
    """What became of one method, and the values of its runs if they finished."""
    arguments = Arguments(row["t_end"], runs=RUNS, seed=1, method=method, scale=row["scale"])
    compiled: list[bool] = []
    start = time.process_time()
    try:
        with announcing(lambda: compiled.append(True)):
            worker = Worker(plan_of(definition_of(model), arguments, Points(), None, None)[0])
            worker.compile()
            ready = time.process_time()

            def tick(done: float, firings: int) -> None:
                running = time.process_time() - ready
                whole = ready - start + running * RUNS / done if done else math.inf
                is_hopeless = whole > SECONDS * max(_PATIENCE / running, 2.0)
                is_over = (
                    running > _SECONDS_OF_A_PILOT
                    if pilot
                    else running > _LEAST_SECONDS and is_hopeless
                )
                is_late = ready - start + running > SECONDS
                if compiled or is_late or is_over:
                    raise _GivenUp(whole, firings * RUNS / done if done else math.inf)

            batch = worker.run(0, RUNS, tick)
        seconds = time.process_time() - start
        outcome = {"seconds": seconds, "finished": seconds <= SECONDS}, batch.values
    except _GivenUp as pace:
        outcome = {"seconds": pace.args[0], "finished": False}, None
    except ssa.SSAError as error:
        return {"error": str(error), "finished": False}, None
    if compiled:  # a shared kernel was not in the cache, so the time says nothing
        return attempt(ssa.load(row["path"]), row, method, pilot)
    if not outcome[0]["finished"]:
        outcome[0]["cause"] = cause(worker, row)
    return outcome


def cause(worker: Worker, row: Row) -> str:
    """Why the runs are slow, from the model's structure and the firings of its ODE."""
    if "_firings" not in row:
        row["_firings"] = firings_of(worker.plan, seconds=2.0)
    found: Firings | None = row["_firings"]
    process = worker._first.model.process
    if found is not None:
        row["firings"], row["among_rare"] = found.total, found.among_rare
    if process.continuous and process.firing:
        return "rate rules among the firings"
    if process.steady < process.firing:
        return "rates that vary between firings"
    if found is None:
        return "the ODE is hard too"
    if found.total < 1e5:
        return "events, or more firings than the ODE has"
    if found.among_rare > min(0.01 * found.total, 1e7):
        return f"fast reactions among species of under {RARE:.0f} molecules"
    return "many molecules"


def differences(exact: np.ndarray, leaping: np.ndarray) -> Row:
    """A permutation test of the largest difference, past the allowed bias, in a mean and an sd.

    The arrays are (observed, runs, times). Each chance is that of so large a difference between two
    samples of one distribution, and is never below 1/2000.
    """
    both = np.concatenate([exact, leaping], axis=1)[:, :, _COMPARED]
    both = np.moveaxis(both, 1, 0).reshape(2 * RUNS, -1)
    both = both[:, np.isfinite(both).all(axis=0)]
    level, spread = np.abs(both.mean(axis=0)), both.std(axis=0)
    is_random = spread > 1e-6 * level
    both, level = (both - both.mean(axis=0))[:, is_random], level[is_random]
    spread, rng = spread[is_random], np.random.default_rng(1)
    sides = np.repeat([1.0, -1.0], RUNS) / RUNS
    shuffled = rng.permuted(np.tile(sides, (_SHUFFLES, 1)), axis=1)

    def chance(values: np.ndarray, allowed: np.ndarray) -> float:
        size = np.maximum(values.std(axis=0), 1e-9 * spread)
        seen = ((np.abs(sides @ values) - allowed) / size).max(initial=0.0)
        others = (np.abs(shuffled @ values) / size).max(axis=1, initial=0.0)
        return float((1 + np.count_nonzero(others >= seen - 1e-9)) / (1 + _SHUFFLES))

    # About the median of its own sample, a deviation does not grow with a bias of the mean.
    deviations = np.vstack([np.abs(it - np.median(it, axis=0)) for it in np.split(both, 2)])
    return {
        "mean": chance(both, _MEAN_BIAS * level),
        "sd": chance(deviations, _SD_BIAS * deviations.mean(axis=0)),
    }


def measure(row: Row, pilot: bool) -> Row:
    """The row with the outcome of each method."""
    try:
        model = ssa.load(row["path"])
    except ssa.SSAError as error:
        return _failed(row, str(error))
    row[EXACT], exact = attempt(model, row, EXACT, pilot)
    row[LEAPING], leaping = attempt(model, row, LEAPING, pilot)
    if exact is not None and leaping is not None:
        row["chances"] = differences(exact, leaping)
    return {key: value for key, value in row.items() if not key.startswith("_")}


def _failed(row: Row, error: str) -> Row:
    return row | {method: {"error": error, "finished": False} for method in (EXACT, LEAPING)}


def _serve(connection: Connection, pilot: bool) -> None:
    warnings.simplefilter("ignore")
    with suppress(EOFError):
        while row := connection.recv():
            allow(_STUCK)
            connection.send(measure(row, pilot))
            allow(0)


def measured(rows: list[Row], pilot: bool) -> Iterator[Row]:
    """Each row in turn, from one process that is replaced only if it dies."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    context, left = multiprocessing.get_context("spawn"), rows[::-1]
    while left:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, pilot), daemon=True)
        process.start()
        theirs.close()
        try:
            while left:
                ours.send(row := left.pop())
                yield ours.recv()
        except (EOFError, ConnectionError):
            yield _failed(row, "The process crashed or was stuck.")
        finally:
            process.kill()
            process.join()


def _cell(outcome: Row) -> str:
    if "error" in outcome:
        return "error"
    seconds = outcome["seconds"]
    shown = duration(seconds) if seconds < 1e5 else f"{seconds:.0e} s"
    return shown if outcome["finished"] else f"({shown})"


def _cause(outcome: Row) -> str:
    return outcome.get("cause") or f"error: {outcome['error'][:120]}".replace("|", "/")


def report(rows: list[Row], pilot: bool) -> bool:
    """Print the tables, and return whether the goals are met."""

    def finishes(outcome: Row) -> bool:
        return outcome["finished"] or (pilot and outcome.get("seconds", math.inf) <= SECONDS)

    slow = [row for row in rows if not finishes(row[EXACT])]
    missed = [row for row in slow if not finishes(row[LEAPING])]
    print("A time in brackets is where the pace pointed when the runs were given up.\n")
    print_table(
        ["Model", "Firings in a run", f"`{EXACT}`", f"`{LEAPING}`", "Why exact runs are slow"],
        (
            [
                row["model"],
                f"{row['firings']:.1e}" if "firings" in row else "",
                *(_cell(row[EXACT]), _cell(row[LEAPING]), _cause(row[EXACT])),
            ]
            for row in slow
        ),
    )
    causes = [Counter(_cause(row[EXACT]).split(":")[0] for row in it) for it in (slow, missed)]
    print_table(
        ["Cause", f"Missed by `{EXACT}`", "Missed by both"],
        ([name, str(count), str(causes[1][name])] for name, count in causes[0].most_common()),
    )
    for row in (row for row in rows if "error" in row[LEAPING] and "error" not in row[EXACT]):
        print(f"{row['model']} fails under `{LEAPING}`: {row[LEAPING]['error']}\n")
    compared = [row for row in rows if "chances" in row]
    differing = [row["model"] for row in compared if min(row["chances"].values()) < 1.5 / _SHUFFLES]
    shares = [1 - len(it) / len(rows) for it in (slow, missed)]
    print_table(
        ["Forecast by a pilot" if pilot else "Measure", "Models", "Share", "Goal"],
        (
            [name, f"{count} of {total}", f"{count / max(total, 1):.1%}", goal]
            for name, count, total, goal in (
                ("Finish exactly", len(rows) - len(slow), len(rows), f"{_GOAL_EXACTLY:.0%}"),
                ("Finish by either", len(rows) - len(missed), len(rows), f"{_GOAL_BY_EITHER:.0%}"),
                ("Means and sds agree", len(compared) - len(differing), len(compared), "all"),
            )
        ),
    )
    print("A model in which they agree is said to differ about once in a thousand.", end=" ")
    print(f"These differ: {', '.join(differing) or 'none'}.")
    return shares[0] >= _GOAL_EXACTLY and shares[1] >= _GOAL_BY_EITHER and not differing


def main(arguments: list[str] | None = None) -> bool:
    """Measure the models that have no result yet, and print the tables."""
    parser = parser_for(__doc__)
    add_data_flag(parser)
    parser.add_argument("--results", type=Path, help="a file of results, which a new call extends")
    parser.add_argument("--again", action="store_true", help="measure models that it has, too")
    parser.add_argument("--pilot", action="store_true", help="only forecast, from 0.3 s of each")
    given = parser.parse_args(arguments)
    with (given.data / "spans.csv").open(newline="") as file:
        rows = [
            {
                "model": row["model"],
                "path": str(given.data / "biomodels" / f"{row['model']}.xml"),
                **{key: float(row[key]) for key in ("t_end", "scale")},
            }
            for row in csv.DictReader(file)
            if is_wanted(row["model"], given.only)
        ]
    if not rows:
        parser.error("no model has such a name")
    kept = (
        given.results.read_text().splitlines() if given.results and given.results.exists() else []
    )
    known = {row["model"]: row for row in map(json.loads, kept) if row["pilot"] == given.pilot}
    keep_to(cores()[-1:])
    print_heading(f"Published spans: {RUNS} runs within {SECONDS:g} s")
    wanted = [row for row in rows if given.again or row["model"] not in known]
    for row in measured(wanted, given.pilot):
        known[row["model"]] = row
        print(row["model"], _cell(row[EXACT]), _cell(row[LEAPING]), file=sys.stderr)
        if given.results:
            with given.results.open("a") as file:
                print(json.dumps(row | {"pilot": given.pilot}), file=file)
    return report([known[row["model"]] for row in rows], given.pilot)


if __name__ == "__main__":
    sys.exit(not main())
