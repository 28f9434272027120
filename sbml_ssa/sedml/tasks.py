"""Running one task of a document, with all that it repeats."""

from collections.abc import Mapping, Sequence

import numpy as np

from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.model import names
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml.arrays import stacked
from sbml_ssa.sedml.calculation import calculate_number, variables_of
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.models import Models, model_of
from sbml_ssa.sedml.plans import Course, Plan, Repetition
from sbml_ssa.sedml.scales import Scale, Scales
from sbml_ssa.sedml.simulations import Simulations
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.targets import check_no_form, id_in_document
from sbml_ssa.sedml.variables import Probe, plain_probe

#: By model. One that is not there is as the document defines it.
States = dict[Node, State]
#: The present value of each range.
RangeValues = Mapping[str, float]


class Execution:
    """One task's run, and the state of each model in it."""

    def __init__(
        self,
        task: Node,
        plan: Plan,
        probes: Sequence[Mapping[Course, Probe]],
        models: Models,
        scale: Scale,
    ) -> None:
        """`scale` is the user's, if there is one."""
        self._plan, self._probes, self._models = plan, probes, models
        self._states: States = {}
        self._random = task.random()
        self._scales = Scales(scale, plan.courses)
        place = list(task.document.members["Tasks"]).index(task.id)
        is_one_ensemble = isinstance(plan, Course) or _replicated(plan) is not None
        self.simulations = Simulations(place, self._scales, plan.carries_state, is_one_ensemble)

    def run(self) -> Floats:
        """What was recorded: (probes, *shape of the plan)."""
        return self._run(self._plan, {}, {})

    def _run(self, plan: Plan, fresh: States, ranges: RangeValues) -> Floats:
        """A reset goes back to `fresh`: no simulation has run, but outer tasks have set values."""
        if isinstance(plan, Course):
            if plan.simulations > 1 and self._plan.carries_state:
                raise plan.simulation.unsupported("going on from a simulation of several runs")
            return self._simulate(plan, plan.simulations).reshape(-1, *plan.shape)
        if plan.reset:
            self._reset(plan, fresh)
        if course := _replicated(plan):
            return self._simulate(course, plan.ranges.repeats).reshape(-1, *plan.shape)
        read = {
            each: self._read(each, plan.ranges.ids | ranges.keys()) for each in plan.ranges.formulas
        }

        def evaluate(functional: Node, so_far: RangeValues) -> float:
            return self._calculate(functional, so_far, read[functional])

        parts = [
            part
            for index in range(plan.ranges.repeats)
            for part in self._repeat(plan, dict(fresh), plan.ranges.at(index, ranges, evaluate))
        ]
        if plan.concatenate:
            return np.hstack([part.reshape(len(part), -1) for part in parts])
        return stacked(parts).swapaxes(0, 1).reshape(-1, *plan.shape)

    def _repeat(self, plan: Repetition, fresh: States, ranges: RangeValues) -> list[Floats]:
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

    def _state(self, model: Node, states: States | None = None) -> State:
        return (self._states if states is None else states).get(model) or self._models.state(model)

    def _change(self, changes: list[Node], ranges: RangeValues, fresh: States) -> None:
        for change in changes:
            model = change.referred("modelReference", "Models")
            earlier = self._state(model)
            probe = plain_probe(change, model, earlier)
            if probe.key == TIME_KEY:
                raise change.error("time cannot be set")
            if change.child("math") is None and change.get("range") in ranges:
                value = ranges[change.get("range")]
            else:
                value = self._calculate(change, ranges, self._read(change, set(ranges)))
            value /= self._factor(probe)
            is_fresh = self._state(model, fresh) is earlier
            self._states[model] = probe.set_in(earlier, value)
            fresh[model] = (
                self._states[model] if is_fresh else probe.set_in(self._state(model, fresh), value)
            )
            if followers := self._states[model].assigned_otherwise(earlier):
                change.warn(
                    f"the initial assignment of {names.listed(followers)} follows the new value, "
                    "as in COPASI. Some simulators keep what it gave at first"
                )

    def _read(self, owner: Node, ranges: set[str]) -> dict[str, float]:
        """The present values of those of a formula's variables that are not ranges."""
        variables = (each for each in variables_of(owner) if id_in_document(each) not in ranges)
        return {each.id: self._value(each, owner) for each in variables}

    def _value(self, variable: Node, owner: Node) -> float:
        if id_in_document(variable):
            return self._models.datum(variable)
        if variable.get("taskReference"):
            task = variable.referred("taskReference", "Tasks")
            if task.tag == "repeatedTask" and task.element not in owner.element.iterancestors():
                raise variable.unsupported("the result of another task")
        model = model_of(variable) or model_of(owner)
        if model is None:
            model, *others = {course.model for course in self._plan.courses}
            if others:
                raise variable.error("it needs the attribute modelReference")
        probe = plain_probe(variable, model, self._state(model))
        return probe.value_in(self._state(model)) * self._factor(probe)

    def _calculate(self, owner: Node, ranges: RangeValues, read: Mapping[str, float]) -> float:
        """The value of a setValue or a functional range, given the variables that `_read` gave."""
        values = {**ranges, **read}
        for variable in owner.listed("Variables"):
            if variable.id not in read:
                check_no_form(variable, "dimensionTerm")
                values[variable.id] = ranges[id_in_document(variable)]
        return calculate_number(owner, values, self._random)

    def _simulate(self, course: Course, runs: int) -> Floats:
        """What is recorded in some independent runs: (probes, runs, points)."""
        probes = [each[course] for each in self._probes]
        own = [each for each in probes if each.model == course.model or each.key == TIME_KEY]
        state = self._state(course.model)
        values, self._states[course.model] = self.simulations.run(course, state, own, runs)
        readings = dict(zip(own, values, strict=True))
        recorded = np.empty((len(probes), runs, course.points))
        for row, probe in zip(recorded, probes, strict=True):
            waits = probe not in readings
            row[:] = probe.value_in(self._state(probe.model)) if waits else readings[probe]
            row *= self._factor(probe)
        return recorded

    def _factor(self, probe: Probe) -> float:
        """From the model's value of a probe to what it asks for."""
        if not probe.particles:
            return 1.0
        return self._scales.particles_per_unit(probe.model, self._state(probe.model), probe.key)


def _replicated(plan: Repetition) -> Course | None:
    """The simulation, if all that the task does is to run it again and again: an ensemble."""
    only, *others = plan.subtasks
    if not plan.reset or others or plan.changes or only.changes:
        return None
    return only.plan if isinstance(only.plan, Course) and only.plan.simulations == 1 else None
