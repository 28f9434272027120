"""The values of flags, and the library's advice as flags."""

import pytest

from sbml_ssa.cli import advice, forms


def test_commas_inside_brackets_and_quotes_do_not_split():
    assert forms.parts("X, max(X, Y),[a,b], 'c,d'") == ["X", "max(X, Y)", "[a,b]", "'c,d'"]


def test_values_and_options():
    assert forms.values("k = 1e-3,[X]=2, R1.k=-1") == {"k": 1e-3, "[X]": 2, "R1.k": -1}
    assert forms.options("rtol=1e-9,n=3,on=true") == {"rtol": 1e-9, "n": 3, "on": True}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1, 2.5", [1, 2.5]),
        ("0:0.4:5", [0, 0.1, 0.2, 0.3, 0.4]),
        ("1e-2:10:4:log", [0.01, 0.1, 1, 10]),
    ],
)
def test_series(text, expected):
    assert forms.series(text) == expected


def test_event():
    assert forms.event("X >= 3: X = max(X, 1), Y = X == 3") == (
        "X >= 3",
        {"X": "max(X, 1)", "Y": "X == 3"},
    )


def test_delay_and_clock():
    assert forms.delay("R1=2.5, consume=all") == {"reaction": "R1", "delay": 2.5, "consume": "all"}
    assert forms.delay("R1=scipy.stats.uniform(1, 2)")["delay"].support() == (1, 3)
    clock = forms.clock("R2=gamma(a=4, scale=0.5), memory=true, age=1")
    assert (clock["dist"].mean(), clock["dist"].var()) == (2, 1)
    assert (clock["reaction"], clock["memory"], clock["age"]) == ("R2", True, 1)


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (forms.values, "k", "like k1=0.3"),
        (forms.values, "k=1,k=2", "twice"),
        (forms.values, "k=2*3", "not a finite number"),
        (forms.values, "k=nan", "not a finite number"),
        (forms.scale, "big", "'units'"),
        (forms.series, "0:1", "START:STOP:COUNT"),
        (forms.series, "0:1:0.1", "START:STOP:COUNT"),
        (forms.series, "0:1:99999999999", "must be from 2"),
        (forms.series, "0:1:3:log", "positive"),
        (forms.event, "time > 1", "like 'time >= 10:"),
        (forms.delay, "R1=1,R2=2", "Repeat the flag"),
        (forms.clock, "R1=2", "like gamma"),
        (forms.clock, "R1=gama(4)", "Try gamma"),
        (forms.clock, "R1=gamma(shape=4)", r"gamma\(a, loc=0, scale=1\)"),
        (forms.clock, "R1=gamma(a=2+2)", "not a finite number"),
        (forms.clock, "R1=describe(1)", "no continuous distribution"),
    ],
)
def test_mistakes_are_explained(parse, text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


def test_a_form_is_never_evaluated(tmp_path):
    with pytest.raises(ValueError, match=r"not a finite number|like gamma"):
        forms.clock(f"R1=gamma(open('{tmp_path}/made', 'w').fileno())")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Try scale=1e+06.", "Try --scale 1e+06."),
        ('Use method="ode", or keep="summary".', "Use --method ode, or --keep summary."),
        ('Use load(split="all") or combinatorial=True.', "Use --split all or --combinatorial."),
        ("t_end must be positive", "--t-end must be positive"),
        ("gamma(a=4, scale=0.5) is unfit", "gamma(a=4, scale=0.5) is unfit"),
        ("In the formula 'scale=3', at", "In the formula 'scale=3', at"),
        ("R1.scale=3 and t_end are ids", "R1.scale=3 and t_end are ids"),
    ],
)
def test_advice_is_given_as_flags(message, expected):
    assert advice.reworded(message) == expected


def test_the_suggested_command_replaces_the_flag_and_is_quoted():
    typed = ["run", "my model.xml", "--scale=5", "--t-end", "1"]
    assert advice.suggestion("At scale=5 it fails. Try scale=100.", typed) == (
        "sbml-ssa run 'my model.xml' --t-end 1 --scale 100"
    )
    assert advice.suggestion("Nothing helps.", typed) is None
    assert advice.suggestion('Use method="ode".', ["tune", "m.xml"]) is None
