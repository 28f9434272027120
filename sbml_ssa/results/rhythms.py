"""How a quantity varies in time: its cycles, its spectrum and its autocorrelation."""

import json
import math
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from sbml_ssa.errors import warn
from sbml_ssa.results import cycles
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.record import Record
from sbml_ssa.results.series import Series, find

_LEAST_TIMES, _LEAST_TIMES_PER_CYCLE = 4, 8
_COLUMNS = {"run": np.int64, "start": float, "period": float, "amplitude": float}


def periods(record: Record, name: str, after: float | None) -> pd.DataFrame:
    """A row for each whole cycle of each run."""
    times, step, values = _samples(find(record, name), after)
    lengths = np.searchsorted(times, record.stop_time, side="right")  # NaN sorts last
    runs = [run[:length] for run, length in zip(values, lengths, strict=True)]
    typical = cycles.typical_periods(runs)
    rows = [
        (number, times[0] + step * start, step * length, amplitude)
        for number, run, period in zip(record.run_numbers, runs, typical or (), strict=False)
        for start, length, amplitude in cycles.cycles_of(run, period)
    ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    if table.empty:
        warn(
            f"{name} has no rhythm from time {times[0]:g} to {times[-1]:g}, and so no cycles."
            f" A weak or slow rhythm needs longer or more runs. Output times {step:g} apart are too"
            f" coarse for a period under {_LEAST_TIMES_PER_CYCLE * step:g}."
        )
    elif (per_cycle := table["period"].median() / step) < _LEAST_TIMES_PER_CYCLE:
        warn(
            f"The output times are too coarse for the rhythm of {name}, with about {per_cycle:.2g}"
            " in a cycle, so its periods may be wrong. Simulate with more points."
        )
    return table


def spectrum(record: Record, name: str, after: float | None) -> xr.DataArray:
    """The mean periodogram. Its integral by the trapezoid rule is the variance."""
    series = find(record, name)
    step, values = _settled(series, after)
    mean, length = values.mean(), values.shape[1]
    even = length + length % 2  # so that the last frequency is Nyquist's
    power = sum(np.abs(np.fft.rfft(run - mean, even)) ** 2 for run in values)
    units = record.time_units and f"1/{record.time_units}"
    frequency = ("frequency", np.fft.rfftfreq(even, step), units)
    return _array(series, "spectrum", 2 * step * power / values.size, *frequency)


def autocorrelation(record: Record, name: str, after: float | None) -> xr.DataArray:
    """The correlation of all pairs of samples that are in one run, and a lag apart."""
    series = find(record, name)
    step, values = _settled(series, after)
    if values.min() == values.max():
        raise ValueError(f"{name} does not vary, so it has no autocorrelation.")
    mean = values.mean()
    products = sum(cycles.lagged_products(run - mean) for run in values)
    squares = sum((run - mean) ** 2 for run in values)
    earlier, later = np.cumsum(squares)[::-1], np.cumsum(np.flip(squares))[::-1]
    size = np.sqrt(earlier) * np.sqrt(later)
    correlation = np.divide(products, size, out=np.zeros_like(size), where=size > 0).clip(-1, 1)
    correlation[0] = 1
    lags = step * np.arange(len(correlation))
    return _array(series, "autocorrelation", correlation, "lag", lags, record.time_units)


def _samples(series: Series, after: float | None) -> tuple[Floats, float, Floats]:
    """The times from `after` on, the step between them, and the runs at those times."""
    times, values = series.record.time, series.runs()
    if after is not None:
        if isinstance(after, bool) or not isinstance(after, Real) or math.isnan(after):
            raise ValueError(f"after must be a time, not {after!r}.")
        first = np.searchsorted(times, after - 1e-12 * abs(after))
        times, values = times[first:], values[:, first:]
    if len(times) < _LEAST_TIMES:
        since = "" if after is None else f" from {after:g} on"
        raise ValueError(
            f"This needs at least {_LEAST_TIMES} output times, and there are {len(times)}{since}."
        )
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not np.allclose(np.diff(times), step, rtol=1e-6, atol=0):
        raise ValueError("This needs evenly spaced output times. Simulate with t_end and points.")
    if not np.isfinite([values.min(), values.max()]).all():
        raise ValueError(f"{series.quantity.name} is not a finite number at all of these times.")
    return times, step, values


def _settled(series: Series, after: float | None) -> tuple[float, Floats]:
    """The step and the runs, which should be those of a stationary process."""
    times, step, values = _samples(series, after)
    if stopped := np.count_nonzero(series.record.stop_time < times[-1]):
        raise ValueError(
            f"until stopped {stopped:,} of the runs, which then stand still. Simulate without it."
        )
    early, late = np.array_split(values, 2, axis=1)
    if abs(early.mean() - late.mean()) > 2 * late.std() or early.std() > 3 * late.std():
        warn(
            f"{series.quantity.name} has not settled by time {times[0]:g}, so the result shows its"
            " trend as well as its fluctuations. Give a later time as after."
        )
    return step, values


def _array(
    series: Series, kind: str, values: ArrayLike, dimension: str, along: ArrayLike, units: str
) -> xr.DataArray:
    provenance = {key: value for key, value in series.record.provenance.items() if key != "sbml"}
    attributes = {
        "long_name": f"{kind} of {series.quantity.title or series.quantity.name}",
        "provenance": json.dumps(provenance),
    }
    about = {"sbml_units": units, "long_name": f"{dimension} ({units})"} if units else {}
    coordinate = (dimension, along, about)
    return xr.DataArray(values, {dimension: coordinate}, [dimension], kind, attributes)
