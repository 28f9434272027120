"""`sensitivity` against formulas.

Each check allows four standard errors and the stated share for the bias of the step. All together
raise a false alarm for fewer than one seed in 200.
"""

import json

import numpy as np
import pytest
from command import command
from scipy import stats
from standard_problems import IMMIGRATION

import sbml_ssa as ssa

ANDERSON = "=> M; 2; => P; 10*M; M => ; theta*M; P => ; P; M = 0; P = 0; theta = 0.25"
DECAY = "X => ; g*X; X = 100; g = 0.5"
TIMES = np.array([0.5, 2.0])
LEFT = np.exp(-0.5 * TIMES)


def derivatives(model, parameters, **arguments):
    model = ssa.load(model) if isinstance(model, str) else model
    return ssa.sensitivity(
        model, parameters, **{"times": TIMES, "runs": 4000, "seed": 1} | arguments
    )


def assert_near(array, statistic, exact, bias=0.005, error_at_most=0.1):
    found, error = (array.sel(statistic=it).to_numpy() for it in (statistic, f"{statistic}_error"))
    assert np.all(np.abs(found - exact) <= 4 * error + bias * np.abs(exact) + 1e-12)
    assert np.all(error <= error_at_most * np.abs(exact).max())


def coupling_of(dataset):
    (facts,) = json.loads(dataset.attrs["provenance"])["parameters"].values()
    return facts["coupling"]


def test_andersons_gene_needs_far_fewer_runs_than_independent_differences():
    runs = 20_000
    found = derivatives(ANDERSON, "theta", times=[30], runs=runs)
    assert_near(found["P"], "mean", -318.0728, bias=0.01)
    variance_of_p = 80 * (1 + 10 / 1.25)  # in the stationary state, which is all but reached
    independent = 2 * variance_of_p / found["step"].item() ** 2
    assert runs * found["P"].sel(statistic="mean_error").item() ** 2 < independent / 20


@pytest.mark.parametrize(
    ("arguments", "coupling"),
    [({}, "split coupling"), ({"method": "modified-next-reaction"}, "common random numbers")],
)
def test_the_mean_and_sd_of_a_poisson_count(arguments, coupling):
    mean, slope = 10 * (1 - np.exp(-TIMES)), 1 - np.exp(-TIMES)
    found = derivatives(IMMIGRATION, "k", runs=40_000, **arguments)
    assert found["X"].dims == ("parameter", "statistic", "time")
    assert coupling_of(found) == coupling
    assert_near(found["X"], "mean", slope)
    assert_near(found["X"], "sd", slope / (2 * np.sqrt(mean)))


def test_the_standard_errors_are_the_spread_between_seeds():
    """The sd of 60 normal values is within 35% of the truth for all but one seed in 5,000."""
    found = [derivatives(DECAY, "g", runs=500, seed=seed)["X"][0, :, -1] for seed in range(60)]
    mean, sd, mean_error, sd_error = np.transpose(found)
    assert mean.std() == pytest.approx(mean_error.mean(), rel=0.35)
    assert sd.std() == pytest.approx(sd_error.mean(), rel=0.35)


def test_a_parameter_that_is_zero():
    idle = ssa.load(DECAY).with_values({"g": 0})
    assert_near(derivatives(idle, "g")["X"], "mean", -100 * TIMES)
    leak = ssa.load(IMMIGRATION).with_values({"k": 0})
    assert_near(derivatives(leak, "k", runs=40_000)["X"], "mean", 1 - np.exp(-TIMES))


@pytest.mark.parametrize("count", [0, 1, 100])
def test_an_initial_count(count):
    found = derivatives(ssa.load(DECAY).with_values({"X": count}), "X")
    assert_near(found["X"], "mean", LEFT, bias=0)


def test_a_concentration_and_a_parameter_that_sets_one_move_by_whole_molecules():
    text = (
        "compartment cell = 2; species X in cell; X => ; g*X*cell; X = 3*dose; dose = 0.7; g = 0.5"
    )
    found = derivatives(text, ["dose", "[X]"], scale=5, observe="[X]")["[X]"]
    assert_near(found.sel(parameter="dose"), "mean", 3 * LEFT, bias=0)
    assert_near(found.sel(parameter="[X]"), "mean", LEFT, bias=0)


def test_the_scale_sets_the_noise():
    sd_slope = (1 - np.exp(-TIMES)) / (2 * np.sqrt(25 * 10 * (1 - np.exp(-TIMES))))
    assert_near(
        derivatives(IMMIGRATION, "k", scale=25, runs=40_000)["X"], "sd", sd_slope, 0.01, 0.2
    )


def test_an_event_is_in_the_coupled_network():
    found = derivatives(f"{DECAY}; d = 40; at time >= 1: X = X + d", "d")
    assert coupling_of(found) == "split coupling"
    assert_near(found["X"], "mean", np.array([0, np.exp(-0.5)]))


