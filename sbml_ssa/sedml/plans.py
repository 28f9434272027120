"""What a task will do, read and checked against the limits before anything runs."""

import math
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.algorithms import Algorithm, algorithm_of
from sbml_ssa.sedml.arrays import Dimensions, Shape, common_shape
from sbml_ssa.sedml.data import Data
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.ranges import Ranges


@dataclass(frozen=True, eq=False)
class Course:
    """A plain task: one model through a uniform time course, one step, or to a steady state."""

    task: Node
    simulation: Node
    model: Node
    algorithm: Algorithm
    #: None if it starts when the model's last simulation ended. The outputs then count from there.
    initial_time: float | None = None
    first_output: float = 0.0
    last_output: float = 0.0
    points: int = 1

    def span(self, now: float) -> tuple[float, Floats]:
        """The time at which it starts and its output times, for a model whose time is `now`."""
        if self.initial_time is None:  # rounded, so that ten steps of 0.1 end at 1
            return now, np.array([max(now, float(f"{now + self.last_output:.15g}"))])
        return self.initial_time, np.linspace(self.first_output, self.last_output, self.points)

    @property
    def simulations(self) -> int:
        return self.algorithm.runs

    @property
    def shape(self) -> Shape:
        """The shape of what is recorded of one variable."""
        return (self.points,) if self.simulations == 1 else (self.simulations, self.points)

    @property
    def dimensions(self) -> Dimensions:
        """The task names its times, and the simulation its runs."""
        return (frozenset([self.simulation.id]), frozenset([self.task.id]))[-len(self.shape) :]

    @property
    def courses(self) -> tuple["Course", ...]:
        return (self,)

    @property
    def carries_state(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class Subtask:
    """One step of each repeat, after its own changes."""

    changes: list[Node]
    plan: "Plan"


@dataclass(frozen=True, eq=False)
class Repetition:
    """A repeated task."""

    ranges: Ranges
    changes: list[Node]
    subtasks: list[Subtask]
    reset: bool
    concatenate: bool
    simulations: int
    shape: Shape
    dimensions: Dimensions
    courses: tuple[Course, ...]
    #: Whether any simulation in it goes on from the end of another, or shows that end.
    carries_state: bool


Plan = Course | Repetition


class Planner:
    """Reads each task of a document once, however many others repeat it."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self._plans: dict[tuple[Node, int], Plan] = {}

    def plan(self, task: Node, around: tuple[Node, ...] = ()) -> Plan:
        """The plan of a task, which lies within the repeated tasks `around` it."""
        if task in around:
            raise task.error("it repeats itself")
        if len(around) > limits.TASK_DEPTH:
            raise exceeded(f"the nesting of {around[0]}", limits.TASK_DEPTH, "levels")
        key = (task.document.checked(task), len(around))
        if key not in self._plans:
            plan = self._repetition(task, around) if task.tag == "repeatedTask" else _course(task)
            if plan.simulations > limits.SIMULATIONS:
                raise exceeded(str(task), limits.SIMULATIONS, "simulations")
            self._plans[key] = plan
        return self._plans[key]

    def _repetition(self, task: Node, around: tuple[Node, ...]) -> Repetition:
        ranges, reset = Ranges(task, self._data), task.flag("resetModel")
        if not task.get("resetModel"):
            task.warn("it has no resetModel, so each repeat goes on from the end of the last")
        steps = sorted(
            task.listed("SubTasks"), key=lambda n: n.number("order") if n.get("order") else math.inf
        )
        if not steps:
            raise task.error("it has no subtasks")
        plans = [self.plan(step.referred("task", "Tasks"), (*around, task)) for step in steps]
        shape = (ranges.repeats, len(plans), *common_shape(plan.shape for plan in plans))
        dimensions = _dimensions(task, steps, plans)
        if task.flag("concatenate"):
            dimensions = dimensions[:1]
            shape = (ranges.repeats * sum(math.prod(plan.shape) for plan in plans),)
        return Repetition(
            ranges,
            _set_values(task),
            [Subtask(_set_values(step), plan) for step, plan in zip(steps, plans, strict=True)],
            reset,
            task.flag("concatenate"),
            simulations=ranges.repeats * sum(plan.simulations for plan in plans),
            shape=shape,
            dimensions=dimensions,
            courses=tuple(dict.fromkeys(each for plan in plans for each in plan.courses)),
            carries_state=(ranges.repeats > 1 and not reset)
            or len(plans) > 1
            or any(plan.carries_state for plan in plans),
        )


def _dimensions(task: Node, steps: list[Node], plans: list[Plan]) -> Dimensions:
    """The repeats, the subtasks, and what is in them. A lone subtask stands for its task."""
    names = frozenset(step.get("id") for step in steps) - {""}
    groups = zip_longest(*(plan.dimensions for plan in plans), fillvalue=frozenset[str]())
    first, *rest = (frozenset[str]().union(*group) for group in groups)
    return (frozenset([task.id]), names, first | names if len(steps) == 1 else first, *rest)


def _set_values(owner: Node) -> list[Node]:
    for change in owner.listed("Changes"):
        if change.tag != "setValue":
            raise change.error("a task's changes must each be a setValue")
    return owner.listed("Changes")


def _course(task: Node) -> Course:
    if task.tag != "task":
        raise task.unsupported()
    simulation = task.referred("simulationReference", "Simulations")
    if simulation.tag not in ("uniformTimeCourse", "oneStep", "steadyState"):
        raise simulation.unsupported()
    model = task.referred("modelReference", "Models")
    course = Course(task, simulation, model, algorithm_of(simulation, task))
    if simulation.tag == "steadyState":
        return course
    if simulation.tag == "oneStep":
        if simulation.number("step") < 0:
            raise simulation.error("its step must not be negative")
        return replace(course, last_output=simulation.number("step"))
    initial, start, end = map(
        simulation.number, ("initialTime", "outputStartTime", "outputEndTime")
    )
    if not initial <= start <= end:
        raise simulation.error("it needs initialTime <= outputStartTime <= outputEndTime")
    if not simulation.steps() and start != end:
        raise simulation.error("it needs at least one step from outputStartTime to outputEndTime")
    points = simulation.steps() + 1
    return replace(course, initial_time=initial, first_output=start, last_output=end, points=points)
