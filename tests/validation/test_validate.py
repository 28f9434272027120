"""The `validate` command, on small suites that the tests lay out."""

import math

import numpy as np
import pytest
from build import model_from
from command import command

from sbml_ssa.api.model import definition_of
from sbml_ssa.validation.examples import example_problem
from sbml_ssa.validation.master import moments

TIMES = np.arange(5.0)
LEFT = np.exp(-TIMES / 2)
DECAY = "compartment c = 2;  species X in c = 20;  X => ; X"
GRID = "start: 0\nduration: 4\nsteps: 4\nvariables: X\n"
STOCHASTIC = GRID + "amount: X\noutput: {}\nmeanRange: (-3, 3)\nsdRange: (-5, 5)\n"
SEMANTIC = GRID + "absolute: 1e-7\nrelative: 1e-4\namount:\nconcentration: X\n"


def write_case(suite, name, text, settings, columns):
    folder = suite / name
    folder.mkdir(parents=True)
    (folder / f"{name}-sbml-l3v2.xml").write_text(definition_of(model_from(text)).source)
    (folder / f"{name}-settings.txt").write_text(settings.format(", ".join(columns)))
    table, header = np.transpose([TIMES, *columns.values()]), ",".join(["time", *columns])
    np.savetxt(folder / f"{name}-results.csv", table, delimiter=",", header=header, comments="")
    return folder


def write_decay(suite, name, left=LEFT, noise=1.0):
    columns = {"X-mean": 40 * left, "X-sd": noise * np.sqrt(40 * left * (1 - left))}
    return write_case(suite, name, DECAY, STOCHASTIC, columns)


def validate(*arguments):
    """The command's status, the lines of stdout and the text of stderr."""
    status, out, err = command("validate", *arguments)
    return status, out.splitlines(), err


def verdicts(lines):
    return [tuple(line.split()[:3]) for line in lines[: lines.index("")]]


def test_the_shipped_models_pass(tmp_path):
    status, lines, _ = validate("--plot", tmp_path / "scores.png")
    assert (status, lines[-1]) == (0, "examples, auto: 8 of 8 passed")
    assert (tmp_path / "scores.png").read_bytes().startswith(b"\x89PNG")


def test_the_answers_for_the_shipped_models_match_the_formulas():
    def at_end(name):
        answer = example_problem(name).answers[-1]
        return pytest.approx((answer.mean[-1], answer.sd[-1] ** 2), rel=1e-6)

    e = math.e
    assert at_end("birth_death") == (2 * e**2, 6 * e**2 * (e**2 - 1))
    assert at_end("immigration_death") == (20 * (1 - 1 / e), 20 * (1 - 1 / e))
    batches = 20 * (1 - e**-1.5)
    assert at_end("batch_immigration_death") == (batches, batches + 40 * (1 - e**-3))
    protein = 10 * (5 * (1 - e**-0.4) - (e**-0.4 - e**-2) / 0.8)
    assert example_problem("gene_expression").answers[1].mean[-1] == pytest.approx(protein)


def test_the_master_equation_refuses_to_lose_probability():
    with pytest.raises(ValueError, match="more states"):
        moments((0,), lambda x: [((x + 1,), 1.0)], (5,), TIMES)


def test_a_wrong_mean_or_spread_fails_its_case_under_each_method(tmp_path):
    write_decay(tmp_path, "00001")
    write_decay(tmp_path, "00002", left=LEFT**1.02)
    write_decay(tmp_path, "00003", noise=1.1)
    status, lines, _ = validate(tmp_path, "--method", "direct", "--method", "next-reaction")
    assert status == 1
    assert verdicts(lines) == [
        (case, method, verdict)
        for case, verdict in [("00001", "passed"), ("00002", "WRONG"), ("00003", "WRONG")]
        for method in ("direct", "next-reaction")
    ]
    assert "Y misses  4/4" in lines[4]
    assert lines[-1] == "stochastic, next-reaction: 1 of 3 passed, 2 wrong (failed: 00002, 00003)"
    assert validate(tmp_path, "--case", 1)[0] == 0
    assert [case for case, *_ in verdicts(validate(tmp_path, "--case", "2-3")[1])] == [
        "00002",
        "00003",
    ]


