"""Each edit against a closed form or the master equation. See `goodness` for false alarms."""

import json
import math
import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from build import model_from
from exact_methods import ignoring_model_warnings, under_each_family
from goodness import LEVEL, assert_follows, fit
from master_equation import Chain, distributions
from scipy import stats

import sbml_ssa as ssa

pytestmark = ignoring_model_warnings

BIRTH_DEATH = "make: => X; k; lose: X => ; X; X = 0; k = 4"
DECAY = "lose: X => ; X; X = 20"


def final(model, name="X", t_end=1.0, runs=2000, **arguments):
    result = ssa.simulate(model, times=[t_end], runs=runs, seed=1, observe=name, **arguments)
    return np.round(result[name][:, 0] * (arguments.get("scale") or 1), 9)


def course(model, name, times, method="ode", **arguments):
    return ssa.simulate(model, times=times, observe=name, method=method, seed=1, **arguments)[name][
        0
    ]


# ---- Reactions


@under_each_family
def test_an_added_reaction_competes_for_molecules(method):
    model = model_from(DECAY).with_reaction("use", "X -> Y", "u*X", new={"Y": 0, "u": 3})
    assert_follows(final(model, "Y", method=method), stats.binom(20, 0.75 * (1 - math.exp(-4))))


def test_a_replaced_reaction_keeps_its_place_and_loses_its_reverse():
    model = model_from("R: X -> Y; X - Y; lose: Y => ; 0; X = 20; Y = 0")
    replaced = model.with_delay("R.reverse", 1).with_reaction("R", "X -> Y", "2*X")
    assert replaced.channels == ("R", "lose")
    assert_follows(final(replaced), stats.binom(20, math.exp(-2)))


@pytest.mark.parametrize(
    ("equation", "change"),
    [
        ("2 X + Y -> 3 Y", [-2, 2]),
        ("2X=>Y", [-2, 1]),
        ("X + X → 0.5*Y", [-2, 0.5]),
        ("-> X", [1, 0]),
        ("∅ -> 1e+1 X", [10, 0]),
        ("X -> 0", [-1, 0]),
        ('X + "Ca2+" -> ', [-1, -1]),
        ("X -> Ca2+", [-1, 1]),
    ],
)
def test_an_equation_may_be_written_in_many_ways(equation, change):
    model = model_from('species X = 1, Y = 1; Y is "Ca2+"').with_reaction("R", equation, 1)
    assert model.stoichiometry.toarray()[:, 0].tolist() == change


def test_a_new_species_joins_the_compartment_and_units_of_its_partner():
    text = "compartment a = 1, b = 4; species U in a = 1, X in b = 1; unit substance = 1e-23 mole"
    model = model_from(text).with_reaction("R", "X -> Y", "b*[X]", new={"Y": 8})
    assert course(model, "[Y]", [0, 50]) == pytest.approx([2, 3])
    assert course(model, "firings(R)", [50], "direct", scale="units") == 24


def test_a_knockout_silences_a_reaction_an_event_and_what_reads_them():
    model = model_from(f"{BIRTH_DEATH}; flux := lose + 1; E: at time > 0.5: X = 0")
    knockout = model.with_event("time >= 1", {"k": "firings(E)"}).without("lose", "E")
    assert_follows(final(knockout), stats.poisson(4))
    assert course(knockout, "flux + k", [2]) == 1
    assert model.without().channels == model.channels


# ---- Inputs


def test_a_clamp_overrules_reactions_rules_and_events_and_can_be_scanned():
    text = "S => X; S; S = 1; X = 0; at time > 0.5: S = 0; r := time; q' = 1; q = 0"
    model = model_from(text).with_input("S", 5).with_input("r", 2).with_input("q", 3)
    assert_follows(final(model), stats.poisson(5))
    assert course(model, "r*q", [9]) == 6
    scanned = ssa.scan(model, {"S": [1, 2]}, times=[3], method="ode", observe="X")["X"]
    assert scanned.values.ravel() == pytest.approx([3, 6])


