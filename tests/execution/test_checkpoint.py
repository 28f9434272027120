"""Going on from a checkpoint folder."""

import errno
import json
import subprocess
import sys
from functools import partial

import pytest
from build import model_from
from ensembles import (
    assert_same,
    assert_same_values,
    hang,
    interrupted,
    small_tasks,
    wait_for,
    watching_runs,
)

import sbml_ssa as ssa

MODEL = ssa.example("birth_death")
SETTINGS = {"t_end": 1, "points": 4, "runs": 300, "seed": 8, "observe": ["X", "ln(X + 0.3)"]}


def counting_runs(call):
    """What `call` returns, and how many runs it did."""
    counts = []
    with watching_runs(lambda first, count, tick: counts.append(count)):
        return call(), sum(counts)


@pytest.mark.parametrize(
    "study",
    [
        partial(ssa.simulate, MODEL, keep="runs"),
        partial(ssa.simulate, MODEL, keep="summary", until="X == 0"),
        partial(ssa.simulate, MODEL, keep="jumps"),
        partial(ssa.scan, MODEL, {"X": range(1, 21)}, keep="runs", runs=15),
        partial(ssa.scan, MODEL, {"X": range(1, 21)}, keep="summary", runs=15),
    ],
)
def test_an_interrupted_job_goes_on_to_the_same_result(tmp_path, study):
    call = partial(study, **SETTINGS | study.keywords)
    resumable = partial(call, checkpoint=tmp_path / "new" / "folder", threads=1)
    with small_tasks():
        interrupted(resumable, at=40)
        finished = interrupted(resumable, at=150).finished
    result, runs = counting_runs(partial(resumable, threads=3))
    assert runs == 300 - finished
    assert_same(result, call())
    again, runs = counting_runs(resumable)
    assert runs == 0
    assert_same(again, result)


def test_runs_behind_a_gap_are_kept_too(tmp_path):
    def fail_last(first, count, tick):
        if first == 0:
            hang(tick)
        if first + count == 300:
            raise ssa.SimulationError("the last task")

    call = partial(ssa.simulate, MODEL, keep="summary", **SETTINGS)
    with small_tasks(), watching_runs(fail_last), pytest.raises(ssa.SimulationError):
        call(threads=2, checkpoint=tmp_path)
    result, runs = counting_runs(partial(call, checkpoint=tmp_path))
    assert 0 < runs < 150
    assert_same(result, call())


def test_a_killed_process_leaves_a_folder_that_gives_the_same_result(tmp_path):
    script = (
        "import sys, time, sbml_ssa as ssa\n"
        "from sbml_ssa.execution.worker import Worker\n"
        "run = Worker.run\n"
        "Worker.run = lambda *args: time.sleep(args[1] * 99) or run(*args)  # after task 0\n"
        "model = ssa.example('birth_death')\n"
        "ssa.simulate(model, 1, runs=999, keep='summary', checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", script, tmp_path]) as process:
        try:
            wait_for(lambda: process.poll() or any(tmp_path.glob("runs-*")), "a finished run")
        finally:
            process.kill()
    call = partial(ssa.simulate, MODEL, 1, runs=999, keep="summary")
    result, runs = counting_runs(partial(call, checkpoint=tmp_path))
    assert 0 < runs < 999
    seed = json.loads((tmp_path / "job.json").read_text())["job"]["seed"]
    assert_same(result, call(seed=seed))


def test_the_warnings_of_stored_runs_are_given_again(tmp_path):
    model = model_from("substanceOnly species X = 3; X => ; 100")
    for _ in range(2):
        with pytest.warns(ssa.ModelWarning):
            ssa.simulate(model, 1, runs=5, checkpoint=tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        {"model": MODEL.with_values({"birth_rate": 2.5})},
        {"seed": 9},
        {"runs": 301},
        {"first_run": 1},
        {"t_end": 2},
        {"points": 5},
        {"method": "first-reaction"},
        {"scale": 2},
        {"keep": "summary"},
        {"observe": ["X", "2*X"]},
        {"until": "X == 0"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_folder_of_a_different_job_is_refused_and_left_alone(tmp_path, change):
    call = partial(ssa.simulate, model=MODEL, checkpoint=tmp_path, **SETTINGS)
    call()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=f"different job: its {next(iter(change))} "):
        call(**change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_scan_in_another_order_is_a_different_job(tmp_path):
    call = partial(ssa.scan, MODEL, t_end=1, checkpoint=tmp_path)
    call({"X": [1, 2], "death_rate": [1, 2]})
    with pytest.raises(ValueError, match="its scan"):
        call({"death_rate": [1, 2], "X": [1, 2]})


def test_a_later_version_goes_on_and_says_so(tmp_path, monkeypatch):
    call = partial(ssa.simulate, MODEL, checkpoint=tmp_path, **SETTINGS)
    expected = call()
    monkeypatch.setattr("sbml_ssa.execution.provenance.VERSION", "99")
    with (
        watching_runs(lambda *_: pytest.fail("a stored run was done again")),
        pytest.warns(ssa.ModelWarning, match=f"begun by sbml-ssa {ssa.__version__}") as said,
    ):
        result = call()
    assert_same_values(result, expected)
    assert result.provenance["warnings"] == [str(said[0].message)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "", "other files"),
        ("job.json", '{"format', "damaged"),
        ("job.json", "[]", "damaged"),
        ("job.json", '{"format_version": 99}', "format version 99"),
    ],
)
def test_a_folder_with_something_else_in_it_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        ssa.simulate(MODEL, 1, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="cannot be used"):
        ssa.simulate(MODEL, 1, checkpoint=tmp_path / name)


@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:-99], lambda data: b"", lambda data: data[:1500] + b"\xff" + data[1501:]],
)
def test_the_runs_of_a_damaged_file_are_done_again(tmp_path, spoil):
    call = partial(ssa.simulate, MODEL, checkpoint=tmp_path, **SETTINGS)
    result = call()
    path = max(tmp_path.glob("runs-*"), key=lambda path: path.stat().st_size)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.warns(ssa.ModelWarning, match="damaged"):
        assert_same(call(), result)


def test_runs_copied_in_from_another_job_are_not_used(tmp_path):
    call = partial(ssa.simulate, MODEL, 1, runs=1)
    result = call(seed=1, checkpoint=tmp_path / "ours")
    call(seed=2, checkpoint=tmp_path / "theirs")
    (tmp_path / "theirs" / "runs-0-1.npz").replace(tmp_path / "ours" / "runs-0-1.npz")
    with pytest.warns(ssa.ModelWarning, match="another job"):
        assert_same(call(checkpoint=tmp_path / "ours"), result)


def test_a_full_disk_does_not_cost_the_result(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numpy.savez", fail)
    with pytest.warns(ssa.ModelWarning, match="No space left"):
        result = ssa.simulate(MODEL, checkpoint=tmp_path, **SETTINGS)
    assert_same(result, ssa.simulate(MODEL, **SETTINGS))
