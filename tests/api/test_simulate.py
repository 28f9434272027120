"""The arguments of `simulate`, its provenance, and its use of memory."""

import json
import math
import tracemalloc

import numpy as np
import pytest
from build import model_from
from ensembles import assert_same, assert_same_values, watching_runs
from scipy import stats

import sbml_ssa as ssa
from sbml_ssa.execution import machine

MODEL = ssa.example("birth_death")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t_end": None}, "how long"),
        *(({"t_end": bad}, "t_end must be") for bad in (0, -1, math.inf, math.nan, "5", True)),
        ({"times": [1]}, "not both"),
        ({"t_end": None, "times": [1], "points": 3}, "not both"),
        *(({"t_end": None, "times": bad}, "list of numbers") for bad in ([], 3, ["1"], [[1], []])),
        ({"t_end": None, "times": [0, math.nan]}, "finite"),
        ({"t_end": None, "times": [-1, 1]}, "negative"),
        ({"t_end": None, "times": [0, 2, 1]}, "1 comes after 2"),
        ({"points": 1}, "points must be"),
        ({"points": 10**12}, "at most"),
        *(({"runs": bad}, "runs must be") for bad in (0, 2.5, "3", True, math.inf)),
        *(({"seed": bad}, "seed") for bad in (-1, 0.5, 2**64, "x", np.random.default_rng(1))),
        ({"first_run": -1}, "first_run"),
        ({"threads": 0}, "threads"),
        ({"max_firings": 0}, "max_firings"),
        ({"keep": "all"}, "'runs', 'summary' or 'jumps'"),
        ({"method": 3}, "method must be"),
        ({"method": "drect"}, "direct"),
        ({"options": "rtol=1"}, "mapping"),
        ({"scale": -1}, "scale"),
        *(({"observe": bad}, "observe must be") for bad in (3, [3])),
        ({"observe": {"name": 3}}, "gives each name a formula"),
        ({"observe": ["x"]}, "Did you mean X"),
        ({"until": lambda x: x}, "until must be"),
        ({"progress": "yes"}, "progress"),
        ({"executor": "tcp://127.0.0.1:1"}, "Client"),
        ({"executor": object(), "threads": 2}, "not both"),
        ({"checkpoint": 3}, "path"),
    ],
)
def test_a_bad_argument_is_a_value_error(arguments, message):
    with pytest.raises(ValueError, match=message):
        ssa.simulate(MODEL, **{"t_end": 1, **arguments})


def test_numbers_may_have_any_type_that_holds_them():
    typed = ssa.simulate(MODEL, np.int64(1), np.int32(3), runs=1e2, seed=np.uint64(2**64 - 1))
    assert_same(typed, ssa.simulate(MODEL, 1.0, 3, runs=100, seed=2**64 - 1))


def test_output_times_are_the_decimals_that_a_user_would_type():
    assert ssa.simulate(MODEL, 3, 11).time.tolist() == [float(f"{0.3 * i:.1f}") for i in range(11)]
    assert ssa.simulate(MODEL, 0.3, 4).time.tolist() == [0, 0.1, 0.2, 0.3]
    assert ssa.simulate(MODEL, math.pi).time[[0, 100]].tolist() == [0, math.pi]


def test_the_result_does_not_share_the_users_times():
    times = np.array([0.5, 1])
    result = ssa.simulate(MODEL, times=times)
    times[:] = 0
    assert result.time.tolist() == [0.5, 1]


@pytest.mark.parametrize("keep", ["runs", "summary", "jumps"])
def test_stop_times_need_nothing_observed(keep):
    settings = {"t_end": 1, "runs": 99, "seed": 1, "until": "X == 0"}
    bare = ssa.simulate(MODEL, observe=[], keep=keep, **settings)
    np.testing.assert_array_equal(bare.stop_time, ssa.simulate(MODEL, **settings).stop_time)


def test_without_a_seed_each_call_draws_its_own_and_records_it():
    one, other = (ssa.simulate(MODEL, 1, runs=20) for _ in range(2))
    assert one.provenance["seed"] != other.provenance["seed"]
    assert_same(one, ssa.simulate(MODEL, 1, runs=20, seed=one.provenance["seed"]))


def repeat(provenance):
    """Make a result again from nothing but its provenance."""
    model = ssa.load(provenance["sbml"], **provenance["load"])
    for edit in provenance["edits"]:
        arguments = {
            key: getattr(stats, value["name"])(**value["parameters"])
            if key in ("delay", "dist") and isinstance(value, dict)
            else value
            for key, value in edit.items()
        }
        model = getattr(model, arguments.pop("edit"))(**arguments)
    names = "t_end points times runs first_run seed method options observe scale keep until"
    arguments = {name: provenance[name] for name in [*names.split(), "max_firings"]}
    if provenance["scan"]:
        return ssa.scan(model, provenance["scan"], **arguments)
    return ssa.simulate(model, **arguments)