@pytest.mark.parametrize("given", [3, "3", ([0], [3])])
def test_a_concentration_is_held_while_its_compartment_grows(given):
    model = model_from("compartment c = 1; c' = 1; species S in c = 1; S => ; S")
    assert course(model.with_input("[S]", given), "S", [0, 1]) == pytest.approx([3, 6])
    assert course(model.with_input("S", given), "S", [0, 1]) == pytest.approx([3, 3])


@under_each_family
def test_a_formula_drives_a_rate(method):
    model = model_from("=> X; k; X = 0; k = 0").with_input("k", "3 + 3*sin(time)")
    assert_follows(final(model, t_end=2, method=method), stats.poisson(9 - 3 * math.cos(2)))


TIMES, VALUES = [1.0, 2.0, 2.001, 2.002, 4.0], [2.0, 0.0, 3000.0, 0.0, 1.0]
#: The integral of the table from 0 to 5, by whether its values are held.
AREAS = {False: 2 + 1 + 3 + 0.999 + 1, True: 4 + 3 + 1}


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("method", ["direct", "next-reaction", "rssa-cr", "tau-leaping", "ode"])
def test_a_table_drives_a_rate_and_no_pulse_is_missed(method, hold):
    model = model_from("=> X; k; X = 0; k = 0; y' = k; y = 0").with_input(
        "k", (TIMES, VALUES), hold
    )
    assert course(model, "y", [5], method) == pytest.approx(AREAS[hold], rel=1e-5)
    if method != "ode":
        alone = model.with_input("y", 0)
        assert_follows(final(alone, t_end=5, method=method), stats.poisson(AREAS[hold]))


def test_a_long_uneven_table_is_read_as_numpy_reads_it():
    random = np.random.default_rng(1)
    times, values = np.cumsum(random.lognormal(0, 2, 3000)), random.normal(size=3000)
    asked = np.union1d(times[:300], random.uniform(0, 1.1 * times[-1], 300))
    model = model_from("u = 0; => X; 1e-9; X = 0")
    linear, held = (model.with_input("u", (times, values), hold) for hold in (False, True))
    steps = values[np.maximum(np.searchsorted(times, asked, "right") - 1, 0)]
    for runs in (1, 16):
        found = [
            ssa.simulate(it, times=asked, runs=runs, observe="u")["u"] for it in (linear, held)
        ]
        np.testing.assert_allclose(found[0][-1], np.interp(asked, times, values), atol=1e-9)
        np.testing.assert_array_equal(found[1][-1], steps)
    crossings = np.sum((values[:-1] <= 1) & (values[1:] > 1)) + (values[0] > 1)
    for driven in (linear, held):
        counted = driven.with_event("u > 1", {"X": "X"})
        assert course(counted, "firings(event_1)", [times[-1] + 1], "direct") == crossings
        again = ssa.simulate(driven, times=asked, observe="u").model
        np.testing.assert_array_equal(course(again, "u", asked), course(driven, "u", asked))


@pytest.mark.parametrize(
    "text",
    [
        "time,u\n0,0\n2,5\n",
        "0,0\n2,5\n",
        "\ufeffMeasured light\n\nTime;U\n0,0;0,0\n2,0;5,0\n",
        "t (min),lux\n2,5\n0,0\n",
        "other,light,time\n9,0,0\n9,5,2\n",
    ],
)
def test_every_form_of_a_table_gives_the_same_input(tmp_path, text):
    (path := tmp_path / "light.csv").write_text(text, encoding="utf-8")
    model = model_from('u = 9; u is "light"')
    series = pd.Series([0, 5], [0, 2])
    frames = pd.DataFrame({"time": [0, 2], "u": [0, 5]}), series.to_frame()
    for given in (path, str(path), series, *frames, series.to_xarray(), {2: 5, 0: 0}):
        assert course(model.with_input("u", given), "u", [1, 3]).tolist() == [2.5, 5]


# ---- Events


@pytest.mark.parametrize("method", ["direct", "ode"])
@pytest.mark.parametrize(("first", "period"), [(8, 24), (0, 0.1), (0.3, 1 / 24)])
def test_an_event_repeats_at_its_period(method, first, period):
    times, model = first + period * np.arange(200), model_from("n = 0")
    on_time = model.with_event(f"time >= {first}", {"n": "n + 1"}, every=period)
    assert course(on_time, "n", times, method).tolist() == list(range(1, 201))
    strict = model.with_event(f"time > {first}", {"n": "n + 1"}, every=period)
    assert course(strict, "n", times, method).tolist() == list(range(200))


