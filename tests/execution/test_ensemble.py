"""Threads, tasks, Ctrl-C and progress."""

import heapq
import itertools
import math
import signal
import threading
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from time import sleep

import numpy as np
import pytest
from ensembles import assert_same, assert_same_values, hang, interrupted, small_tasks, watching_runs
from hypothesis import given
from hypothesis import strategies as st

import sbml_ssa as ssa
from sbml_ssa.execution import study
from sbml_ssa.execution.progress import Forecast
from sbml_ssa.execution.schedule import Schedule

MODEL = ssa.example("birth_death")
KEEPS = ["runs", "summary", "jumps"]
#: A formula whose sums are rounded, so that their order shows.
SETTINGS = {"t_end": 1, "points": 6, "seed": 3, "observe": ["X", "ln(X + 0.3)"]}


@pytest.mark.parametrize("keep", KEEPS)
def test_results_do_not_depend_on_threads_or_tasks(keep):
    alone = ssa.simulate(MODEL, runs=777, keep=keep, threads=1, **SETTINGS)
    with small_tasks():
        assert_same(ssa.simulate(MODEL, runs=777, keep=keep, threads=5, **SETTINGS), alone)
    with ThreadPoolExecutor(3) as executor:
        assert_same(ssa.simulate(MODEL, runs=777, keep=keep, executor=executor, **SETTINGS), alone)
        assert executor.submit(int).result() == 0  # it is still the user's


@pytest.mark.parametrize("keep", ["runs", "summary"])
def test_a_few_runs_are_spread_over_all_threads(keep):
    together = threading.Barrier(3, timeout=60)
    with watching_runs(lambda *_: together.wait()):
        assert len(ssa.simulate(MODEL, 1, runs=3, threads=3, keep=keep).firings) == 3


@pytest.mark.parametrize("keep", KEEPS)
def test_ctrl_c_keeps_the_finished_runs(keep):
    with small_tasks():
        error = interrupted(
            lambda: ssa.simulate(MODEL, runs=5000, keep=keep, threads=1, **SETTINGS), at=100
        )
    assert isinstance(error, KeyboardInterrupt)
    assert 100 <= error.finished < error.total == 5000
    assert error.result.provenance["interrupted"]
    assert error.result.provenance["runs"] == error.finished
    assert_same_values(
        error.result, ssa.simulate(MODEL, runs=error.finished, keep=keep, **SETTINGS)
    )
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_does_not_pick_the_quick_runs_from_behind_a_slow_one():
    def slow_first(first, count, tick):
        if first + count == 500:
            signal.raise_signal(signal.SIGINT)
        if first == 0 or first + count == 500:
            hang(tick)

    with watching_runs(slow_first), pytest.raises(KeyboardInterrupt) as caught:
        ssa.simulate(MODEL, 1, runs=500, threads=2)
    assert caught.value.result is None


def test_ctrl_c_stops_one_endless_run():
    threads = threading.active_count()
    press = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    with watching_runs(lambda *_: press.start()), pytest.raises(KeyboardInterrupt) as caught:
        ssa.simulate(ssa.example("immigration_death"), 1e9, max_firings=10**10)
    press.join()
    assert caught.value.result is None
    assert threading.active_count() <= threads


def test_an_error_in_one_thread_stops_the_others():
    def hang_second(first, count, tick):
        if first:
            hang(tick)

    with watching_runs(hang_second), pytest.raises(ssa.SimulationError, match="max_firings"):
        ssa.simulate(ssa.example("immigration_death"), 100, runs=2, threads=2, max_firings=5)


def test_simulate_works_outside_the_main_thread():
    with ThreadPoolExecutor(1) as executor:
        result = executor.submit(ssa.simulate, MODEL, runs=9, **SETTINGS).result()
    assert_same(result, ssa.simulate(MODEL, runs=9, **SETTINGS))


def test_the_bar_goes_to_stderr_and_only_if_wanted(capsys):
    ssa.simulate(MODEL, 1, runs=1234, progress=True)
    out, err = capsys.readouterr()
    assert (out, "1,234/1,234 runs" in err) == ("", True)
    ssa.simulate(MODEL, 1, runs=1234)
    assert capsys.readouterr() == ("", "")


