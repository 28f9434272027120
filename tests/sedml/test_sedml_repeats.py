"""SED-ML repeated tasks, against formulas."""

import numpy as np
import pytest
from archives import (
    DECAY,
    DIRECT,
    ODE,
    TIME,
    K,
    N,
    S,
    course,
    document,
    listed,
    math,
    model,
    path,
    repeated,
    run,
    set_value,
    task,
    variables,
    vector,
)  # fmt: skip
from build import model_from
from numpy.testing import assert_allclose, assert_array_equal

import sbml_ssa as ssa

pytestmark = pytest.mark.filterwarnings("ignore:The model looks like concentrations")

T = np.linspace(0, 2, 5)


def repeat(folder, *tasks, antimony=DECAY, **parts):
    return run(folder, document(tasks=[task(), *tasks], of="rep", **parts), antimony)


def close(found, expected):
    assert_allclose(found, np.array(expected, float), rtol=1e-6, atol=1e-9, strict=True)


def decay(first, rate):
    return first * np.exp(-rate * T)


def uniform(start, end, steps, type):
    return (
        f'<uniformRange id="r" start="{start}" end="{end}" numberOfSteps="{steps}" type="{type}"/>'
    )


def functional(id, over, formula, **targets):
    inside = variables(**targets) + math(formula)
    return f'<functionalRange id="{id}" range="{over}">{inside}</functionalRange>'


@pytest.mark.parametrize(
    ("ranges", "rates"),
    [
        (vector(2, 0, "1e-1"), [2, 0, 0.1]),
        (uniform(1, 2, 2, "linear"), [1, 1.5, 2]),
        (uniform(0.01, 1, 2, "log"), [0.01, 0.1, 1]),
        (functional("r", "f", "f + 1") + functional("f", "i", "i*k", k=K)
         + vector(0, 1, id="i"), [1, 1.5]),
        (functional("r", "i", "2*index", index="#i") + vector(0, 1, id="i"), [0, 2]),
    ],
)  # fmt: skip
def test_ranges(tmp_path, ranges, rates):
    out = repeat(tmp_path, repeated(ranges, set_value(K, "r")))
    close(out["S"], [[decay(5, rate)] for rate in rates])


def test_ranges_advance_together_and_changes_see_those_before_them(tmp_path):
    ranges = vector(1, 2) + vector(3, 4, 5, id="other")
    changes = [set_value(K, "r"), set_value(S, "other + k", k=K), set_value(N, "other")]
    out = repeat(tmp_path, repeated(ranges, *changes), S=S, N=N)
    close(out["S"], [[decay(4, 1)], [decay(6, 2)]])
    close(out["N"], [[decay(3, 1)], [decay(4, 2)]])


def test_set_value_reaches_initial_assignments(tmp_path):
    out = repeat(tmp_path, repeated(vector(1, 2), set_value(K, "r")), antimony=DECAY + "S = 3*k")
    close(out["S"], [[decay(3, 1)], [decay(6, 2)]])
    assert "initial assignment of S follows the new value" in out.entry("tasks", "rep")["output"]


def test_without_a_reset_each_repeat_goes_on_from_the_last(tmp_path):
    changes = [set_value(K, "2*k", k=K), set_value(N, "n + 1", n=N)]
    tasks = repeated(vector(0, 0), *changes, reset=False)
    out = repeat(tmp_path, tasks, antimony=DECAY + "S = 5*k", S=S, N=N, time=TIME)
    close(out["S"], [[decay(5, 1)], [decay(5 * np.exp(-2), 2)]])
    close(out["N"], [[decay(11, 1)], [decay(11 * np.exp(-2) + 1, 2)]])
    close(out["time"], [[T], [T]])


