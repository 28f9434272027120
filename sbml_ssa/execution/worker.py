"""A job, checked and compiled, whose items any thread can run."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel, compiled_model_for
from sbml_ssa.driver.runner import runner_for
from sbml_ssa.execution import selection, starts
from sbml_ssa.execution.notes import notes_after, notes_before
from sbml_ssa.execution.plan import Batch, Floats, Jumps, Plan
from sbml_ssa.lowering.roles import random_keys
from sbml_ssa.lowering.scale import resolve_scale
from sbml_ssa.model.edits import with_values
from sbml_ssa.model.elements import Definition
from sbml_ssa.solvers.registry import Method

Tick = Callable[[float, int], None]

#: State vectors are made in blocks of about this many values.
_VALUES_AT_ONCE = 2**21
_RANDOM_RUNS_AT_ONCE = 4096


class _Variant(NamedTuple):
    """The program and method of the scan points whose channels are the same."""

    program: CompiledModel
    method: Method
    options: dict[str, Any]
    lanes: bool


class Worker:
    """Raises ModelError or ValueError at once if the job cannot be done."""

    def __init__(self, job: Plan) -> None:
        self._job = job = job.as_it_runs()
        definition = job.definition
        self._deterministic = job.method == "ode"
        self.scale = resolve_scale(definition, job.scale)
        self._is_random = bool(random_keys(definition))
        first = self._variant(definition)
        self.method, self.options, self.exact = first.method.name, first.options, first.method.exact
        if job.keep_jumps and not self.exact:
            raise ValueError(
                f'The method {self.method} makes no single jumps to keep. Use keep="runs".'
            )
        self.causes = first.program.causes
        #: The number of items that it best runs at once.
        self.batch_size = max(first.program.lane_width(job.items), 1) if first.lanes else 1
        self._variants = [first]
        self._variant_of_point = np.zeros(job.items // job.runs, np.int64)
        self._start: Floats | None = None
        rounded = self._survey(first.program)
        if len({variant.method.name for variant in self._variants}) > 1:
            self.method, self.options = "auto", dict(job.options)
        self.notes = list(definition.notes)
        if not self._deterministic:
            self.notes += notes_before(job, self.scale, rounded)
        with runner_for(*first[:3], job.items, first.lanes):
            pass  # so that compiling is done, and announced, in the caller's thread

    def _variant(self, definition: Definition) -> _Variant:
        job = self._job
        asked = None if job.method == "auto" else selection.method_named(job.method)
        if asked and not asked.exact and (definition.clocks or definition.delays):
            selection.check(asked, compiled_model_for(definition, self.scale), self.scale)
        program = compiled_model_for(
            definition, self.scale, job.observed, job.until, self._deterministic
        )
        method = asked or selection.method_named(selection.automatic(program))
        selection.check(method, program, self.scale)
        lanes = method.name == "direct" and program.suits_lanes and not job.keep_jumps
        return _Variant(program, method, selection.resolve_options(method, job.options), lanes)

    def _survey(self, program: CompiledModel) -> list[str]:
        """Check the start of every point, and sort the points into variants."""
        job, process = self._job, program.process
        rounded: dict[str, None] = {}
        kinds: dict[bytes, int] = {}
        step = max(_VALUES_AT_ONCE // process.layout.size, 1)
        for first in range(0, len(self._variant_of_point), step):
            points = np.arange(first, min(first + step, len(self._variant_of_point)))
            values = starts.values_of(job, points * job.runs)
            x, names = starts.state_vectors(job, process, self.scale, values, len(points))
            rounded |= dict.fromkeys(names)
            for offset, kind in starts.kinds_of(job, process, values, x) if job.points else ():
                point = first + offset
                if kinds.setdefault(kind, len(kinds)) == len(self._variants):
                    changes = {key: float(column[point]) for key, column in job.points.items()}
                    self._variants.append(self._variant(with_values(job.definition, changes)))
                self._variant_of_point[point : points[-1] + 1] = kinds[kind]
        if not (job.points or self._is_random):
            self._start = self._completed(self._variants[0], values, x)
        return list(rounded)

    def _starts(self, variant: _Variant, items: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The rows from which the items start, and each one's row."""
        if self._start is not None:
            return self._start, np.zeros(len(items), np.int64)
        job = self._job
        distinct, rows = np.unique(
            items if self._is_random else items - items % job.runs, return_inverse=True
        )
        values = starts.values_of(job, distinct)
        x, _ = starts.state_vectors(job, variant.program.process, self.scale, values, len(distinct))
        return self._completed(variant, values, x), rows

    def _completed(self, variant: _Variant, values: dict[str, Any], x: Floats) -> Floats:
        process = variant.program.process
        starts.check_coefficients(process, variant.program.tables.terms[::4], x)
        if process.continuous:
            definition, options = self._job.definition, variant.options
            x = np.vstack([x, starts.absolute_tolerances(definition, process, values, x, options)])
        return x.T

    def run(
        self, first: int, count: int, tick: Tick | None = None, out: Floats | None = None
    ) -> Batch:
        """Do consecutive items. `tick(items done, firings)` is called often, and may raise."""
        job = self._job
        values = np.empty((len(job.observed), count, len(job.times))) if out is None else out
        firings, stop_time = np.zeros(count, np.int64), np.full(count, np.nan)
        logs: list[Jumps] = []
        incidents: set[tuple[str, str]] = set()
        done = 0
        for variant, places in self._shares(first, count):
            with runner_for(*variant[:3], len(places), variant.lanes) as runner:
                runner.prepare(job)
                runner.items._aim(job.times, values, firings, stop_time)
                items, fired = first + places, int(firings.sum())
                rows, row_of_item = self._starts(variant, items)
                runner.items._load(job.first_run + items % job.runs, row_of_item, places, rows)
                runner.perform(lambda more, f: tick and tick(done + more, fired + f), logs)  # noqa: B023
                incidents.update(runner.incidents())
                runner.items._release()
            done += len(places)
        return Batch(values, firings, stop_time, tuple(logs), frozenset(incidents))

    def _shares(self, first: int, count: int) -> list[tuple[_Variant, np.ndarray]]:
        """The places in a batch, in groups of one variant whose starts fit in memory."""
        job, places = self._job, np.arange(count)
        if self._start is not None:
            return [(self._variants[0], places)] if count else []
        variant_of = self._variant_of_point[(first + places) // job.runs]
        rows = max(_VALUES_AT_ONCE // self._variants[0].program.process.layout.size, 1)
        step = min(rows, _RANDOM_RUNS_AT_ONCE) if self._is_random else rows * job.runs
        shares = []
        for index in np.unique(variant_of):
            own = places[variant_of == index]
            shares += [
                (self._variants[index], own[at : at + step]) for at in range(0, len(own), step)
            ]
        return shares

    def describe(self, incidents: Collection[tuple[str, str]]) -> list[str]:
        """The warnings for a batch's incidents."""
        return notes_after(incidents)
