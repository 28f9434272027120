"""One simulation of a task, and what its variables read from it."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sbml_ssa.api.model import Model
from sbml_ssa.api.simulate import simulate
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.model.elements import Definition, Parameter
from sbml_ssa.model.memo import per_definition
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.algorithms import STEADY_STATE, kisao_id
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.plans import Course
from sbml_ssa.sedml.scales import Scales
from sbml_ssa.sedml.state import State
from sbml_ssa.sedml.steady import steady_state
from sbml_ssa.sedml.variables import Probe

_LOGGED = ("method", "options", "scale", "seed", "first_run")


class Simulations:
    """The simulations of one task. They are runs 0, 1, ... of one seed, unless they go on."""

    def __init__(self, place: int, scales: Scales, keeps_end: bool, shows_progress: bool) -> None:
        """`place` counts the document's tasks, which share out the runs of the document's seed."""
        self._first_shared_run = place * limits.SIMULATIONS
        self._scales, self._keeps_end, self._shows_progress = scales, keeps_end, shows_progress
        self._drawn_seed = secrets.randbits(31)
        self._runs_done = 0
        #: The method, options, scale and seed that each simulation really had, by its id.
        self.used: dict[str, dict[str, Any]] = {}

    def run(
        self, course: Course, state: State, probes: Sequence[Probe], runs: int
    ) -> tuple[list[Floats | float], State]:
        """Each probe's values, which fit the shape (runs, points), and the last run's end."""
        scale = self._scales.of(course, state)
        if course.algorithm.method == STEADY_STATE:
            end = steady_state(course.simulation, state)
            self._record_use(course, {"method": STEADY_STATE})
            return [each.value_in(state if each.initial else end) for each in probes], end
        start, times = course.span(state.time)
        carried = state.carried_keys() if self._keeps_end else []
        followed = [each for each in probes if each.key != TIME_KEY and not each.attribute]
        names = {each: _name(each) for each in followed}
        rates = tuple(each for each in names if each.rate)
        observable = replace(state, loaded=_with_rates(state.loaded, rates)) if rates else state
        algorithm = course.algorithm
        first_run = self._runs_done + self._first_shared_run * algorithm.shares_seed
        if state.last is not None:  # its last run goes on, with fresh random numbers
            earlier = state.last.provenance
            first_run = earlier["first_run"] + earlier["runs"] - 1
            scale = 1.0 if scale is None and earlier["scale"] != 1 else scale
        result = simulate(
            Model(observable.definition),
            times=np.union1d(start, times),
            start=state.start(start),
            runs=runs,
            first_run=first_run,
            scale=scale,
            seed=self._drawn_seed if algorithm.seed is None else algorithm.seed,
            method=algorithm.method,
            options=algorithm.options,
            observe=list(dict.fromkeys([*names.values(), *carried])) or None,
            progress=None if self._shows_progress else False,
        )
        self._runs_done += runs
        self._record_use(course, {key: result.provenance[key] for key in _LOGGED})
        columns = np.searchsorted(result.time, times)

        def reading(probe: Probe) -> Floats | float:
            if probe in names:
                return result[names[probe]][:, [0] if probe.initial else columns]
            return probe.value_in(state) if probe.attribute else times

        if not self._keeps_end:
            return list(map(reading, probes)), state
        final = {key: float(result[key][-1, -1]) for key in carried}
        return list(map(reading, probes)), state.after(final, result)

    def _record_use(self, course: Course, details: Mapping[str, Any]) -> None:
        algorithm, method = course.algorithm, details["method"]
        owner: Node = algorithm.owner
        if self.used.get(owner.id, {}).get("method") == method:
            return
        self.used[owner.id] = dict(details)
        if kisao_id(method) != algorithm.wanted:
            owner.warn(f"{algorithm.wanted} is substituted by {kisao_id(method)} ({method})")
        if algorithm.unused:
            owner.warn(f"{method} has no parameter {', '.join(algorithm.unused)}; not used")


def _name(probe: Probe) -> str:
    return f"d({probe.key})/dt" if probe.rate else probe.key


@per_definition
def _with_rates(model: Definition, probes: tuple[Probe, ...]) -> Definition:
    """The model with a rule for each rate of change, so that it can be observed."""
    rules = {_name(each): each.expression(model) for each in probes}
    parameters = {**model.parameters, **{name: Parameter(name) for name in rules}}
    return replace(model, parameters=parameters, rules={**model.rules, **rules})
