"""`simulate`: an ensemble of runs of one model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.api.result import Result
from sbml_ssa.execution.arguments import Arguments, Keep
from sbml_ssa.execution.study import Study
from sbml_ssa.interrupts import finishing_imports


@finishing_imports
def simulate(
    model: Model,
    t_end: float | None = None,
    points: int | None = None,
    *,
    times: ArrayLike | None = None,
    runs: int = 1,
    seed: int | None = None,
    first_run: int = 0,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    observe: str | Sequence[str] | None = None,
    scale: float | str | None = None,
    keep: Keep = "runs",
    until: str | None = None,
    threads: int | None = None,
    executor: Any = None,
    max_firings: int | None = None,
    progress: bool | None = None,
    checkpoint: str | Path | None = None,
) -> Result:
    """Simulate a model from time 0. Run `i` does not depend on `runs`, threads or workers.

    Args:
        model: From `load` or `example`.
        t_end: The last output time.
        points: How many evenly spaced output times there are from 0 to `t_end`; 101 by default.
        times: Increasing output times, in place of `t_end` and `points`.
        runs: How many independent runs to do.
        seed: A whole number. Without one, it is drawn, and recorded in the provenance.
        first_run: The number of the first run, to replay or extend an ensemble.
        method: A name from `methods()`. `"auto"` picks an exact one.
        options: The method's options, such as `{"rtol": 1e-9}`.
        observe: Ids or formulas to record; by default the species and all else that varies.
        scale: Molecules per unit of substance, or `"units"` to use the declared units.
        keep: `"runs"`, `"summary"` for only the mean, sd, min and max, or `"jumps"` for every jump.
        until: A condition such as `"X == 0"` that ends a run, which then holds its final state.
        threads: How many threads to use; by default all usable cores.
        executor: A Dask `Client` or a `concurrent.futures.Executor` to run on instead.
        max_firings: A limit for each run. Reaching it is a `SimulationError`.
        progress: Whether to show a bar; by default on a terminal or in a notebook.
        checkpoint: A folder for finished runs. The same call goes on from what it holds.

    Raises:
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` holds the finished runs, or None.
    """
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
    )
    return Study(definition_of(model), arguments).run(Result)
