"""`peak` and `integral`, against the kept jumps and against closed forms."""

import numpy as np
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_every_method
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

#: A count, and one that an event cuts back at the very firing that takes it to its greatest.
CUT_BACK = model_from(
    "species X = 3, Y = 0; make: => X; 9; X => Y; X; Y => ; 0.2*Y; at Y >= 14: Y = 2"
)
#: Counts whose rates follow a smooth variable.
GROWING = model_from("species X = 3; V = 1; V' = 0.3*V; => X; 4*V; X => ; X")
PULSE = model_from("species A = 100, B = 0; A => B; k*A; B => ; B; k = 2")


def with_both(formulas):
    calls = [f"{function}({each})" for each in formulas for function in ("peak", "integral")]
    return [*formulas, *calls]


def from_jumps(result, run, formula):
    """The peak and the integral at each output time, of a formula that only jumps change."""
    path = result.jumps(run)
    times, values = path["time"].to_numpy(), path[formula].to_numpy()
    last = np.searchsorted(times, result.time, side="right") - 1
    areas = np.append(0, np.cumsum(values[:-1] * np.diff(times)))
    integral = areas[last] + values[last] * (result.time - times[last])
    return np.fmax.accumulate(values)[last], integral


def assert_as_the_jumps_say(model, formulas, **settings):
    settings = {"t_end": 12, "points": 5, "runs": 5, "seed": 3} | settings
    result = ssa.simulate(model, observe=with_both(formulas), **settings)
    kept = ssa.simulate(model, observe=formulas, keep="jumps", **settings)
    for formula in formulas:
        peaks, integrals = zip(*(from_jumps(kept, run, formula) for run in range(5)), strict=True)
        np.testing.assert_array_equal(result[formula], kept[formula])
        np.testing.assert_array_equal(result[f"peak({formula})"], peaks)
        np.testing.assert_allclose(result[f"integral({formula})"], integrals, 1e-11, 1e-11)
    return result


@under_every_method
def test_they_equal_what_the_kept_jumps_give(method):
    formulas = ["X", "Y", "-X", "X*Y/7", "X > 8", "firings(make)"]
    result = assert_as_the_jumps_say(CUT_BACK, formulas, method=method)
    assert (result["peak(Y)"][:, -1] == 14).all()
    assert result["Y"].max() < 14


@under_every_method
def test_they_do_so_at_large_counts(method):
    assert_as_the_jumps_say(PULSE, ["B", "A - 2*B"], method=method, scale=300, t_end=2)


@pytest.mark.parametrize(
    "model",
    [
        GROWING,
        CUT_BACK.with_delay("make", 0.7),
        model_from("species X = 0; => X; 9 + 8*sin(time); X => ; X"),
        model_from("species X = 0; J: => n X; 3; X => ; X; n := 1 + floor(time/4)"),
        CUT_BACK.with_burst("make", stats.geom(0.4)),
        GROWING.with_division("rem(time, 2) == 1"),
    ],
    ids=["rate rule", "delay", "varying rate", "varying stoichiometry", "bursts", "division"],
)
def test_they_do_so_whatever_drives_the_jumps(model):
    assert_as_the_jumps_say(model, ["X"], t_end=6)


def test_a_count_times_a_smooth_variable():
    """Between two jumps X/V decays as exp(-0.3 t), so its peak is just after a jump."""
    settings = {"t_end": 6, "points": 2, "seed": 1}
    result = ssa.simulate(GROWING, observe=["X", "peak(X/V)", "integral(X/V)"], **settings)
    path = ssa.simulate(GROWING, observe="X", keep="jumps", **settings).jumps()
    counts, dilution = path["X"].to_numpy(), np.exp(-0.3 * np.append(path["time"], 6))
    assert result["X"][0, -1] == counts[-1]
    assert result["peak(X/V)"][0, -1] == pytest.approx(max(counts * dilution[:-1]), rel=1e-7)
    area = counts @ -np.diff(dilution) / 0.3
    assert result["integral(X/V)"][0, -1] == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("model", [GROWING, CUT_BACK], ids=["rate rule", "event"])
def test_steps_in_their_formulas_do_not_change_a_run(model):
    settings = {"t_end": 6, "runs": 9, "seed": 1}
    others = ["integral(X*(sin(time) > 0))", "peak(X*cos(time))", "integral(X > time)"]
    watched = ssa.simulate(model, observe=["X", *others], **settings)
    np.testing.assert_array_equal(watched["X"], ssa.simulate(model, **settings)["X"])


