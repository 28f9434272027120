"""A record as an xarray dataset, and back. The dataset's layout is also the file format."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sbml_ssa.results.moments import STATISTICS, Floats
from sbml_ssa.results.record import (
    EndStates,
    JumpLog,
    Provenance,
    Quantity,
    Record,
    StateColumn,
    distinct,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FORMAT_VERSION = 2

#: Names that the layout uses. A quantity that has one of them gets `_` added.
RESERVED = (
    "time", "run", "statistic", "firings", "stop_time",
    "jump", "jump_count", "jump_time", "jump_channel", "jump_state", "jump_quantity",
)  # fmt: skip

#: The attribute of a variable that holds each field of `Quantity`. It is not `units`, because
#: xarray would read a quantity in "days" as a time span.
_ATTRIBUTES = {
    "name": "observed",
    "key": "sbml_id",
    "title": "long_name",
    "units": "sbml_units",
    "size": "compartment_size",
    "size_units": "compartment_units",
    "is_amount": "is_amount",
    "hidden": "is_auxiliary",
}


def to_dataset(record: Record, with_end_states: bool = False) -> xr.Dataset:
    """A dataset that holds the record, and shares its arrays. Only a file has the end states."""
    import xarray as xr

    axes = tuple(record.axes)
    about = {name: _attributes(replace(it, name="")) for name, it in record.scanned.items()}
    coordinates: dict[str, Any] = {k: (k, it, about.get(k)) for k, it in record.axes.items()}
    coordinates["run"] = record.run_numbers
    coordinates |= {k: (axes[0], it, about.get(k)) for k, it in record.columns.items()}
    if record.is_summary:
        coordinates["statistic"] = list(STATISTICS)
    time_units = {"sbml_units": record.time_units} if record.time_units else {}
    coordinates["time"] = ("time", record.time, time_units)

    dimensions = (*axes, "statistic" if record.is_summary else "run", "time")
    taken = (*RESERVED, *record.per_run, *axes, *record.columns)
    names = distinct((quantity.name for quantity in record.quantities), taken)
    variables: dict[str, Any] = {
        name: (dimensions, values, _attributes(quantity))
        for name, values, quantity in zip(names, record.values, record.quantities, strict=True)
    }
    variables |= {name: ((*axes, "run"), values) for name, values in record.per_run.items()}
    if with_end_states and record.end_states:
        variables |= _end_state_variables(record.end_states, names)
    if log := record.jumps:
        variables["jump_count"] = ("run", log.lengths)
        variables["jump_time"] = ("jump", log.time)
        variables["jump_channel"] = ("jump", log.cause, {"channels": json.dumps(log.causes)})
        variables["jump_state"] = (("jump_quantity", "jump"), log.values)

    provenance = dict(record.provenance)
    sbml = provenance.pop("sbml")
    attributes = {"format_version": FORMAT_VERSION, "provenance": json.dumps(provenance)}
    # Coordinates come first. Written last, they would be attached to every variable twice.
    dataset = xr.Dataset(coordinates | variables, attrs={**attributes, "sbml": sbml})
    return dataset.set_coords(list(record.columns)) if record.columns else dataset


def to_record(dataset: xr.Dataset) -> Record:
    """The inverse of `to_dataset`."""
    provenance = Provenance(json.loads(dataset.attrs["provenance"]), sbml=dataset.attrs["sbml"])
    firings = dataset["firings"]
    axes = {str(axis): dataset[axis].to_numpy() for axis in firings.dims[:-1]}
    rows = "statistic" if provenance["keep"] == "summary" else "run"
    dimensions = (*axes, rows, "time")
    runs = provenance["first_run"] + np.arange(provenance["runs"])
    if not np.array_equal(dataset["run"], runs):
        raise ValueError("The dataset's runs are not those of its provenance.")
    observed = [each for each in dataset.data_vars.values() if "observed" in each.attrs]
    shape = (len(observed), *(dataset.sizes[name] for name in dimensions))
    values = _stacked([variable.transpose(*dimensions) for variable in observed], shape)
    return Record(
        time=dataset["time"].to_numpy(),
        quantities=tuple(_quantity(variable.attrs) for variable in observed),
        values=values,
        per_run={
            str(name): each.to_numpy()
            for name, each in dataset.data_vars.items()
            if each.dims == firings.dims and name != "jump_count"
        },
        describe=partial(Provenance, provenance),
        first_run=provenance["first_run"],
        is_summary=provenance["keep"] == "summary",
        time_units=dataset["time"].attrs.get("sbml_units", ""),
        jumps=_jump_log(dataset) if provenance["keep"] == "jumps" else None,
        end_states=_end_states(dataset),
        axes=axes,
        columns={
            str(name): each.to_numpy()
            for name, each in dataset.coords.items()
            if name not in axes and each.dims == ("point",)
        },
        scanned={
            str(name): _quantity({**each.attrs, "observed": name})
            for name, each in dataset.coords.items()
            if each.attrs and name not in RESERVED
        },
    )


def jump_frame(record: Record, log: JumpLog, run: int) -> pd.DataFrame:
    """The table of one run's jumps."""
    import pandas as pd

    rows = log.rows(run)
    columns = {"time": log.time[rows], "channel": np.array(log.causes, object)[log.cause[rows]]}
    names = distinct(record.shown, taken=columns)
    state = zip(names, record.shown.values(), strict=True)
    return pd.DataFrame(columns | {name: log.values[row, rows] for name, row in state})


