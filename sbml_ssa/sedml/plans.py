"""What a task will do, read and checked against the limits before anything runs."""

import math
from dataclasses import dataclass

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.algorithms import Algorithm, algorithm_of
from sbml_ssa.sedml.arrays import Shape, common_shape
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.ranges import Ranges


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """A plain task: one model through one uniform time course."""

    simulation: Node
    model: Node
    algorithm: Algorithm
    initial_time: float
    start: float
    end: float
    points: int

    @property
    def times(self) -> Floats:
        return np.linspace(self.start, self.end, self.points)

    @property
    def simulations(self) -> int:
        return self.algorithm.runs

    @property
    def shape(self) -> Shape:
        """The shape of what is recorded of one variable."""
        return (self.points,) if self.simulations == 1 else (self.simulations, self.points)

    @property
    def courses(self) -> tuple["TimeCourse", ...]:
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
    courses: tuple[TimeCourse, ...]
    #: Whether any simulation in it goes on from the end of another, or shows that end.
    carries_state: bool


Plan = TimeCourse | Repetition


class Planner:
    """Reads each task of a document once, however many others repeat it."""

    def __init__(self) -> None:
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
        ranges, reset = Ranges(task), task.flag("resetModel")
        if not task.get("resetModel"):
            task.warn("it has no resetModel, so each repeat goes on from the end of the last")
        steps = sorted(
            task.listed("SubTasks"), key=lambda n: n.number("order") if n.get("order") else math.inf
        )
        if not steps:
            raise task.error("it has no subtasks")
        plans = [self.plan(step.referred("task", "Tasks"), (*around, task)) for step in steps]
        shape = (ranges.repeats, len(plans), *common_shape(plan.shape for plan in plans))
        if task.flag("concatenate"):
            shape = (ranges.repeats * sum(math.prod(plan.shape) for plan in plans),)
        return Repetition(
            ranges,
            _set_values(task),
            [Subtask(_set_values(step), plan) for step, plan in zip(steps, plans, strict=True)],
            reset,
            task.flag("concatenate"),
            simulations=ranges.repeats * sum(plan.simulations for plan in plans),
            shape=shape,
            courses=tuple(dict.fromkeys(each for plan in plans for each in plan.courses)),
            carries_state=(ranges.repeats > 1 and not reset)
            or len(plans) > 1
            or any(plan.carries_state for plan in plans),
        )


def _set_values(owner: Node) -> list[Node]:
    for change in owner.listed("Changes"):
        if change.tag != "setValue":
            raise change.error("a task's changes must each be a setValue")
    return owner.listed("Changes")


def _course(task: Node) -> TimeCourse:
    if task.tag != "task":
        raise task.unsupported()
    simulation = task.referred("simulationReference", "Simulations")
    if simulation.tag != "uniformTimeCourse":
        raise simulation.unsupported("a simulation other than uniformTimeCourse")
    initial, start, end = map(
        simulation.number, ("initialTime", "outputStartTime", "outputEndTime")
    )
    if not initial <= start <= end:
        raise simulation.error("it needs initialTime <= outputStartTime <= outputEndTime")
    if not simulation.steps() and start != end:
        raise simulation.error("it needs at least one step from outputStartTime to outputEndTime")
    model = task.referred("modelReference", "Models")
    algorithm = algorithm_of(simulation, task)
    return TimeCourse(simulation, model, algorithm, initial, start, end, simulation.steps() + 1)
