"""All that a simulation or a scan produced, as plain data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.results.moments import Floats
from sbml_ssa.runtime.log import WHEN


@dataclass(frozen=True)
class Quantity:
    """Something that was observed."""

    #: As the user asked for it.
    name: str
    #: The id or `[id]`, unless it is a formula.
    key: str = ""
    #: The name in the SBML file.
    title: str = ""
    units: str = ""
    #: For a species' amount, the size of its compartment: a number, or the key of a quantity.
    size: float | str | None = None
    size_units: str = ""
    is_amount: bool = False
    #: Recorded only so that concentrations can be given.
    hidden: bool = False


@dataclass(frozen=True, eq=False)
class JumpLog:
    """The jumps of all runs, one run after another."""

    #: How many rows each run has.
    lengths: NDArray[np.int64]
    time: Floats
    #: Indices into `causes`.
    cause: NDArray[np.int32]
    causes: tuple[str, ...]
    #: (quantities, rows)
    values: Floats

    def rows(self, run: int) -> slice:
        """The rows of one run."""
        first = int(self.lengths[:run].sum())
        return slice(first, first + int(self.lengths[run]))


class StateColumn(NamedTuple):
    """One value of an end state."""

    #: An id or `[id]`, or else one of the library's own keys, which start with `#`.
    key: str
    #: "count" for molecules, "drawn" for an initial value that the run drew, and else "value".
    role: str
    #: What is stored is the value in the model's units times this.
    factor: float


@dataclass(frozen=True, eq=False)
class EndStates:
    """All that the runs need to go on from where they ended."""

    columns: tuple[StateColumn, ...]
    #: (runs, columns)
    values: Floats
    #: The events and completions that are still to come. Each row has the row of its run, an index
    #: into `causes`, the time, and a value. An event has a row for each of its assignments.
    pending: Floats
    causes: tuple[str, ...]
    time: float
    #: When the model's initial values held, how many stages came before, and the `scale` argument.
    initial_time: float
    stage: int
    scale: float | str | None

    def moved_to(self, time: float) -> "EndStates":
        """The same states under a clock that shows this time. What is pending keeps its wait."""
        shift, pending, values = time - self.time, self.pending.copy(), self.values.copy()
        pending[:, WHEN] += shift
        values[:, [column.key == TIME_KEY for column in self.columns]] = time
        initial_time = min(self.initial_time + shift, time)
        return replace(self, values=values, pending=pending, time=time, initial_time=initial_time)


class Provenance(dict[str, Any]):
    """A dictionary that does not print the whole SBML text that it holds."""

    def __repr__(self) -> str:
        return repr({**self, "sbml": f"<{len(self.get('sbml', '')):,} characters>"})


@dataclass(frozen=True, eq=False)
class Record:
    """The arrays of a result, and what they mean. A scan has one more dimension for each axis."""

    time: Floats
    quantities: tuple[Quantity, ...]
    #: (quantities, *axes, runs, times). A summary has the `STATISTICS` in place of the runs.
    values: Floats
    #: What is recorded once for each run, by name: (*axes, runs).
    per_run: Mapping[str, NDArray[Any]]
    #: Makes the provenance, which many calls never need.
    describe: Callable[[], Provenance]
    first_run: int = 0
    #: Whether `values` holds statistics and not runs.
    is_summary: bool = False
    time_units: str = ""
    jumps: JumpLog | None = None
    end_states: EndStates | None = None
    #: What a scan varied, by the name of its dimension.
    axes: Mapping[str, Floats] = field(default_factory=dict)
    #: A scan of a table has the one axis `point`, and these values at each.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    #: What the model calls each of those axes and columns.
    scanned: Mapping[str, Quantity] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "describe": partial(Provenance, self.provenance)}

    @cached_property
    def provenance(self) -> Provenance:
        """How it was made."""
        return self.describe()

    @property
    def firings(self) -> NDArray[np.int64]:
        """The number of firings in each run."""
        return self.per_run["firings"]

    @property
    def stop_time(self) -> Floats:
        """When `until` ended each run, or NaN."""
        return self.per_run["stop_time"]

    @property
    def runs(self) -> int:
        """The number of runs at each point."""
        return self.firings.shape[-1]

    @property
    def run_numbers(self) -> NDArray[np.int64]:
        """The number of each run, as `first_run` counts them."""
        return self.first_run + np.arange(self.runs)

    @cached_property
    def rows(self) -> dict[tuple[str, str], list[int]]:
        """The rows of `values` by kind of spelling and text. A formula is known without spaces."""
        rows: dict[tuple[str, str], list[int]] = {}
        for row, each in enumerate(self.quantities):
            formula = "" if each.key else "".join(each.name.split())
            spellings = {
                "name": each.name,
                "key": each.key,
                "title": each.title,
                "formula": formula,
            }
            for kind, text in spellings.items():
                if text:
                    rows.setdefault((kind, text), []).append(row)
        return rows

    @cached_property
    def shown(self) -> dict[str, int]:
        """The names of the quantities that the user asked for, with their rows in `values`."""
        return {each.name: row for row, each in enumerate(self.quantities) if not each.hidden}


def is_ode(provenance: Mapping[str, Any]) -> bool:
    """Whether a result solves the differential equations. A file knows its method only by name."""
    return provenance["method"] == "ode"


def describe_method(provenance: Mapping[str, Any]) -> str:
    """The method's name, with a mark unless it is exact."""
    return provenance["method"] + ("" if provenance["exact"] else " (approximate)")


def distinct(names: Iterable[str], taken: Iterable[str]) -> list[str]:
    """The names, with `_` added to those that are taken or come twice."""
    wanted, used = list(names), set(taken)
    reserved = used | set(wanted)
    given = []
    for name in wanted:
        if name in used:
            while name in reserved:
                name += "_"
        used.add(name)
        reserved.add(name)
        given.append(name)
    return given
