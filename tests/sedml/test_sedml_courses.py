"""Single steps, steady states, rates of change, scales and draws, against formulas."""

from pathlib import Path

import numpy as np
import pytest
from archives import (
    DIRECT,
    TIME,
    K,
    N,
    S,
    course,
    document,
    generator,
    listed,
    math,
    model,
    packed,
    path,
    repeated,
    run,
    run_file,
    set_value,
    task,
    vector,
)  # fmt: skip
from command import command
from numpy.testing import assert_allclose, assert_array_equal

T = np.linspace(0, 2, 5)
X, Y = path("species", "X"), path("species", "Y")
PARTICLES = f'target="{X}" symbol="KISAO:0000837"'


def simulation(tag, kisao, extra="", id="sim"):
    return f'<{tag} id="{id}" {extra}><algorithm kisaoID="KISAO:{kisao:07d}"/></{tag}>'


def step(size, id="sim"):
    return simulation("oneStep", 88, f'step="{size}"', id)


STEADY = simulation("steadyState", 282)


def close(found, expected):
    assert_allclose(np.squeeze(found), expected, rtol=1e-6, atol=1e-9)


def test_stochastic_steps_go_on_from_one_another(tmp_path):
    out = run_file(Path(__file__).parents[1] / "faults" / "one-step.omex", tmp_path)
    rows = out.rows("s.sedml/r")
    assert_array_equal(rows["t"].ravel(), np.arange(1, 11) / 2)
    gains = np.diff(rows["X"].ravel(), prepend=0)
    assert gains.min() >= 0
    assert len(set(gains)) > 1  # each step has its own draws
    assert abs(gains.sum() - 50) < 5 * 50**0.5  # Poisson(50): fails twice in 10^6


def test_a_concentration_that_each_repeat_sets_holds_in_a_growing_compartment(tmp_path):
    antimony = "compartment c = 1; c' = 1; species S in c = 5; S => ; c*S"
    tasks = [task(), repeated(vector(1, 1, 1), set_value(S, "5"), reset=False)]
    out = run(tmp_path, document([], [course(end=1, steps=2)], tasks, of="rep", S=S), antimony)
    close(out["S"][..., 0], [5, 5, 5])


def test_steps_see_the_time_and_what_is_set_between_them(tmp_path):
    antimony = "species X = 0; => X; k*time; k = 0; z = 0; at time >= 1: z = 1"
    tasks = [task(), repeated(vector(*[1] * 5, *[3] * 5), set_value(K, "r"), reset=False)]
    shown = {"time": TIME, "X": X, "z": path("parameter", "z")}
    out = run(tmp_path, document([], [step(0.1)], tasks, of="rep", **shown), antimony)
    t = np.arange(1, 11) / 10
    assert_array_equal(out["time"].ravel(), t)
    close(out["X"], np.where(t <= 0.5, t**2 / 2, 1.5 * t**2 - 0.25))
    assert_array_equal(out["z"].ravel(), t >= 1)


def test_a_step_follows_a_time_course_and_a_reset_starts_at_zero(tmp_path):
    tasks = [task(), task("u", simulation="one"), repeated(vector(0, 0), subtasks=["u", "t", "u"])]
    out = run(tmp_path, document([], [course(), step(1, "one")], tasks, of="rep", t=TIME, S=S))
    assert_array_equal(out["t"][:, [0, 2], 0], [[1, 3]] * 2)
    close(out["S"][:, 2, 0], 5 * np.exp(-2))


@pytest.mark.parametrize(
    ("antimony", "x", "y"),
    [
        ("=> X; 6; X => Y; 2*X; Y => ; Y^2; X = 0; Y = 0", 3, 6**0.5),
        ("X -> Y; 3*X - Y; X = 7; Y = 1", 2, 6),
        ("2 X -> Y; 1e9*X^2 - Y; X = 3e-9; Y = 0", 1e-9, 1e-9),
        (
            "compartment c = 4; species X in c = 0, Y in c = 1; => X; 8; X => ; X; Y' = X - 2*Y",
            8,
            4,
        ),
        ("X => Y; 1e7*X; Y => ; 1e-5*Y; => X; 1; X = 1; Y = 1", 1e-7, 1e5),
        ("X + Y => ; X*Y; X = 5; Y = 2", 3, 0),
        # Each has a continuum of steady states. In the epidemic, ln(X/X0) = 2 (X - X0 - Y0).
        ("Z => X; Z; Z => Y; 3*Z; Z = 8; X = 0; Y = 0", 2, 6),
        ("X + Y => 2 Y; 2*X*Y; Y => ; Y; X = 0.99; Y = 0.01", 0.1997960323, 0),
        ("species $X = 2, Y; Y := 3*X", 2, 6),
    ],
)
def test_steady_states(tmp_path, antimony, x, y):
    out = run(tmp_path, document(simulations=[STEADY], X=X, Y=Y), antimony)
    assert_allclose([out["X"], out["Y"]], [[x], [y]], rtol=1e-7, atol=1e-10 * x)
    assert not any("unstable" in warning for warning in out.warnings)


