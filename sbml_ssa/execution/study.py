"""What `simulate` and `scan` share: from arguments to a job, and from its runs to a record."""

import math
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from sbml_ssa.execution import executors, machine, memory, observing
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.batches import Computer
from sbml_ssa.execution.checkpoint import Checkpoint
from sbml_ssa.execution.collector import Collector
from sbml_ssa.execution.course import advised, notes_on_zeros
from sbml_ssa.execution.ensemble import Ensemble, Interrupted
from sbml_ssa.execution.plan import Floats, Plan
from sbml_ssa.execution.progress import notice_of_compiling, warn
from sbml_ssa.execution.provenance import provenance_of
from sbml_ssa.expr.parser import parse_formula
from sbml_ssa.model.edits import with_values
from sbml_ssa.model.elements import Definition
from sbml_ssa.results.record import Provenance, Quantity, Record

T = TypeVar("T")

#: A drawn seed survives a trip through JSON, whose numbers many readers take as doubles.
_BITS_OF_A_DRAWN_SEED = 53


@dataclass(frozen=True, eq=False)
class Study:
    """An ensemble, or one at each point of a grid."""

    definition: Definition
    arguments: Arguments
    #: The values of a scan, by id or `[id]`.
    axes: Mapping[str, Floats] = field(default_factory=dict)

    def run(self, present: Callable[[Record], T]) -> T:
        """Do the runs, and present their record. After Ctrl-C, `Interrupted` carries that."""
        arguments = self.arguments
        executors.check(arguments.executor)
        checkpoint = None if arguments.checkpoint is None else Checkpoint(arguments.checkpoint)
        threads = arguments.threads or machine.usable_cores()
        texts = observing.texts_of(arguments.observe)
        job, quantities = self._job(texts, self._seed(checkpoint), threads)

        with notice_of_compiling(arguments.progress):
            simulator = advised(job)
        provenance = provenance_of(job, simulator, arguments, self.definition, self.axes, texts)
        computer = Computer(job, simulator, summary=arguments.keep == "summary")
        collector = Collector(job, computer.summary)
        for piece in checkpoint.resume(job, provenance) if checkpoint else ():
            collector.add(piece)
        notes = simulator.notes + (checkpoint.notes if checkpoint else [])
        for note in notes:
            warn(note)

        def outcome() -> T:
            incidents = simulator.describe(frozenset(collector.incidents))
            provenance["interrupted"] = collector.items < job.items
            record = self._record(computer, collector, quantities, provenance)
            if job.method != "ode" and collector.items == job.items:
                incidents += notes_on_zeros(job, simulator.scale, record.values, collector.firings)
            for incident in incidents:
                warn(incident)
            provenance["warnings"] = notes + incidents
            return present(record)

        pool = executors.pool_for(arguments.executor, threads, computer, collector.values)
        try:
            Ensemble(computer, collector, pool, checkpoint, arguments.progress).run()
        except KeyboardInterrupt:
            finished = collector.items if self.axes else collector.in_order
            raise Interrupted(outcome() if finished else None, finished, job.items) from None
        return outcome()

    @cached_property
    def at_first_point(self) -> Definition:
        """The model with the first value of each axis."""
        return with_values(self.definition, {key: axis[0] for key, axis in self.axes.items()})

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    def _seed(self, checkpoint: Checkpoint | None) -> int:
        for seed in (self.arguments.seed, checkpoint.seed if checkpoint else None):
            if seed is not None:
                return seed
        return secrets.randbits(_BITS_OF_A_DRAWN_SEED)

    def _job(
        self, texts: list[str] | None, seed: int, threads: int
    ) -> tuple[Plan, tuple[Quantity, ...]]:
        arguments, summary = self.arguments, self.arguments.keep == "summary"
        times = arguments.output_times()
        definition = self.at_first_point
        observed = observing.observed_by(texts, definition, summary and not self.axes)
        until = None if arguments.until is None else parse_formula(arguments.until, definition)
        points = math.prod(self._shape)
        memory.check_fit(len(observed), len(times), arguments.runs, points, summary, threads)
        grids = np.meshgrid(*self.axes.values(), indexing="ij")
        job = Plan(
            definition=definition,
            times=times,
            observed=tuple(observed.values()),
            seed=seed,
            runs=arguments.runs,
            first_run=arguments.first_run,
            points={key: grid.ravel() for key, grid in zip(self.axes, grids, strict=True)},
            method=arguments.method,
            options=dict(arguments.options or {}),
            scale=arguments.scale,
            until=until,
            max_firings=arguments.max_firings,
            keep_jumps=arguments.keep == "jumps",
        )
        if self.axes:  # a compartment's size may differ from point to point
            return job, tuple(replace(quantity, size=None) for quantity in observed)
        return job, tuple(observed)

    def _record(
        self,
        computer: Computer,
        collector: Collector,
        quantities: tuple[Quantity, ...],
        provenance: Provenance,
    ) -> Record:
        arrays = collector.scan() if self.axes else collector.ensemble(computer.simulator.causes)
        provenance["runs"] = arrays.firings.shape[1]
        return Record(
            time=computer.job.times,
            quantities=quantities,
            values=arrays.values.reshape(len(quantities), *self._shape, *arrays.values.shape[2:]),
            firings=arrays.firings.reshape(*self._shape, -1),
            stop_time=arrays.stop_time.reshape(*self._shape, -1),
            provenance=provenance,
            time_units=self.definition.time_units,
            jumps=arrays.jumps,
            axes=self.axes,
        )
