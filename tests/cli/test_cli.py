"""The commands `run`, `scan` and `methods`, and what all commands do with errors."""

import io
import re
import shlex
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas
import pytest
from command import columns_of, command
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.importer.load import example_path

RUN = ("run", "birth_death", "--t-end", 2, "--seed", 1)
MODEL = ssa.example("birth_death")
PROGRAM = [sys.executable, "-m", "sbml_ssa"]


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=100)


def test_one_run_is_printed_in_full_and_the_rest_goes_to_stderr():
    outcome = command(*RUN)
    result = ssa.simulate(MODEL, 2, seed=1)
    columns = outcome.columns()
    assert list(columns) == ["time", "X"]
    assert np.array_equal([columns["time"], columns["X"]], [result.time, result["X"][0]])
    assert "seed 1" in outcome.err


def test_several_runs_give_the_mean_and_sd():
    columns = command(*RUN, "--runs", "1e3", "--points", 3).columns()
    result = ssa.simulate(MODEL, 2, 3, runs=1000, seed=1)
    assert list(columns) == ["time", "X-mean", "X-sd"]
    assert columns["X-mean"] == pytest.approx(result.mean("X"))
    assert columns["X-sd"] == pytest.approx(result.sd("X"))


def test_the_seed_that_is_shown_repeats_the_run():
    first = command("run", "birth_death", "--t-end", 2)
    seed = first.err.split("seed ")[1].split()[0].strip(",")
    assert command("run", "birth_death", "--t-end", 2, "--seed", seed).out == first.out


def test_flags_mean_what_the_arguments_mean(tmp_path):
    flags = """
        --times 0:3:7 --runs 20 --seed 4 --first-run 3 --scale 2 --threads 1 --max-firings 1e6
        --set X=5,birth_rate=1.5 --event 'time >= 1: X = X + 10' --until 'X > 40' --keep jumps
        --observe 'X, max(X, 7)' --observe 'firings(death)' --method direct --split none
    """
    assert command("run", "birth_death", *shlex.split(flags), "-o", tmp_path / "a.nc")[:2] == (
        0,
        "",
    )
    expected = ssa.simulate(
        MODEL.with_values({"X": 5, "birth_rate": 1.5}).with_event("time >= 1", {"X": "X + 10"}),
        times=np.arange(7) / 2,
        runs=20,
        seed=4,
        first_run=3,
        scale=2,
        until="X > 40",
        keep="jumps",
        observe=["X", "max(X, 7)", "firings(death)"],
        method="direct",
    )
    saved = ssa.load_result(tmp_path / "a.nc")
    assert list(saved) == list(expected)
    assert saved.jumps(19).equals(expected.jumps(19))
    assert np.array_equal(saved.stop_time, expected.stop_time, equal_nan=True)


def test_jumps_are_printed_and_saved_as_csv(tmp_path):
    job = (*RUN, "--keep", "jumps", "--runs", 2, "--first-run", 5)
    out = command(*job).out
    table = pandas.read_csv(io.StringIO(out))
    expected = ssa.simulate(MODEL, 2, seed=1, first_run=6, keep="jumps").jumps(0)
    assert list(table) == ["run", "time", "channel", "X"]
    assert table.query("run == 6")["time"].tolist() == pytest.approx(expected["time"].tolist())
    assert command(*job, "-o", tmp_path / "a.csv").status == 0
    assert (tmp_path / "a.csv").read_text() == out


def test_stop_times_are_told():
    assert "1 stopped by time >= 1.5 at time 1.5\n" in command(*RUN, "--until", "time >= 1.5").err


def test_delays_and_clocks():
    delay, clock = "birth=0.25", "death=gamma(a=4, scale=0.5), memory=true, age=1"
    model = MODEL.with_delay("birth", 0.25).with_clock("death", stats.gamma(4, scale=0.5), True, 1)
    printed = command(*RUN, "--delay", delay, "--clock", clock).columns()["X"]
    assert np.array_equal(printed, ssa.simulate(model, 2, seed=1)["X"][0])


