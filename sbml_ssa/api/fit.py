"""`log_likelihood`, `fit` and `Fit`: a model against counts from single cells."""

from __future__ import annotations

import secrets
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from sbml_ssa.analysis import questions
from sbml_ssa.analysis.fitting import arguments, estimation
from sbml_ssa.analysis.fitting.likelihood import FLOOR
from sbml_ssa.analysis.progress import Show, progress_bar
from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.execution import executors
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.ensemble import Interrupted
from sbml_ssa.execution.planning import threads_of
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.tables import Source

if TYPE_CHECKING:
    from sbml_ssa.results.plotting.canvas import Figure

Bounds = tuple[float | None, float | None]
_MOST_STARTS = 100_000


@finishing_imports
def log_likelihood(
    model: Model,
    data: Source,
    *,
    detection: float | Mapping[str, float] = 1.0,
    start: Literal["stationary"] | None = None,
    floor: float = 0.0,
    scale: float | str | None = None,
    max_states: int | None = None,
    progress: bool | None = None,
) -> float:
    """The logarithm of the probability of the data, from the master equation.

    If the model cannot give some row, the result is minus infinity, and a warning names the row.

    Args:
        model: From `load` or `example`.
        data: A DataFrame, or a CSV or Excel file, with one cell in each row. Its columns are
            counts of species, and optionally `time` (without it the cells are stationary),
            `weight` (how many such cells), `path` (rows that share it are one cell), and
            parameters (the cell's condition). An empty count was not measured.
        detection: The chance that a molecule is seen, for all species or by species.
        start: `"stationary"` begins from the stationary distribution of the rates at time 0.
        floor: The least probability that a row counts with. A warning names any row under it.
        scale: Molecules per unit of substance, as in `simulate`. The data is in molecules.
        max_states: As in `distribution`.
        progress: Whether to show a bar; by default on a terminal or in a notebook.

    Raises:
        ValueError: The data is bad. The message has the row and the column.
        UnsupportedError: The model has no master equation on counts, or too many states.
    """
    floor = 0.0 if floor == 0 else questions.fraction(floor, "floor")
    limit = questions.state_limit(max_states)
    likelihood = arguments.likelihood_of(definition_of(model), data, detection, start, scale, floor)
    with progress_bar(progress) as show:
        arguments.warn_of_choices(likelihood, {})
        found = likelihood.evaluate({}, {}, questions.watching(limit, show))
    questions.warn_of([*found.notes, *likelihood.notes_on_floor(found)], definition_of(model))
    return likelihood.total(found)


