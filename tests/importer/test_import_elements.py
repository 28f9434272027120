"""Each element of SBML gets its meaning, or is refused by name."""

import pytest
from sbml_text import (
    CELL,
    at_start,
    content,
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

import sbml_ssa as ssa
from sbml_ssa.expr.operations import symbol
from sbml_ssa.model.initial import initial_values


def rate(text):
    definition = read(text)
    return at_start(definition, definition.reactions["R"].law)


def event(trigger, inner="", attributes='useValuesFromTriggerTime="true"', flags=("true", "true")):
    flags = 'initialValue="{}" persistent="{}"'.format(*flags) if flags else ""
    return f"<event {attributes}><trigger {flags}>{trigger}</trigger>{inner}</event>"


def assigns(key, formula):
    inner = rule(key, formula, "eventAssignment")
    return f"<listOfEventAssignments>{inner}</listOfEventAssignments>"


def test_a_species_in_math_is_its_concentration_unless_it_says_otherwise():
    assert rate(decay()) == 3 * 10 / 2
    assert rate(decay(Species=species("X", amounts=True))) == 3 * 10
    assert rate(decay(Species=species("X", 'initialConcentration="10"', amounts=True))) == 3 * 20


def test_a_species_in_a_point_is_an_amount():
    text = decay(Compartments='<compartment id="cell" spatialDimensions="0" constant="true"/>')
    assert rate(text) == 3 * 10
    assert read(text).notes == ()


def test_a_missing_size_is_one_with_a_note_only_if_it_matters():
    sizeless = '<compartment id="cell" constant="true"/>'
    assert rate(decay(Compartments=sizeless)) == 3 * 10
    assert "compartment cell" in read(decay(Compartments=sizeless)).notes[0]
    assert read(decay(Compartments=sizeless, Species=species("X", amounts=True))).notes == ()
    assert rate(decay(Compartments=sizeless, InitialAssignments=initial("cell", "5"))) == 3 * 2


def test_formulas_that_set_a_concentration():
    definition = read(
        sbml(
            Compartments=CELL,
            Species="".join(map(species, "ABC")),
            InitialAssignments=initial("A", "4"),
            Rules=rule("B", "A + 1") + rule("C", "7", "rateRule"),
            Events=event(math("time > 1"), assigns("A", "6")),
        )
    )
    assert [initial_values(definition)[key] for key in "AB"] == [8, 10]
    assert definition.rate_rules == {"[C]": 7}
    assert definition.events["event_1"].assignments == (("[A]", 6),)


def test_a_local_parameter_hides_a_global_one_only_in_its_law():
    local = '<localParameter id="k" value="100"/>'
    definition = read(
        decay(
            FunctionDefinitions=function("f", "lambda(x, x)"),
            Reactions=reaction("f(k)", local=local) + reaction("k", key="S"),
        )
    )
    assert [each.law for each in definition.reactions.values()] == [symbol("R.k"), symbol("k")]
    assert definition.inner_parameters["R.k"].value == 100


def test_stoichiometry_adds_up_and_takes_conversion_factors():
    definition = read(
        decay(
            model='conversionFactor="k"',
            Species=species("X") + species("Y", 'initialAmount="0" conversionFactor="c"'),
            Parameters=parameters(k=3, c=5),
            InitialAssignments=initial("n", "k + 1"),
            Reactions=reaction("1", reference("X") * 2, reference("Y", 'id="n"')),
        )
    )
    sides = definition.reactions["R"].reactants + definition.reactions["R"].products
    assert [(key, at_start(definition, amount)) for key, amount in sides] == [("X", 6), ("Y", 20)]
    assert definition.notes == ()


def test_a_missing_stoichiometry_is_one_with_a_note():
    definition = read(decay(Reactions=reaction("k", reference("X", ""))))
    assert definition.reactions["R"].reactants == (("X", 1),)
    assert "stoichiometry is not given in R" in definition.notes[0]


def test_level_2_stoichiometry_math_and_event_defaults():
    taken = f'<speciesReference species="X"><stoichiometryMath>{math("k + 1")}</stoichiometryMath>'
    definition = read(
        decay(
            level=2,
            version=3,
            Reactions=reaction("k", taken + "</speciesReference>"),
            Events=event(math("time > 1"), assigns("k", "1"), attributes="", flags=None),
        )
    )
    assert definition.reactions["R"].reactants == (("X", symbol("k") + 1),)
    (found,) = definition.events.values()
    assert found.initial_value and found.persistent and found.use_values_from_trigger_time


def level_1(formula, rules=""):
    return sbml(
        1,
        2,
        Compartments='<compartment name="cell"/>',
        Species='<species name="X" compartment="cell" initialAmount="1"/>',
        Parameters='<parameter name="k" value="3"/>',
        Rules=rules,
        Reactions='<reaction name="R"><listOfReactants>'
        '<speciesReference species="X" stoichiometry="3" denominator="2"/>'
        f'</listOfReactants><kineticLaw formula="{formula}"/></reaction>',
    )


def test_level_1_has_denominators_a_natural_log_and_a_default_volume():
    text = level_1("log(exp(k)) * X")
    assert rate(text) == pytest.approx(3)
    assert read(text).reactions["R"].reactants == (("X", 1.5),)
    assert read(text).notes == ()


def test_an_event_keeps_all_its_attributes():
    inner = f"<priority>{math('2')}</priority><delay>{math('k')}</delay>"
    attributes = 'id="E" useValuesFromTriggerTime="false"'
    found = read(decay(Events=event(math("X"), inner, attributes, ("false", "false")))).events["E"]
    assert (found.delay, found.priority) == (symbol("k"), 2)
    assert not (found.initial_value or found.persistent or found.use_values_from_trigger_time)


def test_an_event_without_an_id_gets_one_that_is_free():
    text = decay(Parameters=parameters(k=3, event_1=0), Events=event(math("X > 1")) * 2)
    assert list(read(text).events) == ["event_2", "event_3"]


def test_elements_without_math_have_no_effect():
    parts = {
        "Parameters": parameters(k=3),
        "InitialAssignments": '<initialAssignment symbol="k"/>',
        "Rules": '<assignmentRule variable="k"/>',
    }
    definition = read(sbml(**parts, Events=event("", "<delay/>")))
    assert (definition.rules, definition.initial_assignments, definition.notes) == ({}, {}, ())
    assert (definition.events["event_1"].trigger, definition.events["event_1"].delay) == (0, None)
    assert "has no formula" in read(sbml(2, 4, **parts)).notes[0]


@pytest.mark.parametrize(
    ("formula", "expected", "noted"),
    [
        ("rateOf(k)", 0, False),
        ("rateOf(cell)", 4, False),
        ("rateOf(Y)", -5 * 4 / 2, False),  # [Y] = 5 is diluted at the relative rate 4/2
        ("rateOf(X)", -15 / 2 - 5 * 4 / 2, True),
        ("slope(cell)", 4, False),
    ],
)
def test_rate_of(formula, expected, noted):
    annotation = (
        '<annotation><symbols xmlns="http://sbml.org/annotations/symbols" '
        'definition="http://en.wikipedia.org/wiki/Derivative"/></annotation>'
    )
    definition = read(
        decay(
            FunctionDefinitions=function("slope", "lambda(x, NaN)", annotation),
            Species=species("X") + species("Y"),
            Parameters=parameters(k=3, y=None),
            Rules=rule("cell", "4", "rateRule") + rule("y", formula),
        )
    )
    assert initial_values(definition)["y"] == expected
    assert bool(definition.notes) == noted


def test_a_missing_value_that_nothing_needs_does_not_block():
    assert read(decay(Parameters=parameters(k=3, unused=None))).parameters["unused"].value is None
    assert "species Y" in read(decay(Species=species("X") + species("Y", ""))).notes[0]


@pytest.mark.parametrize(
    ("parts", "label", "molecules"),
    [
        ({}, "", None),
        ({"model": 'substanceUnits="item"'}, "item", 1),
        ({"model": 'substanceUnits="gram"'}, "g", None),
        ({"model": 'substanceUnits="u"', "before": unit("u", "mole", -9)}, "nmol", 6.02214076e14),
        ({"level": 2}, "", 6.02214076e23),
        ({"level": 2, "before": unit("substance", "mole", 0, 1e-6)}, "µmol", 6.02214076e17),
    ],
)
def test_units_of_substance(parts, label, molecules):
    if "before" in parts:
        parts = parts | {
            "before": f"<listOfUnitDefinitions>{parts['before']}</listOfUnitDefinitions>"
        }
    found = read(sbml(**parts, Compartments=CELL, Species=species("X"))).species["X"]
    assert (found.units, found.molecules_per_unit) == (label, pytest.approx(molecules))


def test_labels_of_time_and_rates():
    units = unit("t", "second", 0, 60) + unit("r", "second", 0, 3600, -1)
    parameter = '<parameter id="k" value="1" units="r" constant="true"/>'
    definition = read(sbml(model='timeUnits="t"', UnitDefinitions=units, Parameters=parameter))
    assert (definition.time_units, definition.parameters["k"].units) == ("min", "1/h")


def package(name, required="true"):
    address = f"http://www.sbml.org/sbml/level3/version1/{name}/version1"
    return f'xmlns:p="{address}" p:required="{required}"'


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (decay(version=1).replace("reversible", 'fast="true" reversible'), 'R: fast="true"'),
        (decay(version=1, root=package("qual"), before="<p:thing/>"), "package qual"),
        (decay(version=1, root=package("arrays"), before="<p:thing/>"), "package arrays"),
        (decay(version=1, root=package("unheard"), before="<p:thing/>"), "package unheard"),
        (decay("", version=1, root=package("fbc", "false")), "fbc"),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_unsupported_is_refused_by_name(text, name):
    with pytest.raises(ssa.UnsupportedError, match=name):
        ssa.load(text)


def test_a_package_that_is_not_required_is_ignored():
    assert content(read(decay(root=package("unheard", "false")))) == content(read(decay()))


WRONG = {
    "reaction R: the id 'K' is not defined.*'k'": decay("K * X"),
    "reaction R: the species 'Z' is not": decay(Reactions=reaction("k", reference("Z"))),
    "species X: the compartment 'c' is not": decay(Species=species("X", inside="c")),
    "rate rule for z: the quantity 'z' is not": decay(Rules=rule("z", "1", "rateRule")),
    "reaction R: it has no kinetic law": decay(""),
    "k has no value.*reaction R": decay(Parameters=parameters(k=None)),
    "X has no initial amount": decay(Species=species("X", "")),
    "cycle: (k needs R|R needs k)": decay(Rules=rule("k", "R")),
    "rateOf.k. is defined by itself": decay(Rules=rule("k", "rateOf(k)", "rateRule")),
    "rateOf needs the rate of change of k": decay("rateOf(k)", Rules=rule("k", "time")),
    "2 elements have the id 'X'": decay(Parameters=parameters(k=3, X=1)),
    "rule for k: there are two": decay(Rules=rule("k", "1") * 2),
    "k is set by both": decay(Rules=rule("k", "1"), InitialAssignments=initial("k", "2")),
    "X is changed by both a rule and reaction R": decay(Rules=rule("X", "1")),
    "divide cannot take 1 argument": decay("<apply><divide/><cn>1</cn></apply>"),
    "<degree> must come": decay("<apply><root/><cn>8</cn><degree><cn>3</cn></degree></apply>"),
    "<logbase> must come": decay("<apply><ln/><logbase><cn>2</cn></logbase><cn>8</cn></apply>"),
    "gcd": decay("<apply><gcd/><cn>1</cn><cn>1</cn></apply>"),
    "<species id=.X.*initialAmount": decay(Species=species("X", 'initialAmount="1,5"')),
    "stoichiometri": decay(Reactions=reaction("k", reference("X", 'stoichiometri="2"'))),
    "hasOnlySubstanceUnits": decay().replace('hasOnlySubstanceUnits="false"', ""),
    "fast": decay().replace("reversible", 'fast="true" reversible'),
    "the formula 'k \\+' cannot be read": level_1("k", '<parameterRule name="k" formula="k +"/>'),
}


@pytest.mark.parametrize("message", WRONG)
def test_a_model_that_makes_no_sense_names_the_file_the_element_and_the_cause(message, tmp_path):
    path = tmp_path / "wrong.xml"
    path.write_text(WRONG[message])
    with pytest.raises(ssa.ModelError, match=rf"wrong\.xml: .*{message}"):
        ssa.load(path)


def test_a_rate_rule_without_an_initial_value_starts_at_zero_with_a_warning():
    with pytest.warns(ssa.ModelWarning, match="No initial value is given for p, which a rate rule"):
        assert ssa.simulate(ssa.load("p' = 2\n"), times=[3], method="ode")["p"] == pytest.approx(6)
