"""Units that convert values, and `scale="units"` where species and reactions differ in theirs."""

import math as m
from pathlib import Path

import numpy as np
import pytest
from goodness import assert_follows
from sbml_text import (
    at_start,
    decay,
    initial,
    lists,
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

FAULTS = Path(__file__).parents[1] / "faults"
ZEPTOMOLE = 602.214076
UNITS = (
    unit("minute", "second", multiplier=60)
    + unit("hour", "second", multiplier=3600)
    + unit("kitem", "item", 3)
    + unit("zmol", "mole", -21)
    + unit("mmol", "mole", -3)
    + unit("ml", "litre", -3)
    + unit("dm3", "metre", -1, exponent=3)
)


def rate(text):
    definition = read(text)
    return at_start(definition, definition.reactions["R"].law)


def early(attributes, of_x="", of_y="", units="", level=2):
    """X turns into Y at the rate 60, in Level 2 Version 1 or Level 1."""
    name, law = ("id", f">{math('60')}") if level == 2 else ("name", ' formula="60">')
    return sbml(
        level,
        3 - level,
        UnitDefinitions=(UNITS + units) if level == 2 else units,
        Compartments=f'<compartment {name}="cell" {"size" if level == 2 else "volume"}="1"/>',
        Species=f'<species {name}="X" compartment="cell" initialAmount="1e6" {of_x}/>'
        f'<species {name}="Y" compartment="cell" initialAmount="0" {of_y}/>',
        Reactions=f'<reaction {name}="R" reversible="false">'
        + lists(
            Reactants='<speciesReference species="X"/>', Products='<speciesReference species="Y"/>'
        )
        + f"<kineticLaw {attributes}{law}</kineticLaw></reaction>",
    )


LEVEL_2_4 = '2/version4" level="2" version="4'
ITEM = 'substanceUnits="item"'
LEVEL_1_MMOL = (
    '<unitDefinition name="mmol"><listOfUnits><unit kind="mole" scale="-3"/></listOfUnits>'
    "</unitDefinition>"
)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (early('timeUnits="minute"'), 1),
        (early('timeUnits="time" substanceUnits="substance"'), 60),
        (early('timeUnits="second"', units=unit("time", "second", multiplier=60)), 3600),
        (early('timeUnits="hour"', units=unit("time", "second", multiplier=60)), 1),
        (early('substanceUnits="mmol"'), 0.06),
        (early('substanceUnits="mole"', units=unit("substance", "mole", -3)), 60_000),
        (early('substanceUnits="kitem" timeUnits="minute"', ITEM, ITEM), 1000),
        (early('substanceUnits="zmol"', ITEM, ITEM), 60 * ZEPTOMOLE),
        (early('substanceUnits="mmol"', units=LEVEL_1_MMOL, level=1), 0.06),
        (early("", 'spatialSizeUnits="dm3"'), 60),
    ],
    ids=range(10),
)
def test_a_law_in_its_own_units_is_converted(text, expected):
    assert rate(text) == pytest.approx(expected, rel=1e-14)
    assert read(text).notes == ()


def test_a_law_in_its_own_units_changes_each_species_in_that_species_units():
    model = ssa.load(early(ITEM, 'substanceUnits="kitem"', ITEM))
    ode = ssa.simulate(model, times=[1], method="ode")
    assert (1e6 - ode["X"][0, 0], ode["Y"][0, 0]) == pytest.approx((0.06, 60), rel=1e-6)
    result = ssa.simulate(model, times=[1], runs=2000, seed=1, scale="units")
    assert_follows(result["Y"][:, 0], stats.poisson(60))
    np.testing.assert_array_equal(result.counts("X") + result.counts("Y"), 1e9)


@pytest.mark.parametrize(
    ("text", "attribute"),
    [
        (early('timeUnits="litre"'), "timeUnits"),
        (early('timeUnits="undefined"'), "timeUnits"),
        (early('substanceUnits="gram"'), "substanceUnits"),
        (early('substanceUnits="mmol"', 'spatialSizeUnits="ml"'), "substanceUnits"),
        (early('timeUnits="minute"').replace('2" level="2" version="1', LEVEL_2_4), "timeUnits"),
    ],
    ids=range(5),
)
def test_units_that_are_not_followed_are_named(text, attribute):
    assert rate(text) == 60
    assert attribute in read(text).notes[0]


def test_an_event_delay_in_minutes():
    model = ssa.load(FAULTS / "event-delay-in-minutes.xml")
    assert ssa.simulate(model, times=[60.9, 61])["X"].tolist() == [[0, 7]]


def test_spatial_size_units_are_named():
    model = ssa.load(FAULTS / "species-per-millilitre.xml")
    with pytest.warns(ssa.ModelWarning, match="spatialSizeUnits of species X"):
        ssa.simulate(model, t_end=1, scale="units")


@pytest.mark.parametrize("name", ["Pi", "pi", "PI", "True", "false", "exponentiale", "INF", "NaN"])
@pytest.mark.parametrize("place", ["species", "global", "local", "rule"])
def test_level_1_reserves_no_name_of_a_constant(name, place):
    declared = f'<parameter name="{name}" value="5"/>'
    local = lists(Parameters=declared * (place == "local"))
    text = sbml(
        1,
        2,
        Compartments='<compartment name="cell"/>',
        Species=f'<species name="{name if place == "species" else "X"}" compartment="cell" '
        'initialAmount="5"/>',
        Parameters='<parameter name="k" value="1"/>' + declared * (place in ("global", "rule")),
        Rules=f'<parameterRule name="k" formula="{name}"/>' * (place == "rule"),
        Reactions=f'<reaction name="R"><kineticLaw formula="2*{"k" if place == "rule" else name}">'
        f"{local}</kineticLaw></reaction>",
    )
    assert rate(text) == 10