def at_last_time(record: Record) -> Record:
    """The record without its earlier times."""
    return replace(record, time=record.time[-1:], values=record.values[..., -1:])


def _stacked(variables: Sequence[xr.DataArray], shape: tuple[int, ...]) -> Floats:
    """The variables as one array. If they are the rows of one already, nothing is copied."""
    if not variables:
        return np.empty(shape)
    first = variables[0].to_numpy()
    if len(variables) == 1:
        return first.astype(float, copy=False)[np.newaxis]
    if isinstance(first.base, np.ndarray) and first.base.size == math.prod(shape):
        whole = first.base.reshape(shape)
        rows = zip(whole, (variable.to_numpy() for variable in variables), strict=True)
        if all(row.__array_interface__ == own.__array_interface__ for row, own in rows):
            return whole
    values = np.empty(shape)
    values[0] = first
    del first
    for row, variable in enumerate(variables[1:], 1):
        values[row] = variable.to_numpy()
    return values


def _attributes(quantity: Quantity) -> dict[str, Any]:
    fields = {attribute: getattr(quantity, name) for name, attribute in _ATTRIBUTES.items()}
    return {key: 1 if value is True else value for key, value in fields.items() if value}


def _quantity(attributes: dict[str, Any]) -> Quantity:
    fields = {name: attributes[key] for name, key in _ATTRIBUTES.items() if key in attributes}
    flags: dict[str, Any] = {name: bool(fields.get(name)) for name in ("is_amount", "hidden")}
    return Quantity(**fields | flags)


def _end_state_variables(states: EndStates, taken: Sequence[str]) -> dict[str, Any]:
    """Their names and dimensions give way to those of quantities, and an attribute tells them."""
    wanted = ("end_state", "state_column", "pending", "pending_row", "pending_column")
    values, column, pending, *dimensions = distinct(wanted, taken)
    layout = {key: it for key, it in vars(states).items() if not isinstance(it, np.ndarray)}
    return {
        values: (("run", column), states.values, {"end_states": json.dumps(layout)}),
        pending: (dimensions, states.pending, {"columns": "row of the run, cause, time, value"}),
    }


def _end_states(dataset: xr.Dataset) -> EndStates | None:
    by_attribute = {key: each for each in dataset.data_vars.values() for key in each.attrs}
    if "end_states" not in by_attribute:
        return None
    values, pending = by_attribute["end_states"], by_attribute["columns"]
    layout = json.loads(values.attrs["end_states"])
    layout["columns"] = tuple(StateColumn(*column) for column in layout["columns"])
    layout["causes"] = tuple(layout["causes"])
    return EndStates(values=values.to_numpy(), pending=pending.to_numpy(), **layout)


def _jump_log(dataset: xr.Dataset) -> JumpLog:
    return JumpLog(
        lengths=dataset["jump_count"].to_numpy(),
        time=dataset["jump_time"].to_numpy(),
        cause=dataset["jump_channel"].to_numpy(),
        causes=tuple(json.loads(dataset["jump_channel"].attrs["channels"])),
        values=dataset["jump_state"].to_numpy(),
    )
