"""`to_sbml` writes what the model says, for this library and for others."""

import gzip
import warnings
from pathlib import Path

import libsbml
import numpy as np
import pytest
from goodness import assert_follows
from sbml_text import (
    CELL,
    COMP,
    decay,
    function,
    initial,
    math,
    parameters,
    reaction,
    read,
    reference,
    rule,
    sbml,
    species,
    unit,
)
from scipy import stats

import sbml_ssa as ssa
from benchmarks import export
from sbml_ssa.api.model import definition_of
from sbml_ssa.expr import algebra

pytestmark = pytest.mark.filterwarnings("ignore::sbml_ssa.ModelWarning")

TIMES = np.linspace(0, 9.97, 12)
NOTES = '<notes><p xmlns="http://www.w3.org/1999/xhtml">A &amp; B<b>!</b> é</p></notes>'
ANNOTATION = '<annotation><my:x xmlns:my="urn:my" my:y="1"/></annotation>'


def gene(level=3, version=2):
    """A concentration X and an amount P, with a local parameter, notes and an annotation."""
    text = sbml(
        level,
        version,
        before=NOTES + ANNOTATION,
        Compartments='<compartment id="cell" size="2" constant="true"/>',
        Species=species("X", 'initialConcentration="5"') + species("P", amounts=True),
        Parameters=parameters(k=0.1 + 0.2, g=None).replace("false", "true"),
        InitialAssignments=initial("g", "k / 2"),
        Reactions=reaction("k * X", "", reference("P"), key="make").replace(
            "<kineticLaw>",
            '<listOfModifiers><modifierSpeciesReference species="X"/></listOfModifiers>'
            "<kineticLaw>",
        )
        + reaction("k * g * P", reference("P"), local='<localParameter id="k" value="2"/>'),
    )
    if level == 2:
        text = text.replace("LocalParameters", "Parameters").replace("localParameter", "parameter")
        return text.replace('stoichiometry="1" constant="false"', "")
    return text.replace("reversible=", 'fast="false" reversible=') if version == 1 else text


EDITS = {
    "values": lambda m: m.with_values(
        {"k": 1 / 3, "g": 0.7, "X": 3, "[P]": 4, "R.k": 1, "cell": 3}
    ),
    "event": lambda m: m.with_event("time >= 2 and P > 1", {"X": "X + P", "[P]": "[X]", "k": 1}),
    "event at the start": lambda m: m.with_event("X > 0", {"P": 0}),
    "event on a local": lambda m: m.with_event("time > 3", {"R.k": "2 * R.k", "cell": 4}),
    "every": lambda m: m.with_event("time >= 1", {"X": "X + 5"}, every=2.5),
    "executions": lambda m: m.with_event("time >= 1", {"X": 2}, every=2).with_event(
        "firings(event_1) >= 3", {"k": 2}
    ),
    "hysteresis": lambda m: m.with_event("P > 10.2", {"P": 5}).with_hysteresis(0.05),
    "reaction": lambda m: m.with_reaction("S", "2 P -> Q", "c*P*[X]", new={"Q": 0, "c": 0.01}),
    "replaced": lambda m: m.with_reaction("R", "P -> X", "min(k, R.k) * P / (1 + X)"),
    "knockout": lambda m: m.without("R"),
    "clamp": lambda m: m.with_input("P", 3).with_reaction("S", "X + P ->", "0.01 * X * P"),
    "clamp in growth": lambda m: m.with_input("[X]", 3).with_input("cell", "1 + time"),
    "formula": lambda m: m.with_input("X", "2 + sin(time)").with_input("R.k", "1 + (time > 4)"),
    "table": lambda m: m.with_input("k", ([1, 2, 5, 7], [0.5, -0.25, 2, 2])),
    "steps": lambda m: m.with_input("[X]", ([-1, 2, 5], [1, 1e-7, 2]), hold=True),
    "burst": lambda m: m.with_burst("make", stats.geom(0.25)),
    "division": lambda m: m.with_input("k", 3).with_division("time >= 4"),
    "continuous": lambda m: m.with_continuous("P"),
}


def amounts(model):
    names, options = list(model.species), {"rtol": 1e-9}
    result = ssa.simulate(model, times=TIMES, method="ode", observe=names, options=options)
    return np.array([result[name][0] for name in names])


