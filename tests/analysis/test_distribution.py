"""`distribution` against formulas and plain dense solutions. Nothing here is sampled."""

import itertools
import json
import warnings

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats
from standard_problems import IMMIGRATION, TELEGRAPH, poisson_beta

import sbml_ssa as ssa
from sbml_ssa.analysis.master.evolution import Evolution

#: The rounding error of the formulas themselves.
NOISE = 2e-12


def distance(array, exact):
    """The total absolute error of one species' array, with what lies beyond it."""
    wanted = exact(array[array.dims[0]].to_numpy())
    return np.abs(array.to_numpy() - wanted).sum() + max(1 - wanted.sum(), 0)


def assert_within_error(array, exact, tolerance=1e-6):
    assert distance(array, exact) <= float(array.error) + NOISE
    assert float(array.error) <= tolerance


def assert_poisson(model, times, means, **arguments):
    found = ssa.distribution(model, "X", times, **arguments)
    for time, mean in zip(times, means, strict=True):
        assert_within_error(found.sel(time=time), stats.poisson(mean).pmf)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-10])
def test_the_telegraph_gene_is_poisson_beta(tolerance):
    model, exact = ssa.load(TELEGRAPH), lambda m: poisson_beta(m, 0.5, 1.5, 60)
    stationary = ssa.distribution(model, "M", tolerance=tolerance)
    assert stationary.dims == ("M",) and stationary["M"][0] == 0
    assert_within_error(stationary, exact, tolerance)
    late = ssa.distribution(model, "M", 300, tolerance=tolerance)
    assert_within_error(late.sel(time=300), exact, tolerance)
    held = ssa.distribution(model, "M", [0, 2], start="stationary", tolerance=tolerance)
    assert_within_error(held.sel(time=2), exact, tolerance)


def test_the_two_stage_gene_has_its_moments():
    text = "=> M; 10; => P; 2*M; M => ; M; P => ; 0.4*P; M = 0; P = 0"
    joint = ssa.distribution(ssa.load(text), ["M", "P"], tolerance=1e-9)
    m, p = joint["M"] - 10, joint["P"] - 50
    moments = [float((joint * each).sum()) for each in (m, p, m * m, m * p, p * p)]
    assert moments == pytest.approx([0, 0, 10, 20 / 1.4, 50 * (1 + 2 / 1.4)], abs=1e-5)
    marginal = joint.sum("P")
    assert_within_error(marginal, stats.poisson(10).pmf, 1e-9)


def random_network(rng):
    """Antimony text, and its generator on every state with up to a fixed number of molecules."""
    most, names = 13, "ABC"
    laws = [
        ("{k}*{a}", lambda k, a, b: k * a),
        ("{k}*{a}*{b}/5", lambda k, a, b: k * a * b / 5),
        ("{k}*{a}/(1 + {b}^2/4)", lambda k, a, b: k * a / (1 + b**2 / 4)),
        ("{k}*{a}^2/(9 + {a}^2)", lambda k, a, b: k * a**2 / (9 + a**2)),
    ]
    states = [s for s in itertools.product(range(most + 1), repeat=3) if sum(s) <= most]
    index, lines = {state: i for i, state in enumerate(states)}, []
    matrix = np.zeros((len(states),) * 2)
    for number in range(6):
        k, (a, b) = (
            float(f"{10 ** rng.uniform(-1, 1 + 3 * (number == 5)):.3g}"),
            rng.permutation(3)[:2],
        )
        change = np.zeros(3, int)
        if number < 2:
            change[a], equation = 1, f"=> {names[a]}"
            text, law = f"piecewise({k}, A + B + C < {most}, 0)", None
        else:
            change[a], change[b] = -1, rng.integers(2)
            equation, (text, law) = f"{names[a]} => {names[b] * change[b]}", laws[rng.integers(4)]
        lines.append(f"{equation}; {text.format(k=k, a=names[a], b=names[b])}")
        for state in states:
            rate = k * (sum(state) < most) if law is None else law(k, state[a], state[b])
            if rate > 0:
                matrix[index[tuple(state + change)], index[state]] += rate
                matrix[index[state], index[state]] -= rate
    return "\n".join([*lines, "species A = 2, B = 3, C = 1"]), states, matrix, index[2, 3, 1]