@given(st.sets(st.integers(0, 3000), min_size=2), st.sampled_from([1, 16]), st.integers(1, 9))
def test_a_schedule_hands_out_each_missing_item_once(cuts, batch_size, workers):
    edges = sorted(cuts)
    gaps = list(map(range, edges[::2], edges[1::2]))
    schedule, given_out = Schedule(gaps, batch_size, seconds=0.25, most=500), []
    while schedule.remaining:
        items = schedule.take(workers, elapsed=1)
        schedule.timed(items, len(items) * 1e-3)
        given_out += items
    assert given_out == [item for gap in gaps for item in gap]


@pytest.mark.parametrize(
    ("seconds_per_item", "elapsed", "size"),
    [(1e-5, 1, 25_008), (0.1, 2, 16), (0.1, 600, 240), (100, 10**5, 16)],
)
def test_tasks_are_short_unless_the_lanes_need_more(seconds_per_item, elapsed, size):
    schedule = Schedule([range(10**7)], batch_size=16, seconds=0.25, most=10**6)
    for _ in range(5):
        items = schedule.take(2, elapsed)
        schedule.timed(items, len(items) * seconds_per_item)
    assert len(items) == size


SET_UP = 5e-4


def finishing_times(items, speeds, first):
    """When each worker, of so many items a second, ends its last task; and the number of tasks."""
    schedule, tasks = Schedule([range(items)], 32, seconds=0.25, most=10**6, first=first), 0
    turns, ends = [(0.0, worker, None, 0.0) for worker in range(len(speeds))], []
    while turns:
        now, worker, done, seconds = heapq.heappop(turns)
        if done:
            schedule.timed(done, seconds)
        if schedule.remaining:
            task, tasks = schedule.take(len(speeds), now), tasks + 1
            seconds = SET_UP + len(task) / speeds[worker]
            heapq.heappush(turns, (now + seconds, worker, task, seconds))
        else:
            ends.append(now)
    return ends, tasks


@pytest.mark.parametrize("items", [60_000, 10**5, 137_000, 10**6])
@pytest.mark.parametrize("speeds", [(1e6, 1e6), (1e6, 8e5), (7e5, 1e6)])
@pytest.mark.parametrize("first", [1, 1500])
def test_workers_finish_together_after_few_tasks(items, speeds, first):
    ends, tasks = finishing_times(items, speeds, first)
    unavoidable = items / sum(speeds) + tasks * SET_UP / 2
    assert max(ends) < unavoidable + 0.004  # about the shortest task
    assert tasks <= 16


def test_after_a_short_job_the_first_task_is_a_small_share_and_not_one_batch(monkeypatch):
    monkeypatch.setattr(study, "_SECONDS_IF_SHORT", math.inf)
    runs, sizes = 64**2, []
    ssa.simulate(MODEL, 1, runs=runs, threads=1)
    with watching_runs(lambda first, count, tick: sizes.append(count)):
        ssa.simulate(MODEL, 1, runs=runs, threads=1)
    assert runs / 100 < sizes[0] <= runs / 64


def test_the_first_tasks_have_the_size_that_is_asked_for():
    schedule = Schedule([range(10**5)], batch_size=8, seconds=0.25, most=10**6, first=1000)
    assert [len(schedule.take(2, elapsed=0)) for _ in range(2)] == [1000, 1000]


def test_an_executor_that_refuses_a_later_task_is_reported_in_the_callers_thread(monkeypatch):
    with ThreadPoolExecutor(2) as executor, small_tasks():
        submit, calls = executor.submit, itertools.count()

        def refusing(*arguments):
            if next(calls) == 5:
                raise BrokenExecutor("it is worn out")
            return submit(*arguments)

        monkeypatch.setattr(executor, "submit", refusing)
        with pytest.raises(ssa.SimulationError, match="it is worn out"):
            ssa.simulate(MODEL, 1, runs=5000, executor=executor)


