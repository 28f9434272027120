"""`scan`: an ensemble at each point of a grid of values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.execution.arguments import Arguments, finite_numbers
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.study import Study
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.lowering import roles
from sbml_ssa.model import names
from sbml_ssa.model.edits import with_values
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.results import frames
from sbml_ssa.results.record import Record, distinct

if TYPE_CHECKING:
    import xarray as xr


@finishing_imports
def scan(
    model: Model,
    values: Mapping[str, ArrayLike],
    t_end: float | None = None,
    points: int | None = None,
    **arguments: Any,
) -> xr.Dataset:
    """Simulate at every combination of some values. The model is compiled once.

    Each point equals `simulate(model.with_values(point), seed=seed)`.

    Args:
        model: From `load` or `example`.
        values: A list of numbers for each parameter, size or initial value to vary.
        t_end: The last output time.
        points: How many output times there are.
        **arguments: Any others of `simulate`, except `keep="jumps"`.

    Returns:
        A dataset over the scanned values, `run` and `time`. The dimension for the initial value
        of `X` is `X_0`. A summary has `statistic` in place of `run`.
    """
    definition = definition_of(model)
    checked = Arguments(t_end, points, **arguments)
    if checked.keep == "jumps":
        raise ValueError(
            'A scan cannot keep jumps. Use keep="runs", then simulate one point with the same seed.'
        )
    study = Study(definition, checked, _axes(values, definition))

    def present(record: Record) -> xr.Dataset:
        dimensions = _dimensions(record, study.at_first_point)
        renamed = replace(record, axes=dict(zip(dimensions, record.axes.values(), strict=True)))
        return frames.to_dataset(renamed)

    return study.run(present)


def _axes(values: Mapping[str, ArrayLike], definition: Definition) -> dict[str, Floats]:
    if not isinstance(values, Mapping) or not values:
        raise ValueError(f'Say what to scan, as in {{"k1": [0.1, 0.2]}}, not {values!r}.')
    lists = {
        name: finite_numbers(numbers, f"The values of {name}", "[0.1, 0.2]")
        for name, numbers in values.items()
    }
    with_values(definition, {name: axis.min() for name, axis in lists.items()})  # for its checks
    return {names.resolve_settable(name, definition): axis for name, axis in lists.items()}


def _dimensions(record: Record, definition: Definition) -> list[str]:
    """A name for each axis. What is only an initial value, or is also observed, gets `_0`."""
    changing = {*definition.species, *roles.varying_keys(definition)}
    wanted = [
        f"{key}_0" if id_of(key) in changing or key in record.shown else key for key in record.axes
    ]
    return distinct(wanted, taken=(*frames.RESERVED, *record.shown))