def in_roadrunner(text, names):
    runner = pytest.importorskip("roadrunner").RoadRunner(text)
    runner.integrator.relative_tolerance = 1e-9
    return np.array(runner.simulate(times=TIMES, selections=list(names))).T


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)], ids=str)
@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_model_comes_back_valid_and_with_its_notes(edit, level):
    model = EDITS[edit](ssa.load(gene(*level)))
    text = model.to_sbml()
    assert not export.errors_of(text)
    np.testing.assert_allclose(amounts(ssa.load(text)), amounts(model), rtol=1e-6, atol=1e-7)
    assert "A &amp; B" in text and "é" in text and 'my:y="1"' in text
    again = ssa.load(text).with_values({"g": 0.4})
    np.testing.assert_allclose(amounts(ssa.load(again.to_sbml())), amounts(again), atol=1e-6)


@pytest.mark.parametrize("edit", EDITS)
def test_roadrunner_gives_an_edited_model_the_same_solution(edit):
    model = EDITS[edit](ssa.load(gene()))
    expected = in_roadrunner(model.to_sbml(), model.species)
    np.testing.assert_allclose(amounts(model), expected, rtol=1e-4, atol=1e-5)


def test_what_is_not_edited_keeps_its_level_and_every_digit():
    model = ssa.load(gene(2, 4))
    assert model.to_sbml() == definition_of(model).source
    assert 'level="2"' in model.with_values({"g": 1}).without("R").to_sbml()
    for edited in (model.with_values({"g": 1 / 3}), model.with_event("time > 1", {"P": 1})):
        assert ssa.load(edited.to_sbml()).parameters == edited.parameters


@pytest.mark.parametrize("name", sorted(algebra.FUNCTIONS))
def test_each_function_keeps_its_meaning(name):
    _, least, most = (None, 1, 1) if name == "log" else algebra.FUNCTIONS[name]
    call = f"{name}({', '.join(['k', 'g', 'k - g'][: max(least, min(most or 3, 3))])})"
    model = ssa.load(decay(Parameters=parameters(k=3, g=2))).with_input("X", call)
    for values in ({"k": 0.3, "g": -2}, {"k": -7.5, "g": 0.5}, {"k": 3, "g": 8}, {"k": 0}):
        edited = model.with_values(values)
        expected, actual = (
            m.species["X"].initial_amount for m in (edited, ssa.load(edited.to_sbml()))
        )
        np.testing.assert_allclose(actual, expected, rtol=1e-14)
    assert not export.errors_of(model.to_sbml())


UNSAID = {
    "delay of make": lambda m: m.with_delay("make", stats.gamma(4, scale=0.5), consume="all"),
    "delay of R": lambda m: m.with_delay("R", 2),
    "clock of R": lambda m: m.with_clock("R", stats.weibull_min(2), memory=True, age=0.5),
    "bursts of make": lambda m: m.with_burst("make", stats.geom(0.3)),
    "bursts of S.reverse": lambda m: m.with_reaction("S", "X -> P", "X - P").with_burst(
        "S.reverse", stats.poisson(0.5)
    ),
    "partition at event_1": lambda m: m.with_division("time >= 4", keep=["X"]),
    "P are continuous": lambda m: m.with_continuous("P"),
    "distribution of k": lambda m: m.with_values({"k": stats.beta(2, 3)}),
    "combinatorial=True": lambda m: ssa.load(
        m.with_reaction("S", "2 P ->", "0.1 * P^2").to_sbml(), combinatorial=True, split="all"
    ),
}


@pytest.mark.parametrize("words", UNSAID)
def test_what_sbml_cannot_say_is_told_and_read_back(words):
    model = back = UNSAID[words](ssa.load(gene(2, 4)).with_values({"g": 0.15}))
    for _ in range(2):
        with pytest.warns(ssa.ModelWarning, match=f"{words}.*other tools will ignore"):
            text = back.with_values({"g": 0.15}).to_sbml()
        back = ssa.load(text)
    assert not export.errors_of(text)
    first, second = (ssa.simulate(m, times=TIMES, runs=5, seed=1)["P"] for m in (model, back))
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_what_sbml_can_say_gives_no_warning():
    model = EDITS["every"](EDITS["table"](ssa.load(gene())))
    with warnings.catch_warnings(action="error"):
        assert "additions" not in model.to_sbml()


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda m: m.with_event("time >= 1", {"y": "geometric(0.3)"}), stats.geom(0.3)),
        (lambda m: m.with_event("time >= 1", {"y": "binomial(9, 0.5)"}), stats.binom(9, 0.5)),
        *(
            (lambda m, each=each: m.with_values({"y": each}), each)
            for each in (
                stats.norm(2, 3),
                stats.uniform(1, 2),
                stats.lognorm(0.3, scale=2),
                stats.gamma(3, 1, 0.5),
                stats.expon(scale=4),
                stats.poisson(3, loc=1),
                stats.binom(7, 0.2),
                stats.bernoulli(0.2),
            )
        ),
    ],
)
def test_draws_are_written_in_distrib(edit, expected):
    text = edit(ssa.load(sbml(2, 4, Parameters=parameters(y=0)))).to_sbml()
    assert "additions" not in text and not export.errors_of(text)
    drawn = ssa.simulate(ssa.load(text), times=[2], runs=2000, seed=1, observe="y")["y"][:, 0]
    assert_follows(drawn, expected)