def test_the_ode_of_a_pulse():
    """B = 200 (u - u^2) with u = exp(-t). It is 50 at most, and over 32 for u from 0.2 to 0.8."""
    observe = ["B", "peak(B)", "integral(B)", "integral(B > 32)", "peak(A*B)", "-peak(-A)"]
    result = ssa.simulate(PULSE, times=[0.5, 9], method="ode", observe=observe)
    u = np.exp(-result.time)
    expected = {
        "peak(B)": [200 * (u[0] - u[0] ** 2), 50],
        "integral(B)": 100 * (1 - u) ** 2,
        "integral(B > 32)": [0.5 + np.log(0.8), np.log(4)],
        "peak(A*B)": [2e4 * 0.75**3 * 0.25] * 2,
        "-peak(-A)": 100 * u**2,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(result[name][0], values, rtol=1e-6, atol=1e-7, err_msg=name)
    alone = ssa.simulate(PULSE, times=[0.5, 9], method="ode", observe="B")
    np.testing.assert_array_equal(result["B"], alone["B"])


@pytest.mark.parametrize(
    ("formula", "peak", "integral"),
    [
        ("sin(time)^2", 1, 500 - np.sin(2000) / 4),
        ("exp(-(time - 377.7)^2/1e-6)", 1, np.sqrt(np.pi * 1e-6)),
        ("3*(time > 5 and time < 5.001)", 3, 0.003),
        ("sqrt(time)", 1000**0.5, 1000**1.5 / 1.5),
        ("rem(time, 8)", 8, 4000),
        ("time*(1.001 - time/500)", 125.250125, 500500 - 2e6 / 3),
    ],
)
def test_no_detail_between_output_times_is_missed(formula, peak, integral):
    observe = {"top": f"peak({formula})", "area": f"integral({formula})"}
    result = ssa.simulate(model_from("species X = 1; X => ; X"), times=[1000], observe=observe)
    assert [result["top"].item(), result["area"].item()] == pytest.approx([peak, integral], 1e-7)


def test_an_event_on_a_smooth_variable():
    saw = model_from("V = 0; V' = 1; at V >= 2: V = 0")
    result = ssa.simulate(saw, times=[1, 7], observe=["peak(V)", "integral(V)"])
    np.testing.assert_allclose(
        [result["peak(V)"][0], result["integral(V)"][0]], [[1, 2], [0.5, 6.5]]
    )


def test_a_measured_input_and_a_species_that_is_not_counted():
    table = [0, 1, 1.001, 1.002, 4], [0, 2, 50, 2, 0]
    observe = ["peak(k)", "integral(k)"]
    driven = ssa.simulate(PULSE.with_input("k", table), times=[9], observe=observe, seed=1)
    area = np.trapezoid(table[1], table[0])
    assert [driven[name].item() for name in observe] == pytest.approx([50, area])
    hybrid = model_from("species A = 20, B = 0; A => B; A").with_continuous("B")
    observe = ["peak(A + B)", "-peak(-A - B)", "integral(A + B)"]
    result = ssa.simulate(hybrid, times=[3], observe=observe, seed=1)
    assert [result[name].item() for name in observe] == pytest.approx([20, 20, 60])


def test_what_is_not_a_number_is_no_peak():
    model = model_from("species A = 0, B = 0; at time >= 1: A = 1, B = 3; at time >= 2: A = 0")
    result = ssa.simulate(model, times=[0, 3], observe="peak(-A/(A + B) - 1)")
    np.testing.assert_array_equal(result["peak(-A/(A + B) - 1)"], [[np.nan, -1]])


def test_tau_leaping_joins_its_leaps_by_straight_lines():
    """The noise is 0.01%. Holding each count over its leap would be about 1% off for A."""
    observe = ["peak(B)", "integral(A)", "integral(A*exp(-time))"]
    result = ssa.simulate(
        PULSE, times=[9], method="tau-leaping", scale=1e6, observe=observe, seed=1
    )
    assert [result[name].item() for name in observe] == pytest.approx([50, 50, 100 / 3], rel=3e-3)


def test_output_times_summaries_and_scans_change_no_bit():
    settings = {"t_end": 3, "runs": 9, "seed": 1, "observe": ["peak(B)", "integral(B)"]}
    coarse, fine = (ssa.simulate(PULSE, points=points, **settings) for points in (2, 301))
    summary = ssa.simulate(PULSE, points=2, keep="summary", **settings)
    scan = ssa.scan(PULSE, {"k": [1, 2]}, points=2, **settings)
    for name in settings["observe"]:
        np.testing.assert_array_equal(coarse[name][:, -1], fine[name][:, -1])
        np.testing.assert_array_equal(summary.mean(name), coarse.mean(name))
        np.testing.assert_array_equal(scan[name].sel(k=2), coarse[name])


@pytest.mark.parametrize("method", ["direct", "ode"])
def test_they_carry_over_a_start(tmp_path, method):
    first = ssa.simulate(PULSE, 2, runs=4, seed=1, observe=["peak( B )", "integral(k*B)", "B"])
    first.save(tmp_path / "first.nc")
    observe = {
        "top": "peak(B)",
        "area": "integral(k*B)",
        "new": "integral(2*B)",
        "own": "peak(B+0*A+1)",
    }
    start = ssa.load_result(tmp_path / "first.nc")
    second = ssa.simulate(
        PULSE.with_values({"k": 6}), 5, start=start, method=method, observe=observe
    )
    np.testing.assert_array_equal(second["top"][:, -1], first["peak(B)"][:, -1])
    earlier = first["integral(k*B)"][:, -1:]
    np.testing.assert_allclose(second["area"], earlier + 3 * second["new"], rtol=1e-9)
    np.testing.assert_array_equal(second["own"][:, 0], first["B"][:, -1] + 1)


def test_they_start_and_stop_with_the_run():
    model = model_from("species X = 4; V = 0; V' = 1")
    observe = ["integral(X)", "integral(V)", "peak(V)"]
    result = ssa.simulate(model, times=[9], start=-2, until="time >= 1", observe=observe)
    assert [result[name].item() for name in observe] == pytest.approx([12, 4.5, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"observe": "max(B)"}, r"observe peak\(X\)"),
        ({"observe": "peak(A, B)"}, "takes 1 argument"),
        ({"observe": "peak(integral(B))"}, "cannot be taken of a peak or an integral"),
        ({"observe": "peek(B)"}, "Did you mean peak"),
        ({"until": "integral(B) > 3"}, "can only be observed"),
    ],
)
def test_a_misuse_is_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        ssa.simulate(PULSE, 1, **arguments)
