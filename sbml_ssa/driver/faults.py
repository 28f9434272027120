"""From a kernel's status to an error that says what went wrong, where, and what to do."""

from sbml_ssa.driver.events import LONGEST_CASCADE
from sbml_ssa.driver.run import Run
from sbml_ssa.errors import SimulationError, SSAError
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.messages import continuous_call
from sbml_ssa.model.names import listed
from sbml_ssa.runtime import status
from sbml_ssa.steppers.methods import Method

#: From this many molecules on, a species' own noise is about a percent or less.
_ABUNDANT = 10_000
_MOST_NAMED = 20


def explain(outcome: int, run: Run, process: Process, method: Method) -> SimulationError:
    """The error for a fault of the driver."""
    where = f"run {run.items.run[run.item]}, time {run.net.x[TIME]:.6g}"
    if outcome == status.BAD_ANSWER:
        answer = f"channel {run.jumps.channel} at time {run.jumps.time:g}"
        return SimulationError(
            f"In {where}: the solver {method.name} gave {answer}, which cannot be."
        )
    return SimulationError(f"In {where}: {_cause(outcome, run, process)}")


def plug_in_error(method: Method, error: BaseException) -> SSAError:
    """The error for an exception in a solver's own code."""
    if isinstance(error, SSAError):
        return error
    failure = SimulationError(
        f"The solver {method.name} failed with {type(error).__name__}: {error}"
    )
    failure.__cause__ = error
    return failure


def _cause(outcome: int, run: Run, process: Process) -> str:
    culprit, value = run.net.fault, run.net.fault_value
    names = {slot: key for key, slot in process.layout.slots.items()}
    match outcome:
        case status.BAD_RATE:
            return (
                f"the rate of reaction {process.jumps[culprit].channel} is {value:g}"
                f"{_state(run, process, culprit, names)}. Check its law for a division by zero, or "
                f"a root or logarithm of a negative number.{_about_zeros(run, process, names)}"
            )
        case status.BAD_STOICHIOMETRY:
            return (
                f"reaction {process.jumps[culprit].channel} has the stoichiometry {value:g}. Check "
                "its formula."
            )
        case status.TOO_MANY_FIRINGS:
            return (
                f"the run has reached max_firings ({run.items.max_firings:,})"
                f"{_next(run, process)}. Raise the limit, or lower t_end or scale."
                f"{_about_abundance(run, process, names)}"
            )
        case status.TOO_MANY_MOLECULES:
            return (
                f"{names[culprit]} has reached 2^53 molecules, past which counts are not exact. "
                f"Use a smaller scale, or {continuous_call([names[culprit]])}."
            )
        case status.NEGATIVE_SIZE:
            return f"compartment {names[culprit]} has shrunk below size 0. Check its rate rule."
        case status.CASCADE:
            return (
                f"over {LONGEST_CASCADE:,} events were executed at one instant, most recently "
                f"{process.event_ids[culprit]}. They probably set one another off without end."
            )
        case status.BAD_DELAY:
            return (
                f"event {process.event_ids[culprit]} has the delay {value:g}, but a delay cannot "
                "be negative or NaN."
            )
        case status.BAD_COUNT:
            table = run.event_queue.table
            event = process.event_ids[int(table.start.searchsorted(culprit, side="right")) - 1]
            species = names[table.slot[culprit]]
            return (
                f"event {event} sets {species} to {value:g} molecules, but a count must be between "
                "0 and 2^53. Bound its formula, as with max(..., 0), or if it is no number of "
                f"molecules use {continuous_call([species])}."
            )
        case status.BAD_DRAW:
            return (
                "an event draws from a distribution that makes no sense: "
                f"{run.event_queue.draws._complaints[0]}"
            )
        case status.CHATTER:
            return (
                "a trigger or a condition flips back and forth without time passing, so the model "
                "has no solution from here on. Smooth the step, or give its two sides different "
                "thresholds."
            )
        case status.BAD_LAG:
            return (
                f"the lag of {process.lagged[culprit].key} is {value:g}, but delay cannot look "
                "into the future. Bound the lag, as with max(..., 0)."
            )
        case status.NO_HISTORY:
            return (
                f"{process.lagged[culprit].key} looks further back than the history that was kept. "
                "If the lag grows, state its greatest value, as with min(..., 10). If the run goes "
                "on from a result, that had a shorter lag, or too many runs to hold their "
                "histories: simulate it again with this lag, or with fewer runs at a time."
            )
        case status.SMOOTH_HISTORY:
            return (
                f"delay reads the past of {process.series[culprit].key}, which was continuous in "
                "the earlier stage and only jumps in this one. Use one kind of method for both."
            )
        case status.BAD_DERIVATIVE:
            return f"the rate rule of {names[culprit]} gives {value:g}. Check its formula."
    return (
        "the integrator cannot go on, because a value or a rate grows without bound or changes too "
        "abruptly. Check the model's rates at this time, or loosen the option rtol."
    )


def _state(run: Run, process: Process, j: int, names: dict[int, str]) -> str:
    law = process.jumps[j].law
    slots = process.layout.formulas[law].slots if law >= 0 else process.jumps[j].factors
    shown = [
        f"{names[s]} = {run.net.x[s]:g}" for s in slots if not names.get(s, "#").startswith("#")
    ]
    return f" at {listed(shown)}" if shown else ""


def _about_zeros(run: Run, process: Process, names: dict[int, str]) -> str:
    """Advice for a law that fails at a count of zero, which the ODE need never reach."""
    law = process.jumps[run.net.fault].law
    slots = process.layout.formulas[law].slots if law >= 0 else ()
    if zeros := [
        names[s] for s in dict.fromkeys(slots) if s in process.counts and not run.net.x[s]
    ]:
        return (
            f" To keep a count from running out, use a larger scale, or {continuous_call(zeros)}."
        )
    return ""


def _about_abundance(run: Run, process: Process, names: dict[int, str]) -> str:
    """Advice for a run with counts too large to be noisy, unless its next firing changes others."""
    is_due = run.jumps.drawn and run.jumps.time <= run.jumps.limit
    change = process.jumps[run.jumps.channel].change if is_due else ()
    slots = [slot for slot, _ in change if slot in process.counts]
    abundant = [slot for slot in process.counts if run.net.x[slot] >= _ABUNDANT]
    if 0 < len(abundant) <= _MOST_NAMED and set(slots).issubset(abundant):
        call = continuous_call(names[slot] for slot in abundant)
        return f" If the noise of the abundant species does not matter, try {call}."
    return ""


def _next(run: Run, process: Process) -> str:
    is_due = run.jumps.drawn and run.jumps.time <= run.jumps.limit
    return f", with reaction {process.jumps[run.jumps.channel].channel} next" if is_due else ""