def test_a_task_can_be_cancelled_while_another_is_handed_out(monkeypatch):
    """An executor that shuts down cancels tasks under the lock that `submit` waits for."""
    futures, has_cancelled, other_work = [], [], threading.Event()
    with ThreadPoolExecutor(2) as executor:
        submit = executor.submit
        submit(other_work.wait), submit(other_work.wait)

        def waiting_for_a_cancellation(*arguments):
            if futures:
                canceller = threading.Thread(target=futures[0].cancel)
                canceller.start()
                canceller.join(20)
                has_cancelled.append(not canceller.is_alive())
                other_work.set()
            futures.append(submit(*arguments))
            return futures[-1]

        monkeypatch.setattr(executor, "submit", waiting_for_a_cancellation)
        with pytest.raises(ssa.SimulationError, match="it cancelled a task"):
            ssa.simulate(MODEL, 1, runs=5000, executor=executor)
    assert has_cancelled == [True]


def test_after_ctrl_c_no_task_on_the_users_threads_still_writes_to_the_result():
    running = []

    def slow_to_stop(first, count, tick):
        running.append(first)
        try:
            signal.raise_signal(signal.SIGINT)
            hang(tick)
        finally:
            sleep(0.2)
            running.remove(first)

    with ThreadPoolExecutor(1) as executor, watching_runs(slow_to_stop):
        with pytest.raises(KeyboardInterrupt):
            ssa.simulate(MODEL, 1, runs=500, executor=executor)
        assert not running


def warnings_for(done_at, seconds=100):
    """(time, message) of the warnings about one run whose progress is a function of time."""
    forecast = Forecast(total=1, may_stop_early=False, is_exact=True)
    times = [time for time in np.arange(0.05, seconds, 0.05) if done_at(time) < 1]
    told = ((time, forecast.warning(time, done_at(time), int(1e8 * time))) for time in times)
    return [(time, message) for time, message in told if message]


@pytest.mark.parametrize(
    ("done_at", "words"),
    [
        (lambda time: time / (3 * 86400), "about 3 days"),
        (lambda time: 0.0, "more than a century"),
        (lambda time: math.log(1e8 * time) / 50, "keeps slowing down"),
    ],
)
def test_a_very_long_run_says_so_once_and_early(done_at, words):
    [(time, message)] = warnings_for(done_at)
    assert time < 10
    assert words in message


@pytest.mark.parametrize(
    "done_at",
    [
        lambda time: time / 1800,
        lambda time: min(time, 2) / 10 + time / 1800,  # a quick start
        lambda time: math.log(1e8 * time) / 24,  # growth that ends after four minutes
    ],
)
def test_a_run_of_minutes_gets_no_warning(done_at):
    assert warnings_for(done_at) == []


def test_a_wait_for_the_compiler_is_not_taken_for_a_slow_run():
    forecast = Forecast(total=24, may_stop_early=False, is_exact=False)
    for time in np.arange(0.05, 20, 0.05):
        done = min(time, 1.2) + max(time - 12, 0)
        assert forecast.warning(time, done, 0) is None


def test_the_warning_waits_for_the_trials_of_faster_ways():
    may_answer = threading.Event()

    def advise(seconds):
        may_answer.wait(60)
        return f"Not {seconds / 86400:.0f} days."

    forecast = Forecast(total=1, may_stop_early=False, is_exact=True, advise=advise)
    assert not any(forecast.warning(t, t / (3 * 86400), 1) for t in np.arange(0.05, 10, 0.05))
    may_answer.set()
    while not (message := forecast.warning(10, 10 / (3 * 86400), 1)):
        pass
    assert "about 3 days" in message and "Not 3 days." in message
    assert forecast.warning(100, 100 / (3 * 86400), 1) is None


def test_the_warning_reaches_the_user_during_the_run(monkeypatch):
    monkeypatch.setattr("sbml_ssa.execution.progress._FIRST_MARK", 0.1)
    monkeypatch.setattr("sbml_ssa.execution.progress._PATIENCE", 300)
    monkeypatch.setattr("sbml_ssa.execution.inspection.workload._SECONDS", 0.1)
    words = 'will take .* With method="tau-leaping", which is approximate, it would take about'
    with warnings.catch_warnings(), pytest.raises(ssa.ModelWarning, match=words):
        warnings.simplefilter("error")
        ssa.simulate(ssa.example("immigration_death"), 1e13, max_firings=10**12)