@pytest.mark.parametrize("seed", range(16))
def test_the_true_error_never_exceeds_the_bound(seed):
    rng = np.random.default_rng(seed)
    text, states, matrix, first = random_network(rng)
    model, step = ssa.load(text), 10 ** rng.uniform(-1, 1)
    propagator = linalg.expm(step * matrix)
    for tolerance in (0.3, 1e-3, 1e-8):
        found = ssa.distribution(model, list("ABC"), [step, 2 * step], tolerance=tolerance)
        exact = np.eye(len(states))[first]
        for layer in found:
            exact, whole = propagator @ exact, np.zeros((14, 14, 14))
            whole[tuple(np.transpose(states))] = exact
            whole[tuple(map(slice, layer.shape))] -= layer.to_numpy()
            assert np.abs(whole).sum() <= float(layer.error) + 1e-10 <= tolerance + 1e-10


@pytest.mark.parametrize("tolerance", [0.1, 1e-4, 1e-8])
def test_the_bound_holds_while_a_set_moves_and_is_pruned(tolerance):
    """A and B are independent and Poisson, and their means solve a linear ODE."""
    model = ssa.load("=> A; 80; A => B; 2*A; B => ; B; A = 0; B = 0")
    found = ssa.distribution(model, ["A", "B"], [0.5, 40], tolerance=tolerance)
    for layer in found:
        t = float(layer.time)
        means = 40 * (1 - np.exp(-2 * t)), 80 * (1 - np.exp(-t)) ** 2
        exact = np.outer(
            *(stats.poisson.pmf(layer[d], m) for d, m in zip("AB", means, strict=True))
        )
        missed = np.abs(layer.to_numpy() - exact).sum() + 1 - exact.sum()
        assert missed <= float(layer.error) + NOISE <= tolerance + NOISE


def test_a_stiff_model_takes_long_steps():
    model = ssa.load("A => B; 1e7*A; B => A; 1e7*B; => A; 10; B => ; 2*B; A = 0; B = 0")
    rates = np.array([[-1e7, 1e7, 10], [1e7, -1e7 - 2, 0], [0, 0, 0]])
    found = ssa.distribution(model, "A", [1, 100])
    for layer in found:
        mean = linalg.expm(rates * min(float(layer.time), 40))[0, 2]
        assert distance(layer, stats.poisson(mean).pmf) <= float(layer.error) + 1e-7 <= 1.1e-6


def test_a_start_far_from_rest_is_skipped_only_if_it_is_forgotten():
    text = "Off => On; Off; On => Off; 3*On; => A; 9e4; A => ; A; A = 0; Off = 1; On = 0"
    far = ssa.load(text)
    found = ssa.distribution(far, ["On", "A"], max_states=30_000)
    assert found.sum("A").to_numpy() == pytest.approx([0.75, 0.25])
    assert distance(found.sum("On"), stats.poisson(9e4).pmf) < 1e-6
    # The gene is lost for good unless its first molecule comes first, so the start matters.
    race = "G => ; piecewise(2e4*G, A < 1, 0); => A; 2e4; A => ; A; G = 1; A = 0"
    kept = ssa.distribution(ssa.load(race), "G", tolerance=1e-3).sel(G=1)
    assert kept == pytest.approx(0.5, abs=1e-3)


def test_three_dimensions_are_solved_by_iterations():
    model = ssa.load("=> A; 10; A => B; A; B => C; 2*B; C => ; C; A = 0; B = 0; C = 0")
    found = ssa.distribution(model, "C", tolerance=1e-3)
    assert_within_error(found, stats.poisson(10).pmf, 1e-3)


def test_conserved_and_unread_species_add_no_states():
    text = "A => B; A; B => A; 3*B; => Waste; 1e6*A; A = 1000; B = 0; Waste = 0"
    found = ssa.distribution(ssa.load(text), "B")
    assert_within_error(found, stats.binom(1000, 0.25).pmf)
    assert json.loads(found.attrs["provenance"])["states"] <= 1001


