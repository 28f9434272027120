"""The mean time of first passage: by plain runs if they arrive, or from the rate of escape."""

import math
from dataclasses import replace

import numpy as np

from sbml_ssa.analysis.splitting.estimates import Interval, Sampler, interval_of
from sbml_ssa.analysis.splitting.replicas import TOP, advance, copies_of, newborn
from sbml_ssa.errors import UnsupportedError
from sbml_ssa.execution.plan import Floats
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY, Expr
from sbml_ssa.lowering.roles import in_variables
from sbml_ssa.model.elements import Definition

_PILOT_RUNS, _FIRST_RUNS, _MOST_RUNS = 64, 400, 2**24
#: The pilot goes on to ever later times, each this many times the last.
_FIRST_HORIZON, _GROWTH = 1e-9, 4.0
#: The firings of a run at which the pilot gives up, if none has arrived and if some have.
_FIRINGS_IF_NONE, _MOST_FIRINGS = 10**5, 10**8
#: It also does so this many times later than its first firing, unless time passes at no cost.
_SPAN, _FREE_SPAN = 1e5, 1e15
#: The rate of escape is first measured over the time in which a run makes this many firings.
_FIRINGS_TO_SETTLE, _MOST_TRIES = 1000, 4
_FOR_EVER = Interval(*np.full(3, math.inf))


def mean_time(sampler: Sampler) -> Interval:
    """The mean time until the target first holds."""
    plan, first_run = sampler.plan, sampler.run_numbers(_PILOT_RUNS)
    population, horizon, firings = newborn(_PILOT_RUNS), _FIRST_HORIZON, 0.0
    is_autonomous = _is_autonomous(plan.definition, *plan.observed)
    is_still = is_autonomous and not (plan.definition.rate_rules or plan.definition.events)
    last_horizon = span = _FREE_SPAN if is_still else _SPAN
    settled = math.nan
    while True:
        sampler.show(math.nan, f"trial runs to time {horizon:.2g}")
        stage = advance(replace(plan, times=np.array([horizon])), population, TOP, first_run)
        waiting, states = np.flatnonzero(~stage.arrived), stage.population.states
        if not waiting.size or states is None:
            return _by_plain_runs(sampler, horizon)
        fired = stage.batch.firings[waiting].mean()
        last_horizon = span * horizon if fired and not firings else last_horizon
        firings += fired
        settled = horizon if firings >= _FIRINGS_TO_SETTLE and math.isnan(settled) else settled
        has_any = len(waiting) < _PILOT_RUNS
        if firings > (_MOST_FIRINGS if has_any else _FIRINGS_IF_NONE) or horizon > last_horizon:
            break
        population = newborn(len(waiting))._replace(states=copies_of(states, waiting))
        horizon *= _GROWTH
    if is_still and not stage.batch.firings[waiting].all():
        sampler.notes.append("Some runs end without meeting the condition: the mean is infinite.")
        return _FOR_EVER
    if has_any or not is_autonomous or math.isnan(settled):
        raise _refusal(f"{len(waiting)} of {_PILOT_RUNS} runs had not met it by time {horizon:.2g}")
    return _by_rate_of_escape(sampler, settled)


def _by_plain_runs(sampler: Sampler, longest: float) -> Interval:
    """`longest` is a time by which all of some trial runs have arrived."""
    horizon, times, more = np.array([100 * longest]), np.zeros(0), _FIRST_RUNS
    while True:
        first_run = sampler.run_numbers(more)
        plan = replace(sampler.plan, times=horizon, observed=(), runs=more, first_run=first_run)
        collector = sampler.collect(Worker(plan), f"{more:,} plain runs")
        times = np.append(times, collector.ensemble().arrays["stop_time"])
        if late := np.isnan(times).sum():
            sampler.notes.append(
                f"{late:,} of {len(times):,} runs had not met the condition by time"
                f" {horizon[0]:.2g}, so the mean time may be infinite."
            )
            least = interval_of(np.nan_to_num(times, nan=horizon[0])).low
            return _FOR_EVER._replace(low=np.maximum(least, 0.0))
        sampler.so_far = found = interval_of(times)
        if found.error <= sampler.rtol or not found.value:
            return found
        if len(times) >= _MOST_RUNS:
            sampler.notes.append(f"After {len(times):,} runs the interval is wider than rtol.")
            return found
        growth = 1.2 * (float(found.error) / sampler.rtol) ** 2
        more = math.ceil(len(times) * (min(growth, 16.0) - 1))


def _by_rate_of_escape(sampler: Sampler, horizon: float) -> Interval:
    """A run forgets its start long before it escapes, and then escapes at a constant rate."""

    def escaped(samples: Floats, _: float = 0.0) -> Floats:
        return samples[:, 2:] - samples[:, :1]

    for _ in range(_MOST_TRIES):
        samples = sampler.repeat(horizon * np.array([1, 2, 3]) / 3, escaped)
        drift = interval_of(np.diff(samples, 2), level=0.99)
        share = interval_of(escaped(samples))
        if share.error <= sampler.rtol and drift.low <= 0 <= drift.high:
            sampler.notes.append(
                "The condition is too rare for plain runs. Its rate was steady from time"
                f" {horizon / 3:.2g} to {horizon:.2g}, and the mean time assumes that it stays so."
            )
            waiting, span = 1 - samples[:, 1].mean(), 2 * horizon / 3
            mean = [span + waiting**2 * span / it[0] for it in (share.value, share.high, share.low)]
            return Interval(*np.array(mean))
        horizon *= _GROWTH
    raise _refusal(f"its rate had not become steady by time {horizon / _GROWTH:.2g}")


def _is_autonomous(definition: Definition, *formulas: Expr) -> bool:
    """Whether neither the model nor the formulas read time."""
    events = definition.events.values()
    parts = [
        *formulas,
        *(reaction.law for reaction in definition.reactions.values()),
        *definition.rate_rules.values(),
        *(event.trigger for event in events),
        *(formula for event in events for _, formula in event.assignments),
    ]
    return TIME_KEY not in trees.keys(*(in_variables(definition, part) for part in parts))


def _refusal(reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"The mean time until the condition holds cannot be found by sampling: {reason}. Give"
        " times, for the probability by each."
    )
