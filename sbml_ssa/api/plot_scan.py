"""`plot_scan`: a picture of a scan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sbml_ssa.interrupts import finishing_imports

if TYPE_CHECKING:
    import xarray as xr

    from sbml_ssa.results.plotting.canvas import Axes


@finishing_imports
def plot_scan(
    dataset: xr.Dataset,
    names: str | Sequence[str] | None = None,
    time: float | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Plot the mean of a scan: curves against one scanned value, or a heat map over two.

    Args:
        dataset: From `scan`, or a part of that. Of more than two scanned values, the two with the
            most points are drawn, and the others stay at their first.
        names: The quantities to show. A heat map shows one.
        time: An output time. By default it is the last, and an earlier peak is pointed out.
        ax: The axes to draw on.
        label: What the legend calls this scan.
    """
    from sbml_ssa.results.plotting.scan import scan_plot

    return scan_plot(dataset, names, time, ax, label)
