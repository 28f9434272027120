"""From flags to a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from sbml_ssa.cli import edit_flags, flags, forms
from sbml_ssa.errors import ModelError

if TYPE_CHECKING:
    from sbml_ssa.api.model import Model


@dataclass(frozen=True)
class ModelFlags:
    """The flags that say which model is meant."""

    source: flags.Source
    values: flags.Set = None
    scale: flags.Scale = None
    without: edit_flags.Without = None
    reactions: edit_flags.Reaction = None
    inputs: edit_flags.Input = None
    events: edit_flags.Event = None
    divisions: edit_flags.Division = None
    hysteresis: edit_flags.Hysteresis = None
    continuous: edit_flags.Continuous = None
    bursts: edit_flags.Burst = None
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
        edits: list[tuple[str, flags.Texts, Callable[[Model, str], Model]]] = [
            ("--without", self.without, lambda m, text: m.without(*edit_flags.names(text))),
            (
                "--reaction",
                self.reactions,
                lambda m, text: m.with_reaction(**edit_flags.reaction(text)),
            ),
            ("--set", [",".join(self.values or ())], lambda m, _: m.with_values(values)),
            ("--input", self.inputs, lambda m, text: m.with_input(**edit_flags.driven(text))),
            ("--event", self.events, _with_event),
            (
                "--division",
                self.divisions,
                lambda m, text: m.with_division(**edit_flags.division(text)),
            ),
            (
                "--hysteresis",
                self.hysteresis,
                lambda m, text: m.with_hysteresis(**edit_flags.hysteresis(text)),
            ),
            (
                "--continuous",
                self.continuous,
                lambda m, text: m.with_continuous(*edit_flags.names(text)),
            ),
            ("--burst", self.bursts, lambda m, text: m.with_burst(**edit_flags.burst(text))),
            ("--delay", self.delays, lambda m, text: m.with_delay(**forms.delay(text))),
            ("--clock", self.clocks, lambda m, text: m.with_clock(**forms.clock(text))),
        ]
        for flag, texts, edit in edits:
            for earlier, text in enumerate(texts or ()):
                with forms.about(flag, text):
                    model = edit(model, text)
                    _check_once(model._definition.edits[-1 - earlier :] if earlier else ())
        return model


def _with_event(model: "Model", text: str) -> "Model":
    definition = model._definition
    ids = {*definition.species, *definition.parameters, *definition.compartments}
    return model.with_event(**edit_flags.event(text, ids))


def _check_once(records: Sequence[Mapping[str, Any]]) -> None:
    """Raise if the last of one flag's edits has replaced an earlier one."""
    for argument, what in (("reaction", "reaction"), ("id", "reaction"), ("name", "quantity")):
        targets = [str(it[argument]).strip("[]") for it in records if argument in it]
        if len(set(targets)) < len(targets):
            raise ValueError(f"An earlier flag is for the same {what}. Give only one.")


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