def test_sums_names_scale_and_large_counts():
    model = ssa.load('A => B; A; A = 2; B = 0; B is "bound form"; total := A + B')
    assert ssa.distribution(model, "total", 1, scale=10).sel(time=1, total=20) == pytest.approx(1)
    found = ssa.distribution(model, "bound form", 1, scale=10).sel(time=1)
    assert_within_error(found, stats.binom(20, 1 - np.exp(-1)).pmf)
    assert ssa.distribution(model, times=1).dims == ("time", "A", "B")
    far = ssa.distribution(ssa.load("=> X; 3; X = 1e12"), "X", 1).sel(time=1)
    assert_within_error(far, stats.poisson(3, loc=10**12).pmf)


def immigrants(rate, time, breaks=()):
    """The Poisson mean for production at `rate(t)` and decay at rate 1."""
    points = [each for each in breaks if each < time] or None
    survivors = lambda t: rate(t) * np.exp(t - time)  # noqa: E731
    return integrate.quad(survivors, 0, time, points=points, epsabs=1e-12, epsrel=1e-13, limit=500)[
        0
    ]


VARYING = {
    "20*(1 + sin(3*time))": (lambda t: 20 * (1 + np.sin(3 * t)), ()),
    "max(0, 20*cos(time))": (lambda t: max(0, 20 * np.cos(t)), (np.pi / 2, 1.5 * np.pi)),
    "piecewise(1e4, time > 4 && time < 4.001, 1)": (
        lambda t: 1 + 9999 * (4 < t < 4.001),
        (4, 4.001),
    ),
    "5000*exp(-((time - 4)/0.002)^2)": (
        lambda t: 5000 * np.exp(-(((t - 4) / 0.002) ** 2)),
        (3.98, 4, 4.02),
    ),
    "3*floor(time)": (lambda t: 3 * np.floor(t), (1, 2, 3, 4)),
    "10*sqrt(time)": (lambda t: 10 * np.sqrt(t), ()),
    "u; u' = 1 - u; u = 30": (lambda t: 1 + 29 * np.exp(-t), ()),
    "piecewise(9, u < 0.5, 1); u' = -u; u = 1": (lambda t: 1 + 8 * (t > np.log(2)), (np.log(2),)),
}


@pytest.mark.parametrize("law", VARYING)
def test_rates_that_vary_in_time(law):
    model, (rate, breaks) = ssa.load(f"X => ; X; X = 0; => X; {law}"), VARYING[law]
    found = ssa.distribution(model, "X", [2, 5])
    for layer in found:
        mean = immigrants(rate, float(layer.time), breaks)
        assert distance(layer, stats.poisson(mean).pmf) <= float(layer.error) + 1e-9 <= 1.001e-6


def test_stiff_rates_that_vary_in_time():
    text = "A => B; 1e6*(1.1 + sin(time))*A; B => A; 1e6*B; B => ; B; A = 30; B = 0"
    rates = lambda t, y=None: np.array(  # noqa: E731
        [[-1e6 * (1.1 + np.sin(t)), 1e6], [1e6 * (1.1 + np.sin(t)), -1e6 - 1]]
    )
    one = integrate.solve_ivp(
        lambda t, y: rates(t) @ y, (0, 3), [1, 0], "Radau", jac=rates, rtol=1e-10, atol=1e-12
    )
    found = ssa.distribution(ssa.load(text), "A", 3).sel(time=3)
    assert (
        distance(found, stats.binom(30, one.y[0, -1]).pmf) <= float(found.error) + 1e-8 <= 1.01e-6
    )


def test_a_law_that_compares_time_with_a_count():
    """The second molecule can only be made after time 1, and no third before time 2."""
    found = ssa.distribution(ssa.load("=> X; piecewise(1, time > X, 0); X = 0"), "X", 2).sel(time=2)
    one = (1 - np.exp(-1)) * np.exp(-1) + np.exp(-2)
    assert found.to_numpy() == pytest.approx([np.exp(-2), one, 1 - np.exp(-2) - one], abs=1e-6)


