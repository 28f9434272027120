"""`first_passage`: when a condition first holds."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sbml_ssa.analysis import passage, questions
from sbml_ssa.analysis.progress import progress_bar
from sbml_ssa.analysis.splitting.estimates import Interval, Sampler
from sbml_ssa.analysis.splitting.mean_time import mean_time
from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.errors import UnsupportedError
from sbml_ssa.execution import executors
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.ensemble import Interrupted
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.lowering.molecules import for_scale
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.formulas import parse_question

Method = Literal["auto", "master-equation", "splitting"]

#: Past about this many states, splitting is the quicker way to the default `rtol`.
_STATES_UNDER_AUTO = 100_000
#: So it does after this much work, which is a few seconds.
_WORK_UNDER_AUTO = 3e9


@finishing_imports
def first_passage(
    model: Model,
    condition: str,
    times: ArrayLike | None = None,
    *,
    method: Method = "auto",
    rtol: float = 0.05,
    coordinate: str | None = None,
    scale: float | str | None = None,
    max_states: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The probability that a condition has held by each time, or the mean time until it first does.

    The dataset has `probability` over `time`, or else `mean_time`, between `low` and `high`. Those
    are bounds from the master equation, or a 95% interval from splitting. The attribute `method`
    says which.

    Args:
        model: From `load` or `example`.
        condition: A formula such as `"X >= 75"`, read as `until` is in `simulate`.
        times: Increasing times. Without them the answer is the mean time.
        method: `"master-equation"`, `"splitting"`, or `"auto"` for the first if it is small enough.
        rtol: How far `low` and `high` may be from the answer, as a share of it.
        coordinate: For splitting, a formula that rises on the way to the condition.
        scale: Molecules per unit of substance, as in `simulate`.
        max_states: As in `distribution`. Past it `auto` splits; its default is then 100,000.
        seed: For splitting, as in `simulate`.
        threads: For splitting, as in `simulate`.
        executor: For splitting, as in `simulate`.
        progress: Whether to show a bar; by default on a terminal or in a notebook.

    Raises:
        UnsupportedError: The method that was asked for cannot answer.
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` holds what is known, or None.
    """
    definition = definition_of(model)
    if not isinstance(method, str) or method not in get_args(Method):
        raise ValueError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}.")
    target, at = parse_question(condition, definition), questions.increasing_times(times)
    guide = None if coordinate is None else parse_question(coordinate, definition)
    rtol, limit = questions.fraction(rtol, "rtol", 1e-12), questions.state_limit(max_states)
    arguments = Arguments(seed=seed, threads=threads, executor=executor, scale=scale)
    executors.check(executor)
    asked = {"condition": condition, "rtol": rtol}
    with progress_bar(progress) as show:
        if method != "splitting":
            is_free = method == "auto" and limit is None and rtol >= 0.01
            watch = questions.watching(_STATES_UNDER_AUTO if is_free else limit, show)
            watch = replace(watch, max_work=_WORK_UNDER_AUTO) if is_free else watch
            with suppress(UnsupportedError) if method == "auto" else nullcontext():
                found = passage.by_master_equation(definition, target, at, rtol, scale, watch)
                questions.warn_of(found.notes, definition)
                facts = {**asked, "method": "master-equation", "states": found.states}
                return _dataset(Interval(*found[:3]), definition, at, scale, facts)
        sampler = Sampler(definition, target, guide, arguments, rtol, show)

        def answer(estimate: Interval) -> xr.Dataset:
            facts = {**asked, "method": "splitting", "coordinate": coordinate, **sampler.facts()}
            return _dataset(estimate, definition, at, scale, facts)

        try:
            estimate = mean_time(sampler) if at is None else sampler.probabilities(at)
        except KeyboardInterrupt:
            raise Interrupted(sampler.so_far and answer(sampler.so_far)) from None
    questions.warn_of(sampler.notes, definition)
    return answer(estimate)


def _dataset(
    found: Interval,
    definition: Definition,
    times: np.ndarray | None,
    scale: float | str | None,
    facts: dict[str, Any],
) -> xr.Dataset:
    dimensions: tuple[str, ...] = () if times is None else ("time",)
    names = ("mean_time" if times is None else "probability", "low", "high")
    variables = {name: (dimensions, values) for name, values in zip(names, found, strict=True)}
    coordinates = {} if times is None else {"time": questions.time_coordinate(definition, times)}
    is_converted = for_scale(definition, scale) is not definition
    resolved = scale if is_converted else resolve_scale(definition, scale)
    attributes = questions.attributes(definition, **facts, times=times, scale=resolved)
    return xr.Dataset(variables, coordinates, {"method": facts["method"], **attributes})