def test_a_scan_finds_the_steady_state_inside_an_oscillation_and_says_so(tmp_path):
    brusselator = "=> X; 1; 2 X + Y => 3 X; X^2*Y; X => Y; k*X; X => ; X; X = 2; Y = 1; k = 1"
    tasks = [task(), repeated(vector(1, 3, 5), set_value(K, "r"), reset=False)]
    out = run(tmp_path, document([], [STEADY], tasks, of="rep", X=X, Y=Y), brusselator)
    close([out["X"], out["Y"]], [[1, 1, 1], [1, 3, 5]])
    assert "unstable" in out.entry("tasks", "rep")["output"]
    assert "unstable" not in out.entry("tasks", "t")["output"]


def test_a_time_course_goes_on_from_a_steady_state(tmp_path):
    kick = f'<subTask task="u">{listed("Changes", set_value(K, "0"))}</subTask>'
    tasks = [task(), task("u", simulation="c"), repeated(vector(0), subtasks=["t", kick])]
    sedml = document([], [STEADY, course("c")], tasks, of="rep", X=X)
    close(run(tmp_path, sedml, "=> X; k; X => ; X; k = 4; X = k/8")["X"][0, 1], 4 * np.exp(-T))


@pytest.mark.parametrize(
    ("kind", "antimony", "message"),
    [
        (STEADY, "=> X; 1; X = 0", "no steady state was found"),
        (STEADY, "=> X; time; X => ; X; X = 0", "depend on time"),
        (simulation("steadyState", 29), "X => ; X; X = 1", "a steady state by KISAO_0000029"),
        (course(kisao=282), "X => ; X; X = 1", "no ODE or Gillespie-like method"),
        (step(-1), "X => ; X; X = 1", "must not be negative"),
    ],
)
def test_what_cannot_be_simulated(tmp_path, kind, antimony, message):
    assert message in run(tmp_path, document(simulations=[kind], X=X), antimony).failures[0]


def test_rates_of_change(tmp_path):
    antimony = """
        compartment cell = 2; cell' = 1; species S in cell = 5, R in cell = 1; R' = 3
        loss: S => ; cell*k*S; k = 0.5; y := sin(time) * exp(cell) + max(time, 0.7)^2
    """
    amount, size = 10 * np.exp(-T / 2), 2 + T
    rate, r = 'term="KISAO:0000834" symbol2="KISAO:0000832"', path("species", "R")
    of_concentration = -amount / 2 / size - amount / size**2
    cases = [
        (f'target="{S}" {rate}', of_concentration),
        (f'target="{S}" dimensionTerm="KISAO:0000834" symbol2="KISAO:0000832"', of_concentration),
        (f'target="{S}" term="KISAO:0000652"', of_concentration),
        (f'target="{S}" symbol="KISAO:0000654"', -amount / 2),
        (f'target="{S}" symbol="KISAO:0000836" {rate}', -amount / 2),
        (f'target="{r}" {rate}', 3),
        (f'target="{r}" term="KISAO:0000654"', 3 * size + 1 + 3 * T),
        (f'target="{K}" term="KISAO:0000655"', 0),
        (f'target="{path("reaction", "loss")}" {rate}', -amount / 4),
        (
            f'target="{path("parameter", "y")}" {rate}',
            (np.cos(T) + np.sin(T)) * np.exp(size) + 2 * T * (T > 0.7),
        ),
    ]
    out = run(tmp_path, document(**{f"g{n}": case[0] for n, case in enumerate(cases)}), antimony)
    for n, (_, expected) in enumerate(cases):
        close(out[f"g{n}"], expected)