def test_what_is_carried_includes_sizes_parameters_and_triggers(tmp_path):
    antimony = """
        compartment cell = 1; cell' = 1; species $S in cell = 6; fired = 0; ticks = 0
        at cell > 0, t0=false: fired = fired + 1; at time > 0.7: ticks = ticks + 1
    """
    shown = {name: path("parameter", name) for name in ("fired", "ticks")}
    out = repeat(tmp_path, repeated(vector(0, 0), reset=False), antimony=antimony, S=S, **shown)
    close(out["S"], [[6 / (1 + T)], [6 / (3 + T)]])
    close(out["fired"], np.ones((2, 1, 5)))
    close(out["ticks"], [[T > 0.7], [1 + (T > 0.7)]])


def test_subtasks_run_in_order_and_go_on_from_one_another(tmp_path):
    faster = listed("Changes", set_value(K, "1"))
    steps = [
        '<subTask task="short" order="2">' + faster + "</subTask>",
        '<subTask task="t" order="1"/>',
    ]
    out = repeat(
        tmp_path,
        task("short", simulation="brief"),
        repeated(vector(0, 0), subtasks=steps),
        simulations=[course(), course("brief", end=1, steps=2)],
    )
    second = np.where(T <= 1, decay(5 * np.exp(-1), 1), np.nan)
    close(out["S"], [[decay(5, 0.5), second]] * 2)


def test_a_variable_of_one_model_keeps_its_value_in_subtasks_of_another(tmp_path):
    models = [model(), model(f'<changeAttribute target="{K}/@value" newValue="1"/>', id="fast")]
    tasks = [task("u", "fast"), repeated(vector(0), subtasks=["t", "u"])]
    out = repeat(tmp_path, *tasks, models=models, S=S, one=f'target="{S}" modelReference="fast"')
    close(out["S"], [[decay(5, 0.5), decay(5, 1)]])
    close(out["one"], [[decay(5, 0), decay(5, 1)]])


@pytest.mark.parametrize("outer_resets", [True, False])
def test_an_inner_reset_keeps_what_the_outer_task_has_set(tmp_path, outer_resets):
    inner = repeated(vector(1, 2, 3, id="i"), set_value(S, "i*s + r", s=S), id="in", master="i")
    outer = repeated(vector(1, 2), set_value(K, "r"), subtasks=["in"], reset=outer_resets)
    out = run(tmp_path, document(tasks=[task(), inner, outer], of="rep"))
    assert out.entry("tasks", "rep")["status"] == "SUCCEEDED"
    close(out.rows()["S"], [[[[decay(5 * i + r, r)] for i in (1, 2, 3)]] for r in (1, 2)])


def test_concatenated_repeats_are_one_time_course(tmp_path):
    out = repeat(tmp_path, repeated(vector(1, 2), set_value(K, "r"), extra='concatenate="true"'))
    close(out["S"], [*decay(5, 1), *decay(5, 2)])


@pytest.mark.parametrize("changes", [[], [set_value(K, "0.5")]])
def test_stochastic_repeats_are_the_runs_of_one_ensemble(tmp_path, changes):
    tasks = repeated(uniform(0, 1, 19, "linear"), *changes)
    out = repeat(tmp_path, tasks, simulations=[course(kisao=DIRECT)], N=N)
    ensemble = ssa.simulate(model_from(DECAY), times=T, method="direct", seed=1, runs=20)
    assert_array_equal(out["N"], ensemble["N"][:, None], strict=True)


def test_a_stochastic_repeat_starts_with_the_last_counts(tmp_path):
    tasks = repeated(vector(0, 0, 0), reset=False)
    antimony = "substanceOnly species N = 0; arrival: => N; 100"
    counts = repeat(tmp_path, tasks, antimony=antimony, simulations=[course(kisao=DIRECT)], N=N)[
        "N"
    ]
    assert_array_equal(counts[1:, 0, 0], counts[:-1, 0, -1])
    # Each repeat has its own draws. By chance, two would agree less than once in a million.
    assert len({tuple(np.diff(row[0])) for row in counts}) > 1