def test_a_table_is_read_back_as_one_unless_its_formula_was_changed():
    model = ssa.load(gene()).with_input("k", (np.arange(2000), np.cos(np.arange(2000))))
    assert read(model.to_sbml()).rules == definition_of(model).rules
    text = ssa.load(gene()).with_input("k", ([0, 4], [1, 3])).to_sbml()
    changed = ssa.load(text.replace("<cn>0.5</cn>", "<cn>0.25</cn>"))
    assert ssa.simulate(changed, times=[2], observe="k")["k"][0, 0] == 1.5


OLD_LEVELS = {
    "Pi in Level 1": sbml(
        1,
        2,
        Compartments='<compartment name="cell"/>',
        Species='<species name="X" compartment="cell" initialAmount="9"/>',
        Parameters='<parameter name="Pi" value="0.1"/>',
        Reactions='<reaction name="R" reversible="false"><listOfReactants><speciesReference '
        'species="X" stoichiometry="3" denominator="2"/></listOfReactants>'
        '<kineticLaw formula="Pi*log(X + 1)"/></reaction>',
    ),
    "an algebraic rule in Level 1": sbml(
        1,
        2,
        Compartments='<compartment name="cell"/>',
        Species='<species name="X" compartment="cell" initialAmount="9"/>',
        Parameters='<parameter name="y" value="1"/>',
        Rules='<algebraicRule formula="y - 0.5"/>',
        Reactions='<reaction name="R" reversible="false"><listOfReactants><speciesReference '
        'species="X"/></listOfReactants><kineticLaw formula="y*X"/></reaction>',
    ),
    "a local parameter with the id of a reactant": decay(
        level=2,
        version=4,
        Reactions=reaction("X", '<speciesReference species="X"/>').replace(
            "</kineticLaw>",
            '<listOfParameters><parameter id="X" value="0.2"/></listOfParameters></kineticLaw>',
        ),
    ),
    "annotations that Level 3 forbids": sbml(
        2,
        1,
        model='metaid="m"',
        before='<annotation xmlns:my="urn:my"><my:a/><my:b/><c xmlns="urn:c"/><d xmlns="urn:c"/>'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:bqmodel="http://'
        'biomodels.net/model-qualifiers/"><rdf:Description rdf:about="#m"><bqmodel:is><rdf:Bag>'
        '<rdf:li rdf:resource="urn:x"/></rdf:Bag></bqmodel:is></rdf:Description></rdf:RDF>'
        "some words<e/></annotation>",
        Compartments=CELL,
        Species=species("X"),
    ),
    "functions that read the time": sbml(
        2,
        1,
        FunctionDefinitions=function("f", "lambda(t, t * time)")
        + function("g", "lambda(x, 1 + f(x))"),
        Compartments=CELL,
        Species=species("X"),
        Reactions=reaction("g(0.01) * f(X) / 50", '<speciesReference species="X"/>'),
    ),
    "a delay in minutes": Path(__file__).parents[1] / "faults" / "event-delay-in-minutes.xml",
    "stoichiometryMath": decay(
        level=2,
        version=3,
        Reactions=reaction(
            "X",
            f'<speciesReference species="X"><stoichiometryMath>{math("k / 9")}</stoichiometryMath>'
            "</speciesReference>",
        ),
    ),
    "a conversion factor": decay(
        model='conversionFactor="f"',
        Parameters='<parameter id="f" value="4" constant="true"/>',
        law="X / 9",
    ),
    "an algebraic rule": decay(
        "y",
        Parameters=parameters(y=0),
        Rules=f"<algebraicRule>{math('y * exp(y) - X')}</algebraicRule>",
    ),
}