def test_the_ode_takes_options_and_is_marked():
    outcome = command(*RUN, "--method", "ode", "--option", "rtol=1e-11")
    assert outcome.columns()["X"][-1] == pytest.approx(2 * np.e**2, rel=1e-9)
    assert "ode (approximate)" in outcome.err


def test_a_table_and_a_plot_are_saved(tmp_path):
    outcome = command(*RUN, "--runs", 3, "-o", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    assert outcome[:2] == (0, "")
    assert set(columns_of((tmp_path / "a.csv").read_text())["run"]) == {0, 1, 2}
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_checkpoint_gives_the_same_result_and_refuses_another_job(tmp_path):
    job = ("run", "birth_death", "--t-end", 2, "--runs", 50, "--checkpoint", tmp_path / "kept")
    assert command(*job).out == command(*job).out != ""
    assert command(*job, "--set", "X=3").status == 2


def test_a_scheduler_gives_the_same_result():
    from distributed import LocalCluster

    job = (*RUN, "--runs", 100)
    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert command(*job, "--scheduler", cluster.scheduler_address).out == command(*job).out
        assert cluster.workers[0].state.executed_count > 0


def test_scan(tmp_path):
    job = (
        "scan",
        *RUN[1:],
        "--points",
        2,
        "--runs",
        3,
        "--vary",
        "birth_rate=1:2:3",
        "--vary",
        "X=1,5",
    )
    outcome = command(*job)
    expected = ssa.scan(MODEL, {"birth_rate": [1, 1.5, 2], "X": [1, 5]}, 2, 2, runs=3, seed=1)
    assert list(outcome.columns()) == ["birth_rate", "X_0", "run", "time", "X"]
    assert np.array_equal(outcome.columns()["X"], expected["X"].values.ravel())
    assert command(*job, "-o", tmp_path / "a.csv").status == 0
    assert (tmp_path / "a.csv").read_text() == outcome.out
    assert command(*job, "-o", tmp_path / "a.nc", "--plot", tmp_path / "a.svg").status == 0
    assert ssa.load_result(tmp_path / "a.nc")["X"].equals(expected["X"])
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_methods_are_listed_and_the_inexact_are_marked():
    rows = {line.split()[0]: line for line in command("methods").out.splitlines()[1:]}
    assert list(rows) == list(ssa.methods())
    marked = {name for name, row in rows.items() if "not exact" in row}
    assert marked == {name for name, method in ssa.methods().items() if not method.exact}
    assert "ode" in marked


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run birth_death", 2, "--t-end"),
        ("run birth_death --t-end -1", 2, "--t-end must be"),
        ("run birth_death --t-end 1 --times 0,1", 2, "one or the other"),
        ("run birth_death --t-end 1 --runs 1.5", 2, "not a whole number"),
        ("run birth_death --t-end 1 --set x=1", 2, "--set 'x=1': .*Did you mean X"),
        ("run birth_death --t-end 1 --set X=1 --set X=2", 2, "twice"),
        ("run birth_death --t-end 1 --delay birth=1 --delay Birth=2", 2, "same reaction"),
        ("run birth_death --t-end 1 --method drect", 2, "direct"),
        ("run birth_death --t-end 1 --until X=0", 2, "Compare with =="),
        ("run birth_death --t-end 1 --unknown", 2, "No such option"),
        ("scan birth_death --t-end 1", 2, "--vary"),
        ("run birth_deth --t-end 1", 1, "no file birth_deth.*birth_death"),
        ("run missing.xml --t-end 1", 1, "missing.xml"),
        ("run birth_death --t-end 9 --set X=99 --max-firings 5", 1, "run 0"),
    ],
)
def test_errors_have_a_status_and_a_message(arguments, status, message):
    outcome = command(*arguments.split())
    assert (outcome.status, outcome.out) == (status, "")
    assert re.search(message, outcome.err, re.IGNORECASE), outcome.err


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("-o", "no/folder.csv", "no folder"),
        ("-o", "out.txt", r"\.nc or \.csv"),
        ("--plot", "out.xyz", r"\.png"),
        ("-o", "model.xml", "overwrite the model"),
        ("-o", "link.csv", "overwrite the model"),
    ],
)
def test_paths_are_checked_before_the_run(tmp_path, flag, name, message):
    model = shutil.copy(example_path("birth_death"), tmp_path / "model.xml")
    (tmp_path / "link.csv").symlink_to(model)
    failing_run = ("--t-end", 9, "--set", "X=99", "--max-firings", 5)
    outcome = command("run", model, *failing_run, flag, tmp_path / name)
    assert outcome.status == 2
    assert re.search(message, outcome.err)
    assert model.read_bytes() == example_path("birth_death").read_bytes()


