"""Making a quantity follow a number, a formula or a table."""

import base64
import os
from collections.abc import Mapping, Sized
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.errors import ModelError
from sbml_ssa.expr import algebra
from sbml_ssa.expr.lookup import Lookup, Table
from sbml_ssa.expr.operations import TIME, Expr, symbol
from sbml_ssa.messages import listed
from sbml_ssa.model import names
from sbml_ssa.model.distributions import is_distribution
from sbml_ssa.model.edits import finite, recorded, with_values
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.model.event_edits import with_divisions_renewed
from sbml_ssa.model.formulas import parse_law
from sbml_ssa.model.initial import check_cycles
from sbml_ssa.model.reaction_edits import with_note_on_rates

Floats = NDArray[np.float64]

#: A longer table is recorded as the Base64 of its little-endian doubles, which JSON holds cheaply.
_MOST_LISTED = 1000
_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".dat")
_KINDS = "a number, a formula, a pandas Series, a pair (times, values), or the path of a CSV file"


def with_input(definition: Definition, name: str, value: Any, hold: bool = False) -> Definition:
    """Make a quantity follow what is given, in place of whatever changed it."""
    if not isinstance(hold, bool | np.bool_):
        raise ValueError(f"hold must be True or False, not {hold!r}.")
    key = names.resolve_quantity(name, definition)
    freed = _freed(definition, id_of(key))
    if isinstance(value, str) and not _is_file(value, definition):
        changed = _following(freed, key, parse_law(value, definition))
    elif isinstance(value, os.PathLike | Sized) and getattr(value, "ndim", 1) > 0:
        table = Table(*_checked(*_points(value, key, definition), key, definition), bool(hold))
        changed, value = _following(freed, key, Lookup(table, TIME)), _record(table)
    elif callable(value):
        raise ValueError(
            f"The input for {key} cannot be a Python function. Give a formula as text, such as"
            ' "1 + sin(time)", or the pair (times, function(times)).'
        )
    elif is_distribution(value):
        raise ValueError(
            f"To hold {key} at a level that each run draws, clamp it at any number, and then give"
            " the distribution to with_values."
        )
    else:
        value = finite(value, f"The input for {key}, if it is no formula or table,")
        clamped = with_values(freed, {key: value})
        changed = replace(clamped, clamped=freed.clamped | {id_of(key)}, edits=freed.edits)
    changed = with_divisions_renewed(with_note_on_rates(changed))
    return recorded(changed, "with_input", name=key, value=value, hold=bool(hold))


def _freed(definition: Definition, id: str) -> Definition:
    """The definition in which nothing changes a quantity."""
    fields: dict[str, Any] = {
        name: {key: it for key, it in getattr(definition, name).items() if id_of(key) != id}
        for name in ("initial_assignments", "rules", "rate_rules", "drawn")
    }
    if id in definition.solved:
        raise ValueError(f"An algebraic rule gives the value of {id}, so it cannot be an input.")
    if id in definition.species:
        fields["species"] = {**definition.species, id: replace(definition.species[id], fixed=True)}
    events = {
        key: replace(event, assignments=tuple(it for it in event.assignments if id_of(it[0]) != id))
        for key, event in definition.events.items()
    }
    return replace(definition, events=events, clamped=definition.clamped - {id}, **fields)


def _following(definition: Definition, key: str, formula: Expr) -> Definition:
    id = id_of(key)
    if id != key:
        formula = algebra.product(formula, symbol(definition.species[id].compartment))
    changed = replace(definition, rules={**definition.rules, id: formula})
    try:
        check_cycles(changed)
    except ModelError:
        raise ValueError(
            f"The input for {key} reads {id} itself, or something that follows from it. Write its"
            " value as a number."
        ) from None
    return changed


def _is_file(text: str, definition: Definition) -> bool:
    """Whether the text ends as a table's file does, or is a file's path and no formula."""
    if text.strip().lower().endswith(_FILE_ENDINGS):
        return not names.meanings(text, definition)
    try:
        parse_law(text, definition)
    except ValueError:
        return os.path.isfile(text)  # noqa: PTH113, as Path raises if the text is long
    return False