@finishing_imports
def fit(
    model: Model,
    data: Source,
    parameters: str | Sequence[str] | Mapping[str, Bounds | None],
    *,
    detection: float | Mapping[str, float] = 1.0,
    start: Literal["stationary"] | None = None,
    starts: int = 1,
    seed: int | None = None,
    max_evaluations: int = 1000,
    scale: float | str | None = None,
    max_states: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Fit:
    """The values that make the data most probable. The search begins at the model's own.

    It warns if it has not converged.

    Args:
        model: From `load` or `example`.
        data: As in `log_likelihood`.
        parameters: Names, which stay positive, or a mapping from names to `(low, high)`.
        detection: As in `log_likelihood`.
        start: As in `log_likelihood`.
        starts: How many searches to make. All but the first begin at values drawn around it.
        seed: For those draws; by default one is drawn and recorded.
        max_evaluations: The most evaluations of the likelihood in one search.
        scale: As in `log_likelihood`.
        max_states: As in `distribution`.
        threads: How many searches to make at once; by default one on each usable core.
        executor: A `distributed.Client` or a `concurrent.futures.Executor` to make them on.
        progress: Whether to show a bar; by default on a terminal or in a notebook.

    Raises:
        ValueError: The data is bad. The message has the row and the column.
        UnsupportedError: The model has no master equation on counts, or too many states.
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` is the best `Fit` so far, or None.
    """
    definition, starts = (
        definition_of(model),
        questions.whole_number(starts, "starts", _MOST_STARTS),
    )
    most = questions.whole_number(max_evaluations, "max_evaluations")
    seed = Arguments(seed=seed).seed
    seed = secrets.randbits(53) if seed is None and starts > 1 else seed
    likelihood = arguments.likelihood_of(definition, data, detection, start, scale, FLOOR)
    with progress_bar(progress) as show:
        workers = _workers(threads, executor, show)
        problem = arguments.problem_of(likelihood, parameters, questions.state_limit(max_states))
        arguments.warn_of_choices(likelihood, problem.values(problem.origin))
        try:
            found = estimation.estimate(problem, starts, seed, most, workers)
        except KeyboardInterrupt:
            raise Interrupted from None
    questions.warn_of(found.notes, definition)
    result = Fit(model, found, {"start": start, "starts": starts, "seed": seed})
    if found.is_interrupted:
        stop = Interrupted(result)
        stop.add_note(f"The best so far is {result}.")
        raise stop
    return result


def _workers(threads: int | None, executor: Any, show: Show) -> estimation.Workers:
    executors.check(executor)
    count = threads_of(Arguments(threads=threads, executor=executor))
    return estimation.Workers(count, executor, show)


class Fit:
    """What `fit` gives: the best values, and how well the data fixes them."""

    def __init__(self, model: Model, found: estimation.Estimate, facts: Mapping[str, Any]) -> None:
        self._found, self._facts = found, facts
        self._first, self._model = model, model.with_values(found.values)
        self._intervals: dict[float, tuple[Any, list[str]]] = {}

    @property
    def values(self) -> dict[str, float]:
        """The fitted value of each parameter."""
        return self._found.values

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at those values."""
        return self._found.log_likelihood

    @property
    def model(self) -> Model:
        """The model with those values."""
        return self._model

    @property
    def converged(self) -> bool:
        """Whether the best search ended at a maximum. Another maximum may still be higher."""
        return self._found.search.has_converged and not self._found.is_interrupted

    @finishing_imports
    def intervals(
        self,
        level: float = 0.95,
        *,
        threads: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Each parameter's `value`, between the `low` and `high` of its profile likelihood.

        A side that the data leaves open is 0 or infinity, or else the bound that `fit` was given,
        with a warning. The provenance is in the table's `attrs`.

        Args:
            level: How often such an interval holds the truth, given enough cells.
            threads: How many ends to seek at once; by default one on each usable core.
            executor: As in `fit`.
            progress: Whether to show a bar; by default on a terminal or in a notebook.
        """
        level = questions.fraction(level, "level")
        with progress_bar(False if level in self._intervals else progress) as show:
            workers = _workers(threads, executor, show)
            if level not in self._intervals:
                self._intervals[level] = estimation.intervals(self._found, level, workers)
        ends, notes = self._intervals[level]
        doubt = "The fit has not converged, so its intervals may be too wide or misplaced."
        questions.warn_of([doubt] * (not self.converged) + notes, definition_of(self._model))
        return self._table(level=level).assign(low=ends[:, 0], high=ends[:, 1])

    def _table(self, **facts: Any) -> pd.DataFrame:
        """The values, with the provenance."""
        found, likelihood = self._found, self._found.problem.likelihood
        table = pd.Series(self.values, name="value").rename_axis("parameter").to_frame()
        table.attrs = questions.attributes(
            definition_of(self._first),
            method="master-equation",
            data=likelihood.data.facts(),
            bounds={key: [str(r.low), str(r.high)] for key, r in found.problem.ranges.items()},
            detection=dict(zip(likelihood.data.species, likelihood.detection, strict=True)),
            scale=likelihood.scale,
            **self._facts,
            **facts,
            log_likelihood=self.log_likelihood,
            converged=self.converged,
            evaluations=found.evaluations,
        )
        return table

    @finishing_imports
    def plot(self, *, figure: Figure | None = None) -> Figure:
        """Draw the data's histograms under the fitted distributions.

        There is a panel for each species, condition and time. Beyond 24, neighbours are pooled.

        Args:
            figure: An empty figure to draw on; by default a new one.
        """
        from sbml_ssa.analysis.fitting.comparison import comparisons
        from sbml_ssa.results.plotting.fit import draw_fit

        definition, likelihood = definition_of(self._model), self._found.problem.likelihood
        panels = comparisons(likelihood, self.values)
        name = definition.name or definition.id
        title = (
            f"{PurePath(likelihood.data.source).name}, log-likelihood {self.log_likelihood:,.2f}"
        )
        return draw_fit(panels, f"{name} fitted to {title}" if name else title, figure)

    def __repr__(self) -> str:
        values = ", ".join(f"{key}={value:.6g}" for key, value in self.values.items())
        doubt = "" if self.converged else ", not converged"
        return f"<Fit {values}; log-likelihood {self.log_likelihood:.3f}{doubt}>"
