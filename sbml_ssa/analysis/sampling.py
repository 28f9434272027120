"""Doing the runs of an analysis on threads or a cluster, as one part of its work."""

from collections.abc import Callable
from dataclasses import replace

from sbml_ssa.analysis.progress import Show
from sbml_ssa.execution.arguments import Arguments
from sbml_ssa.execution.checkpoint import Checkpoint
from sbml_ssa.execution.collector import Collector
from sbml_ssa.execution.progress import Bar
from sbml_ssa.execution.study import perform
from sbml_ssa.execution.worker import Worker

#: Takes the share of some work that is done.
Report = Callable[[float], None]


def saying(show: Show, words: str) -> Report:
    """Report to a bar, with these words."""
    return lambda done: show(done, words)


def part_of(report: Report, before: float, parts: float) -> Report:
    """Report on one of so many equal parts of the work."""
    return lambda done: report((before + done) / parts)


class _Share(Bar):
    """Hands the share of the items that is done to the bar of the whole analysis."""

    def __init__(self, report: Report, items: int) -> None:
        super().__init__(False, items)
        self._report, self._items = report, items

    def show(self, elapsed: float, done: float, firings: int) -> None:
        self._report(done / self._items)


def sample(
    worker: Worker,
    collector: Collector,
    arguments: Arguments,
    report: Report,
    checkpoint: Checkpoint | None = None,
) -> None:
    """Fill the collector. After Ctrl-C it holds what was finished."""
    worker.compile()
    bar = _Share(report, worker.plan.items)
    perform(worker, collector, replace(arguments, progress=False), checkpoint, bar)
    report(1.0)
