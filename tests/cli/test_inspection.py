"""`inspect` in its three forms, the notebook view, and `tune`."""

import json
import re
from xml.etree import ElementTree

import pytest
from build import model_from
from command import command

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.cli.tune import ranking
from sbml_ssa.execution.inspection import tuning, workload
from sbml_ssa.execution.inspection.inspection import inspect
from sbml_ssa.execution.inspection.sections import sections
from sbml_ssa.lowering import dot

BINDING = """
    substanceOnly species A = 30, B = 0
    bind: 2 A -> B; on*A*(A - 1) - 0.1*B
    on = 0.5; total := A + 2*B
    dose: at time >= 5: A = A + 10
"""
ODD_NAME = '<b>"$x$" & \\N</b>'


@pytest.fixture
def binding(tmp_path):
    (tmp_path / "binding.ant").write_text(BINDING)
    return tmp_path / "binding.ant"


def oddly_named():
    text = definition_of(model_from('J: A => ; A; A = 3; J is "NAME"; A is "NAME"')).source
    return ssa.load(text.replace("NAME", "&lt;b&gt;&quot;$x$&quot; &amp; \\N&lt;/b&gt;"))


def test_text(binding):
    out = command("inspect", binding).out
    assert re.search(r"bind\.reverse +B -> 2 A +0\.1\*B\n", out)
    assert re.search(r"dose +\(5 <= time\) +A = A \+ 10\n", out)
    assert "split into forward and reverse" in out
    assert re.search(r"Not exact: .*\bode\b", out)


def test_json_shows_delays_and_clocks_and_who_can_run_them(binding):
    flags = ("--delay", "bind=2.5", "--clock", "bind.reverse=gamma(4, 0, 0.5), age=1")
    report = json.loads(command("inspect", binding, "--json", *flags).out)
    assert report["delays"] == [{"channel": "bind", "delay": 2.5, "consume": "net"}]
    assert report["clocks"][0]["dist"] == "gamma(a=4, loc=0, scale=0.5)"
    able = {name for name, it in ssa.methods().items() if {"delays", "clocks"} <= it.handles}
    assert {method["name"] for method in report["methods"] if method["applies"]} == able
    assert all(method["applies"] or method["refusal"] for method in report["methods"])
    assert report["auto"] in able


def test_a_model_that_cannot_run_as_it_is_can_be_inspected():
    definition = definition_of(model_from("J: A => ; A; A = 0.002"))
    report = inspect(definition, t_end=100)
    [problem] = report["problems"]
    assert "rounds to no molecules" in problem
    molecules = 0.002 * report["suggested_scale"]
    assert report["work"]["firings"] == pytest.approx(molecules)
    assert (
        inspect(definition, report["suggested_scale"])["species"][0]["initial_count"] == molecules
    )


def test_rounding_is_listed():
    report = inspect(definition_of(model_from("J: A => B; A; A = 10.25; B = 0.5")), scale=2)
    assert [it["ids"] for it in report["choices"] if it["topic"] == "rounding"] == [("A",)]


def test_firings_of_a_short_run_come_from_trials():
    # Poisson with mean 3000: even one run is within 10% but for a chance of 1e-7.
    work = inspect(definition_of(model_from("J: => X; 30; X = 0")), t_end=100)["work"]
    assert work["firings"] == pytest.approx(3000, rel=0.1)


def test_an_endless_run_is_judged_by_the_ode_and_faster_ways_are_named(monkeypatch):
    monkeypatch.setattr(workload, "_SECONDS", 0.05)
    monkeypatch.setattr(workload, "_SECONDS_FOR_ODE", 600)
    text = "A => B; 1e9*A; B => A; 1e9*B; => P; 1e-3*B; A = 4; B = 4; P = 0"
    report = inspect(definition_of(model_from(text)), t_end=1000)
    work = report["work"]
    assert (work["firings"], work["basis"]) == (pytest.approx(8e12, rel=1e-3), "the ODE")
    assert 8e12 * 1e-10 < work["seconds"] < 8e12 * 1e-5
    calls = {it["call"] for it in work["alternatives"]}
    assert calls == {'method="tau-leaping"', 'with_continuous("A", "B")'}
    said = " ".join(text for section in sections(report) for text in section.sentences)
    assert 'With method="tau-leaping", which is approximate, it would take about' in said


def test_a_quick_run_gets_no_trials_of_other_ways():
    work = inspect(definition_of(model_from("J: => X; 30; X = 0")), t_end=1)["work"]
    assert work["alternatives"] is None


def test_long_tables_are_cut_but_json_is_whole(tmp_path):
    chain = "".join(f"J{n}: X{n} => X{n + 1}; X{n}; X{n} = 1\n" for n in range(100))
    (tmp_path / "chain.ant").write_text(chain + "X100 = 0\n")
    text = command("inspect", tmp_path / "chain.ant").out
    assert "and 85 more, which --json lists" in text
    assert len(text.splitlines()) < 100
    report = json.loads(command("inspect", tmp_path / "chain.ant", "--json").out)
    assert len(report["channels"]) == 100


def edges(lines):
    return set(re.findall(r'"(.*)" -> "(.*)";', "\n".join(lines)))


def test_dot_holds_the_dependency_graph(monkeypatch):
    model = ssa.example("repressilator")
    graph = {(tail, head) for tail, heads in model.dependency_graph().items() for head in heads}
    assert edges(command("inspect", "repressilator", "--dot").out.splitlines()) == graph
    monkeypatch.setattr(dot, "MAX_EDGES", 5)
    steps = edges(dot.dot_lines(definition_of(model)))
    paths = {(a, d) for a, b in steps for c, d in steps if b == c and b in model.species}
    assert paths == graph


def test_names_stay_text_in_dot():
    lines = list(dot.dot_lines(definition_of(oddly_named())))
    assert r'  "J" [label="J\n<b>\"$x$\" &amp; \\N</b>"];' in lines


def test_names_stay_text_in_a_notebook():
    page = ElementTree.fromstring(oddly_named()._repr_html_())
    assert ["".join(cell.itertext()) for cell in page.iter("td")].count(ODD_NAME) == 2
    assert not any("$x$" in text for text in page.itertext())


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(4.2e-8, "42 ns"), (0.9996, "1,000 ms"), (90, "1.5 min"), (3e5, "3.47 days")],
)
def test_durations(seconds, text):
    assert workload.duration(seconds) == text


def test_tune_times_what_applies_and_explains_the_rest(binding, monkeypatch):
    monkeypatch.setattr(tuning, "SECONDS_PER_METHOD", 0.01)
    outcome = command("tune", binding, "--t-end", 10, "--clock", "bind=expon")
    timed, untimed = (part.splitlines()[1:] for part in outcome.out.split("\n\n"))
    able = {name for name, method in ssa.methods().items() if "clocks" in method.handles}
    assert {line.split()[0] for line in timed} == able
    assert len(untimed) == len(ssa.methods()) - len(able)


def test_the_ranking_never_puts_an_inexact_method_first():
    measured = [
        tuning.Timing("direct", True, 2.0, 2e-8),
        tuning.Timing("ode", False, 0.002),
        tuning.Timing("rssa", True, 1.0, 1e-8),
    ]
    assert [" ".join(line.split()) for line in ranking(measured).splitlines()[1:]] == [
        "rssa 1 s 10 ns 2x faster",
        "direct 2 s 20 ns - auto picks this",
        "ode 2 ms - 1,000x faster not exact",
    ]