def test_repeats_follow_a_random_first_firing_whatever_the_trigger_does():
    model = model_from("=> X; 1; X = 0; first = 0; last = 0")
    assignments = {"first": "piecewise(first, first > 0, time)", "last": "time", "X": 0}
    result = ssa.simulate(
        model.with_event("X >= 1", assignments, every=7), times=[60], runs=500, seed=1
    )
    assert_follows(result["first"][:, 0], stats.expon())
    np.testing.assert_allclose(result["last"], 60 - (60 - result["first"]) % 7)


def test_the_executions_of_an_event_are_counted_also_when_they_overlap():
    model = model_from("n = 0; E: at 2.5 after rem(time, 1) > 0.25: n = n")
    assert course(model, "firings(E)", [2.7, 2.8, 6]).tolist() == [0, 1, 4]
    assert ssa.simulate(model, t_end=9, until="firings(E) == 2").stop_time == pytest.approx(3.75)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("binomial(X, 0.3)", stats.binom(20, 0.3)),
        ("geometric(0.25)", stats.geom(0.25)),
        ("poisson(2) + poisson(2)", stats.poisson(4)),
    ],
)
def test_an_event_draws(formula, expected):
    model = model_from("X => ; 0; X = 20").with_event("time >= 0.5", {"X": formula})
    assert_follows(final(model), expected)


def test_a_discrete_draw_on_a_count_warns_at_another_scale():
    model = model_from("X => ; 0; X = 20").with_event("time >= 0.5", {"X": "binomial(X, 0.3)"})
    told = [ssa.simulate(model, t_end=1, scale=it).provenance["warnings"] for it in (1, 10)]
    assert told[0] == []
    assert "event_1 draws" in told[1][0]


@pytest.mark.parametrize("arguments", [{"scale": 4}, {"method": "ode"}])
def test_trials_that_are_a_fraction_are_rounded_at_random(arguments):
    model = model_from("X => ; 0; X = 2.25; n = 0").with_event("time >= 1", {"n": "binomial(X, 1)"})
    result = ssa.simulate(model, times=[1], runs=500, seed=1, **arguments)
    assert_follows(result["n"][:, 0], stats.bernoulli(0.25, loc=2))


# ---- Bursts


@pytest.mark.parametrize("method", ["direct", "next-reaction", "rssa-cr", "tau-leaping"])
def test_geometric_bursts_give_the_negative_binomial(method):
    model = model_from(BIRTH_DEATH).with_burst("make", stats.geom(0.25, loc=-1))
    assert_follows(final(model, t_end=16, runs=1000, method=method), stats.nbinom(4, 0.25))


def test_bursts_are_molecules_at_any_scale_and_the_ode_takes_their_mean():
    model = model_from(BIRTH_DEATH).with_burst("make", stats.geom(0.25, loc=-1))
    for method in ("auto", "tau-leaping"):
        assert_follows(final(model, "X", 16, 500, scale=3, method=method), stats.nbinom(12, 0.25))
    assert course(model, "X", [1]) == pytest.approx(12 * (1 - math.exp(-1)), rel=1e-5)
    assert course(model, "firings(make)", [1]) == pytest.approx(4)


def test_one_draw_multiplies_all_gains_and_no_loss():
    model = model_from("R: S + E => E + X + 2 Y; S; S = 6; E = 1; X = 0; Y = 0")
    result = ssa.simulate(model.with_burst("R", stats.poisson(2)), times=[50], runs=2000, seed=1)
    assert_follows(result["X"][:, 0], stats.poisson(12))
    assert (result["Y"] == 2 * result["X"]).all()
    assert (result["S"] == 0).all() and (result["E"] == 1).all()


def test_a_burst_is_for_one_direction():
    model = model_from("R: -> X; 4 - X; X = 0").with_burst("R", stats.geom(0.25, loc=-1))
    assert_follows(final(model, t_end=16, runs=1000), stats.nbinom(4, 0.25))
    assert course(model, "X", [30]) == pytest.approx(12, rel=1e-5)


