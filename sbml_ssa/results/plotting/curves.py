"""Labelled curves that come from anywhere, such as a SED-ML plot, on one pair of axes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from sbml_ssa.results.moments import Floats
from sbml_ssa.results.plotting import canvas

BARS = ("bar", "barStacked", "horizontalBar", "horizontalBarStacked")
_MOST_IN_LEGEND = 18


class Style(NamedTuple):
    """In matplotlib's terms. What is None is chosen when it is drawn."""

    linestyle: Any = None
    color: str | None = None
    linewidth: float | None = None
    marker: str | None = None
    markersize: float | None = None
    markerfacecolor: str | None = None
    markeredgecolor: str | None = None
    markeredgewidth: float | None = None
    fill: str | None = None

    def line(self, index: int, arrays: Floats) -> dict[str, Any]:
        """The settings of the lines of the plot's curve with this index."""
        points = arrays.shape[-1]
        chosen = {
            "color": f"C{index % 10}",
            "linestyle": ("-", "--", ":", "-.")[index // 10 % 4],
            "linewidth": max(1.5 / (arrays.size / max(points, 1) or 1) ** 0.25, 0.6),
            "marker": "o" if points == 1 else "",
        }
        given = self._replace(fill=None)._asdict()
        return chosen | {key: value for key, value in given.items() if value is not None}

    def face(self, index: int) -> str:
        """The colour of a bar or an area."""
        return self.fill or f"C{index % 10}"


class Curve(NamedTuple):
    """Arrays of one shape. Each run along their last dimension is a line."""

    label: str
    x: Floats
    y: Floats
    #: `"points"`, one of `BARS`, or `"area"`, which is filled from `y_from`.
    kind: str = "points"
    style: Style = Style()
    is_right: bool = False
    y_from: Floats | None = None
    #: The distances below and above each point, stacked.
    x_errors: Floats | None = None
    y_errors: Floats | None = None


class Axis(NamedTuple):
    """An axis. An end that is None follows the data."""

    label: str
    log: bool = False
    low: float | None = None
    high: float | None = None
    reverse: bool = False
    grid: bool = False
    style: Style = Style()


def draw_curves(
    ax: Axes, curves: Sequence[Curve], x: Axis, y: Axis, right: Axis | None
) -> list[tuple[Any, str]]:
    """Draw the curves, each in one colour, and give the entries of their legend."""
    twin = ax.twinx() if right else ax
    bars = _Bars(curves)
    entries = []
    for index, curve in enumerate(curves):
        draw = bars.draw if curve.kind in BARS else _area if curve.kind == "area" else _points
        entries.append((draw(twin if curve.is_right else ax, curve, index), curve.label))
    if all(curve.kind.startswith("horizontal") for curve in curves):
        x, y = y, x
    canvas.label_axes(ax)
    set_axis(ax, "x", x, "bottom")
    set_axis(ax, "y", y, "left")
    if right:
        twin.spines[["top", "left", "bottom"]].set_visible(False)
        set_axis(twin, "y", right, "right")
    return entries


def set_axis(ax: Axes, letter: str, axis: Axis, side: str) -> None:
    """Give one of the axes its scale, ends, label and style."""
    ax.set(**{f"{letter}scale": "log" if axis.log else "linear"})
    ax.set(**{f"{letter}lim": (axis.low, axis.high)})
    own, spine, style = getattr(ax, f"{letter}axis"), ax.spines[side], axis.style
    own.set_inverted(axis.reverse)
    own.set_label_text(canvas.literal(axis.label, 60), color=style.color or "black")
    if axis.grid:
        ax.set_axisbelow(True)
        own.grid(color="0.88")
    if style.color:
        spine.set_color(style.color)
        own.set_tick_params(which="both", colors=style.color)
    if style.linewidth is not None:
        spine.set_linewidth(style.linewidth)
    if style.linestyle == "none":
        spine.set_visible(False)
        own.set_visible(False)
    elif style.linestyle:
        spine.set_linestyle(style.linestyle)


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], gap: float = 0.0) -> None:
    """A legend beside the axes. `gap` leaves room for labels there, as a share of their width."""
    handles, labels = zip(*entries[:_MOST_IN_LEGEND], strict=True)
    unlisted = len(entries) - _MOST_IN_LEGEND
    canvas.side_legend(
        ax,
        handles=handles,
        labels=[canvas.literal(label) for label in labels],
        title=f"{unlisted:,} more not listed" if unlisted > 0 else None,
    )
    ax.get_legend().set_bbox_to_anchor((1 + gap, 1))  # type: ignore[union-attr]