def test_a_stochastic_rate_is_the_expected_one(tmp_path):
    sedml = document([], [course(kisao=DIRECT)], N=N, rate=f'target="{N}" term="KISAO:0000834"')
    out = run(tmp_path, sedml)
    close(out["rate"], -out["N"] / 2)


def test_set_value_of_a_number_that_has_no_id(tmp_path):
    gain = "//sbml:listOfProducts/sbml:speciesReference/@stoichiometry"
    tasks = [task(), repeated(vector(0, 0), set_value(gain, "g + 1", g=gain), reset=False)]
    out = run(tmp_path, document(tasks=tasks, of="rep", X=X, gain=gain), "=> X; 1; X = 0")
    close(out["gain"], [[2] * 5, [3] * 5])
    close(out["X"], [2 * T, 4 + 3 * T])


def test_a_change_reads_time_and_sets_particles(tmp_path):
    now = listed("Variables", f'<variable id="now" {TIME}/>') + math("6 + now")
    change = f'<setValue modelReference="m" {PARTICLES}>{now}</setValue>'
    sedml = document(tasks=[task(), repeated(vector(0, 0), change, reset=False)], of="rep", X=X)
    out = run(tmp_path, sedml, "substanceOnly species X = 1; unit substance = 2 item")
    close(out["X"][:, 0, 0], [3, 4])


def test_a_computed_change_may_give_an_amount(tmp_path):
    change = f'<computeChange target="{S}" symbol="KISAO:0000836">{math("3")}</computeChange>'
    assert run(tmp_path, document([model(change)]))["S"][0] == 1.5


def scaled(element, scale):
    annotation = f'<annotation><scale xmlns="urn:sbml-ssa">{scale}</scale></annotation>'
    return element.replace(">", f">{annotation}", 1)


@pytest.mark.parametrize("on_simulation", [False, True])
def test_a_scale_in_the_file_and_by_a_flag(tmp_path, on_simulation):
    ssa = course(kisao=DIRECT)
    parts = ([], [scaled(ssa, "1e3")]) if on_simulation else ([scaled(model(), 1000)], [ssa])
    archive = packed(tmp_path, document(*parts, X=X, n=PARTICLES), "X => ; X; X = 0.25")
    out = run_file(archive, tmp_path / "out")
    assert (out["X"][0], out["n"][0], out.warnings) == (0.25, 250, [])
    assert_allclose(out["n"], out["n"].round())
    assert command("sedml", "-i", archive, "-o", out.folder, "--scale", "40").status == 0
    assert out["n"][0] == 10
    assert command("sedml", "-i", archive, "-o", out.folder, "--scale", "-1").status == 2


def draw(name, *arguments):
    inside = "".join(f"<ci>{a}</ci>" if isinstance(a, str) else f"<cn>{a}</cn>" for a in arguments)
    return f'<apply><csymbol definitionURL="http://sed-ml.org/functions/#{name}"/>{inside}</apply>'


def test_draws_have_their_distributions_and_follow_the_seed(tmp_path):
    """Each mean is within five standard errors, which fails once in 300,000 seeds."""
    moments = {
        ("uniform", "k", 2.5): (1.5, 1 / 3),
        ("normal", "k", 2): (0.5, 4),
        ("lognormal", "k", 0.5): (np.exp(0.625), np.expm1(0.25) * np.exp(1.25)),
        ("gamma", "k", 3): (1.5, 4.5),
        ("poisson", "k"): (0.5, 0.5),
    }
    generators = {each[0]: generator(each[0], draw(*each), k=K) for each in moments}
    sedml = document([], [course(steps=9_999, parameters={488: 4})], [], generators)
    rows = run(tmp_path, sedml).rows()
    for (name, *_), (mean, variance) in moments.items():
        values = rows[name]
        assert abs(values.mean() - mean) < 5 * (variance / 10_000) ** 0.5
        assert values.var() == pytest.approx(variance, rel=0.25)
    np.testing.assert_equal(run(tmp_path, sedml).rows(), rows)


def test_each_repeat_has_its_own_draw(tmp_path):
    tasks = [task(), repeated(vector(0, 0), set_value(K, draw("uniform", 1, 2)))]
    out = run(tmp_path, document(tasks=tasks, of="rep", k=K))
    first, second = out["k"][:, 0, 0]
    assert 1 <= min(first, second) < max(first, second) < 2
    assert "it has no seed" in out.warnings[0]
