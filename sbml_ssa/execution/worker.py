"""A plan, checked and compiled, whose items any thread can run."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from math import ceil

import numpy as np

from sbml_ssa.driver.lanes import lane_width
from sbml_ssa.driver.outputs import new_arrays
from sbml_ssa.driver.runner import SECONDS_PER_TICK, Kind, borrowed, prepare
from sbml_ssa.execution.batches import RunBatch, concatenated, join
from sbml_ssa.execution.end_states import EndStateTable
from sbml_ssa.execution.inputs import Inputs, Integers
from sbml_ssa.execution.notes import notes_on_amounts, notes_on_channels
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.variants import Variant, variants_of
from sbml_ssa.lowering.scale import looks_like_concentrations, resolve_scale
from sbml_ssa.results.moments import Tally
from sbml_ssa.runtime.log import CAUSE, ITEM
from sbml_ssa.steppers.methods import has_lanes

#: Called with the items done and the firings so far. It raises to stop the work.
Tick = Callable[[float, int], None]
#: Items that have one variant: their places in a batch, and the start of each.
_Share = tuple[Variant, Integers, Integers]

#: Starts are made in blocks of about this many values.
_VALUES_AT_ONCE = 2**22
#: Where each run has a start of its own, this many are checked before any is run.
_RUNS_SURVEYED = 64
#: A summary's runs pass through a buffer. It stays in the cache unless that would starve the lanes.
_CACHED_VALUES, _MOST_BUFFERED_VALUES, _LANE_FILLS_PER_CALL = 2**18, 2**21, 32
#: The histories for SBML's `delay` that a result holds take at most this many rows of 32 bytes.
_HISTORY_ROWS = 2**24
_FIRST_ITEM = np.zeros(1, np.int64)


class Worker:
    """Raises ModelError or ValueError at once if the plan cannot be done."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._plan = plan = plan.as_it_runs()
        self.scale = resolve_scale(plan.definition, plan.scale)
        self._inputs = Inputs(plan, self.scale)
        #: The variants of all points, where those are made once for all tasks.
        self._prepared: list[Variant] | None = None
        self._rows_at_once = _RUNS_SURVEYED
        first, methods, rounded = self._survey()
        self.method, self.options = first.method.name, first.options
        if len(methods) > 1:
            self.method, self.options = "auto", dict(plan.options)
        self.exact, self.counts = first.method.exact, first.method._counts
        if plan.keep == "jumps" and not self.exact:
            raise ValueError(
                f'The method {self.method} makes no single jumps to keep. Use keep="runs".'
            )
        self._first = first
        #: A model that differs from the plan's only in values, and has the same channels.
        self.like = first.definition
        self.end_states = first.model.table(
            EndStateTable, *EndStateTable.key(plan, self.like, self.scale)
        )
        self._first_kind = self._kind(first, plan.items)
        #: The number of items that it best runs at once.
        self.batch_size = max(self._first_kind.lanes, 1)
        self.notes = list(plan.definition.notes)
        #: Whether no scale was given, although the amounts do not look like molecules.
        self.is_unscaled = False
        if self.counts:
            if plan.scale is None and not plan.continuation:
                slots = first.starts.slots
                has_own = slots.size and slots.item(0) in first.model.process.counts
                self.is_unscaled = looks_like_concentrations(
                    plan.definition if has_own else self.like
                )
            self.notes += notes_on_amounts(plan, self.scale, rounded, self.is_unscaled)
            self.notes += notes_on_channels(self.like)

    def compile(self) -> None:
        """Compile the kernels in this thread, so that it can say so."""
        prepare(self._first.model, self._first_kind)

    @cached_property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes in logs. A run's own values may give it a reverse channel."""
        own = self._first.model.causes
        if not self._inputs.by_run:
            return own
        return tuple(dict.fromkeys([*own, *(f"{key}.reverse" for key in self.like.reactions)]))

    @property
    def signed_channels(self) -> set[str]:
        """The channels that fire while a law is negative."""
        return set(self._first.model.process.backwards)

    def run(
        self,
        first: int,
        count: int,
        tick: Tick | None = None,
        out: Floats | None = None,
        seconds_per_tick: float = SECONDS_PER_TICK,
    ) -> RunBatch:
        """Do consecutive items. Their values go into `out`, if it is given."""
        tick = tick or (lambda done, firings: None)
        if self._plan.keep != "summary":
            return self._runs(first, count, tick, out, seconds_per_tick)
        start, plan = time.perf_counter(), self._plan
        step = ceil(count / ceil(count / self._buffered_items()))
        buffer = np.empty((len(plan.observed), step, len(plan.times)))
        tally, batches, done, firings = Tally(plan.runs), [], 0, 0

        def tick_within(items: float, more_firings: int) -> None:
            tick(done + items, firings + more_firings)

        while size := min(step, count - done):
            batch = self._runs(first + done, size, tick_within, buffer[:, :size], seconds_per_tick)
            tally.add_values(buffer[:, :size], first + done)
            batches.append(replace(batch, values=None))
            done, firings = done + size, firings + int(batch.firings.sum())
            if done < count:
                tick(done, firings)
        seconds = time.perf_counter() - start
        return replace(join(batches, plan.runs), blocks=tuple(tally.blocks()), seconds=seconds)

    def _survey(self) -> tuple[Variant, set[str], list[str]]:
        """Check the start of each point. Give the first variant, the methods and the rounded."""
        plan = self._plan
        if not (plan.points or self._inputs.by_run):  # one start for all
            (only,) = self._prepared = self._variants(_FIRST_ITEM)
            return only, {only.method.name}, only.rounded
        first, methods, rounded = None, set(), dict[str, None]()
        if plan.points:
            items = np.arange(0, plan.items, plan.runs)
        else:
            items = np.arange(min(plan.runs, _RUNS_SURVEYED))
        if len(items) > _RUNS_SURVEYED or self._inputs.by_run:
            self._rows_at_once = max(
                _VALUES_AT_ONCE // _row_size(self._variants(_FIRST_ITEM)[0]), 1
            )
        for at in range(0, len(items), self._rows_at_once):
            variants = self._variants(items[at : at + self._rows_at_once])
            first = first or min(variants, key=lambda it: 0 if it.rows is None else it.rows[0])
            methods |= {variant.method.name for variant in variants}
            rounded |= dict.fromkeys(key for variant in variants for key in variant.rounded)
        if len(items) <= self._rows_at_once and (
            len(items) == plan.items or not self._inputs.by_run
        ):
            self._prepared = variants
        assert first is not None
        return first, methods, list(rounded)

    def _variants(self, items: Integers) -> list[Variant]:
        return list(variants_of(self._plan, self._inputs, self.scale, items))

    def _kind(self, variant: Variant, items: int) -> Kind:
        keeps_jumps = self._plan.keep == "jumps"
        takes_lanes = has_lanes(variant.method, variant.model) and not keeps_jumps
        lanes = lane_width(variant.model, items) if takes_lanes else 0
        key = repr(variant.options) if self._plan.options else ""
        return Kind(variant.method, variant.options, lanes, keeps_jumps, key)

    def _runs(
        self, first: int, count: int, tick: Tick, out: Floats | None, seconds_per_tick: float
    ) -> RunBatch:
        start, plan, ends = time.perf_counter(), self._plan, self.end_states
        values = np.empty((len(plan.observed), count, len(plan.times))) if out is None else out
        arrays = new_arrays(count, len(ends.columns))
        logs: list[dict[str, Floats]] = []
        incidents: set[tuple[str, str]] = set()
        done = fired = 0
        for variant, places, rows in self._shares(first, count):
            model, items = variant.model, first + places if first else places
            is_all = variant is self._first and len(places) == plan.items
            kind = self._first_kind if is_all else self._kind(variant, len(places))
            with borrowed(model, kind) as runner:
                runner.seed(plan.seed, plan.stage, plan.max_firings)
                if model.process.lagged:
                    runner.items.history_rows = _HISTORY_ROWS // plan.runs
                pending = self._inputs.pending(items, model.causes)
                runner.items._load(plan.run_numbers(items), rows, places, variant.starts, pending)
                if pending is not None:
                    runner.make_room(pending)
                runner.items._aim(plan.times, values, arrays, ends.slots_in(model.process))
                fired += runner.perform(
                    lambda more, firings: tick(done + more, fired + firings),  # noqa: B023
                    plan.start_time,
                    seconds_per_tick,
                )
                if taken := runner.take_logs():
                    logs.append(self._renumbered(taken, first, variant))
                incidents.update(runner.take_incidents())
            ends.complete(arrays["end_state"], places, variant.values, rows)
            done += len(places)
        ordered = {
            name: rows[np.argsort(rows[:, ITEM], kind="stable")] if _is_mixed(rows) else rows
            for name, rows in (concatenated(logs).items() if logs else ())
        }
        seconds = time.perf_counter() - start
        return RunBatch(first, arrays, values, (), ordered, frozenset(incidents), seconds)

    def _shares(self, first: int, count: int) -> Iterator[_Share]:
        """The items of a batch, in groups of one variant whose starts fit in memory."""
        if not (self._inputs.by_run or self._plan.points):
            yield self._first, np.arange(count), np.zeros(count, np.int64)
            return
        per_row = 1 if self._inputs.by_run else self._plan.runs
        step = count if self._prepared else self._rows_at_once * per_row
        for at in range(0, count, step or 1):
            places = np.arange(at, min(at + step, count))
            rows = (first + places) // per_row
            variants = self._prepared
            if variants is None:
                variants = self._variants(np.arange(rows[0], rows[-1] + 1) * per_row)
                rows -= rows[0]
            for variant in variants:
                if variant.rows is None:
                    yield variant, places, rows
                    continue
                own = np.minimum(np.searchsorted(variant.rows, rows), len(variant.rows) - 1)
                if (is_own := variant.rows[own] == rows).any():
                    yield variant, places[is_own], own[is_own]

    def _renumbered(
        self, logs: dict[str, Floats], first: int, variant: Variant
    ) -> dict[str, Floats]:
        """A runner's logs, with the plan's items and causes. Constraints have their own numbers."""
        for name, log in logs.items():
            log[:, ITEM] += first
            if variant.model is not self._first.model and name != "violations":
                index = {cause: number for number, cause in enumerate(self.causes)}
                numbers = np.array([index[cause] for cause in variant.model.causes])
                log[:, CAUSE] = numbers[log[:, CAUSE].astype(int)]
        return logs

    def _buffered_items(self) -> int:
        per_fill = max(len(self._plan.observed), 1) * len(self._plan.times) * self.batch_size
        wanted = _LANE_FILLS_PER_CALL if self.batch_size > 1 else 1
        fills = max(_CACHED_VALUES // per_fill, min(wanted, _MOST_BUFFERED_VALUES // per_fill), 1)
        return self.batch_size * fills


def _row_size(variant: Variant) -> int:
    """About how many values it takes to make one start."""
    process = variant.model.process
    return 8 + (process.layout.size if process.continuous else 3 * len(variant.starts.slots))


def _is_mixed(log: Floats) -> bool:
    return bool((np.diff(log[:, ITEM]) < 0).any())
