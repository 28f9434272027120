"""The runs of one call of a kernel: where each starts, and where its outputs go."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sbml_ssa.driver.outputs import Readings, new_arrays
from sbml_ssa.expr.ties import ROUNDING
from sbml_ssa.jit.struct import Struct, assign, inline
from sbml_ssa.lowering.layout import TIME
from sbml_ssa.runtime.log import Log
from sbml_ssa.runtime.state import RunState

UNLIMITED = 2**63 - 1
_NO_INTEGERS, _NO_FLOATS = np.zeros(0, np.int64), np.zeros(0)
_RELEASED = dict.fromkeys(
    ("out", "differing", "pending", "run", "start", "place", *new_arrays(0, 0)), np.zeros(0)
)


class Starts(NamedTuple):
    """State vectors that differ only in some slots."""

    common: np.ndarray
    slots: np.ndarray
    #: (slots, starts)
    differing: np.ndarray
    #: The absolute tolerances, as (continuous variables, starts or 1).
    atol: np.ndarray


class Pending(NamedTuple):
    """What is under way when runs start: the rows of a log, and which of them each item has."""

    rows: np.ndarray
    first: np.ndarray
    end: np.ndarray


class Items(Struct):
    """The kernel takes them in order. All the runs of one runner share this object."""

    def __init__(self, readings: Readings, keeps_jumps: bool) -> None:
        self.readings, self.keeps_jumps = readings, keeps_jumps
        self.jump_log, self.pending_log = Log(readings.size), Log(1)
        #: The keys of the random streams for jumps and for events.
        self.jump_key, self.event_key = np.zeros(4, np.uint64), np.zeros(4, np.uint64)
        self.count = self.taken = self.finished = self.fired = 0
        self.max_firings = UNLIMITED
        #: How many rows of `pending_log` a run's history may take.
        self.history_rows = UNLIMITED
        #: For each item: the number of its run, which start it has, and its place in the outputs.
        self.run = self.start = self.place = _NO_INTEGERS
        self.common = self.differing = self.atol = _NO_FLOATS
        self.slots, self.size, self.differences, self.starts, self.atols = _NO_INTEGERS, 0, 0, 0, 0
        self.has_pending, self.pending = False, _NO_FLOATS
        self.first_pending = self.end_of_pending = _NO_INTEGERS
        #: The output times, and for each the latest time that counts as the same.
        self.points, self.times, self.due = 0, _NO_FLOATS, _NO_FLOATS
        self.out, self.reading_stride, self.item_stride = _NO_FLOATS, 0, 0
        #: The slots that make up an end state, and the room for each state.
        self.end_slots, self.end_size, self.end_stride = _NO_INTEGERS, 0, 0
        vars(self).update(new_arrays(0, 0))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> np.ndarray:
            """Each array of `outputs.new_arrays` is an attribute."""

    def _load(
        self,
        run: np.ndarray,
        start: np.ndarray,
        place: np.ndarray,
        starts: Starts,
        pending: Pending | None,
    ) -> None:
        common, slots, differing, atol = starts
        assign(
            self,
            count=len(run),
            taken=0,
            finished=0,
            fired=0,
            run=run,
            start=start,
            place=place,
            differing=differing,
            starts=differing.shape[1],
            has_pending=pending is not None,
        )
        if common is not self.common or slots is not self.slots or atol is not self.atol:
            assign(self, common=common, size=len(common), slots=slots, differences=len(slots))
            assign(self, atol=atol, atols=atol.shape[1])
        if pending is not None:
            self.pending, self.first_pending, self.end_of_pending = pending

    def _aim(
        self,
        times: np.ndarray,
        out: np.ndarray,
        arrays: Mapping[str, np.ndarray],
        end_slots: np.ndarray,
    ) -> None:
        if len(times) != len(self.times) or times.tobytes() != self.times.tobytes():
            # What differs from an output time by rounding, as 0.1 + 0.2 from 0.3, is at it.
            due = np.append(times + ROUNDING * np.abs(times), math.inf)
            assign(self, points=len(times), times=times.copy(), due=due)
        reading_stride, item_stride = out.strides[0] // 8, out.strides[1] // 8
        assign(self, out=out, reading_stride=reading_stride, item_stride=item_stride, **arrays)
        if end_slots is not self.end_slots:
            end_stride = arrays["end_state"].shape[1]
            assign(self, end_slots=end_slots, end_size=len(end_slots), end_stride=end_stride)

    def _release(self) -> None:
        """Let go of the arrays of a call. The kernel reads none of them before the next."""
        vars(self).update(_RELEASED)

    def fill(self, item: int, x: np.ndarray) -> None:
        """Give a state vector the values from which an item starts."""
        for slot in range(self.size):
            x[slot] = self.common[slot]
        for k in range(self.differences):
            x[self.slots[k]] = self.differing[k * self.starts + self.start[item]]

    @inline
    def tolerance(self, item: int, variable: int) -> float:
        """The absolute tolerance of one of an item's continuous variables."""
        return self.atol[variable * self.atols + min(self.start[item], self.atols - 1)]

    def record(self, item: int, sample: int, net: RunState) -> None:
        """Write one sample."""
        at = self.place[item] * self.item_stride + sample
        self.readings.prepare(net)
        for k in range(self.readings.size):
            self.out[at + k * self.reading_stride] = self.readings.read(k, net)

    def note_jump(self, item: int, cause: int, net: RunState) -> None:
        """Log a change of the state, if jumps are kept. There must be room."""
        if self.keeps_jumps:
            at = self.jump_log.add(self.place[item], cause, net.x[TIME])
            self.readings.prepare(net)
            for k in range(self.readings.size):
                self.jump_log.rows[at + k] = self.readings.read(k, net)
