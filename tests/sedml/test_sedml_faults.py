"""Archives that are easy to get wrong in silence, and variants of each."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from archives import (
    DECAY,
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
    report,
    run,
    run_file,
    sbml,
    set_value,
    task,
    variables,
    vector,
)  # fmt: skip
from numpy.testing import assert_allclose, assert_array_equal

FAULTS = Path(__file__).parents[1] / "faults"
T = np.linspace(0, 2, 5)
X, CELL = path("species", "X"), path("compartment", "cell")
PARTICLES = f'target="{X}" symbol="KISAO:0000837"'
POLICY = "ALGORITHM_SUBSTITUTION_POLICY"


def fault(name, folder, uri="s.sedml/r"):
    out = run_file(FAULTS / f"{name}.omex", folder)
    assert not out.failures
    return {label: np.squeeze(row) for label, row in out.rows(uri).items()}


def said(out, text):
    return any(text in warning for warning in out.warnings)


def parameters(*pairs):
    each = (f'<algorithmParameter kisaoID="KISAO:{k:07d}" value="{v}"/>' for k, v in pairs)
    return listed("AlgorithmParameters", *each)


def aggregate(name, inside):
    return f'<apply><csymbol definitionURL="http://sed-ml.org/#{name}"/>{inside}</apply>'


def test_a_documents_seed_repeats_it_but_its_tasks_differ(tmp_path):
    first, again = (fault("seed-for-two-tasks", tmp_path) for _ in range(2))
    np.testing.assert_equal(first, again)
    assert (first["a"] != first["b"]).any()  # by chance, five Poisson(20) agree once in 10^6


def test_no_run_of_a_documents_seed_serves_two_tasks(tmp_path):
    sedml = document(
        simulations=[course(kisao=DIRECT, parameters={})],
        tasks=[task(), repeated(vector(0, 0, 0)), repeated(vector(0, 0, 0), id="more")],
        **{id: f'target="{X}" taskReference="{id}"' for id in ("t", "rep", "more")},
    ).replace("<listOfModels>", parameters((488, 7)) + "<listOfModels>")
    out = run(tmp_path, sedml, "substanceOnly species X = 0; => X; 10000")
    paths = [out["t"][:, 0, 0], *out["rep"][:3, 0], *out["more"][:3, 0]]
    assert len(set(map(tuple, paths))) == 7  # two agree by chance less than once in 10^7


def test_a_functional_range_reads_the_model_once(tmp_path):
    assert_allclose(fault("functional-range", tmp_path)["k"][:, 0], [2, 3, 4])


def test_a_functional_range_does_not_see_what_its_subtasks_simulate(tmp_path):
    ranges = f'<functionalRange id="f" range="r">{variables(n=N)}{math("n/10")}</functionalRange>'
    tasks = [task(), repeated(vector(0, 0) + ranges, set_value(K, "f"), reset=False)]
    assert_allclose(run(tmp_path, document(tasks=tasks, of="rep", k=K))["k"], 1)


def test_aggregates_ignore_padding(tmp_path):
    rows = fault("maximum-over-padding", tmp_path)
    assert rows["mx"].flat[0] == 1
    assert rows["sm"].flat[0] == pytest.approx(np.exp([0, -1, -1, -1.5, -2]).sum())


def test_padding_is_neither_counted_nor_turned_into_a_number(tmp_path):
    formulas = {
        "least": aggregate("min", "<ci>v</ci>"),
        "product": aggregate("product", "<apply><plus/><ci>v</ci><cn>1</cn></apply>"),
        "most": "max(v)",
        "chosen": "piecewise(1, v > 0, 7)",
        "floor": "max(v, 1)",
    }
    sedml = document(
        simulations=[course(end=1, steps=1), course("long", end=2, steps=2)],
        tasks=[task(), task("u", simulation="long"), repeated(vector(0), subtasks=["t", "u"])],
        generators={id: generator(id, formula, "rep", v=TIME) for id, formula in formulas.items()},
    )
    out = run(tmp_path, sedml)
    assert [out[id].flat[0] for id in ("least", "product", "most")] == [0, 12, 2]
    assert_array_equal(out["chosen"], [[[7, 1, np.nan], [7, 1, 1]]])
    assert_array_equal(out["floor"], [[[1, 1, np.nan], [1, 1, 2]]])


def test_an_aggregate_takes_its_variables_own_values(tmp_path):
    rows = fault("sums-of-different-shapes", tmp_path)
    assert rows == {"sum_y": 12, "sum_b": 2, "ratio": 6}


def test_an_aggregate_beside_a_longer_variable(tmp_path):
    formula = f"<apply><plus/><ci>long</ci>{aggregate('sum', '<ci>short</ci>')}</apply>"
    shown = generator("g", formula, long=TIME, short=f'{TIME} taskReference="u"')
    sedml = document(
        simulations=[course(), course("brief", end=3, steps=2)],
        tasks=[task(), task("u", simulation="brief")],
        generators={"g": shown},
    )
    out = run(tmp_path, sedml)
    assert_array_equal(out["g"], T + 4.5)
    assert not out.warnings


def test_repeats_are_not_crossed_with_subtasks(tmp_path):
    tasks = [task(), repeated(vector(0, 0)), repeated(vector(0), id="two", subtasks=["t", "t"])]
    shown = generator("g", "a + b", "rep", a=TIME, b=f'{TIME} taskReference="two"')
    out = run(tmp_path, document(tasks=tasks, generators={"g": shown}))
    assert_array_equal(out["g"], [[2 * T, T * np.nan], [T * np.nan] * 2])
    assert said(out, "what is missing is NaN")


def test_particles_are_what_the_run_counted(tmp_path):
    assert_array_equal(fault("particles-of-counted-species", tmp_path)["x"], [100, 100])


def test_copasis_declared_units_are_meant(tmp_path):
    out = run_file(FAULTS / "copasi-nanomolar.omex", tmp_path)
    assert not out.failures
    rows = out.rows(f"{out.log['sedDocuments'][0]['location']}/plot_1_task1")
    particles = rows["X_1_task1"]
    assert abs(particles[-1] - 602.2) < 5 * 602.2**0.5  # Poisson: fails once in 10^6
    assert_allclose(particles, particles.round())
    assert_allclose(rows["X_2_task1"] * 602.214076, particles)
    assert said(out, "declared units give the numbers of molecules")


@pytest.mark.parametrize(
    ("start", "unit", "per_unit", "choice"),
    [
        ("X = 2", "unit substance = 1e-21 mole", 602.214076, "declared units give"),
        ("X = 200", "unit substance = mole", 1, "declared units would give 1.2e+26"),
        ("X = 0; at time > 1: X = 200", "unit substance = mole", 1, "declared units would give"),
        ("X = 200", "", 1, "declares no unit of substance"),
    ],
)
def test_a_stochastic_task_says_how_it_counts(tmp_path, start, unit, per_unit, choice):
    sedml = document(simulations=[course(kisao=DIRECT)], X=X, particles=PARTICLES)
    out = run(tmp_path, sedml, f"substanceOnly species X; X => ; 0.01*X; {start}; {unit}")
    assert out["particles"][-1] > 100
    assert_allclose(out["particles"], out["particles"].round())
    assert_allclose(out["X"] * per_unit, out["particles"])
    assert choice in out.entry("tasks", "t")["output"]


def test_an_empty_first_repeat_does_not_choose_the_scale(tmp_path):
    tasks = [task(), repeated(vector(0, 50), set_value(X, "r"))]
    sedml = document(simulations=[course(kisao=DIRECT)], tasks=tasks, of="rep", X=PARTICLES)
    out = run(tmp_path, sedml, "substanceOnly species X = 1; X => ; X; unit substance = mole")
    assert_array_equal(out["X"][:, 0, 0], [0, 50])


def test_a_change_of_size_keeps_amounts(tmp_path):
    rows = fault("volume-scan", tmp_path)
    found = [rows[label][:, 0] for label in ("x_up", "x_down", "x_reset")]
    assert_allclose(found, [[6, 3], [3, 6], [6, 3]])


@pytest.mark.parametrize(
    ("extra", "changes", "expected"),
    [
        ("a = 5; S = a", [set_value(CELL, "r")], [10, 2.5]),
        ("a = 2; cell = a", [set_value(path("parameter", "a"), "r")], [10, 2.5]),
        ("", [set_value(f"{CELL}/@size", "r")], [10, 2.5]),
        ("", [set_value(S, "1"), set_value(CELL, "r")], [2, 0.5]),
        ("", [set_value(CELL, "r"), set_value(S, "1")], [1, 1]),
        ("a = 5; S = a", [set_value(CELL, "r"), set_value(path("parameter", "a"), "1")], [2, 0.5]),
    ],
)
def test_other_ways_to_change_a_size(tmp_path, extra, changes, expected):
    sedml = document(tasks=[task(), repeated(vector(1, 4), *changes)], of="rep")
    assert_allclose(run(tmp_path, sedml, DECAY + extra)["S"][:, 0, 0], expected)


def test_a_model_that_waits_keeps_its_last_value(tmp_path):
    rows = fault("two-models-in-one-repeat", tmp_path)
    assert_allclose(rows["x_of_a"], [[1, 3], [3, 3]])
    assert_allclose(rows["x_of_b"], [[100, 100], [100, 110]])


def test_a_model_that_waits_shows_what_was_set_and_what_the_last_repeat_left(tmp_path):
    both = repeated(vector(0, 0), set_value(N, "2*n", n=N), subtasks=["u", "t"], reset=False)
    sedml = document(
        [model(), model(id="other")],
        tasks=[task(), task("u", "other"), both],
        of="rep",
        N=f'target="{N}" modelReference="m"',
    )
    waiting = run(tmp_path, sedml)["N"][:, 0]
    assert_allclose(waiting, [[20] * 5, [40 / np.e] * 5], rtol=1e-6)


def test_a_tasks_own_algorithm_runs(tmp_path):
    assert fault("algorithm-on-a-task", tmp_path)["x"][-1].is_integer()


def test_a_tasks_own_parameters_win(tmp_path):
    own = f'><algorithm kisaoID="KISAO:0000027">{parameters((498, 3))}</algorithm></task>'
    simulation = course(kisao=DIRECT, parameters={488: 1, 498: 2})
    out = run(tmp_path, document(simulations=[simulation], tasks=[task().replace("/>", own)], N=N))
    assert out["N"].shape == (3, 5)
    assert out.entry("tasks", "t")["algorithm"] == "KISAO_0000027"


def test_a_policy_can_forbid_substitution(tmp_path, monkeypatch):
    monkeypatch.delenv(POLICY, raising=False)
    assert_allclose(fault("substitution-forbidden", tmp_path)["x"], [0, 2.5])
    monkeypatch.setenv(POLICY, "NONE")
    out = run_file(FAULTS / "substitution-forbidden.omex", tmp_path)
    assert "no method for KISAO_0000030" in out.failures[0]


@pytest.mark.parametrize(
    ("policy", "kisao", "runs"),
    [
        ("NONE", 29, True),
        ("NONE", 694, True),
        ("NONE", 88, False),
        ("SAME_METHOD", 586, False),
        ("same_math", 586, True),
        ("SAME_MATH", 19, False),
        ("SIMILAR_APPROXIMATIONS", 19, True),
        ("SIMILAR_APPROXIMATIONS", 561, False),
        ("DISTINCT_APPROXIMATIONS", 561, True),
        ("NEVER", 29, False),
    ],
)
def test_each_policy(tmp_path, monkeypatch, policy, kisao, runs):
    monkeypatch.setenv(POLICY, policy)
    out = run(tmp_path, document(simulations=[course(kisao=kisao)]))
    assert not out.failures if runs else POLICY in out.failures[0]


ALGORITHM = '<algorithm kisaoID="KISAO:0000029"/>'
APPLIED = listed("AppliedDimensions", '<appliedDimension target="t"/>')
COMPUTED = f'<computeChange target="{K}">{variables(c=S)}{math("c")}</computeChange>'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</repeatedTask>", f"{ALGORITHM}</repeatedTask>", "'algorithm' is not part of a repeated"),
        ("</computeChange>", f"{ALGORITHM}</computeChange>", "'algorithm' is not part"),
        ("</vectorRange>", f"{ALGORITHM}</vectorRange>", "'algorithm' is not part"),
        ("</report>", f"{ALGORITHM}</report>", "'algorithm' is not part"),
        ("</algorithm>", f"</algorithm>{ALGORITHM}", "more than one <algorithm>"),
        ("</algorithm>", '<algorithmParameter value="1"/></algorithm>', "'algorithmParameter'"),
        ("</algorithm>", f"{parameters((209, 0.01))}</algorithm>", "another value"),
        ("</dataGenerator>", f"{math('1')}</dataGenerator>", "more than one <math>"),
        ("numberOfSteps=", 'numberOfPoints="9" numberOfSteps=', "differ"),
        ("numberOfSteps=", 'timeInterval="1" numberOfSteps=', "'timeInterval'"),
        ("</listOfRanges>", f"{vector(7)}</listOfRanges>", "its id is also that of"),
        (
            "</dataGenerator>",
            listed("Parameters", '<parameter id="v" value="1"/>') + "</dataGenerator>",
            "its id is also that of",
        ),
        ('<variable id="n"', '<variable id="n" target2="x"', "target2"),
        ('<variable id="c"', '<variable id="c" dimensionTerm="KISAO:0000841"', "dimensionTerm"),
        ('<variable id="c"', '<variable id="c" taskReference="t"', "the result of a task"),
        (f'"rep" target="{S}"/>', f'"rep" target="{S}">{APPLIED}</variable>', "no dimensionTerm"),
        ("<setValue", f'<removeXML target="{K}"/><setValue', "must each be a setValue"),
        ("</listOfOutputs>", f"{task('late')}</listOfOutputs>", "'task' is not part"),
    ],
    ids=lambda value: value[:20],
)
def test_no_part_is_passed_over(tmp_path, old, new, message):
    tasks = [task(), repeated(vector(1), set_value(K, "n", n=N))]
    sedml = document([model(COMPUTED)], tasks=tasks, of="rep")
    assert old in sedml
    assert message in run(tmp_path, sedml.replace(old, new, 1)).failures[0]


def test_an_unknown_part_fails_only_what_depends_on_it(tmp_path):
    odd = report("S", id="odd").replace("<report ", '<report every="2" ')
    out = run(tmp_path, document(outputs=[odd, report("S")]))
    (failure,) = out.failures
    assert "'every' is not part" in failure
    assert out.rows()["S"][0] == 5


def test_parameters_that_are_nested_or_not_set(tmp_path):
    nested = f'value="KISAO:0000019">{parameters((483, 1))}</algorithmParameter>'
    simulation = course(parameters={488: "KISAO:0000629", 475: 0}).replace('value="0"/>', nested)
    out = run(tmp_path, document(simulations=[simulation]))
    assert not out.failures
    assert said(out, "no parameter KISAO_0000475, KISAO_0000483")


def test_two_files_of_one_name(tmp_path):
    archive = packed(tmp_path, document())
    with zipfile.ZipFile(archive, "a") as file:
        file.writestr("./model.xml", sbml(DECAY + "S = 7"))
    out = run_file(archive, tmp_path / "out")
    assert out["S"][0] == 7
    assert said(out, "different files named model.xml")
