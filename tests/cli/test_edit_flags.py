"""The flags of experiments. What each edit means is tested in `tests/api/test_experiments.py`."""

import math
import shlex

import pytest
from command import command

import sbml_ssa as ssa

MODEL = """
    make: => X; k; lose: X => ; X; X = 0; k = 4; n = 0; E: at X > 2: n = n + 1
    lose is "X, decay"
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my light.csv").write_text("time,k\n0,1\n1,3\n")

    def run(flags, model=MODEL):
        (tmp_path / "model.ant").write_text(model)
        return command("run", "model.ant", "--times", "2", *shlex.split(flags))

    return run


@pytest.mark.parametrize(
    ("flags", "observed", "expected"),
    [
        ("""--without 'E,"X, decay"'""", "X + n", 8),
        ("--reaction 'R: -> 2 Y; g; Y=1, g=3' --set g=5", "Y", 21),
        ("--reaction 'lose: X -> ; max(0, 1)'", "X", 6),
        ("--input X=5", "X", 5),
        ("--input 'k=max(1, 2*time)'", "k", 4),
        ("--without lose --input 'k=my light.csv'", "X", 5),
        ("--without lose --input 'k=my light.csv, hold=true'", "X", 4),
        ("--without E --event 'time >= 0.5: n = n + 1, every=0.5'", "n", 4),
        ("--without E --event 'time >= 0.5: n = n + 1; every=0.5'", "n", 4),
        ("--without lose --division 'time >= 1'", "X", 6),
        ("--without lose --division 'time >= 1, keep=X,default_compartment'", "X", 8),
        ("--burst 'make=geom(0.5)'", "X", 8 * (1 - math.exp(-2))),
    ],
)
def test_a_flag_makes_its_edit(run, flags, observed, expected):
    columns = run(f"{flags} --method ode --observe '{observed}'").columns()
    assert columns[observed][-1] == pytest.approx(expected, rel=1e-5)


def test_hysteresis_and_continuous_species_are_in_the_result(run):
    assert run("--hysteresis '0.1, events=E' --continuous X -o out.nc").status == 0
    assert ssa.load_result("out.nc").provenance["edits"] == [
        {"edit": "with_hysteresis", "fraction": 0.1, "events": ["E"]},
        {"edit": "with_continuous", "species": ["X"]},
    ]


def test_advice_names_the_flags(run):
    assert "Use --hysteresis 0.05 to" in run("").err
    error = run("", "=> V; 1; => W; 1; V = -65; W = -1").err
    assert "use --continuous V,W." in error
    assert error.endswith("Try: sbml-ssa run model.ant --times 2 --continuous V,W\n")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--reaction 'X -> Y; 1'", "Write it like 'R9:"),
        ("--reaction 'R: X -> Y; 1'", "put '; Y=0' after the law"),
        ("--input k", "Write it like X=5"),
        ("--input k=1 --input k=2", "same quantity"),
        ("--input k=dark.csv", "dark.csv"),
        ("--burst 'make=gamma(2)'", "no discrete distribution"),
        ("--event 'time > 1: n = 1; X = 2'", "commas between"),
        ("--hysteresis 5%", "not a finite number"),
    ],
)
def test_a_bad_value_is_explained(run, flags, message):
    outcome = run(flags)
    assert outcome.status == 2
    assert message in outcome.err