def test_logarithms_and_medians_are_scored_as_such(tmp_path):
    on = np.minimum(TIMES, 1)
    draws = [
        ("lognormal(1, 2)", {"ln(X)-mean": on, "ln(X)-sd": 2 * on}),
        ("cauchy(1, 2)", {"X-mean": on}),
        ("cauchy(2, 2)", {"X-mean": on}),
        ("cauchy(0, 1, 0, 10)", {"X-mean": on * math.log(101) / 2 / math.atan(10)}),
    ]
    for number, (draw, columns) in enumerate(draws):
        write_case(tmp_path, str(number), f"X = 0;  at time > 0.5: X = {draw}", STOCHASTIC, columns)
    _, lines, _ = validate(tmp_path, "--runs", 1000)
    assert [verdict for *_, verdict in verdicts(lines)] == ["passed", "passed", "WRONG", "passed"]


def test_semantic_cases_pass_or_are_refused_or_wrong(tmp_path):
    rule = "species X = 20;  X' = -X/2"
    write_case(tmp_path, "00001", DECAY, SEMANTIC, {"X": 20 * LEFT})
    write_case(tmp_path, "00002", rule, SEMANTIC, {"X": 20 * LEFT})
    write_case(tmp_path, "00003", DECAY, SEMANTIC, {"X": 20.01 * LEFT})
    model = write_case(tmp_path, "00004", DECAY, SEMANTIC, {"X": 20 * LEFT}) / "00004-sbml-l3v2.xml"
    text = model.read_text().replace("level3/version2", "level3/version1")
    text = text.replace('version="2"', 'version="1"')
    model.write_text(text.replace("<reaction ", '<reaction fast="true" '))

    status, lines, _ = validate(tmp_path)
    assert status == 1
    assert [verdict for *_, verdict in verdicts(lines)] == ["passed", "passed", "WRONG", "refused"]
    assert "[X] is 20 at time 0, not 20.01" in lines[2]
    assert "fast" in lines[3].lower()
    assert validate(tmp_path, "--case", 1, "--case", 4)[0] == 0
    assert validate(tmp_path, "--case", 4)[0] == 1  # nothing was checked
    _, lines, _ = validate(tmp_path, "--method", "direct", "--case", "1-3")
    assert verdicts(lines) == [("00002", "direct", "passed")]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("results.csv", "X-sd", "Y-sd", "no column 'X-sd'"),
        ("results.csv", ",", ";", "not a table of numbers"),
        ("settings.txt", "steps: 4", "steps: 5", "5 rows"),
        ("settings.txt", "steps: 4", "steps: four", "'steps' must be a number"),
        ("sbml-l3v2.xml", "X", "Y", "00001-settings.txt"),
        ("sbml-l3v2.xml", "</sbml>", "", "00001-sbml-l3v2.xml"),
    ],
)
def test_a_damaged_case_is_an_error_and_the_others_still_run(tmp_path, file, old, new, cause):
    path = write_decay(tmp_path, "00001") / f"00001-{file}"
    path.write_text(path.read_text().replace(old, new))
    write_decay(tmp_path, "00002")
    status, lines, _ = validate(tmp_path, "--runs", 100)
    assert (status, [verdict for *_, verdict in verdicts(lines)]) == (1, ["ERROR", "passed"])
    assert cause in lines[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "not a folder"),
        (["."], "holds no case"),
        (["--case", "birth"], "birth_death"),
        (["--method", "drect"], "direct"),
        (["--method", "ode"], "apply to none"),
        (["--runs", 5], "too few"),
        (["--plot", "scores.txt"], ".png"),
    ],
)
def test_bad_usage_is_explained(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    status, lines, err = validate(*arguments)
    assert (status, lines) == (2, [])
    assert cause in err