@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        ([repeated(vector(1, "1,5"))], "must be a number such as 1.5 or 2e-3, not '1,5'"),
        ([repeated(vector(1, 2) + vector(1, id="short"))], "1 values for 2 repeats"),
        ([repeated(vector())], "has no values"),
        ([repeated(uniform(0, 1, 2, "log"))], "above 0"),
        ([repeated(uniform(0, 1, 10**12, "linear"))], "limit of 1,000,000"),
        ([repeated(functional("r", "f", "f") + functional("f", "r", "r"))], "form a cycle"),
        ([repeated('<dataRange id="r" sourceReference="d"/>')], "dataRange r"),
        ([repeated(vector(1), subtasks=["rep"])], "repeats itself"),
        ([repeated(vector(1), set_value(f"{K}/@constant", "r"))], "must be a number"),
        ([repeated(vector(1), set_value(K, "q"))], "'q' is not a variable"),
        ([repeated(vector(1), set_value(path("compartment", "cell"), "-r"))], "must be positive"),
        ([repeated(uniform(0, 1, 599_999, "linear"), subtasks=["in"]),
          repeated(uniform(0, 1, 1, "linear"), id="in")], "limit of 1,000,000 simulations"),
    ],
)  # fmt: skip
def test_a_repeat_that_cannot_be_right_fails_and_says_why(tmp_path, tasks, message):
    sedml = document(tasks=[task(), *tasks], of="rep")
    assert message in run(tmp_path, sedml).entry("tasks", "rep")["exception"]["message"]


def test_nesting_has_a_limit(tmp_path):
    names = ["rep", *(f"level{level}" for level in range(10)), "t"]
    tasks = [repeated(vector(0), id=id, subtasks=[names[n + 1]]) for n, id in enumerate(names[:-1])]
    assert "limit of 10 levels" in repeat(tmp_path, *tasks).failures[0]


@pytest.mark.parametrize("kisao", [ODE, DIRECT])
def test_a_pending_event_keeps_its_wait_and_its_value_when_time_restarts(tmp_path, kisao):
    """Each repeat of length 2 triggers it at 1.2. It acts 3.1 later, at 0.3 two repeats on."""
    antimony = DECAY + "z = 0; at 3.1 after time > 1.2: z = k"
    tasks = repeated(vector(1, 2, 3, 4), set_value(K, "r"), reset=False)
    parts = {"simulations": [course(kisao=kisao)], "z": path("parameter", "z")}
    out = repeat(tmp_path, tasks, antimony=antimony, **parts)
    assert_array_equal(out["z"][:, 0], [0 * T, 0 * T, 1.0 * (T > 0.3), 1.0 + (T > 0.3)])


def test_a_delay_reads_the_repeat_before_when_time_restarts(tmp_path):
    antimony = DECAY + "z = 0; z' = 1; y := delay(z, 1.25)"
    tasks = repeated(vector(0, 0), reset=False)
    out = repeat(tmp_path, tasks, antimony=antimony, y=path("parameter", "y"))
    close(out["y"][:, 0], [np.maximum(T - 1.25, 0), T + 0.75])


def test_a_value_that_is_set_again_to_the_same_number_is_set(tmp_path):
    out = repeat(tmp_path, repeated(vector(5, 5, 5), set_value(S, "r"), reset=False))
    close(out["S"], [[decay(5, 0.5)]] * 3)


def test_a_set_value_can_trigger_an_event(tmp_path):
    tasks = repeated(vector(0, 1, 1, 0, 1), set_value(K, "r"), reset=False)
    antimony = DECAY + "z = 0; at k > 0.7: z = z + 1"
    out = repeat(tmp_path, tasks, antimony=antimony, z=path("parameter", "z"))
    assert_array_equal(out["z"][:, 0, -1], [0, 1, 1, 1, 2])


def test_the_last_run_of_an_ensemble_goes_on(tmp_path):
    inner = repeated(vector(0, 0, 0, id="i"), id="in", master="i")
    outer = repeated(vector(0), subtasks=["in", "t"])
    antimony = "substanceOnly species N = 0; arrival: => N; 1000"
    parts = {"antimony": antimony, "simulations": [course(kisao=DIRECT)], "N": N}
    ensemble, following = repeat(tmp_path, inner, outer, **parts)["N"][0]
    assert following[0, 0, 0] == ensemble[2, 0, -1] < following[1, 0, 0]