def _points(value: Any, key: str, definition: Definition) -> tuple[Any, Any]:
    """The times and the values of a table in any of its forms."""
    if isinstance(value, Mapping) and value.keys() == {"times", "values"}:
        return _decoded(value["times"]), _decoded(value["values"])
    if isinstance(value, Mapping) and all(isinstance(time, Real) for time in value):
        return list(value), list(value.values())
    if hasattr(value, "to_series") and hasattr(value, "coords") and value.ndim == 1:  # xarray's
        value = value.to_series()
    if hasattr(value, "columns") and len(value.columns) == 1:
        value = value.iloc[:, 0]
    if isinstance(value, str | os.PathLike | Mapping) or hasattr(value, "columns"):
        return _read(value, key, definition)
    if hasattr(value, "to_numpy") and hasattr(value, "index"):
        return value.index.to_numpy(), value.to_numpy()
    if len(value) != 2:
        is_rows = all(isinstance(row, Sized) and len(row) == 2 for row in value)
        advice = " For rows of a time and a value, give numpy.transpose(rows)." * is_rows
        raise ValueError(f"The input for {key} must be {_KINDS}, not {len(value):,} items.{advice}")
    times, values = value
    return times, values


def _read(source: Any, key: str, definition: Definition) -> tuple[Floats, Floats]:
    from sbml_ssa.tables import read_table

    id = id_of(key)
    spellings = dict.fromkeys(filter(None, (id, key, names.title_of(id, definition))), key)
    table = read_table(source, {"time": "time", **spellings})
    others = [column for column in table.columns if column != "time"]
    if "time" not in table.columns and len(others) == 2 and others[0] != key:
        return table.numbers(others[0]), table.numbers(others[1])
    if "time" in table.columns and (key in others or len(others) == 1):
        return table.numbers("time"), table.numbers(key if key in others else others[0])
    raise ValueError(
        f"An input needs two columns, the times and then the values, or columns named time and"
        f" {key}, but {table.source} has {listed(table.columns)}."
    )


def _checked(times: Any, values: Any, key: str, definition: Definition) -> tuple[Floats, Floats]:
    """The points in the order of their times."""
    times, values = _numbers(times, f"times of {key}"), _numbers(values, f"values of {key}")
    if len(times) != len(values) or not len(times):
        raise ValueError(
            f"The table for {key} has {len(times):,} times and {len(values):,} values. It needs a"
            " value for each time, and at least one."
        )
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    with np.errstate(all="ignore"):
        is_abrupt = ~np.isfinite(np.diff(values) / np.diff(times))
    for time in times[1:][is_abrupt][:1]:
        raise ValueError(
            f"The table for {key} has the time {time:g} twice. For steps, give each time once and"
            " use hold=True."
        )
    if key in definition.compartments and values.min() <= 0:
        raise ValueError(
            f"The size of the compartment {key} must be positive, not {values.min():g}."
        )
    return times, values


def _numbers(given: Any, what: str) -> Floats:
    try:
        if np.asarray(given).dtype.kind in "mMSUc" or np.ndim(given) != 1:
            raise TypeError
        numbers = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"The {what} must be a list of numbers, in the model's units.") from None
    for index in np.flatnonzero(~np.isfinite(numbers))[:1]:
        raise ValueError(
            f"Number {index + 1} of the {what} is {numbers[index]:g}. Drop that point."
        )
    return numbers


def _record(table: Table) -> dict[str, Any]:
    def encoded(numbers: Floats) -> Any:
        is_long = len(numbers) > _MOST_LISTED
        return (
            base64.b64encode(numbers.astype("<f8").tobytes()).decode()
            if is_long
            else numbers.tolist()
        )

    return {"times": encoded(table.times), "values": encoded(table.values)}


def _decoded(numbers: Any) -> Any:
    return np.frombuffer(base64.b64decode(numbers), "<f8") if isinstance(numbers, str) else numbers