@pytest.mark.parametrize(
    ("size", "parts", "expected"),
    [
        ('size="2"', {}, 15),
        ("", {"InitialAssignments": initial("cell", "5")}, 6),
        ("", {"Rules": rule("cell", "5")}, 6),
        ('size="0"', {}, 30),
        ('size="2"', {"level": 2, "version": 4, "Reactions": reaction("k * X")}, 30),
    ],
)
def test_a_point_may_have_a_size_in_level_3(size, parts, expected):
    point = f'<compartment id="cell" spatialDimensions="0" {size} constant="false"/>'
    assert rate(decay(Compartments=point, **parts)) == expected


def binding(factor=ZEPTOMOLE, model='extentUnits="zmol"', **parts):
    """60 molecules of L, in zeptomoles, each turn into one of R, in items, at the rate 0.3."""
    return decay(
        model=f'substanceUnits="zmol" {model}',
        UnitDefinitions=UNITS,
        Species=species("L", f'initialConcentration="{30 / factor!r}"')
        + species("R", f'initialAmount="0" {ITEM} conversionFactor="f"', amounts=True)
        + species("G", 'initialAmount="2" substanceUnits="kitem"', fixed=True),
        Parameters=parameters(f=factor, flux=None),
        Rules=rule("flux", "bind"),
        Reactions=reaction("0.3 * L * cell", reference("L"), reference("R"), key="bind"),
        **parts,
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", [binding(), binding(model=""), binding(602.0), binding(600.0)], ids=range(4)
)
def test_species_in_different_units_are_counted_in_molecules(text):
    observe = ["L", "R", "G", "flux"]
    result = ssa.simulate(
        ssa.load(text), times=[2], runs=2000, seed=1, scale="units", observe=observe
    )
    assert_follows(result["R"][:, 0], stats.binom(60, 1 - m.exp(-0.6)))
    np.testing.assert_array_equal(result.counts("L") + result.counts("R"), 60)
    np.testing.assert_array_equal(result.counts("G"), 2000)
    np.testing.assert_allclose(result["flux"], 0.3 * result["L"])


def test_events_until_scans_and_propensities_keep_the_species_units():
    model = ssa.load(binding())
    assert model.propensities("units")(0, [60, 0, 2000]) == pytest.approx([18])
    dosed = model.with_event("R >= 60", {"L": f"L + 10 / {ZEPTOMOLE}"})
    assert ssa.simulate(dosed, times=[200], seed=1, scale="units")["R"][0, 0] == 70
    stopped = ssa.simulate(model, times=[200], seed=1, scale="units", until="L < 0.05")
    assert stopped.firings[0] == 30
    scanned = ssa.scan(model, {"L": [5 / ZEPTOMOLE, 9 / ZEPTOMOLE]}, times=[200], scale="units")
    assert scanned["R"].values.ravel().tolist() == [5, 9]


@pytest.mark.parametrize("method", ["master-equation", "splitting"])
def test_a_first_passage_keeps_the_species_units(method):
    """`L` is under 0.05 after 30 bindings. Splitting is allowed five times its standard error."""
    arguments = {"method": method, "rtol": 0.2, "scale": "units", "seed": 1}
    found = ssa.first_passage(ssa.load(binding()), "L < 0.05", [1], **arguments)
    exact = stats.binom.sf(29, 60, 1 - m.exp(-0.3))
    assert abs(found.probability - exact) <= 2.5 * (found.high - found.probability) + 1e-9 * exact


def test_a_saved_result_keeps_the_units_of_its_species(tmp_path):
    ssa.simulate(ssa.load(binding()), times=[0], scale="units").save(tmp_path / "bound.nc")
    result = ssa.load_result(tmp_path / "bound.nc")
    assert (result.counts("L")[0, 0], result.provenance["scale"]) == (60, "units")
    assert "declared units" in repr(result)


def births(extent, factor):
    return decay(
        model=f'extentUnits="{extent}" {ITEM} conversionFactor="f"',
        UnitDefinitions=UNITS,
        Species=species("X", 'initialAmount="0"'),
        Parameters=parameters(f=factor),
        Reactions=reaction("0.1", gives=reference("X")),
    )


@pytest.mark.parametrize(
    ("extent", "factor", "firings", "step"),
    [("kitem", 1000, 100, 1), ("kitem", 3000, 100, 3), ("item", 5, 0.1, 5)],
)
def test_a_unit_of_extent_is_a_number_of_firings(extent, factor, firings, step):
    model = ssa.load(births(extent, factor))
    result = ssa.simulate(model, times=[1], runs=2000, seed=1, scale="units")
    assert_follows(result["X"][:, 0] / step, stats.poisson(firings))


def test_separate_reactions_may_be_in_different_units():
    text = decay(
        UnitDefinitions=UNITS,
        Species=species("X", f'initialAmount="0" {ITEM}')
        + species("Y", 'initialAmount="0" substanceUnits="kitem"'),
        Reactions=reaction("3", gives=reference("X"))
        + reaction("0.02", gives=reference("Y"), key="S"),
    )
    result = ssa.simulate(ssa.load(text), times=[1], runs=2000, seed=1, scale="units")
    assert_follows(result.counts("X")[:, 0], stats.poisson(3))
    assert_follows(result.counts("Y")[:, 0], stats.poisson(20))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (births("mole", 2), "changes X by 3.32"),
        (binding().replace(' conversionFactor="f"', ""), "L.*R declare different units"),
    ],
    ids=range(2),
)
def test_units_that_contradict_the_reactions_are_refused(text, message):
    with pytest.raises(ssa.ModelError, match=message):
        ssa.simulate(ssa.load(text), t_end=1, scale="units")
