"""From flags to a model."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from sbml_ssa.cli import flags, forms
from sbml_ssa.errors import ModelError

if TYPE_CHECKING:
    from sbml_ssa.api.model import Model


@dataclass(frozen=True)
class ModelFlags:
    """The flags that say which model is meant."""

    source: flags.Source
    values: flags.Set = None
    scale: flags.Scale = None
    events: flags.Event = None
    delays: flags.Delay = None
    clocks: flags.Clock = None
    split: flags.Split = "declared"
    combinatorial: flags.Combinatorial = False

    @property
    def molecules(self) -> float | str | None:
        """The argument `scale`."""
        return parsed("--scale", self.scale, forms.scale)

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
        from sbml_ssa.api.load import load

        values = merged("--set", self.values, forms.values)
        model = load(self.path, split=cast(Any, self.split), combinatorial=self.combinatorial)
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


def merged(flag: str, texts: flags.Texts, parse: Callable[[str], dict[str, Any]]) -> dict[str, Any]:
    """The names and values of a flag that may be repeated."""
    found: dict[str, Any] = {}
    for text in texts or ():
        new = parsed(flag, text, parse)
        if twice := [name for name in new if name in found]:
            raise ValueError(f"{flag} gives {twice[0]} twice.")
        found |= new
    return found
