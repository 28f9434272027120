"""Doing the runs that each parameter's derivative needs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sbml_ssa.analysis.progress import Show
from sbml_ssa.analysis.sampling import Report, part_of, sample, saying
from sbml_ssa.analysis.sensitivity import steps
from sbml_ssa.analysis.sensitivity.coupling import coupled
from sbml_ssa.analysis.sensitivity.moments import STATISTICS, DerivativeSums
from sbml_ssa.analysis.sensitivity.steps import Difference
from sbml_ssa.errors import SimulationError
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.checkpoint import Checkpoint
from sbml_ssa.execution.collector import Collector
from sbml_ssa.execution.course import advised
from sbml_ssa.execution.notes import notes_after
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.planning import Earlier, Points, plan_of
from sbml_ssa.execution.provenance import call_of, provenance_of
from sbml_ssa.execution.selection import method_named
from sbml_ssa.execution.violations import violations_as_incidents
from sbml_ssa.execution.worker import Worker
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.lowering.roles import random_keys, roles_of
from sbml_ssa.model.edits import with_settings, with_values
from sbml_ssa.model.elements import Definition, id_of
from sbml_ssa.solvers.modified_next_reaction import ModifiedNextReaction

SPLIT, COMMON = "split coupling", "common random numbers"
#: The default step on each side, as a share of the value, with and without noise.
_STEP, _STEP_OF_ODE = 0.05, 1e-3
_RUNS, _TRIAL_RUNS, _PILOT_RUNS = 1000, 16, 256
_VALUES_AT_ONCE = 2**22


class Derivative(NamedTuple):
    """What is known of one parameter."""

    #: (quantities, statistics, times)
    statistics: Floats
    value: float
    differences: list[Difference]
    coupling: str
    runs: int


class Differentiation:
    """The derivatives of one model's outputs. After Ctrl-C, `found` holds what is known."""

    def __init__(
        self, definition: Definition, arguments: Arguments, earlier: Earlier | None, show: Show
    ) -> None:
        self._definition, self._earlier, self._show = definition, earlier, show
        self._folder = None if arguments.checkpoint is None else Path(arguments.checkpoint)
        self._arguments, self.method = arguments, arguments.method
        first = self._checkpoint("model")
        self.plan, self.quantities = self._plan_of(definition, first)
        self._arguments = replace(arguments, seed=self.plan.seed)
        #: The model as it is when its initial values hold.
        self._initial = with_settings(definition, {TIME_KEY: self.plan.initial_time})
        self.runs = arguments.runs or _RUNS
        if earlier:
            self.runs = plan_of(definition, arguments, Points(), earlier, None)[0].runs
        method = self._asked = None if self.method == "auto" else method_named(self.method)
        if method and not (method._counts or earlier or _has_draws(definition)):
            self.runs = 2  # which shows that nothing varies
        #: A few runs of the model as it is show what a simulation would warn of.
        self.worker = advised(replace(self.plan, runs=min(self.runs, _TRIAL_RUNS)))
        self.provenance = provenance_of(
            call_of(self.worker, definition, arguments, Points(), earlier)
        )
        self._notes, self._incidents = list(self.worker.notes), set[tuple[str, str]]()
        trial = self._collect(self.worker, lambda done: show(math.nan, "trial runs"), first)
        self._usual = trial.incidents
        self.found: dict[str, Derivative] = {}

    @property
    def notes(self) -> list[str]:
        """The warnings so far."""
        return [*dict.fromkeys(self._notes), *notes_after(self._incidents)]

    def differentiate(self, keys: Sequence[str], step: float | None) -> None:
        """Find the derivative by each key."""
        share = step or (_STEP if self.worker.counts else _STEP_OF_ODE)
        every = {key: self._differences(key, share) for key in keys}
        for index, (key, differences) in enumerate(every.items()):
            report = part_of(saying(self._show, key), index, len(keys))
            try:
                self._differentiate(key, differences, report, may_split=True)
            except SimulationError:  # whose message would name the parts of the coupled network
                self._differentiate(key, differences, report, may_split=False)

    def _differences(self, key: str, share: float) -> list[Difference]:
        definition = self._definition
        if id_of(key) in map(id_of, definition.drawn):
            raise ValueError(f"Each run draws its own {key}, so there is no one value to vary.")
        if self._earlier and id_of(key) in roles_of(definition).varying:
            raise ValueError(f"{key} is carried over from the result, so it has no value to vary.")
        is_counted = self.worker.counts and not self._earlier
        if is_counted and (found := steps.in_molecules(self._initial, key, share, self.plan.scale)):
            self._notes += found[1]
            return found[0]
        if value := steps.value_of(self._initial, key):
            step = share * abs(value)
            sides = [it for it in (-step, step) if self._keeps_signs(key, value + it)]
            if len(sides) == 1:
                return steps.one_sided(value, sides[0])
            if not sides:
                self._notes.append(
                    f"A step of {key} either way turns a law negative, so its derivative may be"
                    " wrong. Try a smaller step."
                )
            return steps.central(value, step)
        return steps.from_zero(share, partial(self._effect, key, []))

    def _keeps_signs(self, key: str, value: float) -> bool:
        """Whether, in trial runs at a value, no law goes negative that does not at its own."""
        if not self.worker.counts:
            return True
        plan = self._plan_of(with_values(self._definition, {key: value}), None)[0]
        worker = Worker(replace(plan, runs=self.worker.plan.runs, scale=plan.scale or 1.0))
        if not worker.signed_channels:
            return True
        collector = Collector(worker.plan)
        sample(worker, collector, self._arguments, lambda _: self._show(math.nan, key))
        new = collector.incidents - self._usual
        return worker.signed_channels.isdisjoint(channel for _, channel in new)

    def _effect(self, key: str, costs: list[int], step: float) -> float:
        """The greatest change that a step from zero clearly makes to a mean, as a share of it.

        `costs` gathers the firings of the steps that have been tried.
        """
        plans, runs = (
            self._plans(key, Difference(0.0, step, 1.0), True),
            min(self.runs, _PILOT_RUNS),
        )
        try:
            outcomes, firings = self._outcomes(plans, 0, runs, lambda _: self._show(math.nan, key))
        except SimulationError:
            return math.inf
        change, molecule = outcomes[1] - outcomes[0], 1 / self.worker.scale
        clear = np.abs(change.mean(axis=1)) - 3 * change.std(axis=1) / math.sqrt(runs)
        size = np.abs(outcomes[0].mean(axis=1)).max(axis=1, keepdims=True).clip(molecule)
        costs.append(firings)
        is_costly = firings > 2 * min(costs) + 100 * runs  # in what is not observed
        return math.inf if is_costly else float(np.nanmax(clear / size, initial=0.0))

    def _differentiate(
        self,
        key: str,
        differences: list[Difference],
        report: Report,
        may_split: bool,
    ) -> None:
        value = steps.value_of(self._initial, key)
        pairs = [self._plans(key, difference, may_split) for difference in differences]
        ends = np.array([(it.lower, it.upper) for it in differences]).ravel()
        weights = np.array([(-it.weight, it.weight) for it in differences]).ravel()
        shares = (ends == value) if value in ends else np.ones(len(ends))
        sums = DerivativeSums(weights, shares / shares.sum())
        coupling = SPLIT if len(pairs[0]) == 1 else COMMON
        at_once = max(_VALUES_AT_ONCE // (len(self.quantities) * len(self.plan.times) or 1), 64)
        for first in range(0, self.runs, at_once):
            runs, parts = min(at_once, self.runs - first), []
            for index, plans in enumerate(pairs):
                within = part_of(part_of(report, first / runs, self.runs / runs), index, len(pairs))
                label = f"{key} {differences[index]} {coupling} {first}"
                parts.append(self._outcomes(plans, first, runs, within, label)[0])
            sums.add(np.concatenate(parts))
            self.found[key] = Derivative(sums.statistics(), value, differences, coupling, sums.runs)

    def _plans(self, key: str, difference: Difference, may_split: bool) -> list[Plan]:
        """One plan for both values if they can be coupled so, and else one for each."""
        models = (with_values(self._definition, {key: it}) for it in difference[:2])
        plans = [self._plan_of(model, None)[0] for model in models]
        if self.worker.counts and self.plan.scale is None:  # a step need not be a whole molecule
            plans = [replace(plan, scale=1.0) for plan in plans]
        method = self._asked
        if may_split and (method is None or method._has_lanes) and (pair := coupled(*plans)):
            return [pair]
        chosen = method.name if method else ModifiedNextReaction.name
        return [replace(plan, method=chosen, observed=self.plan.observed) for plan in plans]

    def _plan_of(self, definition: Definition, checkpoint: Checkpoint | None) -> tuple[Plan, tuple]:
        one_run = replace(self._arguments, runs=1, keep="runs")
        plan, quantities = plan_of(definition, one_run, Points(), self._earlier, checkpoint)
        return replace(plan, keeps_end_states=False), quantities

    def _outcomes(
        self,
        plans: list[Plan],
        first: int,
        runs: int,
        report: Report,
        label: str = "",
    ) -> tuple[Floats, int]:
        """Values over the two versions, quantities, runs and times, and the firings."""
        parts, firings = [], 0
        for index, plan in enumerate(plans):
            worker = Worker(replace(plan, first_run=plan.first_run + first, runs=runs))
            checkpoint = self._checkpoint(label and f"{label} {index}")
            collector = self._collect(worker, part_of(report, index, len(plans)), checkpoint)
            parts.append(collector.ensemble().values)
            firings += collector.firings
        return np.reshape(parts, (2, len(self.quantities), runs, -1)), firings

    def _checkpoint(self, label: str) -> Checkpoint | None:
        """Each part of the work has a folder of its own, within the user's."""
        if self._folder is None or not label:
            return None
        self._folder.mkdir(parents=True, exist_ok=True)
        return Checkpoint(self._folder / sha256(label.encode()).hexdigest()[:16])

    def _collect(
        self,
        worker: Worker,
        report: Report,
        checkpoint: Checkpoint | None,
    ) -> Collector:
        collector = Collector(worker.plan)
        if checkpoint:
            identity = {**self.provenance, "runs": worker.plan.runs}
            checkpoint.resume(collector, identity)
            self._notes += checkpoint.notes
        sample(worker, collector, self._arguments, report, checkpoint)
        if worker.plan.definition.reactions.keys() == self._definition.reactions.keys():
            logs = collector.ensemble().logs  # a coupled network has other names, and no constraint
            self._incidents |= collector.incidents | violations_as_incidents(worker.plan, logs)
        return collector

    def blank(self) -> Floats:
        """The statistics of a parameter that was not reached."""
        return np.full((len(self.quantities), len(STATISTICS), len(self.plan.times)), np.nan)


def _has_draws(definition: Definition) -> bool:
    events = definition.events.values()
    parts = [
        part for it in events for part in (it.delay, it.priority, *dict(it.assignments).values())
    ]
    in_events = any(part is not None and trees.has_draw(part) for part in parts)
    return bool(in_events or definition.drawn or random_keys(definition))