@pytest.mark.parametrize("name", OLD_LEVELS)
def test_edits_keep_the_meaning_of_the_rest(name):
    model = ssa.load(OLD_LEVELS[name]).with_reaction("new", "-> X + Z", "2", new={"Z": 0})
    text = model.to_sbml()
    assert not export.errors_of(text)
    np.testing.assert_allclose(amounts(ssa.load(text)), amounts(model), rtol=1e-7)


def test_an_algebraic_rule_keeps_its_quantity_when_another_is_clamped():
    rules = rule("z", "1", "rateRule") + f"<algebraicRule>{math('z + y - 3')}</algebraicRule>"
    model = ssa.load(decay("y", Parameters=parameters(z=1, y=0), Rules=rules))
    back = ssa.load(model.with_input("z", 2.5).to_sbml())
    np.testing.assert_allclose(amounts(back)[0], 10 - TIMES / 2)


def test_a_conversion_factor_that_is_driven_goes_into_the_stoichiometry():
    model = ssa.load(OLD_LEVELS["a conversion factor"]).with_input("f", "time")
    text = model.to_sbml()
    assert not export.errors_of(text)
    np.testing.assert_allclose(amounts(ssa.load(text))[0], 10 * np.exp(-(TIMES**2) / 36), 1e-6)


def test_a_formula_with_a_delay_is_written_again_after_a_knockout():
    reactions = reaction("delay(X, 20) / 9 + S", reference("X")) + reaction("1", key="S")
    text = ssa.load(decay(Reactions=reactions)).without("S").to_sbml()
    assert not export.errors_of(text)
    np.testing.assert_allclose(amounts(ssa.load(text))[0], 10 - 5 / 9 * TIMES, rtol=1e-6)


def test_a_new_species_has_the_unit_of_its_partner():
    text = decay(
        UnitDefinitions=unit("nmol", "mole", -9),
        Species=species("X", 'initialAmount="1" substanceUnits="nmol"'),
    )
    model = ssa.load(text).with_reaction("S", "X -> Z", "X", new={"Z": 0})
    assert ssa.load(model.to_sbml()).species == model.species


def test_a_division_that_was_read_back_halves_new_species_and_is_still_counted():
    model = ssa.load(gene()).with_division("time >= 4")
    model = model.with_event("firings(event_1) >= 1", {"k": 2})
    first, second = (
        amounts(each.with_reaction("S", "-> Z", "k", new={"Z": 0}))
        for each in (model, ssa.load(model.to_sbml()))
    )
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_a_saved_result_has_the_model_that_was_read_back(tmp_path):
    model = ssa.load(ssa.load(gene()).with_delay("make", 2).to_sbml()).with_values({"k": 2})
    ssa.simulate(model, 1).save(tmp_path / "a.nc")
    assert ssa.load_result(tmp_path / "a.nc").model.to_sbml() == model.to_sbml()


def test_a_knockout_leaves_nothing_that_points_at_it():
    groups = "http://www.sbml.org/sbml/level3/version1/groups/version1"
    text = decay(
        root=f'xmlns:groups="{groups}" groups:required="false"',
        Parameters=parameters(k=3, flux=None),
        Rules=rule("n", "2") + rule("flux", "R + n"),
        Reactions=reaction("k * X", reference("X", 'id="n"')),
    ).replace(
        "</model>",
        '<groups:listOfGroups><groups:group groups:kind="collection"><groups:listOfMembers>'
        '<groups:member groups:idRef="R"/><groups:member groups:idRef="X"/>'
        "</groups:listOfMembers></groups:group></groups:listOfGroups></model>",
    )
    written = ssa.load(text).without("R").to_sbml()
    assert not export.errors_of(written)
    assert ssa.load(written).parameters["flux"].value == 2


def test_submodels_are_written_flat_with_their_notes():
    inner = gene().partition("<model >")[2].partition("</model>")[0]
    inner = inner.replace("<kineticLaw>", "<kineticLaw>" + NOTES.replace("A &", "law &"))
    text = sbml(
        root=COMP,
        before='<comp:listOfSubmodels><comp:submodel comp:id="A" comp:modelRef="m"/>'
        "</comp:listOfSubmodels>",
        after=f'<comp:listOfModelDefinitions><comp:modelDefinition id="m">{inner}'
        "</comp:modelDefinition></comp:listOfModelDefinitions>",
    )
    written = ssa.load(text).with_values({"A__k": 2}).to_sbml()
    assert "law &amp; B" in written and ssa.load(written).parameters["A__k"].value == 2


