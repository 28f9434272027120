"""What all answers share: checks of their arguments, the start of a projection, and provenance."""

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbml_ssa.analysis.master.chain import Chain
from sbml_ssa.analysis.master.projection import Projection, Watch
from sbml_ssa.analysis.progress import Show
from sbml_ssa.errors import warn
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.notes import notes_on_amounts, notes_on_channels, with_names
from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.provenance import model_facts, system_facts, to_json
from sbml_ssa.lowering.scale import looks_like_concentrations
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import initial_values


def fraction(value: Any, name: str, least: float = 0.0) -> float:
    """An argument that must lie strictly between `least` and 1."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least < float(value) < 1:
        raise ValueError(f"{name} must be a number between {least:g} and 1, not {value!r}.")
    return float(value)


def whole_number(value: Any, name: str, most: float = 2**31 - 1) -> int:
    """An argument that counts something. A float such as 1e6 is fine."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 1 <= value <= most and value % 1 == 0):
        raise ValueError(f"{name} must be a whole number from 1 to {most:,}, not {value!r}.")
    return int(value)


def state_limit(max_states: Any) -> int | None:
    """The argument `max_states`."""
    return None if max_states is None else whole_number(max_states, "max_states", 10**9)


def increasing_times(times: ArrayLike | None) -> np.ndarray | None:
    """The argument `times`, of which one may stand for a list."""
    if times is None:
        return None
    listed: Any = [times] if isinstance(times, Real) else times
    return Arguments(times=listed).output_times(0.0)


def is_stationary(start: Any) -> bool:
    """The argument `start`."""
    if not (start is None or (isinstance(start, str) and start == "stationary")):
        raise ValueError(f'start must be None or "stationary", not {start!r}.')
    return start is not None


def name_list(given: str | Iterable[str], argument: str) -> list[str]:
    """An argument that is one name or several different ones."""
    found = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not found or not all(isinstance(name, str) for name in found):
        raise ValueError(f"{argument} must be a name or a list of names, not {given!r}.")
    found = [str(name).strip() for name in found]
    if twice := [name for name in found if found.count(name) > 1]:
        raise ValueError(f"{argument} has {twice[0]} twice.")
    return found


def warn_of_choices(
    definition: Definition, chain: Chain, scale: float | str | None, times: np.ndarray | None
) -> None:
    """Warn of what a run of the model would warn of before it starts."""
    rounded = chain.vectors(definition, initial_values(definition), scale is not None)[1]
    end = np.array([1.0 if times is None else max(times) or 1.0])
    plan = Plan(definition=definition, times=end, observed=(), seed=0, scale=scale)
    is_unscaled = scale is None and looks_like_concentrations(definition)
    on_amounts = notes_on_amounts(plan, chain.scale, rounded, is_unscaled)
    warn_of([*definition.notes, *on_amounts, *notes_on_channels(definition)], definition)


def warn_of(notes: Iterable[str], definition: Definition) -> None:
    """Give each of these warnings once, with the model's names for the ids in it."""
    for note in with_names(dict.fromkeys(notes), definition):
        warn(note)


def watching(max_states: int | None, show: Show) -> Watch:
    """What shows the size of a projection on a bar."""
    return Watch(max_states, lambda done, states: show(done, f"{states:,} states"))


def starter(
    definition: Definition, chain: Chain, has_scale: bool, watch: Watch
) -> Callable[[], Projection]:
    """What makes a projection that is in the model's initial state."""
    x = chain.vectors(definition, initial_values(definition), has_scale)[0][0]
    return lambda: Projection(chain, x, watch)


def attributes(definition: Definition, **facts: Any) -> dict[str, str]:
    """The attributes of an answer: all that it depends on as JSON, and the model's SBML."""
    provenance = {**model_facts(definition), **facts, **system_facts()}
    return {"provenance": to_json(provenance), "sbml": definition.source}


def time_coordinate(definition: Definition, times: np.ndarray) -> tuple[Any, ...]:
    """The coordinate `time`, as a result has it."""
    return "time", times, {"sbml_units": definition.time_units}