def test_a_law_that_is_zero_over_zero_and_a_guard():
    """`Y` is made at the rate 2k, and `X` loses its three molecules at the constant rate k."""
    text = "=> Y; k*(2 + F*F/(F + F)); F => ; F; X => ; k; F = 0; X = 3; Y = 0; k = 2"
    with pytest.warns(ssa.ModelWarning, match="negative"):
        found = derivatives(text, "k", runs=20_000)
    assert_near(found["Y"], "mean", 2 * TIMES)
    assert_near(found["X"], "mean", -TIMES * stats.poisson.cdf(2, 2 * TIMES), bias=0.01)


def test_a_delay_and_a_drawn_value_take_common_random_numbers():
    model = ssa.load("make: => X; k*c; X = 0; k = 10; c = 1").with_delay("make", 1)
    found = derivatives(model.with_values({"c": stats.gamma(4, scale=0.5)}), "k", observe="X")
    assert coupling_of(found) == "common random numbers"
    assert_near(found["X"], "mean", np.array([0, 2]))


def test_runs_go_on_from_a_result():
    model = ssa.load(DECAY)
    earlier = ssa.simulate(model, 0.25, runs=4000, seed=2)
    found = derivatives(model, "g", start=earlier, runs=None)
    assert_near(found["X"], "mean", -100 * (TIMES - 0.25) * LEFT)


def test_the_ode_has_no_noise():
    found = derivatives(DECAY, ["g", "X"], method="ode", runs=None)["X"]
    np.testing.assert_allclose(found.sel(statistic="mean"), [-100 * TIMES * LEFT, LEFT], rtol=1e-4)
    assert not found.sel(statistic=["sd", "mean_error", "sd_error"]).any()


@pytest.mark.filterwarnings("error:.*Its runs are redone")
def test_threads_and_a_checkpoint_change_nothing(tmp_path):
    plain = derivatives(DECAY, ["g", "X"], threads=1)
    first = derivatives(DECAY, ["g", "X"], threads=2, checkpoint=tmp_path / "kept")
    again = derivatives(DECAY, ["g", "X"], seed=None, checkpoint=tmp_path / "kept")
    assert plain["X"].equals(first["X"]) and plain["X"].equals(again["X"])


def test_ctrl_c_keeps_the_parameters_that_were_finished(monkeypatch):
    from sbml_ssa.analysis.sensitivity import differences

    def stopping(show, key):
        if key == "X":
            raise KeyboardInterrupt
        return lambda done: None

    monkeypatch.setattr(differences, "saying", stopping)
    with pytest.raises(KeyboardInterrupt) as stop:
        derivatives(DECAY, ["g", "X"])
    assert stop.value.result["X"].notnull().all(["statistic", "time"]).values.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("parameters", "arguments", "message"),
    [
        ("gg", {}, "Did you mean g"),
        ([], {}, "name or a list"),
        (["X", "[X]"], {"step": 2}, "step must be"),
        ("g", {"keep": "jumps"}, "no jumps"),
    ],
)
def test_bad_arguments_are_named(parameters, arguments, message):
    with pytest.raises(ValueError, match=message):
        derivatives(DECAY, parameters, **arguments)


def test_the_command_prints_what_python_gives(tmp_path):
    flags = ("--t-end", 1, "--points", 3, "--seed", 1, "--plot", tmp_path / "a.png")
    outcome = command("sensitivity", "birth_death", "--parameter", "death_rate,X", *flags)
    header, *rows = (line.split(",") for line in outcome.out.splitlines())
    assert header == ["parameter", "time", "X-mean", "X-sd", "X-mean_error", "X-sd_error"]
    expected = ssa.sensitivity(ssa.example("birth_death"), ["death_rate", "X"], 1, 3, seed=1)
    assert [float(row[2]) for row in rows] == expected["X"][:, 0].to_numpy().ravel().tolist()
    assert (tmp_path / "a.png").stat().st_size


def test_a_value_that_reads_the_time_is_taken_at_the_start():
    model = ssa.load("substanceOnly species X = 0; k = 20 + time; => X; k^2")
    found = ssa.sensitivity(model, "k", times=[-14], start=-15, method="ode", observe="X")
    assert found["value"].item() == 5
    assert found["X"].sel(statistic="mean").item() == pytest.approx(10)


@pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")
@pytest.mark.parametrize(
    ("text", "parameter", "time", "slope", "bias"),
    [
        ("=> X; 10*(1 - p); X = 0; p = 1", "p", 5, -50, 0),
        ("=> X; 10*(1 - p); X = 0; p = 0.98", "p", 5, -50, 0),
        ("=> n X; 0.3; X => ; X; X = 0; n = 2", "n", 15, 0.3, 0),
        ("X => n X; X; X = 100; n = 1.5", "n", 1, 100 * np.exp(0.5), 0.01),
        ("=> X; 10.4; X => ; g*X; X = 10.4/g; g = 1", "g", 0.2, -10.4, 0.08),
    ],
    ids=["at a sign", "near a sign", "a stoichiometry", "a fraction", "a rounded count"],
)
def test_a_step_avoids_the_jumps_and_kinks_beside_a_value(text, parameter, time, slope, bias):
    found = ssa.sensitivity(ssa.load(text), parameter, times=[time], runs=4000, seed=1, scale=1)
    mean, error = found["X"].sel(statistic=["mean", "mean_error"]).values.ravel()
    assert abs(mean - slope) < 4.5 * error + bias * abs(slope)
