"""Running one task of a document, with all that it repeats."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sbml_ssa.engine.simulate import simulate
from sbml_ssa.model.expressions.operations import TIME_KEY
from sbml_ssa.model.model import Model
from sbml_ssa.results.moments import Floats
from sbml_ssa.results.result import Result
from sbml_ssa.sedml.algorithms import kisao_id
from sbml_ssa.sedml.arrays import stacked
from sbml_ssa.sedml.calculation import calculate_number
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.models import Models, model_of, written_value
from sbml_ssa.sedml.plans import Plan, Repetition, TimeCourse
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.targets import find, key_of
from sbml_ssa.sedml.variables import Probe

#: By model. One that is not there is as the document defines it.
States = dict[Node, State]


class Execution:
    """One task's run. Its simulations are runs 0, 1, ... of one seed, in the order of execution."""

    def __init__(
        self, plan: Plan, probes: Sequence[Mapping[TimeCourse, Probe]], models: Models
    ) -> None:
        self._plan, self._probes, self._models = plan, probes, models
        self._states: States = {}
        self._drawn_seed = secrets.randbits(31)
        self._runs_done = 0
        #: The method, its options and the seed that each simulation really had, by its id.
        self.used: dict[str, dict[str, Any]] = {}

    def run(self) -> Floats:
        """What was recorded: (probes, *shape of the plan)."""
        return self._run(self._plan, {}, {})

    def _run(self, plan: Plan, fresh: States, ranges: Mapping[str, float]) -> Floats:
        """A reset goes back to `fresh`: no simulation has run, but outer tasks have set values."""
        if isinstance(plan, TimeCourse):
            if plan.simulations > 1 and self._plan.carries_state:
                raise plan.simulation.unsupported("going on from a simulation of several runs")
            return self._simulate(plan, plan.simulations).reshape(-1, *plan.shape)
        if course := _replicated(plan):
            self._reset(plan, fresh)
            return self._simulate(course, plan.ranges.repeats).reshape(-1, *plan.shape)
        parts = [
            part
            for index in range(plan.ranges.repeats)
            for part in self._repeat(plan, index, dict(fresh), ranges)
        ]
        if plan.concatenate:
            return np.hstack([part.reshape(len(part), -1) for part in parts])
        return stacked(parts).swapaxes(0, 1).reshape(-1, *plan.shape)

    def _repeat(
        self, plan: Repetition, index: int, fresh: States, outer: Mapping[str, float]
    ) -> list[Floats]:
        if plan.reset:
            self._reset(plan, fresh)
        ranges = plan.ranges.at(index, outer, self._calculate)
        self._change(plan.changes, ranges, fresh)
        parts = []
        for subtask in plan.subtasks:
            self._change(subtask.changes, ranges, fresh)
            parts.append(self._run(subtask.plan, fresh, ranges))
        return parts

    def _reset(self, plan: Repetition, fresh: States) -> None:
        changed = [*plan.changes, *(each for step in plan.subtasks for each in step.changes)]
        for model in (
            *(each.model for each in plan.courses),
            *filter(None, map(model_of, changed)),
        ):
            self._states[model] = self._state(model, fresh)

    def _state(self, model: Node, states: States) -> State:
        return states.get(model) or self._models.state(model)

    def _change(self, changes: list[Node], ranges: Mapping[str, float], fresh: States) -> None:
        for change in changes:
            model = change.referred("modelReference", "Models")
            target = find(change, self._models.source(model).xml)
            key = key_of(change, target, self._models.state(model).loaded)
            if change.child("math") is None and change.get("range") in ranges:
                value = ranges[change.get("range")]
            else:
                value = self._calculate(change, ranges)
            for states in (self._states, fresh):
                states[model] = self._state(model, states).with_value(key, value)

    def _calculate(self, owner: Node, ranges: Mapping[str, float]) -> float:
        values = {each.id: self._value(each, owner, ranges) for each in owner.listed("Variables")}
        return calculate_number(owner, {**ranges, **values})

    def _value(self, variable: Node, owner: Node, ranges: Mapping[str, float]) -> float:
        """The present value of a variable of a setValue or a functional range."""
        if (name := variable.text("target").removeprefix("#")) in ranges:
            return ranges[name]
        model = model_of(variable) or model_of(owner)
        if model is None:
            raise variable.error("it needs the attribute modelReference")
        target = find(variable, self._models.source(model).xml)
        if target.attribute and not target.is_value:
            return written_value(variable, target)
        state = self._state(model, self._states)
        return state.value(key_of(variable, target, state.loaded))

    def _simulate(self, course: TimeCourse, runs: int) -> Floats:
        """What is recorded in some independent runs: (probes, runs, points)."""
        state, algorithm = self._state(course.model, self._states), course.algorithm
        probes = [each.get(course) for each in self._probes]
        carried = state.carried_keys() if self._plan.carries_state else []
        wanted = [probe.key for probe in probes if probe and probe.key != TIME_KEY]
        result = simulate(
            Model(state.starting_at(course.initial_time)),
            times=np.union1d(0, course.times - course.initial_time),
            runs=runs,
            first_run=self._runs_done,
            seed=self._drawn_seed if algorithm.seed is None else algorithm.seed,
            method=algorithm.method,
            options=algorithm.options,
            observe=list(dict.fromkeys([*wanted, *carried])) or None,
            progress=None if self._plan.simulations == runs else False,
        )
        self._runs_done += runs
        self._record_use(course, result.provenance)
        if self._plan.carries_state:
            final = {key: float(result[key][-1, -1]) for key in carried}
            self._states[course.model] = state.after(final, course.end)
        recorded = np.empty((len(probes), runs, course.points))
        for row, probe in zip(recorded, probes, strict=True):
            row[:] = _reading(probe, course, result) if probe else np.nan
        return recorded

    def _record_use(self, course: TimeCourse, provenance: Mapping[str, Any]) -> None:
        simulation, algorithm, method = course.simulation, course.algorithm, provenance["method"]
        if self.used.get(simulation.id, {}).get("method") == method:
            return
        self.used[simulation.id] = {key: provenance[key] for key in ("method", "options", "seed")}
        if kisao_id(method) != algorithm.wanted:
            simulation.warn(f"{algorithm.wanted} is substituted by {kisao_id(method)} ({method})")
        if algorithm.unused:
            simulation.warn(f"{method} has no parameter {', '.join(algorithm.unused)}; not used")


def _reading(probe: Probe, course: TimeCourse, result: Result) -> Floats:
    """A probe's values at the course's times, from a result that starts at its initial time."""
    if probe.key == TIME_KEY:
        return course.times
    columns = np.searchsorted(result.time, course.times - course.initial_time)
    return probe.factor * result[probe.key][:, [0] if probe.initial else columns]


def _replicated(plan: Repetition) -> TimeCourse | None:
    """The time course, if all that the task does is to run it again and again: an ensemble."""
    only, *others = plan.subtasks
    if not plan.reset or others or plan.changes or only.changes:
        return None
    return only.plan if isinstance(only.plan, TimeCourse) and only.plan.simulations == 1 else None