def test_a_stationary_start_comes_before_the_events_at_zero():
    model = ssa.load(IMMIGRATION).with_event("time >= 0", {"k": 30})
    assert_poisson(model, [0, 1], [10, 30 - 20 * np.exp(-1)], start="stationary")


def test_events_at_set_times():
    model = ssa.load(IMMIGRATION + "; at 1 after time > 1: k = 2*k; at time >= 3: X = 0")
    before = 10 * (1 - np.exp(-2))
    assert_poisson(
        model, [2, 2.5, 3, 4], [before, 20 + (before - 20) / np.e**0.5, 0, 20 - 20 / np.e]
    )


def test_a_sample_comes_after_an_instant_and_before_what_follows_it():
    doses = {"time >= 0.1*3": 1, "time > 0.3": 10, "rem(time, 0.1) == 0 && time > 0": 100}
    events = (f"at {when}, fromTrigger=false: X = X + {dose}" for when, dose in doses.items())
    model = ssa.load("; ".join(["=> X; 0; X = 0", *events]))
    found = ssa.distribution(model, "X", [0.25, 0.3, 0.35, 1])
    assert found.idxmax("X").values.tolist() == [200, 301, 311, 1011]


def test_draws_and_fractions_in_events_branch():
    halved = ssa.load(IMMIGRATION + "; at time >= 1: X = binomial(X, 0.25)")
    assert_poisson(halved, [1], [2.5 * (1 - np.exp(-1))])
    rounded = ssa.load("=> X; 0; X = 13").with_event("time >= 1", {"X": "X/4"})
    assert ssa.distribution(rounded, "X", 1).values[0, 3:] == pytest.approx([0.75, 0.25])
    text = "=> X; 0; X = 1; at time > 1, priority=1, fromTrigger=false: X = X*2"
    tied = ssa.load(text + "; at time > 1, priority=1, fromTrigger=false: X = X + 1")
    assert ssa.distribution(tied, "X", 2).values[0, 3:] == pytest.approx([0.5, 0.5])


def test_events_on_counts():
    wrapped = ssa.load("=> X; 7; X = 0; at X >= 5: X = 0")
    exact = stats.poisson.pmf(np.arange(100), 14).reshape(-1, 5).sum(axis=0)
    assert_within_error(ssa.distribution(wrapped, "X", 2).sel(time=2), exact.__getitem__)
    assert ssa.distribution(wrapped, "X").to_numpy() == pytest.approx(np.full(5, 0.2))
    stopped = ssa.load("=> X; k; X = 0; k = 7; at X >= 5: k = 0")
    found = ssa.distribution(stopped, "X", 1).sel(time=1)
    assert_within_error(
        found, lambda x: np.where(x < 5, stats.poisson.pmf(x, 7), stats.poisson.sf(4, 7))
    )


def rising_threshold(resets):
    """Births at rate 2 to t = 3, under a threshold of 3, 4, 5 and then 6. State 6 has met it."""
    p = np.eye(7)[0]
    for threshold, span in zip((3, 4, 5, 6), np.diff([0, 0.5, 4 / 3, 13 / 6, 3]), strict=True):
        generator = np.zeros((7, 7))
        for n in range(threshold):
            generator[n, n] = -2
            generator[n, n + 1 if n + 1 < threshold else 0 if resets else 6] = 2
        p = p @ linalg.expm(generator * span)
    return p


def test_a_threshold_that_rises_with_time_is_followed():
    model, condition = ssa.load("substanceOnly species X = 0; => X; 2"), "X >= 1.2*(2 + time)"
    passage = ssa.first_passage(model, condition, times=[3], method="master-equation", rtol=1e-5)
    assert passage["probability"].item() == pytest.approx(rising_threshold(False)[6], abs=1e-5)
    found = ssa.distribution(model.with_event(condition, {"X": 0}), "X", times=[3])
    assert found.values[0] == pytest.approx(rising_threshold(True)[:6], abs=1e-6)