@under_each_family
def test_a_delayed_burst_arrives_whole(method):
    model = model_from("R: S => X; 1e6*S; S = 1; X = 0").with_burst("R", stats.randint(3, 9))
    result = ssa.simulate(model.with_delay("R", 2), times=[1, 3], runs=1000, seed=1, method=method)
    assert not (result["S"].any() or result["X"][:, 0].any())
    assert_follows(result["X"][:, 1], stats.randint(3, 9))


# ---- Division

CELL = """
    compartment cell = 1, medium = 5; cell' = cell
    substanceOnly species X in cell = 40, Gene in cell = 1, $Pool in cell = 7, V in cell = 6
    species C in cell = 3; C' = 0
"""


@pytest.mark.parametrize("method", ["direct", "rssa-cr", "tau-leaping"])
@pytest.mark.parametrize("scale", [1, 25])
def test_a_daughter_keeps_each_molecule_with_chance_one_half(method, scale):
    model = model_from(CELL).with_division("cell >= 2", keep=["Gene", "medium"])
    for t_end, share in ((0.7, 0.5), (1.4, 0.25)):
        counts = final(model, "X", t_end, 1000, scale=scale, method=method)
        assert_follows(counts, stats.binom(40 * scale, share))


@pytest.mark.parametrize("method", ["direct", "ode"])
def test_a_division_halves_sizes_and_continuous_amounts_and_leaves_the_rest(method):
    model = model_from(CELL).with_division("cell >= 2", keep="Gene").with_continuous("V", "X")
    expected = {"cell": math.e / 2, "medium": 2.5, "X": 20, "Gene": 1, "Pool": 7, "V": 3, "[C]": 3}
    result = ssa.simulate(model, times=[1], observe=list(expected), method=method, scale=1)
    assert {name: result[name][0, 0] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_a_lineage_settles_to_poisson_noise():
    """Just after a division the mean m is (m + 4)/2."""
    model = model_from("=> X; 4; X = 0").with_division("time > 0 and rem(time, 1) == 0")
    assert_follows(final(model, t_end=30, runs=1000), stats.poisson(4))


# ---- Hysteresis


@under_each_family
@pytest.mark.parametrize("trigger", ["X >= 6", "not X < 6", "X - 6 >= 0", "X == 6"])
def test_hysteresis_follows_the_master_equation_of_a_latch(method, trigger):
    """With 0.4, the event is freed at X = 3, and an equality also at X = 11."""

    def jumps(t, x, locked, n):
        def after(new):
            fires = (new == 6) & (locked == 0)
            stays = (locked == 1) & (new > 3) & ((new < 11) | ("==" not in trigger))
            return new, fires | stays, n + fires

        return [(after(x + 1), 4.0 + 0 * x), (after(x - 1), 1.0 * x)]

    (exact,) = distributions(Chain((0, 0, 0), (26, 2, 14), jumps), [4])
    model = model_from(f"{BIRTH_DEATH}; n = 0").with_hysteresis(0.4)
    counts = final(model.with_event(trigger, {"n": "n + 1"}), "n", 4, method=method)
    assert fit(counts[:, None], exact.sum(axis=(0, 1))) > LEVEL


def test_with_hysteresis_an_event_fires_as_often_as_in_the_ode():
    """At this scale, 5% below the threshold is 19 sd from the stationary mean."""
    text = (
        "=> X; 3; X => ; X; X = 2.7; n = 0; m = 0; N: at X > 2.8: n = n + 1; at X > 2.8: m = m + 1"
    )
    model = model_from(text).with_hysteresis(0.05, events="N")
    result = ssa.simulate(model, times=[2], runs=20, scale=10_000, seed=1)
    assert (result["n"] == 1).all()
    assert result["m"].mean() > 2
    assert "of N" not in str(result.provenance["warnings"])
    assert "with_hysteresis" in str(result.provenance["warnings"])


# ---- Continuous species


@pytest.mark.parametrize("method", ["direct", "next-reaction", "rssa-cr", "tau-leaping"])
@pytest.mark.parametrize("scale", [1, 5])
def test_a_flow_drives_jumps(method, scale):
    model = model_from("fill: => A; 2; A => ; A; => X; 3*A; A = 0; X = 0").with_continuous("A")
    assert "fill" not in model.channels
    assert course(model, "A", [1], method, scale=scale) == pytest.approx(2 - 2 / math.e, rel=1e-5)
    assert course(model, "firings(fill)", [1], method, scale=scale) == pytest.approx(2 * scale)
    counts = final(model, runs=1000, method=method, scale=scale)
    assert_follows(counts, stats.poisson(6 * scale / math.e))


@pytest.mark.parametrize("method", ["direct", "rssa-cr", "tau-leaping"])
@pytest.mark.parametrize("scale", [1, 100])
def test_a_jump_changes_a_continuous_species_by_its_step_also_below_zero(method, scale):
    text = "2 V => X; 5; => V; 0.5; X = 0; V = -0.25; hit = 0; at V < -4: hit = 1"
    model = model_from(text).with_continuous("V")
    result = ssa.simulate(model, times=[1], runs=300, seed=1, scale=scale, method=method)
    np.testing.assert_allclose(result["V"], 0.25 - 2 * result["X"], rtol=1e-9)
    assert result["hit"][result["V"] < -4].all()
    assert_follows(result.counts("X")[:, 0], stats.poisson(5 * scale))


def test_a_flow_reads_counts():
    """One molecule lives for an exponential time, during which P grows at the rate 1."""
    model = model_from("M => ; M; M => M + P; 4*M; M = 0.25; P = 0").with_continuous("P")
    assert_follows(final(model, "P", 50, scale=4) / 4, stats.expon())


def test_a_delay_holds_back_the_gain_of_a_continuous_species():
    model = model_from("R: S + U => V; 1e6*S; S = 1; U = 0; V = -3").with_continuous("U", "V")
    result = ssa.simulate(model.with_delay("R", 2), times=[1, 3], seed=1)
    assert [result[name][0].tolist() for name in "UV"] == [[-1, -1], [-3, -2]]


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("=> V; 1; V = -65", {}),
        ("=> V; 1; V = 0; at time > 0.5: V = -65", {}),
        ("=> V; 1; V = 1e17", {}),
        ("=> V; 1; V = 0.05", {}),
        ("V => ; V; V => V + X; 1/V; V = 1; X = 0", {"runs": 50, "seed": 1}),
        ("=> V; 1e9; V => ; V; V = 1e9; => X; 1; X = 0", {"max_firings": 1000}),
    ],
)
def test_an_error_names_the_species_to_make_continuous(text, arguments):
    model = model_from(text)
    with pytest.raises(ssa.SSAError, match=r'with_continuous\("V"\)'):
        ssa.simulate(model, t_end=1, **arguments)
    ssa.simulate(model.with_continuous("V"), t_end=1, **arguments)