def test_a_file_wins_over_the_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(example_path("dimerisation"), "birth_death")
    assert list(command(*RUN).columns())[1:] == list(ssa.example("dimerisation").species)


def test_the_suggested_command_works(tmp_path):
    model = tmp_path / "in moles.ant"
    model.write_text("J: X => ; X; X = 0.002\n")
    refusal = command("run", model, "--t-end", 1)
    assert refusal.status == 1
    assert "scale=" not in refusal.err
    assert _follow(refusal).columns()["X"][0] == 0.002


def _follow(outcome):
    program, *arguments = shlex.split(outcome.err.split("Try: ")[1].splitlines()[0])
    assert program == "sbml-ssa"
    return command(*arguments)


@pytest.mark.parametrize(
    ("number", "t_end"), [(10, 100), (12, 100), (35, 10), (91, 10), (188, 100)]
)
def test_published_models_run_or_say_how(data, number, t_end):
    outcome = command("run", data / f"biomodels/BIOMD{number:010}.xml", "--t-end", t_end)
    columns = (_follow(outcome) if "Try: " in outcome.err else outcome).columns()
    assert columns.pop("time")[-1] == t_end
    assert any(np.ptp(values) > 0 for values in columns.values())


def test_a_warning_is_one_line(tmp_path):
    (tmp_path / "drain.ant").write_text("substanceOnly species X = 2; J: X => ; 100\n")
    outcome = command("run", tmp_path / "drain.ant", "--t-end", 1, "--runs", 5)
    [warning] = [line for line in outcome.err.splitlines() if line.startswith("warning: ")]
    assert "J" in warning
    assert ".py" not in outcome.err


def test_a_fault_of_ours_has_no_traceback(monkeypatch):
    monkeypatch.setattr("sbml_ssa.api.simulate.simulate", lambda *_, **__: {}["key"])
    outcome = command(*RUN)
    assert outcome.status == 1
    assert outcome.err.startswith("error: This is a fault in sbml-ssa (KeyError")


def test_version():
    assert command("--version")[:2] == (0, f"sbml-ssa {ssa.__version__}\n")


def _imported(*arguments):
    done = python("-X", "importtime", "-m", "sbml_ssa", *map(str, arguments))
    assert done.returncode == 0, done.stderr[-500:]
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_loads_no_heavy_library():
    modules = _imported("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "rich", "sympy", "libsbml"}


def test_a_plain_run_loads_only_what_it_needs():
    modules = _imported(*RUN, "--runs", 10)
    assert "numba" in modules
    assert not modules & {"pandas", "xarray", "matplotlib", "scipy.stats", "rich", "distributed"}


def test_a_reader_may_leave_early():
    arguments = [*PROGRAM, *map(str, RUN), "--points", "100000"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"time,X\n"
        process.stdout.close()
        assert b"rror" not in process.stderr.read()
    assert process.returncode == 0


@pytest.mark.skipif(sys.platform == "win32", reason="It has no SIGINT to send")
def test_ctrl_c_writes_the_finished_runs(tmp_path):
    job = "run immigration_death --t-end 1e4 --points 2 --runs 1e6 --seed 1 --progress"
    with subprocess.Popen(
        [*PROGRAM, *job.split(), "-o", tmp_path / "part.csv"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if re.search(r"\d,\d{3}/1,000,000", line))
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    written = columns_of((tmp_path / "part.csv").read_text())
    assert process.returncode == 130
    assert f"Wrote the {len(written['run']) // 2:,} finished runs" in said
    last_run = int(written["run"][-1])
    again = ssa.simulate(ssa.example("immigration_death"), 1e4, 2, seed=1, first_run=last_run)
    assert written["X"][-1] == again["X"][0, -1]
