"""From flags to a model, and to the arguments of a simulation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sbml_ssa.cli import forms
from sbml_ssa.cli.flags import Texts
from sbml_ssa.errors import ModelError

if TYPE_CHECKING:
    from sbml_ssa.model.model import Model


@dataclass(frozen=True)
class ModelFlags:
    """The flags that say which model is meant."""

    source: str
    values: Texts
    events: Texts
    delays: Texts
    clocks: Texts
    split: Any
    combinatorial: bool

    @property
    def path(self) -> Path:
        """The file, or else the shipped example of that name."""
        from sbml_ssa.importer.load import example_path

        path = Path(self.source)
        if not self.source.isidentifier() or path.is_file():
            return path
        try:
            return example_path(self.source)
        except ValueError as error:
            raise ModelError(f"there is no file {self.source}, and {error}") from None

    def load(self) -> "Model":
        """The model with the user's changes."""
        from sbml_ssa.importer.load import load

        values = merged("--set", self.values, forms.values)
        model = load(self.path, split=self.split, combinatorial=self.combinatorial)
        with forms.about("--set", ",".join(self.values or ())):
            model = model.with_values(values)
        for text in self.events or ():
            with forms.about("--event", text):
                model = model.with_event(*forms.event(text))
        for text in self.delays or ():
            with forms.about("--delay", text):
                model = _one_more("delays", model, model.with_delay(**forms.delay(text)))
        for text in self.clocks or ():
            with forms.about("--clock", text):
                model = _one_more("clocks", model, model.with_clock(**forms.clock(text)))
        return model


def _one_more(table: str, before: "Model", after: "Model") -> "Model":
    """The later model, unless its new delay or clock has replaced an earlier flag's."""
    if getattr(after._definition, table).keys() == getattr(before._definition, table).keys():
        raise ValueError("An earlier flag is for the same reaction. Give only one.")
    return after


def parsed(flag: str, text: str | None, parse: Callable[[str], Any]) -> Any:
    """The value of a flag, or None if it was not given."""
    if text is None:
        return None
    with forms.about(flag, text):
        return parse(text)


def merged(flag: str, texts: Texts, parse: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """The names and values of a flag that may be repeated."""
    found: dict[str, Any] = {}
    for text in texts or ():
        new = parsed(flag, text, parse)
        if twice := [name for name in new if name in found]:
            raise ValueError(f"{flag} gives {twice[0]} twice.")
        found |= new
    return found


def run_settings(
    *,
    t_end: float | None,
    points: int | None,
    times: str | None,
    option: Texts,
    observe: Texts,
    scale: str | None,
) -> dict[str, Any]:
    """The arguments of `simulate` and `scan` that their flags give as text."""
    if t_end is None and times is None:
        raise ValueError("Say how long to simulate, with --t-end TIME or with --times LIST.")
    if times is not None and (t_end, points) != (None, None):
        raise ValueError("--times replaces --t-end and --points. Give one or the other.")
    settings = {
        "t_end": t_end,
        "points": points,
        "times": parsed("--times", times, forms.series),
        "options": merged("--option", option, forms.options) or None,
        "observe": [part for text in observe or () for part in forms.parts(text) if part] or None,
        "scale": parsed("--scale", scale, forms.scale),
    }
    return {name: value for name, value in settings.items() if value is not None}


@contextmanager
def executor_at(scheduler: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler, or None to use this machine's threads."""
    if scheduler is None:
        yield None
        return
    from sbml_ssa.engine.executors import connect

    with connect(scheduler) as client:
        yield client
