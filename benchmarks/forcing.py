"""What a forcing costs: against the same model without it, against bngsim, and as a long table."""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import antimony
import numpy as np

import sbml_ssa as ssa
from benchmarks import report
from benchmarks.ours import runner
from benchmarks.peers import load_bngsim
from benchmarks.work import Run

MOST_RATIO, LEAST_GAIN, MOST_TABLE_RATIO, MOST_LOADING = 4, 20, 2, 1.0
_ROUNDS = 3

_BIRTHS = "=> X; 10*{};  X => ; X;  X = 10"
_GENE = "=> M; 20*{};  M => ; M;  M => M + P; 5*M;  P => ; 0.2*P;  M = 20;  P = 500"
_MEASLES = """
    => S; mu*N;  S => E; b0*{}*S*(I + 1)/N;  E => I; 45.6*E;  I => ; 73*I;  S => ; mu*S
    N = 5e7;  mu = 0.02;  b0 = 1250;  b1 = 0.08;  S = 3e6;  E = 2e4;  I = 1.3e4
"""
_SEASONS = "(1 + b1*cos(2*pi*time))"
_WAVE = "\nu = 0;  v = 1;  u' = v/4;  v' = -u/4"

#: The model, the factor that forces it, what else that needs, the end time and the runs.
WORKS = {
    "births, by 1 + sin(time)": (_BIRTHS, "(1 + sin(time))", "", 100, 4000),
    "the same, for 200 firings": (_BIRTHS, "(1 + sin(time))", "", 10, 20_000),
    "a gene, by a daily rhythm": (_GENE, "(1 + 0.5*cos(2*pi*time/24))", "", 72, 512),
    "a gene, by a pulse": (_GENE, "(0.5 + 3*exp(-((time - 30)/6)^2))", "", 72, 512),
    "a gene, by a growing volume": (_GENE, "V", "\nV = 1;  V' = V/100", 72, 512),
    "a gene, by two oscillating rate rules": (_GENE, "(1 + 0.5*u)", _WAVE, 72, 512),
    "measles, by seasons": (_MEASLES, _SEASONS, "", 0.25, 16),
}


def _costs(runs: list[Run], size: int, t_end: float) -> list[float]:
    """The least nanoseconds per firing of each, taken in turns."""
    rounds = [[run(size, t_end, 1) for run in runs] for _ in range(_ROUNDS)]
    return [min(1e9 * s.seconds / s.firings for s in each) for each in zip(*rounds, strict=True)]


def _twins(only: list[str] | None, ratios: list[float]) -> Iterator[list[str]]:
    for name, (text, factor, rules, t_end, runs) in WORKS.items():
        if report.is_wanted(name, only):
            models = (ssa.load(f"{it}\n") for it in (text.format(1), text.format(factor) + rules))
            twin, forced = _costs([runner(model) for model in models], runs, t_end)
            ratios.append(forced / twin)
            yield [name, f"{runs:,}", f"{twin:.1f} ns", f"{forced:.1f} ns", f"{forced / twin:.1f}x"]


def _measles(gains: list[float]) -> Iterator[list[str]]:
    """Both simulate the same quarter of a year, so our count of firings serves for both."""
    text, t_end = _MEASLES.format(_SEASONS), 0.25
    antimony.loadAntimonyString(text)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "measles.xml")
        path.write_text(antimony.getSBMLString(), encoding="utf-8")
        peers = load_bngsim(path).values()
    ours = runner(ssa.load(text))
    firings = ours(1, t_end, 1).firings
    theirs = 1e9 * min(run(1, t_end, 1).seconds for run in peers for _ in range(2)) / firings
    for runs in (1, 16):
        (cost,) = _costs([ours], runs, t_end)
        gains.append(theirs / cost)
        yield [str(runs), f"{cost:.1f} ns", f"{theirs:.0f} ns", f"{theirs / cost:.0f}x"]


def _wave(times: np.ndarray, noise: float) -> np.ndarray:
    errors = np.random.default_rng(1).uniform(-noise, noise, len(times))
    return 1 + 0.5 * np.sin(times / 12) + errors


def _driven(path: Path, points: int, noise: float, hold: bool) -> tuple[Run, float]:
    """The gene with an input from a file, and the seconds from reading that to a first result."""
    times, model = np.linspace(0, 72, points), ssa.load(_GENE.format("u") + ";  u = 1\n")
    rows = np.column_stack([times, _wave(times, noise)])
    np.savetxt(path, rows, fmt="%.8g", delimiter=",", header="time,u", comments="")
    start = time.process_time()
    run = runner(model.with_input("u", path, hold=hold))
    run(1, 72, 1)
    return run, time.process_time() - start


def _tables(met: list[bool]) -> Iterator[list[str]]:
    kinds = {"a wave": (0.0, False), "with noise": (0.4, False), "with noise, held": (0.4, True)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.csv")
        for name, kind in kinds.items():
            (short, _), (long, loading) = (_driven(path, size, *kind) for size in (10, 100_000))
            for runs in (8, 256):
                few, many = _costs([short, long], runs, 72)
                met.append(many <= MOST_TABLE_RATIO * few and loading <= MOST_LOADING)
                costs = [f"{few:.1f} ns", f"{many:.1f} ns", f"{many / few:.1f}x"]
                yield [name, str(runs), *costs, report.duration(loading)]


def main(arguments: list[str] | None = None) -> bool:
    """Print the tables, and return whether all aims are met."""
    options = report.parser_for(__doc__).parse_args(arguments)
    report.print_heading("Forced models", ["bngsim"])
    ratios: list[float] = []
    gains: list[float] = []
    tables: list[bool] = []
    print("Time per firing in an ensemble, on one core:\n")
    header = ["What is forced", "Runs", "Constant twin", "Forced", "Ratio"]
    report.print_table(header, _twins(options.only, ratios))
    if report.is_wanted("bngsim", options.only):
        print("Seasonal measles, exactly:\n")
        report.print_table(["Runs", "sbml-ssa", "bngsim", "Gain"], _measles(gains))
    if report.is_wanted("table", options.only):
        print("A gene that a table drives, per firing:\n")
        header = ["Input", "Runs", "10 points", "100,000 points", "Ratio", "Loading and one run"]
        report.print_table(header, _tables(tables))
    return all([*(r <= MOST_RATIO for r in ratios), *(g >= LEAST_GAIN for g in gains), *tables])


if __name__ == "__main__":
    sys.exit(not main())