# ---- All together

EDITS = [
    lambda it: it.with_reaction("report", "X -> X + Y", "X", new={"Y": 8}),
    lambda it: it.with_division("time >= 1.5").with_hysteresis(0.1),
    lambda it: it.with_input("k", ([0, 2], [1, 5])).with_burst("make", stats.geom(0.5)),
    lambda it: (
        it.without("spare").with_continuous("Z").with_event("time >= 1", {"Z": 1}, every=0.5)
    ),
]
WHOLE = f"{BIRTH_DEATH}; spare: X => ; X; => Z; 1; Z = 0; n = 0; at X > 3: n = n + 1"


def edited(order, text=WHOLE):
    model = model_from(text)
    for edit in order:
        model = edit(model)
    return model


def test_the_order_of_edits_does_not_matter():
    observed = ["X", "Y", "n"]
    models = [edited(order) for order in list(permutations(EDITS))[::5]]
    first, *others = (
        ssa.simulate(it, times=[1.9], method="ode", observe=observed) for it in models
    )
    assert first["Y"] < 8
    for other in others:
        assert [other[name].item() for name in observed] == pytest.approx(
            [first[name].item() for name in observed]
        )


def test_events_at_one_instant_lose_nothing_in_any_order():
    edits = [
        lambda it: it.with_division("time >= 2"),
        lambda it: it.with_event("time >= 1", {"X": "X + 1"}, every=1),
        lambda it: it.with_event("time >= 0", {"X": "X + 10"}, every=2),
        lambda it: it.with_event("time >= 2", {"X": "X + 100"}),
    ]
    for order in list(permutations(edits))[::7]:
        assert course(edited(order, "=> X; 0; X = 0"), "X", [2]) == (2 + 20 + 100) / 2