def one_line(values: Floats) -> Floats:
    """The runs end to end, with a NaN after each, where the pen lifts."""
    runs = values.reshape(-1, values.shape[-1])
    return np.column_stack([runs, np.full(len(runs), np.nan)]).ravel()


def _points(ax: Axes, curve: Curve, index: int) -> Any:
    (line,) = ax.plot(one_line(curve.x), one_line(curve.y), **curve.style.line(index, curve.y))
    _error_bars(ax, curve.x, curve.y, curve.x_errors, curve.y_errors, line.get_color())
    return line


def _area(ax: Axes, curve: Curve, index: int) -> Any:
    bottom = 0.0 if curve.y_from is None else one_line(curve.y_from)
    opacity = None if curve.style.fill else 0.3
    return ax.fill_between(
        one_line(curve.x),
        bottom,
        one_line(curve.y),
        color=curve.style.face(index),
        alpha=opacity,
        linewidth=0,
    )


def _error_bars(
    ax: Axes, x: Floats, y: Floats, across: Floats | None, up: Floats | None, color: Any
) -> None:
    if across is not None or up is not None:
        xerr, yerr = (None if each is None else each.reshape(2, -1) for each in (across, up))
        ax.errorbar(x.ravel(), y.ravel(), yerr, xerr, "none", ecolor=color, elinewidth=1, capsize=2)


class _Bars:
    """Places a plot's bars side by side, where all the stacked ones share one place."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        bars = {index: curve for index, curve in enumerate(curves) if curve.kind in BARS}
        self._places = list(dict.fromkeys(self._place(*each) for each in bars.items()))
        positions = np.unique(np.concatenate([[], *(each.x.ravel() for each in bars.values())]))
        gaps = np.diff(positions[np.isfinite(positions)])
        self._width = 0.8 * (gaps.min() if gaps.size else 1.0) / max(len(self._places), 1)
        self._tops: dict[tuple[Any, ...], float] = {}

    @staticmethod
    def _place(index: int, curve: Curve) -> tuple[Any, ...]:
        return (curve.kind, curve.is_right) if curve.kind.endswith("Stacked") else (index,)

    def draw(self, ax: Axes, curve: Curve, index: int) -> Any:
        place, style = self._place(index, curve), curve.style
        x, lengths, bases = curve.x.ravel(), np.nan_to_num(curve.y.ravel()), np.zeros(curve.y.size)
        if curve.kind.endswith("Stacked"):
            for n, (position, length) in enumerate(zip(x, lengths, strict=True)):
                bases[n] = self._tops.get((place, position, length < 0), 0.0)
                self._tops[place, position, length < 0] = bases[n] + length
        x = x + self._width * (self._places.index(place) - (len(self._places) - 1) / 2)
        has_edge = style.linestyle != "none"
        settings: dict[str, Any] = {
            "color": style.face(index),
            "edgecolor": style.color if has_edge else None,
            "linewidth": style.linewidth,
            "linestyle": style.linestyle if has_edge else None,
        }
        tops = bases + curve.y.ravel()
        if curve.kind.startswith("horizontal"):
            _error_bars(ax, tops, x, curve.y_errors, curve.x_errors, "black")
            return ax.barh(x, lengths, self._width, bases, **settings)
        _error_bars(ax, x, tops, curve.x_errors, curve.y_errors, "black")
        return ax.bar(x, lengths, self._width, bases, **settings)
