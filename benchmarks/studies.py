"""What summaries, formulas, stopping, scans and checkpoints cost beside a plain ensemble."""

import argparse
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

import sbml_ssa as ssa
from benchmarks import report
from benchmarks.isolation import isolated, peak_bytes
from benchmarks.turns import seconds_of

_RUNS = 100_000
_REPEATS = 5


def birth_death() -> ssa.Model:
    """The birth-death model with the values of DSMTS 00001, which runs to time 50."""
    values = {"X": 100, "birth_rate": 0.1, "death_rate": 0.11}
    return ssa.example("birth_death").with_values(values)


def _studies(threads: int) -> dict[str, Callable[[], object]]:
    model = birth_death()
    common = {"t_end": 50, "seed": 1, "threads": threads}
    ensemble = partial(ssa.simulate, model, runs=_RUNS, **common)

    def scan(points: int, **more: str) -> Callable[[], object]:
        values = {"birth_rate": np.linspace(0.099, 0.101, points)}
        return partial(ssa.scan, model, values, runs=_RUNS // points, **common, **more)

    def with_checkpoint() -> None:
        with tempfile.TemporaryDirectory() as folder:
            ensemble(keep="summary", checkpoint=folder)

    return {
        "every run kept": ensemble,
        "summary": partial(ensemble, keep="summary"),
        "summary with a checkpoint": with_checkpoint,
        "a formula observed": partial(ensemble, observe=["X / (1 + X)"]),
        "until `X == 0`": partial(ensemble, until="X == 0"),
        "scan, 1,000 points of 100 runs": scan(1000),
        "the same as summaries": scan(1000, keep="summary"),
        "scan, 100,000 points of 1 run": scan(_RUNS),
    }


def _cost_lines() -> Iterator[list[str]]:
    """Rows take turns, so that a slow spell of the machine falls on all of them."""
    calls = {(name, n): call for n in (1, 2) for name, call in _studies(n).items()}
    rounds = [{key: seconds_of(call) for key, call in calls.items()} for _ in range(_REPEATS + 1)]
    best = {key: min(timings[key] for timings in rounds) for key in calls}
    for name in _studies(1):
        one, two = best[name, 1], best[name, 2]
        ratio = one / best["every run kept", 1]
        yield [
            name,
            report.duration(one),
            f"{ratio:.2f}x",
            report.duration(two),
            f"{one / two:.2f}x",
        ]


def _peak_megabytes(runs: int) -> float:
    ssa.simulate(birth_death(), 50, runs=runs, keep="summary")
    return peak_bytes() / 1e6


def _seconds_to_answer_ctrl_c(after: float) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    press = threading.Timer(after, os.kill, [os.getpid(), signal.SIGINT])
    model = ssa.example("immigration_death")
    ssa.simulate(model, 1)

    def endless_run() -> None:
        press.start()
        with suppress(KeyboardInterrupt):
            ssa.simulate(model, 1e12, progress=False)

    return seconds_of(endless_run) - after


def main(arguments: list[str] | None = None) -> None:
    """Print the tables."""
    argparse.ArgumentParser(description=__doc__).parse_args(arguments)
    report.print_heading("Studies")
    # The first of these fills the cache, so that neither of the others compiles.
    _, few, many = (isolated(_peak_megabytes, runs) for runs in (100, 10_000, 1_000_000))
    header = ["100,000 runs of birth-death", "One thread", "Against plain", "Two threads", "Gain"]
    report.print_table(header, _cost_lines())

    short_run = partial(ssa.simulate, birth_death(), 1)
    answer = max(_seconds_to_answer_ctrl_c(after) for after in (0.5, 0.83, 1.27))
    lines = [
        ["Peak memory, summary of 10,000 runs", f"{few:.0f} MB"],
        ["Peak memory, summary of 1,000,000 runs", f"{many:.0f} MB"],
        [
            "A call for one short run",
            report.duration(min(seconds_of(short_run) for _ in range(50))),
        ],
        ["From Ctrl-C to the end of one long run, worst of 3", report.duration(answer)],
    ]
    report.print_table(["Measure", "Value"], lines)


if __name__ == "__main__":
    main()
