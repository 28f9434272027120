"""Tools for the tests of ensembles, files and clusters."""

import signal
import time
from contextlib import contextmanager

import pytest
import xarray as xr

import sbml_ssa as ssa
from sbml_ssa.execution import study
from sbml_ssa.execution.ensemble import Interrupted
from sbml_ssa.execution.schedule import Schedule
from sbml_ssa.execution.worker import Worker

#: Immigration and death, with sizes and a rule that vary. `V` doubles at time 1.
GROWING = """
compartment V = 2; compartment W = 4
substanceOnly species X in V = 6; substanceOnly species Y in W = 3
arrive: => X; k
leave: X => ; X
total := X + Y
k = 8
at time >= 1: V = 4
X is "free protein"
"""


def as_dataset(outcome):
    return outcome.to_xarray() if isinstance(outcome, ssa.Result) else outcome


def assert_same(one, other):
    """Two results or scans have the same bits, names and provenance."""
    xr.testing.assert_identical(as_dataset(one), as_dataset(other))


def assert_same_values(one, other):
    xr.testing.assert_equal(as_dataset(one), as_dataset(other))


def wait_for(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


@contextmanager
def watching_runs(before):
    """Call `before(first, count, tick)` ahead of each call of the simulator."""
    run = Worker.run

    def watched(self, first, count, tick=None, out=None):
        before(first, count, tick)
        return run(self, first, count, tick, out)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "_MOST_ITEMS_AT_ONCE", 0)
        patch.setattr(Worker, "run", watched)
        yield


def hang(tick):
    """Behave like a run that never ends."""
    wait_for(lambda: tick(0, 0), "the task to be stopped")


def interrupted(call, at):
    """What `call` raises if Ctrl-C comes when a task starts at or after item `at`."""
    presses = iter([signal.SIGINT])

    def press(first, count, tick):
        if first >= at:
            if number := next(presses, None):
                signal.raise_signal(number)
            hang(tick)

    with watching_runs(press), pytest.raises(Interrupted) as caught:
        call()
    return caught.value


@contextmanager
def small_tasks(most=48):
    """Keep tasks small, so that a quick job has many."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "_MOST_ITEMS_AT_ONCE", 0)
        patch.setattr(Schedule, "_wanted", lambda *_: most)
        yield