def test_broken_notes_are_left_out_with_a_warning():
    model = ssa.load(gene().replace("<b>!</b>", "<br>")).with_values({"k": 2})
    with pytest.warns(ssa.ModelWarning, match="not valid XML"):
        assert ssa.load(model.to_sbml()).parameters["k"].value == 2


def test_what_cannot_be_written_is_refused_and_the_file_stays(tmp_path):
    path = tmp_path / "model.xml"
    path.write_text("old")
    with pytest.raises(ssa.UnsupportedError, match=r"firings\(R\)"):
        ssa.load(gene()).with_event("firings(R) > 3", {"P": 0}).to_sbml(path)
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("old", "new"), [('"make"', '"gone"'), ("with_delay", "without"), ("{", "")]
)
def test_an_annotation_that_does_not_fit_is_refused(old, new):
    head, mark, rest = ssa.load(gene()).with_delay("make", 1).to_sbml().partition("<additions")
    with pytest.raises(ssa.ModelError, match="annotation does not fit"):
        ssa.load(head + mark + rest.replace(old, new, 1))


def test_files_plain_and_gzipped(tmp_path):
    model = ssa.load(gene()).with_values({"k": 2})
    model.to_sbml(tmp_path / "é.xml")
    model.to_sbml(str(tmp_path / "a.xml.gz"))
    assert (tmp_path / "é.xml").read_text(encoding="utf-8") == model.to_sbml()
    assert gzip.decompress((tmp_path / "a.xml.gz").read_bytes()).decode() == model.to_sbml()
    assert libsbml.readSBML(str(tmp_path / "é.xml")).getModel().getParameter("k").getValue() == 2


def test_published_models_come_back(data):
    pytest.importorskip("roadrunner")
    paths = [data / "biomodels" / f"BIOMD{number:010}.xml" for number in (40, 42, 96)]
    verdicts = [verdict for _, _, verdict in export.all_verdicts(paths, seconds=300)]
    assert verdicts == [export.PASSED] * 3 * len(export.CHECKS)


def test_a_repeated_dose_adds_to_one_that_was_added_after_it():
    model = ssa.load("substanceOnly species Y = 0")
    model = model.with_event("time >= 1", {"Y": "Y + 1"}, every=1)
    again = ssa.load(model.with_event("time >= 2", {"Y": "Y + 100"}).to_sbml())
    assert ssa.simulate(again, times=[1, 2, 3])["Y"].tolist() == [[1, 102, 103]]


def with_a_local_and_a_reference():
    text = "substanceOnly species X = 0, Y = 0; R: => X; k; S: => Y; j; k = 10; j = 1"
    document = libsbml.readSBMLFromString(ssa.load(text).to_sbml())
    document.getModel().removeParameter("k")
    making = document.getModel().getReaction("R")
    making.getProduct(0).setId("n")
    local = making.getKineticLaw().createLocalParameter()
    local.setId("k"), local.setValue(1)
    return ssa.load(document)


SOME, BURSTS = stats.randint(1, 4), stats.randint(2, 3)


@pytest.mark.parametrize(
    ("edit", "name", "law"),
    [
        (lambda m: m.with_burst("R", BURSTS).with_input("X", 3), "X", stats.randint(3, 4)),
        (
            lambda m: m.with_burst("R", BURSTS).with_reaction("R", "X ->", "X"),
            "Y",
            stats.poisson(1),
        ),
        (lambda m: m.with_values({"R.k": SOME}).with_input("j", "R.k"), "j", SOME),
        (lambda m: m.with_values({"R.k": SOME}).without("R"), "Y", stats.poisson(1)),
        (
            lambda m: m.with_values({"n": stats.poisson(3)}).with_burst("R", BURSTS),
            "n",
            stats.poisson(3),
        ),
    ],
)
def test_what_one_edit_leaves_of_another_is_read_back(edit, name, law):
    again = ssa.load(edit(with_a_local_and_a_reference()).to_sbml())
    assert_follows(ssa.simulate(again, 1, runs=500, seed=1, observe=name)[name][:, -1], law)


@pytest.mark.parametrize("level", [stats.randint(4, 7), stats.poisson(5)])
def test_a_drawn_concentration_stays_clamped_while_its_compartment_grows(level):
    model = ssa.load("compartment V = 1; V' = V; species X in V = 10").with_input("[X]", 1)
    again = ssa.load(model.with_values({"[X]": level}).to_sbml())
    held = ssa.simulate(again, 1, runs=500, seed=1, observe="[X]")["[X]"]
    assert held[:, -1] == pytest.approx(held[:, 0])
    assert_follows(held[:, -1].round(9), level)
