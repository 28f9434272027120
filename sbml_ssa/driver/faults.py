"""From a kernel's status to an error that says what went wrong, where, and what to do."""

from sbml_ssa.driver.events import LONGEST_CASCADE
from sbml_ssa.driver.run import Run
from sbml_ssa.errors import SimulationError, SSAError
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.lowering.process import Process
from sbml_ssa.model.names import listed
from sbml_ssa.runtime import status
from sbml_ssa.steppers.methods import Method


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
                "a root or logarithm of a negative number."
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
            )
        case status.TOO_MANY_MOLECULES:
            return (
                f"{names[culprit]} has reached 2^53 molecules, past which counts are not exact. "
                "Use a smaller scale."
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
            return (
                f"event {event} sets {names[table.slot[culprit]]} to {value:g} molecules, but a "
                "count must be between 0 and 2^53. Bound its formula, as with max(..., 0)."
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


def _next(run: Run, process: Process) -> str:
    is_due = run.jumps.drawn and run.jumps.time <= run.jumps.limit
    return f", with reaction {process.jumps[run.jumps.channel].channel} next" if is_due else ""
