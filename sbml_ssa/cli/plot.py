"""`sbml-ssa plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sbml_ssa.cli import flags, forms
from sbml_ssa.cli.outputs import check_outputs

if TYPE_CHECKING:
    from sbml_ssa.results.plotting.canvas import Axes

#: For each kind of plot: the method of a result, its number of names, and whether it takes a time.
_KINDS = {
    "time-course": ("plot", None, False),
    "histogram": ("plot_histogram", 1, True),
    "joint": ("plot_joint", 2, True),
    "phase": ("plot_phase", 2, False),
    "stop-times": ("plot_stop_times", 0, False),
}


def plot(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE.nc...", help="What run or scan saved.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ],
    kind: Annotated[
        str | None, flags.flag("--kind", "KIND", f"For runs: {', '.join(_KINDS)}.")
    ] = None,
    show: Annotated[
        flags.Texts, flags.flag("--show", "NAMES", "The quantities to show, such as X,Y.")
    ] = None,
    time: Annotated[
        float | None, flags.flag("--time", "TIME", "The time to show. The default is the last.")
    ] = None,
    label: Annotated[
        flags.Texts, flags.flag("--label", "TEXT", "The legend's name for each file, in order.")
    ] = None,
) -> None:
    """Plot saved results on one axes."""
    from sbml_ssa import load_result
    from sbml_ssa.results.plotting import canvas

    if label and len(label) != len(files):
        raise ValueError(f"Give --label once for each of the {len(files)} files.")
    if kind is not None and kind not in _KINDS:
        raise ValueError(f"--kind must be one of {', '.join(_KINDS)}, not {kind!r}.")
    check_outputs(files[0], None, output)
    names = [part for text in show or () for part in forms.parts(text) if part]
    with canvas.saved_figure(output) as figure:
        ax = figure.subplots()
        for index, file in enumerate(files):
            _draw(load_result(file), kind, names, time, ax, label[index] if label else None)


def _draw(
    saved: Any,
    kind: str | None,
    names: list[str],
    time: float | None,
    ax: "Axes",
    label: str | None,
) -> None:
    from sbml_ssa import Result, plot_scan

    if not isinstance(saved, Result):
        if kind is not None:
            raise ValueError("A scan has one kind of plot. Leave out --kind.")
        plot_scan(saved, names or None, time, ax=ax, label=label)
        return
    method, count, takes_time = _KINDS[kind or "time-course"]
    if count is not None and len(names) != count:
        raise ValueError(
            f"--kind {kind} needs {('no name', 'one name', 'two names')[count]} in --show."
        )
    if time is not None and not takes_time:
        raise ValueError("--time is for a scan, and for --kind histogram or joint.")
    arguments = [names or None] if count is None else [*names, *[time] * takes_time]
    getattr(saved, method)(*arguments, ax=ax, label=label)
