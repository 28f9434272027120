"""`simulate`: an ensemble of runs of one model."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.api.result import Result
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.plan import Keep
from sbml_ssa.execution.planning import Earlier
from sbml_ssa.execution.study import study
from sbml_ssa.interrupts import finishing_imports


@finishing_imports
def simulate(
    model: Model,
    t_end: float | None = None,
    points: int | None = None,
    *,
    times: ArrayLike | None = None,
    runs: int | None = None,
    seed: int | None = None,
    first_run: int | None = None,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    observe: str | Sequence[str] | Mapping[str, str] | None = None,
    scale: float | str | None = None,
    keep: Keep = "runs",
    until: str | None = None,
    threads: int | None = None,
    executor: Any = None,
    max_firings: int | None = None,
    progress: bool | None = None,
    checkpoint: str | Path | None = None,
    start: float | Result | None = None,
) -> Result:
    """Simulate a model. Run `i` does not depend on `runs`, threads or workers.

    Args:
        model: From `load` or `example`.
        t_end: The last output time.
        points: How many evenly spaced output times there are up to `t_end`; 101 by default.
        times: Increasing output times, in place of `t_end` and `points`.
        runs: How many independent runs to do; by default 1.
        seed: A whole number. Without one, it is drawn, and recorded in the provenance.
        first_run: The number of the first run, to replay or extend an ensemble; by default 0.
        method: A name from `methods()`. `"auto"` picks an exact one.
        options: The method's options, such as `{"rtol": 1e-9}`.
        observe: Ids or formulas to record; by default the species and all else that varies. A
            mapping names each formula. `peak(X)` is the greatest value so far, and `integral(X)`
            the integral from the start.
        scale: Molecules per unit of substance, or `"units"` to use the declared units.
        keep: `"runs"`, `"summary"` for only the mean, sd, min and max, or `"jumps"` for every jump.
        until: A condition such as `"X == 0"` that ends a run, which then holds its final state.
        threads: How many threads to use; by default all usable cores.
        executor: A Dask `Client` or a `concurrent.futures.Executor` to run on instead.
        max_firings: A limit for each run. Reaching it is a `SimulationError`.
        progress: Whether to show a bar; by default on a terminal or in a notebook.
        checkpoint: A folder for finished runs. The same call goes on from what it holds.
        start: The time at which the initial values hold; by default 0. Or an earlier result, each
            of whose runs goes on from its end. `runs`, `first_run` and `scale` then default to its.

    Raises:
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` holds the finished runs, or None.
    """
    start, earlier = time_or_result(start)
    arguments = Arguments(
        t_end=t_end,
        points=points,
        times=times,
        runs=runs,
        seed=seed,
        first_run=first_run,
        method=method,
        options=options,
        observe=observe,
        scale=scale,
        keep=keep,
        until=until,
        threads=threads,
        executor=executor,
        max_firings=max_firings,
        progress=progress,
        checkpoint=checkpoint,
        start=start,
    )
    return study(definition_of(model), arguments, partial(Result, model=model), earlier=earlier)


def time_or_result(start: Any) -> tuple[Any, Earlier | None]:
    """The argument `start` as a time, which is checked later, or as runs to go on from."""
    if isinstance(start, Result):
        return None, Earlier(start._record, definition_of(start._nearest_model()))
    if hasattr(start, "data_vars"):
        raise ValueError(
            "Cannot start from a dataset, such as a scan's, which holds no end states. Give a"
            " Result of simulate or load_result."
        )
    return start, None