def test_a_threshold_that_only_a_cascade_of_events_meets_is_followed():
    """X = 1 at once becomes 9, which becomes 5 before time 1, and stays 9 after it."""
    model = ssa.load("substanceOnly species A = 1, X = 0; A => X; A")
    model = model.with_event("X == 1", {"X": 9}).with_event("X >= 8 + time", {"X": 5})
    found = ssa.distribution(model, "X", times=[2]).sel(time=2, X=[0, 5, 9])
    assert found.values == pytest.approx(np.diff([0, *np.exp([-2, -1, 0])])[[0, 2, 1]], abs=1e-6)


def mean_of(found, name="X"):
    return (found * found[name]).sum().item()


def test_a_stationary_distribution_comes_after_an_event_on_constants():
    model = ssa.load("=> X; k; X => ; X; X = 0; k = 2; dose = 1").with_event("dose > 0", {"k": 10})
    assert mean_of(ssa.distribution(model, "X")) == pytest.approx(10)
    assert ssa.log_likelihood(model, {"X": [7]}) == pytest.approx(stats.poisson(10).logpmf(7))


@pytest.mark.parametrize("level", [0.95, 0.999])
def test_brief_windows_of_a_condition_on_a_rate_rule_are_found(level):
    model = ssa.load(f"=> X; piecewise(1, sin(phase) > {level}, 0); X = 0; phase = 0; phase' = 1")
    found = ssa.distribution(model, "X", times=[100])
    assert mean_of(found) == pytest.approx(16 * 2 * np.arccos(level), rel=1e-5)


def test_a_kink_that_is_tied_in_one_state_takes_few_steps(monkeypatch):
    """From 5 molecules the first is lost at the rate 4/V, and at 4 the two sides are equal."""
    steps, step = itertools.count(), Evolution._try_step

    def counted(*arguments):
        assert next(steps) < 2000
        return step(*arguments)

    monkeypatch.setattr(Evolution, "_try_step", counted)
    model = ssa.load("X => ; min(X/V, 4/V); X = 5; V = 1; V' = V/10")
    found = ssa.distribution(model, "X", times=[1])
    assert found.sel(X=5).item() == pytest.approx(np.exp(-40 * (1 - np.exp(-0.1))), abs=1e-6)


GENE_ON = "Off = 1; On = 0; X = 0; u = 0; u' = 1; Off => On"


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        (
            f"{GENE_ON}; 0.1*Off; => X; 100*exp(-((time - 7.3*On + 5)/0.01)^2)",
            np.pi**0.5 * (1 - np.exp(-0.23)),
        ),
        (f"{GENE_ON}; Off; => X; max(0, 50*On - 500*(u - 37.3)^2)", 200 / 3 * 0.1**0.5),
    ],
)
def test_a_pulse_that_only_some_states_have_is_found(text, mean):
    assert mean_of(ssa.distribution(ssa.load(text), "X", times=[100])) == pytest.approx(mean, 1e-4)


def test_bursts_give_a_negative_binomial():
    bursty = ssa.load(IMMIGRATION).with_values({"k": 2}).with_burst("make", stats.geom(0.2, loc=-1))
    assert_within_error(ssa.distribution(bursty, "X"), stats.nbinom(2, 0.2).pmf)
    assert_within_error(ssa.distribution(bursty, "X", 40).squeeze(), stats.nbinom(2, 0.2).pmf)
    one = ssa.load("G => 2 X; 50*G; G = 1; X = 0").with_burst("_J0", stats.poisson(3))
    sizes = ssa.distribution(one, "X").to_numpy()[::2]
    assert sizes == pytest.approx(stats.poisson.pmf(np.arange(len(sizes)), 3), abs=1e-6)
    rare = ssa.first_passage(one, "X >= 60", [1], method="master-equation")
    assert rare["probability"].item() == pytest.approx(stats.poisson.sf(29, 3), rel=1e-4, abs=0)


def test_tables_repeats_and_divisions():
    model = ssa.load(IMMIGRATION)
    table = [0, 1, 2], [0, 30, 5]
    for hold, rate in (
        (False, lambda t: np.interp(t, *table)),
        (True, lambda t: table[1][min(int(t), 2)]),
    ):
        found = ssa.distribution(model.with_input("k", table, hold=hold), "X", 3).squeeze()
        assert distance(found, stats.poisson(immigrants(rate, 3, (1, 2))).pmf) < 1e-6
    emptied = model.with_event("time >= 1", {"X": 0}, every=2)
    assert_poisson(emptied, [4.5, 5], [10 - 10 * np.exp(-1.5), 0])
    halved = model.with_values({"g": 0}).with_division("time >= 1")
    assert_poisson(halved, [2], [15])