def test_edits_survive_a_file_a_pickle_and_a_scan(tmp_path):
    model, call = edited(EDITS), {"t_end": 3, "runs": 5, "seed": 1}
    result = ssa.simulate(model, **call)
    json.dumps(result.provenance["edits"], allow_nan=False)
    result.save(tmp_path / "edited.nc")
    for again in (ssa.load_result(tmp_path / "edited.nc").model, pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(ssa.simulate(again, **call)["Y"], result["Y"])
    scanned = ssa.scan(model, {"Y": [0, 8]}, **call)
    np.testing.assert_array_equal(scanned["Y"].sel(Y_0=8), result["Y"])


def test_repeats_and_latches_carry_over_to_a_later_stage():
    text = "=> X; 1; X = 0; n = 0; m = 0; at X > 1 && X < 30: m = m + 1"
    model = model_from(text).with_event("time >= 1", {"n": "n + 1"}, every=2).with_hysteresis(0.1)
    later = ssa.simulate(
        model, times=[7], method="ode", start=ssa.simulate(model, t_end=4, method="ode")
    )
    assert (later["n"], later["m"]) == (4, 1)


def after(first, second, name, t_end=3, **arguments):
    start = ssa.simulate(first, t_end=2, method="ode", **arguments)
    return course(second, name, [t_end], start=start).item()


def test_a_reporter_is_added_after_settling():
    model = model_from(BIRTH_DEATH)
    settled = ssa.simulate(model, times=[30], runs=2000, seed=1)
    reporter = model.without("make").with_reaction("lose", "X -> Y", "X", new={"Y": 3})
    assert_follows(final(reporter, "Y", 60, start=settled), stats.poisson(4, loc=3))


@pytest.mark.parametrize(
    ("name", "value"), [("X", 6), ("[X]", 2), ("X", "3*time"), ("[X]", "time")]
)
def test_a_species_goes_on_from_where_an_input_left_it(name, value):
    model = model_from("compartment c = 1; c' = 1; substanceOnly species X in c = 20; X => ; X")
    driven = model.with_input(name, value)
    assert after(driven, model, "X") == pytest.approx(6 / math.e)
    assert after(driven, model.with_values({"X": 1}), "X") == pytest.approx(1 / math.e)


def test_a_later_clamp_holds_also_at_the_initial_value():
    model = model_from(DECAY)
    assert after(model, model.with_input("X", 20), "X") == 20


def test_a_later_edit_does_not_fire_an_event_again():
    model = model_from("X = 8; => X; 0; k = 0; n = 0; at time >= 1: n = n + 1, k = 2")
    assert after(model, model.with_input("k", 1), "n") == 1
    dividing = model.with_division("time >= 1")
    assert after(dividing, dividing.with_reaction("R", "-> Y", 0, {"Y": 1}), "X + Y") == 5


def test_another_repeating_event_starts_afresh():
    first, second = (
        model_from("n = 0").with_event(f"time >= {start}", {"n": "n + 1"}, every=1)
        for start in (0, 10)
    )
    assert after(first, second, "n", 11.5) == 3 + 2


@pytest.mark.parametrize("observed", [("n", "firings(E)"), ("firings(E)", "n")])
def test_a_pending_execution_is_counted_whatever_each_stage_observes(observed):
    model = model_from("n = 0; E: at 1.5 after rem(time, 0.5) > 0.25: n = 3")
    assert after(model, model, observed[1], observe=observed[0]) == 3


@pytest.mark.parametrize(
    ("text", "edit", "message"),
    [
        ("compartment c = 1; species X in c = 5; X => ; X", {}, "nothing makes grow"),
        ("compartment c; c := 1 + time; species X in c = 5; X => ; X", {}, "does not halve it"),
        ("R: => X; 1; X = 0", {"R": 1}, "under way at a division"),
    ],
)
def test_a_division_warns_of_what_it_cannot_share_out(text, edit, message):
    model = model_from(text).with_division("time >= 1")
    for reaction, delay in edit.items():
        model = model.with_delay(reaction, delay)
    assert message in str(ssa.simulate(model, t_end=2, scale=1).provenance["warnings"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda it: it.with_reaction("R", "X -> Q", "1"), 'new={"Q": 0}'),
        (lambda it: it.with_reaction("R", "X <-> ", "1"), "add two reactions"),
        (lambda it: it.with_reaction("R", "X + -> ", "1"), "species is missing"),
        (lambda it: it.with_reaction("R", "X", "1"), "Write the equation like"),
        (lambda it: it.with_reaction("R", " -> ", "1"), "no species"),
        (lambda it: it.with_reaction("k", "X -> ", "1"), "already has k"),
        (lambda it: it.with_reaction("R", "X -> ", "k", new={"k": 1}), "already has k"),
        (lambda it: it.with_reaction("9R", "X -> ", "1"), "cannot be the id"),
        (lambda it: it.with_reaction("make", "-> X", "2*make"), "cycle"),
        (lambda it: it.with_reaction("R", "X -> ", "firings(make)"), "cannot read firings"),
        (lambda it: it.with_reaction("R", "X -> ", "normal(0, 1)"), "only in the assignments"),
        (lambda it: it.with_event("normal(0, 1) > 0", {"X": 0}), "only in the assignments"),
        (lambda it: it.with_event("time > 1", {"X": 0}, every=0), "every must be positive"),
        (lambda it: it.with_input("k", 1).with_event("time > 1", {"k": 0}), "k is an input"),
        (lambda it: it.with_reaction("R", "X -> ", "g*X"), "needs a value in new"),
        (lambda it: it.with_reaction("R", "X -> ; k", "1"), "only species and numbers"),
        (lambda it: it.without("make.reverse"), "one direction"),
        (lambda it: it.with_input("k", np.sin), "Python function"),
        (lambda it: it.with_input("k", np.zeros((3, 2))), "transpose"),
        (lambda it: it.without("mace"), "Did you mean make"),
        (lambda it: it.with_input("k", "2*k"), "reads k itself"),
        (lambda it: it.with_input("k", None), "finite number"),
        (lambda it: it.with_input("k", [1, 2, 3]), "a pair"),
        (lambda it: it.with_input("k", ([0, 1], [1])), "2 times and 1 values"),
        (lambda it: it.with_input("k", ([0, 1, 1], [1, 2, 3])), "time 1 twice"),
        (lambda it: it.with_input("k", pd.Series([1, np.nan])), "Number 2 of the values"),
        (
            lambda it: it.with_input("k", pd.Series([1], pd.to_datetime(["2020"]))),
            "list of numbers",
        ),
        (lambda it: it.with_input("k", {"a": [1], "b": [1], "c": [1]}), "two columns"),
        (lambda it: it.with_burst("lose", stats.geom(0.5)), "makes no species"),
        (lambda it: it.with_burst("make", stats.expon()), "discrete"),
        (lambda it: it.with_burst("make", stats.randint(-1, 3)), "whole numbers from 0"),
        (lambda it: it.with_burst("make", stats.zipf(1.5)), "spreads over"),
        (lambda it: it.with_division("X > 1", keep=["k"]), "no species or compartment"),
        (lambda it: it.with_hysteresis(5), "from 0 to below 1"),
        (lambda it: it.with_continuous("k"), "no species"),
        (lambda it: it.with_continuous("X").with_delay("make", 1), "smooth flow"),
        (lambda it: it.with_clock("make", stats.gamma(2)).with_continuous("X"), "smooth flow"),
    ],
)
def test_a_bad_edit_says_what_is_wrong(edit, message):
    with pytest.raises(ValueError) as error:
        edit(model_from(BIRTH_DEATH))
    assert message in str(error.value)


def test_a_period_that_time_cannot_show_is_refused():
    model = ssa.load("=> X; 1; X = 0").with_event("time >= 1", {"X": 0}, every=1e-20)
    with pytest.raises(ValueError, match="repeats every 1e-20, which cannot be told"):
        ssa.simulate(model, 2)
