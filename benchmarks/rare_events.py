"""Splitting against plain runs on three rare events, and coupled against plain differences."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import stats

import sbml_ssa as ssa
from benchmarks.report import (
    add_data_flag,
    duration,
    figure,
    parser_for,
    print_heading,
    print_table,
)
from benchmarks.turns import cores, keep_to

T = TypeVar("T")

#: Each problem's condition, time and published answer.
_RARE = {
    "production-degradation": ("X >= 75", 100, 8.41706e-6),
    "futile-cycle": ("S5 <= 25", 100, 1.738153e-7),
    "yeast-polarisation": ("Gbg >= 50", 20, 1.67e-6),
}
_RTOL, _PLAIN_RUNS, _PAIRS = 0.1, 200_000, 20_000


def timed(call: Callable[[], T]) -> tuple[T, float]:
    """What a call gives, and its seconds."""
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def rare_event(problems: Path, name: str) -> list[str]:
    """The time of plain runs is that of some, scaled up to as many as the same interval needs."""
    model, (condition, end, answer) = ssa.load(problems / f"{name}.ant"), _RARE[name]
    same = {"seed": 1, "threads": 1}

    def plain(runs: int) -> None:
        ssa.simulate(model, times=[end], runs=runs, until=condition, keep="summary", **same)

    def split(condition: str) -> object:
        return ssa.first_passage(model, condition, [end], method="splitting", rtol=_RTOL, **same)

    plain(_PLAIN_RUNS // 10), split("time >= 0")  # so that neither pays for compiling
    found, seconds = timed(lambda: split(condition))
    value = found.probability.item()
    error = found.high.item() / value - 1
    needed = (1.96 / error) ** 2 / answer * timed(lambda: plain(_PLAIN_RUNS))[1] / _PLAIN_RUNS
    estimate = f"{value:.3g} ± {error:.1%}"
    times = duration(seconds), f"{duration(needed)}†", f"{figure(needed / seconds)}x"
    return [name, f"{answer:.3g}", estimate, *times]


def sensitivity(problems: Path) -> list[str]:
    """The derivative of Anderson's gene, whose exact value is -318.07."""
    model = ssa.load(problems / "anderson-gene.ant")
    same = {"times": [30], "runs": _PAIRS, "observe": "P", "threads": 1}
    ssa.sensitivity(model, "theta", **same)
    found, seconds = timed(lambda: ssa.sensitivity(model, "theta", seed=1, **same))
    value, error = found["P"].sel(statistic=["mean", "mean_error"]).to_numpy().ravel()
    step = found["step"].item()
    sides = [model.with_values({"theta": 0.25 + side * step / 2}) for side in (-1, 1)]
    ssa.simulate(model, **same)
    results, plain = timed(lambda: [ssa.simulate(m, seed=k, **same) for k, m in enumerate(sides)])
    fewer = sum(result["P"].var() for result in results) / step**2 / (_PAIRS * error**2)
    gains = f"{figure(fewer)}x", f"{figure(fewer * plain / seconds)}x"
    return [f"{value:.1f} ± {error:.1f}", duration(seconds), *gains]


def coverage(repeats: int) -> str:
    """How often the interval holds the chance of 12 or more births, where 2 are expected."""
    model, exact = ssa.load("=> X; 2; X = 0"), stats.poisson.sf(11, 2)
    found = [
        ssa.first_passage(model, "X >= 12", [1], method="splitting", rtol=_RTOL, seed=seed)
        for seed in range(repeats)
    ]
    covered = sum(it.low.item() <= exact <= it.high.item() for it in found)
    ratios = np.array([it.probability.item() for it in found]) / exact
    mean = f"{ratios.mean():.4f} ± {stats.sem(ratios):.4f}"
    return f"{covered} of {repeats} intervals cover the truth. Their mean is {mean} times it."


def main(arguments: list[str] | None = None) -> None:
    """Print the tables."""
    parser = parser_for(__doc__)
    add_data_flag(parser)
    parser.add_argument("--coverage", type=int, metavar="N", help="only check N intervals")
    options = parser.parse_args(arguments)
    if options.coverage:
        return print(coverage(options.coverage))
    keep_to(cores()[:1])
    print_heading("Rare events and sensitivities")
    problems = options.data / "problems"
    header = ["Problem", "Answer", "Splitting", "Time", "Plain runs", "Lead"]
    print_table(header, (rare_event(problems, name) for name in _RARE))
    return print_table(["Derivative", "Time", "Fewer runs", "Less time"], [sensitivity(problems)])


if __name__ == "__main__":
    main()