def test_the_provenance_in_a_file_is_enough_to_repeat_a_result(tmp_path):
    model = (
        model_from(
            "pair: 2 A => B; k*A^2\nsplit: B => 2 A; B\nA = 9; B = 0; k = 1", combinatorial=True
        )
        .with_values({"k": 0.2})
        .with_event("time >= 1", {"A": "A + 4"})
        .with_delay("split", stats.gamma(2, scale=0.1))
    )
    result = ssa.simulate(
        model, times=[0.3, 2], runs=30, first_run=5, scale=3, observe=["A", "A/B"], until="B > 5"
    )
    result.save(tmp_path / "result.nc")
    again = repeat(json.loads(json.dumps(ssa.load_result(tmp_path / "result.nc").provenance)))
    assert_same_values(again, result)
    assert again.provenance["model_hash"] == result.provenance["model_hash"]


def test_the_provenance_of_a_scan_is_enough_to_repeat_it():
    dataset = ssa.scan(MODEL, {"X": [1, 5], "death_rate": [2, 1]}, 1, runs=9, keep="summary")
    provenance = {**json.loads(dataset.attrs["provenance"]), "sbml": dataset.attrs["sbml"]}
    assert_same_values(repeat(provenance), dataset)


def test_the_hash_tells_models_apart_and_the_method_is_resolved():
    source = ssa.simulate(MODEL, 1).provenance["sbml"]
    models = [MODEL, MODEL.with_values({"X": 3}), ssa.load(source, split="none")]
    records = [ssa.simulate(model, 1).provenance for model in models]
    assert len({record["model_hash"] for record in records}) == 3
    assert records[0]["method"] in ssa.methods()
    assert records[0]["versions"]["sbml-ssa"] == ssa.__version__


def test_each_cause_warns_once_at_the_users_line_and_is_recorded():
    model = model_from("substanceOnly species X = 3; X => ; 100")
    with pytest.warns(ssa.ModelWarning) as caught:
        result = ssa.simulate(model, 1, runs=500, threads=2, keep="summary")
    assert [warning.filename for warning in caught] == [__file__]
    assert result.provenance["warnings"] == [str(caught[0].message)]


def test_a_million_runs_give_the_extinction_probability_in_little_memory():
    """The test of the probability fails by chance once in 16,000 seeds."""

    def summary(runs):
        return ssa.simulate(MODEL, 1, runs=runs, seed=1, keep="summary", until="X == 0", threads=2)

    summary(100)
    tracemalloc.start()
    try:
        result = summary(10**6)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60e6  # the runs themselves would take 808 MB
    expected = ((math.e - 1) / (2 * math.e - 1)) ** 2
    error = math.sqrt(expected * (1 - expected) / 10**6)
    assert np.isfinite(result.stop_time).mean() == pytest.approx(expected, abs=4 * error)


def never(first, count, tick):
    pytest.fail("a run was started")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"runs": 10**7}, r'8\.4 GB.*keep="summary" would fit'),
        ({"runs": 10**8, "keep": "summary"}, "runs=25000000 would fit"),
    ],
)
def test_what_cannot_fit_is_refused_before_it_starts(monkeypatch, arguments, advice):
    monkeypatch.setattr(machine, "free_memory", lambda: 1e9)
    with watching_runs(never), pytest.raises(ValueError, match=advice):
        ssa.simulate(MODEL, 1, **arguments)


def test_a_grid_that_no_machine_holds_is_refused_before_it_is_built():
    axis = np.arange(1, 10**5)
    with pytest.raises(ValueError, match="of memory"):
        ssa.scan(MODEL, {"X": axis, "birth_rate": axis, "death_rate": axis}, 1)


def test_jumps_stop_before_they_fill_the_memory(monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 1e6)
    with pytest.raises(ssa.SimulationError, match='keep="runs"'):
        ssa.simulate(ssa.example("immigration_death"), 1e6, keep="jumps")


@pytest.mark.parametrize(
    "limits",
    [
        {
            "proc/self/cgroup": "0::/batch/job",
            "groups/batch/job/memory.max": "max",
            "groups/batch/memory.max": "1000",
            "groups/batch/memory.current": "700",
            "groups/batch/memory.stat": "active_file 5\ninactive_file 200",
            "groups/batch/job/cpu.max": "max 100000",
            "groups/batch/cpu.max": "50000 100000",
        },
        {
            "proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/job",
            "groups/memory/job/memory.limit_in_bytes": "1000",
            "groups/memory/job/memory.usage_in_bytes": "500",
            "groups/cpu/job/cpu.cfs_quota_us": "100000",
            "groups/cpu/job/cpu.cfs_period_us": "100000",
        },
    ],
)
def test_the_limits_of_a_container_count(tmp_path, monkeypatch, limits):
    for name, text in {"proc/meminfo": "MemAvailable: 999 kB", **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(machine, "_quota_of_cores", machine._quota_of_cores.__wrapped__)
    assert (machine.free_memory(), machine.usable_cores()) == (500, 1)
