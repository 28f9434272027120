"""`Result`: what `simulate` returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbml_ssa.interrupts import finishing_imports
from sbml_ssa.model.names import listed
from sbml_ssa.results import frames, tables
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.record import Record, describe_method
from sbml_ssa.results.saving import save_record
from sbml_ssa.results.series import NotKept, find, shown_series

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from sbml_ssa.api.model import Model
    from sbml_ssa.results.plotting.canvas import Axes

_MOST_ROWS_SHOWN = 12


class Result:
    """The runs of one model, or their summary, from `simulate` or `load_result`.

    `result["X"]` is the amount of `X` and `result["[X]"]` its concentration, as (runs, points).
    An observed formula is asked for by its text.
    """

    def __init__(self, record: Record, model: Model | None = None) -> None:
        self._record, self._model = record, model

    @property
    def model(self) -> Model:
        """The model that was simulated, with its edits. A loaded result reads it from its file."""
        from sbml_ssa.model.distributions import check_known

        model = self._nearest_model()
        check_known(model._definition)
        return model

    def _nearest_model(self) -> Model:
        """The model, with a stand-in for each distribution that a file cannot hold."""
        if self._model is None:
            from sbml_ssa.api.load import load
            from sbml_ssa.api.model import Model
            from sbml_ssa.model.replay import replayed

            provenance = self.provenance
            loaded = load(provenance["sbml"], **provenance["load"])._definition
            named = replace(loaded, origin=provenance["origin"], source=provenance["sbml"])
            self._model = Model(replayed(named, provenance["edits"]))
        return self._model

    @property
    def time(self) -> Floats:
        """The output times: (points,)."""
        return self._record.time

    @property
    def firings(self) -> NDArray[np.int64]:
        """How many reactions fired in each run: (runs,)."""
        return self._record.firings

    @property
    def stop_time(self) -> Floats:
        """When `until` first held in each run, or NaN if it never did: (runs,)."""
        return self._record.stop_time

    @property
    def provenance(self) -> dict[str, Any]:
        """The model, the arguments as resolved and the versions: enough to repeat the result."""
        return self._record.provenance

    def __getitem__(self, name: str) -> Floats:
        """The values of a quantity in the model's units: (runs, points)."""
        return find(self._record, name).runs()

    def __iter__(self) -> Iterator[str]:
        """The names of what was observed."""
        return iter(self._record.shown)

    def counts(self, name: str) -> Floats:
        """The number of molecules of a species, which is its amount times `scale`."""
        series = find(self._record, name)
        if not series.quantity.is_amount:
            raise ValueError(f"{name} is not a species' amount. Use result[{name!r}] instead.")
        units = self.provenance.get("molecules_per_unit", {})
        scale = units.get(series.quantity.key, self.provenance["scale"])
        if scale == "units":
            raise ValueError(f"{name} declares no unit of substance that counts molecules.")
        counts = series.runs() * scale
        whole = np.rint(counts)
        with np.errstate(invalid="ignore"):
            is_whole = np.abs(counts - whole) <= 4 * np.spacing(np.abs(whole))
        return np.where(is_whole, whole, counts)

    def mean(self, name: str) -> Floats:
        """The mean over runs at each time."""
        return find(self._record, name).statistic("mean")

    def sd(self, name: str) -> Floats:
        """The standard deviation over runs at each time, with ddof=1. It is NaN for one run."""
        return find(self._record, name).statistic("sd")

    def quantile(self, name: str, q: ArrayLike) -> Floats:
        """The quantile `q` over runs at each time, or one row for each of several.

        0 is the minimum and 1 the maximum, which a summary also has.
        """
        levels = np.asarray(q)
        if levels.dtype.kind not in "iuf" or not np.all((levels >= 0) & (levels <= 1)):
            raise ValueError(f"A quantile must be from 0 to 1, such as 0.9, not {q!r}.")
        series = find(self._record, name)
        if self._record.is_summary and np.isin(levels, (0, 1)).all():
            return np.stack([series.statistic("min"), series.statistic("max")])[levels.astype(int)]
        return np.quantile(series.runs(), levels.astype(float), axis=0)

    @finishing_imports
    def jumps(self, run: int = 0) -> pd.DataFrame:
        """Every jump of the run in row `run`: its time, its channel and the state after it."""
        if self._record.jumps is None:
            raise NotKept('This result holds no jumps. Simulate with keep="jumps" to keep them.')
        runs = self._record.runs
        if isinstance(run, bool) or not isinstance(run, Integral) or not -runs <= run < runs:
            raise ValueError(f"run must be a row of this result, 0 to {runs - 1}, not {run!r}.")
        return frames.jump_frame(self._record, self._record.jumps, run % runs)

    @finishing_imports
    def periods(self, name: str, after: float | None = None) -> pd.DataFrame:
        """A row for each whole cycle of each run: its `run`, `start`, `period` and `amplitude`.

        A cycle starts halfway up a peak, and its amplitude is half of its range. It warns if there
        is no rhythm, or if the output times are too coarse.

        Args:
            name: The quantity.
            after: The time from which on the runs are used.
        """
        from sbml_ssa.results.rhythms import periods

        return periods(self._record, name, after)

    @finishing_imports
    def spectrum(self, name: str, after: float | None = None) -> xr.DataArray:
        """The one-sided power spectrum from time `after` on, averaged over runs.

        It is over `frequency`, in cycles per unit of time, and integrates to the variance.
        """
        from sbml_ssa.results.rhythms import spectrum

        return spectrum(self._record, name, after)

    @finishing_imports
    def autocorrelation(self, name: str, after: float | None = None) -> xr.DataArray:
        """The autocorrelation over `lag` from time `after` on, averaged over runs."""
        from sbml_ssa.results.rhythms import autocorrelation

        return autocorrelation(self._record, name, after)

    @finishing_imports
    def plot(
        self,
        names: str | Sequence[str] | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
    ) -> Axes:
        """Plot quantities against time: steps for one run, a mean and a band for many.

        In every plot, each result on the axes `ax` gets its own colour, and `label` names it in
        the legend. Over random runs, a result of `method="ode"` is dashed.
        """
        from sbml_ssa.results.plotting.time_course import time_course

        return time_course(self._record, names, ax, label)

    @finishing_imports
    def plot_histogram(
        self,
        name: str,
        time: float | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
    ) -> Axes:
        """Plot the density of a quantity over runs at an output time, by default the last."""
        from sbml_ssa.results.plotting.histogram import histogram

        return histogram(self._record, name, time, ax, label)

    @finishing_imports
    def plot_joint(
        self,
        x: str,
        y: str,
        time: float | None = None,
        *,
        ax: Axes | None = None,
        label: str | None = None,
    ) -> Axes:
        """Plot the joint distribution of two quantities at an output time, by default the last."""
        from sbml_ssa.results.plotting.joint import joint

        return joint(self._record, x, y, time, ax, label)

    @finishing_imports
    def plot_phase(
        self, x: str, y: str, *, ax: Axes | None = None, label: str | None = None
    ) -> Axes:
        """Plot one quantity against another: a few paths, and where each run ends."""
        from sbml_ssa.results.plotting.phase import phase_plane

        return phase_plane(self._record, x, y, ax, label)

    @finishing_imports
    def plot_stop_times(self, *, ax: Axes | None = None, label: str | None = None) -> Axes:
        """Plot the fraction of runs that `until` has stopped by each time."""
        from sbml_ssa.results.plotting.stop_times import stop_times

        return stop_times(self._record, ax, label)

    @finishing_imports
    def to_xarray(self) -> xr.Dataset:
        """A dataset with a variable for each quantity, over `run` (or `statistic`) and `time`."""
        return frames.to_dataset(self._record)

    @finishing_imports
    def to_pandas(self) -> pd.DataFrame:
        """A tidy table with a row for each run and time. A summary has a row for each time."""
        import pandas as pd

        return pd.DataFrame(tables.tidy_columns(self._record))

    @finishing_imports
    def save(self, path: str | Path) -> None:
        """Write everything to a `.nc` file, or the table of `to_pandas` to `.csv` or `.xlsx`."""
        save_record(self._record, path)

    def __repr__(self) -> str:
        return f"<Result: {self._headline()}; {listed(self) or 'nothing observed'}>"

    def _repr_html_(self) -> str:
        def row(tag: str, *cells: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        statistics = ("mean", "sd", "min", "max") if self._record.runs > 1 else ("mean",)
        headings = statistics if self._record.runs > 1 else ("value",)
        rows = [row("th", f"At time {self.time[-1]:g}", "name", "units", *headings)]
        every = shown_series(frames.at_last_time(self._record))
        for series in every[:_MOST_ROWS_SHOWN]:
            numbers = (f"{series.statistic(statistic)[0]:.4g}" for statistic in statistics)
            quantity = series.quantity
            rows.append(row("td", quantity.name, quantity.title, quantity.units, *numbers))
        if len(every) > _MOST_ROWS_SHOWN:
            rows.append(row("td", f"and {len(every) - _MOST_ROWS_SHOWN:,} more"))
        return f"<p><b>Result</b>: {escape(self._headline())}</p><table>{''.join(rows)}</table>"

    def _headline(self) -> str:
        record, provenance = self._record, self.provenance
        runs = f"{record.runs:,} run{'s' * (record.runs != 1)}"
        span = f"{len(self.time):,} times from {self.time[0]:g} to {self.time[-1]:g}"
        parts = [
            f"{'summary of ' * record.is_summary}{runs} of {provenance['model'] or 'a model'}",
            span if len(self.time) > 1 else f"time {self.time[0]:g}",
            describe_method(provenance),
            f"seed {provenance['seed']}",
        ]
        if provenance["scale"] == "units":
            parts.append("declared units")
        elif provenance["scale"] != 1:
            parts.append(f"scale {provenance['scale']:g}")
        if provenance["until"] is not None:
            stopped = np.count_nonzero(~np.isnan(self.stop_time))
            parts.append(f"{stopped:,} stopped by {provenance['until']}")
        return ", ".join(parts)


@finishing_imports
def load_result(path: str | Path) -> Result | xr.Dataset:
    """Read a NetCDF file that `Result.save` or the command wrote. A scan's gives its dataset."""
    from sbml_ssa.results.netcdf import read_record

    record = read_record(path)
    return frames.to_dataset(record) if record.axes else Result(record)