def test_hysteresis_and_the_executions_of_an_event():
    """The event can fire again only once X has been 0, not when it has been 1."""
    model = ssa.load("=> X; piecewise(3, X < 2, 0); X => ; X; X = 0; E: at X >= 2: n = 1; n = 0")
    found = ssa.distribution(model.with_hysteresis(0.6), "firings(E)", 2).squeeze()
    # Armed at 0 and 1, and then disarmed at 2 and 1, for each number of executions.
    armed = np.array([[-3, 1, 0, 1], [3, -4, 0, 0], [0, 0, -2, 3], [0, 0, 2, -4]])
    firing = np.zeros((4, 4))
    firing[2, 1] = 3
    matrix = np.kron(np.eye(12), armed) + np.kron(np.eye(12, k=-1), firing)
    exact = linalg.expm(2 * matrix)[:, 0].reshape(12, 4).sum(axis=1)
    assert found.to_numpy()[:5] == pytest.approx(exact[:5], abs=1e-6)


def test_a_continuous_species_may_drive_counts():
    model = ssa.load("=> X; A; X => ; X; fill: => A; 3; A => ; 2*A; X = 0; A = 20")
    for edited, level in ((model, 1.5), (model.with_burst("fill", stats.poisson(4)), 6)):
        found = ssa.distribution(edited.with_continuous("A"), "X", 2).squeeze()
        mean = immigrants(lambda t, a=level: a + (20 - a) * np.exp(-2 * t), 2)
        assert distance(found, stats.poisson(mean).pmf) < 1e-6


def test_the_long_run_weighs_each_end_by_its_chance():
    moran = ssa.load("A + B => 2 A; 1.1*A*B; A + B => 2 B; A*B; A = 3; B = 57")
    fixed = (1 - 1.1**-3) / (1 - 1.1**-60)
    assert ssa.distribution(moran, "A").sel(A=[0, 60]).values == pytest.approx([1 - fixed, fixed])


def test_a_mode_beyond_a_deep_valley_is_found():
    """Schlögl's model starts in its minor mode, behind a valley of under 1e-20."""
    birth, death = "2 + 1500*X^4/(300^4 + X^4)", "X"
    model = ssa.load(f"=> X; {birth}; X => ; {death}; X = 0")
    x = np.arange(2500.0)
    logarithms = np.append(0, np.cumsum(np.log((2 + 1500 * x**4 / (300**4 + x**4)) / (x + 1))))
    exact = special.softmax(logarithms)
    assert exact[100] < 1e-20 * exact[2] and exact[1000:].sum() > 0.99
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = ssa.distribution(model, "X")
    assert said or distance(found, exact.__getitem__) < 1e-6
    assert all("can also rest at X = 1500" in str(each.message) for each in said)


def test_a_mode_beyond_a_shallower_valley_gets_its_weight():
    model = ssa.load("=> X; 3 + 200*X^4/(62^4 + X^4); X => ; X; X = 0")
    x = np.arange(600.0)
    logarithms = np.append(0, np.cumsum(np.log((3 + 200 * x**4 / (62**4 + x**4)) / (x + 1))))
    exact = special.softmax(logarithms)
    assert exact[:40].min() < 1e-12 * exact[3] and exact[100:].sum() > 0.99
    assert_within_error(ssa.distribution(model, "X"), exact.__getitem__)


def test_choices_are_told_as_in_a_run():
    with pytest.warns(ssa.ModelWarning, match="drain was positive when a firing"):
        found = ssa.distribution(ssa.load("drain: X => ; 5; X = 2"), "X", 1)
    assert found.sel(X=0) == pytest.approx(stats.poisson.sf(1, 5), abs=1e-6)
    with pytest.warns(ssa.ModelWarning, match="rounded"):
        ssa.distribution(ssa.load("X => ; X; X = 200.4"), "X", 1)


