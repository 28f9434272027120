"""`first_passage`: when a condition first holds."""

from typing import Any, Literal, get_args

import xarray as xr
from numpy.typing import ArrayLike

from sbml_ssa.analysis import passage, questions
from sbml_ssa.analysis.progress import progress_bar
from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.formulas import parse_formula

Method = Literal["auto", "master-equation"]


@finishing_imports
def first_passage(
    model: Model,
    condition: str,
    times: ArrayLike | None = None,
    *,
    method: Method = "auto",
    rtol: float = 0.05,
    scale: float | str | None = None,
    max_states: int | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """The probability that a condition has held by each time, or the mean time until it first does.

    The dataset has `probability` over `time`, or else `mean_time`, between `low` and `high`. Its
    attribute `method` says how it was found.

    Args:
        model: From `load` or `example`.
        condition: A formula such as `"X >= 75"`, read as `until` is in `simulate`.
        times: Increasing times. Without them the answer is the mean time.
        method: `"auto"` or `"master-equation"`.
        rtol: The most that the bounds should differ by, as a share of the answer.
        scale: Molecules per unit of substance, as in `simulate`.
        max_states: As in `distribution`.
        progress: Whether to show a bar; by default on a terminal or in a notebook.

    Raises:
        UnsupportedError: The model has no master equation on counts, or too many states.
    """
    definition = definition_of(model)
    if not isinstance(method, str) or method not in get_args(Method):
        raise ValueError(f"method must be one of {', '.join(get_args(Method))}, not {method!r}.")
    target, at = parse_formula(condition, definition), questions.increasing_times(times)
    rtol, limit = questions.fraction(rtol, "rtol", 1e-12), questions.state_limit(max_states)
    with progress_bar(progress) as show:
        watch = questions.watching(limit, show)
        found = passage.by_master_equation(definition, target, at, rtol, scale, watch)
    questions.warn_of(found.notes)

    dimensions: tuple[str, ...] = () if at is None else ("time",)
    variables: dict[str, Any] = {
        "mean_time" if at is None else "probability": (dimensions, found.value),
        "low": (dimensions, found.low),
        "high": (dimensions, found.high),
    }
    coordinates = {} if at is None else {"time": questions.time_coordinate(definition, at)}
    attributes = questions.attributes(
        definition,
        method="master-equation",
        condition=condition,
        times=at,
        rtol=rtol,
        scale=resolve_scale(definition, scale),
        states=found.states,
    )
    return xr.Dataset(variables, coordinates, {"method": "master-equation", **attributes})
