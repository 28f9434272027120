"""Running one task of a document, with all that it repeats."""

import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sbml_ssa.api.model import Model
from sbml_ssa.api.result import Result
from sbml_ssa.api.simulate import simulate
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.model import names
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.algorithms import kisao_id
from sbml_ssa.sedml.arrays import stacked
from sbml_ssa.sedml.calculation import calculate_number, variables_of
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.models import Models, check_plain, model_of, written_value
from sbml_ssa.sedml.plans import Plan, Repetition, TimeCourse
from sbml_ssa.sedml.scales import Scale, Scales, particles_per_unit
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.targets import find, key_of
from sbml_ssa.sedml.variables import Probe

#: By model. One that is not there is as the document defines it.
States = dict[Node, State]


class Execution:
    """One task's run. Its simulations are runs 0, 1, ... of one seed, in the order of execution."""

    def __init__(
        self, plan: Plan, probes: Sequence[Mapping[TimeCourse, Probe]], models: Models, place: int
    ) -> None:
        """`place` counts the document's tasks, which share out the runs of the document's seed."""
        self._plan, self._probes, self._models = plan, probes, models
        self._first_shared_run = place * limits.SIMULATIONS
        self._scales = Scales()
        self._counted: dict[Node, Scale] = {}
        self._states: States = {}
        self._drawn_seed = secrets.randbits(31)
        self._runs_done = 0
        #: The method, options, scale and seed that each simulation really had, by its id.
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
        if plan.reset:
            self._reset(plan, fresh)
        read = {each: self._model_values(each) for each in plan.ranges.formulas}

        def evaluate(functional: Node, so_far: Mapping[str, float]) -> float:
            return _calculate(functional, so_far, read[functional])

        parts = [
            part
            for index in range(plan.ranges.repeats)
            for part in self._repeat(plan, dict(fresh), plan.ranges.at(index, ranges, evaluate))
        ]
        if plan.concatenate:
            return np.hstack([part.reshape(len(part), -1) for part in parts])
        return stacked(parts).swapaxes(0, 1).reshape(-1, *plan.shape)

    def _repeat(self, plan: Repetition, fresh: States, ranges: Mapping[str, float]) -> list[Floats]:
        if plan.reset:
            self._reset(plan, fresh)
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
                value = _calculate(change, ranges, self._model_values(change))
            earlier = self._state(model, self._states)
            for states in (self._states, fresh):
                states[model] = self._state(model, states).with_value(key, value)
            if followers := self._states[model].assigned_otherwise(earlier):
                change.warn(
                    f"the initial assignment of {names.listed(followers)} follows the new value, "
                    "as in COPASI. Some simulators keep what it gave at first"
                )

    def _model_values(self, owner: Node) -> dict[str, float]:
        """The present values of those of a formula's variables that are in a model."""
        variables = variables_of(owner)
        for variable in variables:
            check_plain(variable)
        return {each.id: self._value(each, owner) for each in variables if not _range_of(each)}

    def _value(self, variable: Node, owner: Node) -> float:
        if variable.get("taskReference"):
            task = variable.referred("taskReference", "Tasks")
            if task.tag == "repeatedTask" and task.element not in owner.element.iterancestors():
                raise variable.unsupported("the result of another task")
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
        probes = [each[course] for each in self._probes]
        carried = state.carried_keys() if self._plan.carries_state else []
        wanted = [
            each.key for each in probes if each.model == course.model and each.key != TIME_KEY
        ]
        result = simulate(
            Model(state.starting_at(course.initial_time)),
            times=np.union1d(0, course.times - course.initial_time),
            runs=runs,
            first_run=self._runs_done + self._first_shared_run * algorithm.shares_seed,
            scale=self._scale(course),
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
            if probe.model == course.model or probe.key == TIME_KEY:
                row[:] = _reading(probe, course, result)
            else:
                row[:] = self._state(probe.model, self._states).value(probe.key)
            if probe.particles:
                row *= self._particles_per_unit(probe)
        return recorded

    def _scale(self, course: TimeCourse) -> Scale:
        if course.algorithm.method == "ode":
            self._counted[course.model] = "units"
            return None
        state = self._state(course.model, self._states)
        scale = self._counted[course.model] = self._scales.of(course, state)
        return scale

    def _particles_per_unit(self, probe: Probe) -> float:
        """As the model's last simulation counted them, or as its first one will."""
        if probe.model not in self._counted:
            self._scale(next(each for each in self._plan.courses if each.model == probe.model))
        definition, scale = self._models.state(probe.model).loaded, self._counted[probe.model]
        factor = particles_per_unit(definition, probe.key, scale)
        if factor is None:
            raise probe.model.error(f"its units do not say how many particles {probe.key} has")
        return factor

    def _record_use(self, course: TimeCourse, provenance: Mapping[str, Any]) -> None:
        algorithm, method = course.algorithm, provenance["method"]
        owner = algorithm.owner
        if self.used.get(owner.id, {}).get("method") == method:
            return
        logged = ("method", "options", "scale", "seed", "first_run")
        self.used[owner.id] = {key: provenance[key] for key in logged}
        if kisao_id(method) != algorithm.wanted:
            owner.warn(f"{algorithm.wanted} is substituted by {kisao_id(method)} ({method})")
        if algorithm.unused:
            owner.warn(f"{method} has no parameter {', '.join(algorithm.unused)}; not used")


def _range_of(variable: Node) -> str:
    """The id of the range that a variable stands for, or `""`."""
    target = variable.text("target")
    return target[1:] if target.startswith("#") else ""


def _calculate(owner: Node, ranges: Mapping[str, float], read: Mapping[str, float]) -> float:
    """The value of a setValue or a functional range, given its variables that are in a model."""
    values = {**ranges, **read}
    for variable in owner.listed("Variables"):
        if name := _range_of(variable):
            if name not in ranges:
                raise variable.error(f"its target #{name} is not a range of the task")
            values[variable.id] = ranges[name]
    return calculate_number(owner, values)


def _reading(probe: Probe, course: TimeCourse, result: Result) -> Floats:
    """A probe's values at the course's times, from a result that starts at its initial time."""
    if probe.key == TIME_KEY:
        return course.times
    columns = np.searchsorted(result.time, course.times - course.initial_time)
    return result[probe.key][:, [0] if probe.initial else columns]


def _replicated(plan: Repetition) -> TimeCourse | None:
    """The time course, if all that the task does is to run it again and again: an ensemble."""
    only, *others = plan.subtasks
    if not plan.reset or others or plan.changes or only.changes:
        return None
    return only.plan if isinstance(only.plan, TimeCourse) and only.plan.simulations == 1 else None