def test_a_fault_counts_only_where_the_model_gets():
    far = ssa.load("=> X; 1; X => ; X*sqrt(60 - X)/7; X = 0")
    assert float(ssa.distribution(far, "X", 5).sum()) == pytest.approx(1, abs=1e-6)
    with pytest.raises(ssa.SimulationError, match="law of bad is not a finite number at X = 4"):
        ssa.distribution(ssa.load("=> X; 5; bad: X => ; X*sqrt(3 - X); X = 0"), "X", 5)
    with pytest.raises(ssa.SimulationError, match="Event take fails"):
        ssa.distribution(ssa.load(IMMIGRATION + "; take: at time > 1: X = X - 5"), "X", 2)


PLAIN = ssa.load(IMMIGRATION)
REFUSED = {
    "make has a delay": lambda: PLAIN.with_delay("make", 1),
    "decay has a clock": lambda: PLAIN.with_clock("decay", stats.gamma(2)),
    "k changes continuously and depends on counts": lambda: ssa.load(IMMIGRATION + "; k' = -X"),
    "A changes continuously and depends on counts": lambda: ssa.load(
        "=> X; A; B => A; 5; X = 0; A = 1; B = 9"
    ).with_continuous("A"),
    "reads the past of X": lambda: ssa.load(IMMIGRATION + "; => X; 1/(1 + delay(X, 1))"),
    "of half is a fraction": lambda: ssa.load(IMMIGRATION + "; half: => 0.5 X; 1"),
    "Event E has a delay": lambda: ssa.load(IMMIGRATION + "; E: at 1 after X > 3: X = 0"),
    "draws from normal": lambda: ssa.load(IMMIGRATION + "; at time > 1: k = normal(9, 1)"),
    "value of g is drawn at random": lambda: PLAIN.with_values({"g": stats.lognorm(0.3)}),
    "E fires at a random time": lambda: ssa.load(IMMIGRATION + "; E: at X > 3: k = time"),
    "of k is drawn at random": lambda: ssa.load(IMMIGRATION + "; k = uniform(1, 2)"),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_has_no_master_equation_is_refused_by_name(reason):
    with pytest.raises(ssa.UnsupportedError, match=reason):
        ssa.distribution(REFUSED[reason](), "X", 2)


def test_what_remembers_the_past_is_refused():
    for remembered in ("peak(X)", "integral(X)"):
        with pytest.raises((ssa.UnsupportedError, ValueError), match=r"peak|integral"):
            ssa.distribution(PLAIN, remembered, 2)


def test_what_does_not_bear_on_the_question_is_not_refused():
    model = ssa.load(IMMIGRATION + "; later: => Y; X; Y = 0; z' = X; z = 0").with_delay("later", 1)
    assert_poisson(model, [1], [10 * (1 - np.exp(-1))])


def test_what_is_too_large_is_refused_with_its_size():
    with pytest.raises(ssa.UnsupportedError, match=r"reached [\d,]+ of them.*larger max_states"):
        ssa.distribution(ssa.load(TELEGRAPH), "M", 10, max_states=50)
    predators = "R => 2 R; R; R + F => 2 F; R*F/1e8; F => ; F; R = 5e7; F = 5e7"
    with pytest.raises(ssa.UnsupportedError, match="would need over"):
        ssa.distribution(ssa.load(predators), "R", 10)
    with pytest.raises(ssa.UnsupportedError, match="no stationary distribution"):
        ssa.distribution(ssa.load("=> X; 1; X = 0"), "X")
    with pytest.raises(ssa.UnsupportedError, match="depends on time"):
        ssa.distribution(ssa.load("=> X; 1 + sin(time); X => ; X; X = 0"), "X")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"species": "Y"}, "Y"),
        ({"species": ["X", "X"]}, "twice"),
        ({"species": []}, "species must be"),
        ({"times": [2, 1]}, "increase"),
        ({"times": [-1]}, "negative"),
        ({"tolerance": 0}, "tolerance must be"),
        ({"start": "steady"}, "start must be"),
        ({"max_states": 0.5}, "max_states must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ssa.distribution(PLAIN, **{"species": "X", **arguments})
