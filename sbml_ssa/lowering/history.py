"""The histories that a process keeps for SBML's `delay`, and the slots that look back into them.

A history is made of pieces. A *break* is the start of a piece at which the quantity, or one of its
first derivatives, jumps. A switch stops the run when a lagged value comes to a break.
"""

from collections.abc import Mapping
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import apply
from sbml_ssa.expr.operations import TIME, Expr, number, symbol
from sbml_ssa.lowering.lags import STARTED_KEY, Lag
from sbml_ssa.lowering.layout import NONE, Formula
from sbml_ssa.lowering.roles import roles_of
from sbml_ssa.lowering.switches import Switch
from sbml_ssa.lowering.writer import Writer

#: A lag may be below zero by this fraction of the time, as an integrator's error can make it.
_NEARLY_ZERO = 1e-9


class Series(NamedTuple):
    """A quantity whose history is kept, in the model's units."""

    key: str
    formula: int
    #: Its slot if it is a continuous variable, and NONE if it only jumps.
    flowing_slot: int


class Lagged(NamedTuple):
    """A slot that holds the past of a series."""

    key: str
    slot: int
    series: int
    #: The formula of the lag, with switches and as written, and whether it is not negative.
    lag: int
    written_lag: int
    is_sound: int
    #: A slot for a lag that changes only at instants. NONE if it changes between them.
    steady_lag: int
    #: The slots of the breaks before and after the time that it shows, and the formulas that say
    #: whether that time has reached each of them.
    since: int
    until: int
    has_begun: int
    has_passed: int


def write_histories(writer: Writer) -> tuple[list[Series], list[Lagged]]:
    """Add the lagged values, inner ones first, with their switches."""
    lags, slots = roles_of(writer.definition).lagged, writer.layout.slots
    series = [
        Series(
            key,
            writer.formula(algebra.ONE if key == STARTED_KEY else symbol(key)),
            slots[key] if key in writer.flowing else NONE,
        )
        for key in dict.fromkeys(source for source, _ in lags.values())
    ]
    index = {it.key: number for number, it in enumerate(series)}
    return series, [_write_lagged(writer, key, lag, index) for key, lag in lags.items()]


def _write_lagged(writer: Writer, key: str, entry: Lag, index: Mapping[str, int]) -> Lagged:
    layout, written = writer.layout, writer.in_counts(entry.lag)
    lag = writer.prepared(written, "propensity")
    since, until, held = (f"#lag {part} {key}" for part in ("since", "until", "held"))
    since_slot, until_slot = layout.variable(since), layout.variable(until)
    least = algebra.product(number(-_NEARLY_ZERO), apply("fabs", TIME))
    is_sound = writer.add(apply("less_equal", least, lag))
    steady_lag = NONE
    if writer.flowing.isdisjoint(trees.keys(lag)):
        steady_lag = layout.variable(held)
        arrival = algebra.add(symbol(until), symbol(held))
        has_passed = writer.add(apply("less_equal", arrival, TIME))
        has_begun = _with_slot(writer, has_passed, until_slot, since_slot)
        _stop_at_flips(writer, has_passed, arrival)
    else:
        has_passed = writer.add(apply("less_equal", symbol(until), algebra.subtract(TIME, lag)))
        has_begun = _with_slot(writer, has_passed, until_slot, since_slot)
        for formula in (has_passed, has_begun, is_sound):
            _stop_at_flips(writer, formula)
    return Lagged(
        key=key,
        slot=layout.slots[key],
        series=index[entry.source],
        lag=writer.add(lag),
        written_lag=writer.add(written),
        is_sound=is_sound,
        steady_lag=steady_lag,
        since=since_slot,
        until=until_slot,
        has_begun=has_begun,
        has_passed=has_passed,
    )


def _with_slot(writer: Writer, formula: int, old: int, new: int) -> int:
    """The same code on another slot, so that both round alike."""
    shape, slots = writer.layout.formulas[formula]
    return writer.layout.number(Formula(shape, tuple(new if s == old else s for s in slots)))


def _stop_at_flips(writer: Writer, relation: int, when: Expr | None = None) -> None:
    slot = writer.layout.variable(f"#switch{len(writer.switches)}")
    end = NONE if when is None else writer.add(when)
    writer.switches.append(Switch(slot, relation, "less_equal", False, end=end))


def level_cause(key: str) -> str:
    """What names a piece of a history in a stored state, if the quantity only jumps."""
    return f"history({key})"


def path_cause(key: str) -> str:
    """The same for a continuous variable."""
    return f"path({key})"
