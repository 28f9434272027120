"""Executors of `concurrent.futures`, with workers in other processes."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from build import model_from
from ensembles import assert_same, small_tasks

import sbml_ssa as ssa
from sbml_ssa.execution import progress, remote

MODEL = ssa.example("birth_death")
SETTINGS = {"t_end": 1, "points": 6, "runs": 500, "seed": 3, "observe": ["X", "ln(X + 0.3)"]}


class Foreign(Executor):
    """An executor of no known kind. It counts its tasks and the bytes of their results."""

    def __init__(self):
        self._threads = ThreadPoolExecutor(1)
        self._max_workers = 2
        self.unfinished = self.most_unfinished = self.bytes_back = 0

    def submit(self, function, *args):
        self.unfinished += 1
        self.most_unfinished = max(self.most_unfinished, self.unfinished)
        return self._threads.submit(self._run, pickle.dumps((function, args)))

    def shutdown(self, wait=True):
        self._threads.shutdown()

    def _run(self, task):
        function, args = pickle.loads(task)
        answer = pickle.dumps(function(*args))
        self.bytes_back += len(answer)
        self.unfinished -= 1
        return pickle.loads(answer)


def test_any_executor_gets_few_tasks_at_once_and_sends_back_only_summaries():
    settings = SETTINGS | {"runs": 20_000, "points": 101, "keep": "summary"}
    with Foreign() as executor, small_tasks(2000):
        assert_same(
            ssa.simulate(MODEL, executor=executor, **settings), ssa.simulate(MODEL, **settings)
        )
    assert executor.most_unfinished <= 4
    assert executor.bytes_back < 20_000 * 101 * 2 * 8 / 20


def test_a_worker_compiles_a_job_once(monkeypatch):
    fetches, decompress = [], remote.zlib.decompress
    monkeypatch.setattr(remote.zlib, "decompress", lambda job: fetches.append(1) or decompress(job))
    with Foreign() as executor, small_tasks():
        ssa.simulate(MODEL, executor=executor, **SETTINGS)
    assert len(fetches) == 1


def test_a_process_pool_behaves_as_threads_do(monkeypatch):
    """One test, because a worker takes seconds to start."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for keep in ("runs", "summary", "jumps"):
            there = ssa.simulate(MODEL, keep=keep, executor=pool, **SETTINGS)
            assert_same(there, ssa.simulate(MODEL, keep=keep, **SETTINGS))
        grid = {"X": [1, 4, 9]}
        assert_same(
            ssa.scan(MODEL, grid, executor=pool, **SETTINGS), ssa.scan(MODEL, grid, **SETTINGS)
        )
        with pytest.warns(ssa.ModelWarning):
            ssa.simulate(model_from("substanceOnly species X = 3; X => ; 100"), 1, executor=pool)
        with pytest.raises(ssa.SimulationError, match="max_firings"):
            ssa.simulate(MODEL, executor=pool, max_firings=1, **SETTINGS)

        # Ctrl-C as soon as an endless run reports progress. The worker must become free again.
        once = threading.Lock()

        def press(bar, elapsed, done, firings):
            if firings and once.acquire(blocking=False):
                signal.raise_signal(signal.SIGINT)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(progress.Bar, "show", press)
            ssa.simulate(ssa.example("immigration_death"), 1e9, executor=pool, max_firings=10**10)
        os.kill(pool.submit(os.getpid).result(timeout=30), signal.SIGTERM)
        with pytest.raises(ssa.SimulationError, match="executor failed"):
            ssa.simulate(MODEL, executor=pool, **SETTINGS)
