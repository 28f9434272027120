"""`log_likelihood` and `fit` on the Eyam plague and on STL1, on one core.

The baseline for one evaluation is scipy's BDF with its sparse Jacobian, on as many states. It is
run at a tolerance that gives the log-likelihood to 0.01, and at the loosest that gives it to 1.
"""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sbml_ssa as ssa
from benchmarks import report, stl1_by_scipy
from sbml_ssa.analysis.fitting.arguments import likelihood_of
from sbml_ssa.analysis.master.projection import Watch

#: For each column of SSIT's table: what it is, and the log-likelihood there.
_STL1 = {"start": ("the file's values", -29_879), "mle": ("SSIT's estimate", -24_752)}
_BDF_TOLERANCES = ((1e-6, 1e-13), (1e-3, 1e-10))


def _timed(work: Callable[..., Any], *arguments: Any, repeats: int = 1, **keywords: Any) -> Any:
    """The result, and the least time that it took."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work(*arguments, **keywords)
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def _stl1(folder: Path) -> tuple[ssa.Model, pd.DataFrame, pd.DataFrame]:
    cells = pd.read_csv(folder / "data/stl1/cells.csv")
    estimates = pd.read_csv(folder / "data/stl1/published_estimates.csv", index_col=0)
    return ssa.load(folder / "problems/stl1.ant"), cells, estimates


def _evaluations(folder: Path, only: list[str] | None) -> Iterator[list[str]]:
    model, cells, estimates = _stl1(folder)
    for column, (name, reference) in _STL1.items():
        if not report.is_wanted(name, only):
            continue
        values = estimates[column].to_dict()

        def ours(values: dict[str, float] = values) -> float:
            return ssa.log_likelihood(model.with_values(values), cells, start="stationary")

        found, seconds = _timed(ours, repeats=5)
        likelihood = likelihood_of(model._definition, cells, 1.0, "stationary", None, 0.0)
        states = likelihood.evaluate(values, {}, Watch()).states
        row = [name, f"{reference:,}", f"{found:,.2f}", f"{states:,}", report.duration(seconds)]
        for tolerances in _BDF_TOLERANCES:
            theirs, baseline = _timed(
                stl1_by_scipy.log_likelihood, values, cells, states, *tolerances
            )
            row += [f"{theirs:,.2f} in {report.duration(baseline)}", f"{baseline / seconds:.1f}x"]
        yield row


def _fits(folder: Path, only: list[str] | None) -> Iterator[list[str]]:
    if report.is_wanted("Eyam", only):
        model, data = ssa.load(folder / "problems/eyam.ant"), folder / "data/eyam/eyam.csv"
        fit, seconds = _timed(ssa.fit, model, data, ["infection", "removal"])
        rates = np.array([*fit.values.values()])
        yield _row(f"Eyam: {rates[0]:.6f}, {rates[1]:.4f}", fit, seconds, "-40.518")
    if report.is_wanted("STL1", only):
        model, cells, estimates = _stl1(folder)
        fit, seconds = _timed(ssa.fit, model, cells, list(estimates.index), start="stationary")
        yield _row("STL1, 13 parameters", fit, seconds, "-24,755")


def _row(name: str, fit: ssa.Fit, seconds: float, goal: str) -> list[str]:
    reached, evaluations = f"{fit.log_likelihood:,.3f}", str(fit._found.evaluations)
    return [name, goal, reached, str(fit.converged), evaluations, report.duration(seconds)]


def main(arguments: list[str] | None = None) -> None:
    """Print the tables."""
    parser = report.parser_for(__doc__)
    report.add_data_flag(parser)
    options = parser.parse_args(arguments)
    report.print_heading("Fitting", ["scipy"])
    header = ["STL1 at", "Reference", "Log-likelihood", "States", "Time"]
    header += ["BDF, rtol 1e-6", "Ratio", "BDF, rtol 1e-3", "Ratio"]
    report.print_table(header, _evaluations(options.data, options.only))
    header = ["Fit", "Goal", "Log-likelihood", "Converged", "Evaluations", "Time"]
    report.print_table(header, _fits(options.data, options.only))


if __name__ == "__main__":
    main()
