"""`scan`: an ensemble at each point of a grid or a table of values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa.api.model import Model, definition_of
from sbml_ssa.api.simulate import time_or_result
from sbml_ssa.execution.arguments import Arguments, finite_numbers
from sbml_ssa.execution.observing import describe
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.planning import Points
from sbml_ssa.execution.scales import SCALE_AXIS, study_of_scales
from sbml_ssa.execution.study import study
from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.lowering import roles
from sbml_ssa.model import names
from sbml_ssa.model.edits import with_values
from sbml_ssa.model.elements import Definition, concentration_key, id_of
from sbml_ssa.results import frames
from sbml_ssa.results.record import Quantity, Record, distinct

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_SCALE = Quantity("scale", units="molecules per unit")


@finishing_imports
def scan(
    model: Model,
    values: Mapping[str, ArrayLike] | pd.DataFrame | str | Path | None = None,
    t_end: float | None = None,
    points: int | None = None,
    **arguments: Any,
) -> xr.Dataset:
    """Simulate at every combination of some values, or at each row of a table.

    A point of a grid equals `simulate(model.with_values(point), seed=seed)`. A table's rows
    are independent: row `p` has the runs from `first_run + p * runs` on.

    Args:
        model: From `load` or `example`.
        values: A list of numbers for each parameter, size or initial value to vary. Or a table
            with a column for each, as a DataFrame or a CSV or Excel file.
        t_end: The last output time.
        points: How many output times there are.
        **arguments: Any others of `simulate`, except `keep="jumps"`. With a list as `scale`, that
            is scanned too, and `values` may be left out.

    Returns:
        A dataset over the scanned values, `run` and `time`. The dimension for the initial value
        of `X` is `X_0`. A summary has `statistic` in place of `run`. A table gives the dimension
        `point`, with its columns as coordinates. A list of scales gives the dimension `scale`.
    """
    definition = definition_of(model)
    start, earlier = time_or_result(arguments.pop("start", None))
    scales = _scales(arguments.pop("scale")) if _is_list(arguments.get("scale")) else None
    checked = Arguments(t_end, points, **arguments, start=start)
    if checked.keep == "jumps":
        raise ValueError(
            'A scan cannot keep jumps. Use keep="runs", then simulate one point with the same seed.'
        )
    is_empty = values is None or (isinstance(values, Mapping) and not values)
    varied = Points() if is_empty and scales is not None else _points(values, definition)

    def present(record: Record) -> xr.Dataset:
        return frames.to_dataset(_with_names(record, varied, definition))

    if scales is None:
        return study(definition, checked, present, varied, earlier)
    return study_of_scales(definition, checked, present, varied, earlier, scales)


def _is_list(scale: Any) -> bool:
    return not isinstance(scale, str) and (isinstance(scale, Sequence) or np.ndim(scale) > 0)


def _scales(given: Any) -> Floats:
    scales = finite_numbers(given, "The scales to scan", "[0.1, 1, 10]")
    if scales.min() <= 0:
        raise ValueError(f"The scales to scan must be positive, but one is {scales.min():g}.")
    return scales


def _points(values: Any, definition: Definition) -> Points:
    if is_table := isinstance(values, str | PathLike) or hasattr(values, "columns"):
        lists = _columns(values, definition)
    elif isinstance(values, Mapping) and values:
        lists = {
            name: finite_numbers(numbers, f"The values of {name}", "[0.1, 0.2]")
            for name, numbers in values.items()
        }
    else:
        raise ValueError(f'Say what to scan, as in {{"k1": [0.1, 0.2]}}, not {values!r}.')
    with_values(definition, {name: axis.min() for name, axis in lists.items()})  # for its checks
    return Points(
        {names.resolve_settable(name, definition): it for name, it in lists.items()}, is_table
    )


def _columns(source: Any, definition: Definition) -> dict[str, Floats]:
    from sbml_ssa.tables import read_table

    tables = (definition.species, definition.parameters, definition.compartments)
    known = [*definition.inner_parameters, *(key for table in tables for key in table)]
    known += map(concentration_key, definition.species)
    spelled = {names.spelling_of(definition).label(key): key for key in known}
    table = read_table(source, names=spelled | {key: key for key in known})
    remarks = {name for name in table.columns if name not in known and not table.has_numbers(name)}
    wanted = [name for name in table.columns if name not in remarks] or table.columns
    return {name: np.array(table.numbers(name)) for name in wanted}


def _with_names(record: Record, varied: Points, definition: Definition) -> Record:
    """The record with a name in place of each scanned key, and the model's words for it."""
    named = dict(zip(varied.values, _names(varied, record, definition), strict=True))
    meanings = {name: describe(definition, key) for key, name in named.items()}
    if SCALE_AXIS in record.axes:
        named[SCALE_AXIS], meanings["scale"] = "scale", _SCALE
    table = {"point": record.axes["point"]} if varied.is_table else {}
    axes = {named[key]: values for key, values in record.axes.items() if key not in table}
    columns = {named[key]: values for key, values in record.columns.items()}
    return replace(record, axes=table | axes, columns=columns, scanned=meanings)


def _names(varied: Points, record: Record, definition: Definition) -> list[str]:
    """A name for each key. What is only an initial value, or is also observed, gets `_0`."""
    if not varied.values:
        return []
    first = with_values(definition, {key: values[0] for key, values in varied.values.items()})
    changing = {*first.species, *roles.varying_keys(first)}
    wanted = [
        f"{key}_0" if id_of(key) in changing or key in record.shown else key
        for key in varied.values
    ]
    own = ["point"] * varied.is_table + ["scale"] * (SCALE_AXIS in record.axes)
    return distinct(wanted, taken=(*frames.RESERVED, *record.per_run, *record.shown, *own))
