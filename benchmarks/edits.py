"""What a long input table, and bursts, add to the cost of a firing."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from scipy import stats

import sbml_ssa as ssa
from benchmarks import report

_GENE = """
    substanceOnly species M = 0, P = 0
    transcribe: => M; k; translate: M => M + P; 5 * M; M => ; M; P => ; 0.1 * P
    k = 20
"""
_T_END, _ROUNDS = 1000.0, 5
_FEW, _MANY = 10, 100_000


def _table(points: int) -> tuple[np.ndarray, np.ndarray]:
    """A slow wave with the noise of a measurement."""
    times = np.linspace(0, _T_END, points)
    return times, 20 + 10 * np.sin(times / 50) + np.random.default_rng(1).uniform(-2, 2, points)


def _cost(model: ssa.Model, runs: int) -> float:
    start = process_time()
    result = ssa.simulate(model, t_end=_T_END, runs=runs, seed=1, threads=1, observe="P")
    return 1e9 * (process_time() - start) / result.firings.sum()


def _comparison(name: str, plain: ssa.Model, edited: ssa.Model, runs: int) -> list[str]:
    """The least costs over several rounds, because the machine's speed drifts between them."""
    rounds = [[_cost(model, runs) for model in (plain, edited)] for _ in range(_ROUNDS)]
    before, after = np.min(rounds, axis=0)
    return [name, f"{runs}", f"{before:.1f} ns", f"{after:.1f} ns", f"{after / before:.2f}"]


def _lines() -> Iterator[list[str]]:
    gene = ssa.load(_GENE)
    for runs in (1, 32):
        for hold in (False, True):
            few, many = (gene.with_input("k", _table(size), hold) for size in (_FEW, _MANY))
            name = f"{_FEW} points against {_MANY:,}, {'held' if hold else 'linear'}"
            yield _comparison(name, few, many, runs)
        bursty = gene.with_values({"k": 2}).with_burst("transcribe", stats.geom(0.1))
        yield _comparison("No bursts against bursts of 10", gene, bursty, runs)


def _seconds_to_load() -> float:
    """From a CSV file to the end of a first short run, with the kernels already compiled."""
    gene = ssa.load(_GENE)
    with TemporaryDirectory() as folder:
        path = Path(folder, "input.csv")
        np.savetxt(path, np.transpose(_table(_MANY)), "%.7g", ",", header="time,k", comments="")
        start = process_time()
        ssa.simulate(gene.with_input("k", path), t_end=1, seed=1)
        return process_time() - start


def main() -> None:
    """Print the table."""
    report.print_heading("Inputs and bursts")
    print("Time per firing of a gene whose transcription is edited, on one core:\n")
    report.print_table(["Models", "Runs", "First", "Second", "Ratio"], _lines())
    print(f"A CSV file of {_MANY:,} points loads in {report.duration(_seconds_to_load())}.")


if __name__ == "__main__":
    main()
