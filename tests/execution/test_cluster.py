"""A real Dask cluster, with worker processes on the loopback interface."""

import os
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from build import model_from
from ensembles import assert_same, small_tasks, wait_for
from sbml_text import decay, math

import sbml_ssa as ssa
from sbml_ssa.execution import ensemble, executors, progress

distributed = pytest.importorskip("distributed")

MODEL = ssa.example("birth_death")
SETTINGS = {"t_end": 1, "points": 6, "runs": 700, "seed": 3, "observe": ["X", "ln(X + 0.3)"]}


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(workers=1) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def client(cluster):
    with executors.connect(cluster.scheduler_address) as client:
        yield client


def test_violations_of_a_constraint_are_counted_over_all_tasks(client):
    model = ssa.load(decay(Constraints=f"<constraint>{math('time < 1')}</constraint>"))
    with small_tasks(), pytest.warns(ssa.ModelWarning, match="in 50 of 50 runs, first at time 1"):
        ssa.simulate(model, 2, runs=50, executor=client)


@pytest.mark.parametrize("keep", ["runs", "summary", "jumps"])
def test_an_ensemble_is_the_same_as_on_threads(client, keep):
    there = ssa.simulate(MODEL, keep=keep, executor=client, **SETTINGS)
    assert_same(there, ssa.simulate(MODEL, keep=keep, **SETTINGS))


def test_a_scan_with_a_checkpoint_is_the_same_as_on_threads(client, tmp_path):
    settings = SETTINGS | {"values": {"X": [1, 4, 9]}, "keep": "summary"}
    here = ssa.scan(MODEL, **settings)
    assert_same(ssa.scan(MODEL, executor=client, checkpoint=tmp_path, **settings), here)
    assert_same(ssa.scan(MODEL, checkpoint=tmp_path, **settings), here)


def test_warnings_and_errors_come_back(client):
    with pytest.warns(ssa.ModelWarning):
        ssa.simulate(model_from("substanceOnly species X = 3; X => ; 100"), 1, executor=client)
    with pytest.raises(ssa.SimulationError, match="max_firings"):
        ssa.simulate(MODEL, executor=client, max_firings=1, **SETTINGS)


def test_an_endless_run_reports_progress_and_ctrl_c_frees_its_worker(client, monkeypatch):
    once = threading.Lock()

    def press(bar, elapsed, done, firings):
        if firings and once.acquire(blocking=False):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(progress.Bar, "show", press)
    with pytest.raises(KeyboardInterrupt):
        ssa.simulate(ssa.example("immigration_death"), 1e10, executor=client, max_firings=10**11)
    wait_for(
        lambda: not any(client.run(lambda dask_worker: len(dask_worker.active_keys)).values()),
        "the workers to stop",
    )


@pytest.mark.parametrize(
    ("change", "undo", "message"),
    [
        (
            "worker.VERSION += '.old'",
            "worker.VERSION = worker.VERSION[:-4]",
            r"has sbml-ssa .*\.old",
        ),
        ("worker.hidden = worker.work; del worker.work", "worker.work = worker.hidden", "Install"),
    ],
)
def test_a_worker_with_another_version_is_a_clear_error(client, change, undo, message):
    client.run(exec, f"from sbml_ssa.execution import remote as worker; {change}", {})
    try:
        with pytest.raises(ssa.SimulationError, match=message):
            ssa.simulate(MODEL, 1, executor=client)
    finally:
        client.run(exec, f"from sbml_ssa.execution import remote as worker; {undo}", {})


def test_a_worker_may_join_late_and_another_be_killed_in_mid_run(cluster, client, tmp_path):
    stuck = tmp_path / "stuck"

    def get_stuck_in_the_third_task():
        import time

        from sbml_ssa.execution.worker import Worker

        run, calls = Worker.run, []

        def run_or_hang(*args):
            calls.append(args)
            if len(calls) == 3:
                stuck.touch()
                time.sleep(300)
            return run(*args)

        Worker.run = run_or_hang
        return os.getpid()

    def has_a_job():
        import sys

        return bool(getattr(sys.modules.get("sbml_ssa.execution.remote"), "_workers", None))

    [(address, victim)] = client.run(get_stuck_in_the_third_task).items()
    settings = SETTINGS | {"keep": "summary"}
    with small_tasks(), ThreadPoolExecutor(1) as background:
        job = background.submit(ssa.simulate, MODEL, executor=client, **settings)
        try:
            wait_for(stuck.exists, "the first worker to be in a run")
            cluster.scale(2)
            client.wait_for_workers(2, timeout=120)
            late = [other for other in client.nthreads() if other != address]
            wait_for(lambda: all(client.run(has_a_job, workers=late).values()), "the late worker")
            assert not job.done()
        finally:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert_same(job.result(timeout=120), ssa.simulate(MODEL, **settings))
    # Leave one worker, as the other tests expect.
    client.wait_for_workers(2, timeout=120)
    cluster.scale(1)
    wait_for(lambda: len(client.nthreads()) == 1, "a worker to leave")


def test_a_job_without_workers_says_so_and_ends_when_the_scheduler_does(monkeypatch):
    monkeypatch.setattr(ensemble, "_SECONDS_WITHOUT_WORKERS", 0)
    monkeypatch.setattr(executors, "_SECONDS_TO_CONNECT", 2)
    warned = []
    with local_cluster(workers=0) as empty, executors.connect(empty.scheduler_address) as client:
        monkeypatch.setattr(ensemble, "warn", lambda text: (warned.append(text), empty.close()))
        with pytest.raises(ssa.SimulationError, match="scheduler was lost"):
            ssa.simulate(MODEL, 1, executor=client)
    assert ["no workers" in text for text in warned] == [True]


def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(executors, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ssa.SSAError, match="No Dask scheduler"), executors.connect(address):
            pass
