"""Packages and annotations are followed, harmless, or named."""

from pathlib import Path

import pytest
from sbml_text import COMP, content, decay, math, read, rule

import sbml_ssa as ssa

FAULTS = Path(__file__).parents[1] / "faults"
IBIOSIM = '<ibiosim:ibiosim xmlns:ibiosim="http://www.fakeuri.com" ibiosim:{}/>'


def package(name, required='p:required="true"'):
    return f'xmlns:p="http://www.sbml.org/sbml/level3/version1/{name}/version1" {required}'


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["arrays", "qual", "multi", "spatial", "dyn", "unheard"])
def test_a_required_package_that_nothing_uses_is_harmless(name, version):
    text = decay(version=version, root=package(name))
    assert content(read(text)) == content(read(decay(version=version)))


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (FAULTS / "required-package-from-elsewhere.xml", "package extra"),
        (FAULTS / "draft-distrib-draw-in-function.xml", "drawFromDistribution"),
        (decay(root=package("dyn")).replace("<species ", '<species p:cboTerm="a" '), "package dyn"),
        (decay(root=package("arrays", "p:required='1'"), before="<p:a/>"), "package arrays"),
        (
            decay(
                root=package("arrays"),
                before='<a xmlns="http://www.sbml.org/sbml/level3/version1/arrays/version1"/>',
            ),
            "package arrays",
        ),
    ],
    ids=range(5),
)
def test_a_required_package_that_is_used_is_refused(source, name):
    with pytest.raises(ssa.UnsupportedError, match=name):
        ssa.load(source)


def test_a_mathematical_package_is_named_even_if_it_is_not_required():
    text = decay(root=package("arrays", 'p:required="false"'), before="<p:dimension/>")
    assert "package arrays" in read(text).notes[0]


def test_a_bioscrape_delay_is_named():
    model = ssa.load(FAULTS / "bioscrape-delay-annotation.xml")
    with pytest.warns(ssa.ModelWarning, match="BioscrapeAnnotation of reaction tx.*with_delay"):
        ssa.simulate(model, t_end=1)


def on_reaction(annotation):
    start = '<reaction id="R" reversible="false">'
    return decay().replace(start, f"{start}<annotation>{annotation}</annotation>")


def on_event(annotation):
    return decay(
        Events=f'<event id="E" useValuesFromTriggerTime="true"><annotation>{annotation}'
        f'</annotation><trigger initialValue="true" persistent="true">{math("X < 1")}</trigger>'
        "</event>"
    )


def on_rule(frequency):
    annotation = (
        f"<annotation><BioscrapeAnnotation><BioscrapeRule>rule_frequency={frequency}"
        "</BioscrapeRule></BioscrapeAnnotation></annotation>"
    )
    return decay(Rules=rule("k", "X").replace("<math", f"{annotation}<math"))


def as_submodel(text):
    inner = text[text.index("<model ") + 7 : text.index("</model>")]
    return decay(
        root=COMP,
        before='<comp:listOfSubmodels><comp:submodel comp:id="A" comp:modelRef="m"/>'
        "</comp:listOfSubmodels>",
        after=f'<comp:listOfModelDefinitions><comp:modelDefinition id="m" {inner}'
        "</comp:modelDefinition></comp:listOfModelDefinitions>",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (on_event(IBIOSIM.format('type="Death"')), "iBioSim annotation of event E"),
        (on_event(IBIOSIM.format('type="Symmetric Division"')), "iBioSim annotation of event E"),
        (on_event("Asymmetric Division"), "iBioSim annotation of event E"),
        (as_submodel(on_event(IBIOSIM.format('type="Death"'))), "annotation of event A__E"),
        (on_reaction(IBIOSIM.format('type="grid"')), "reaction R makes it an array"),
        (on_reaction('<t:delay xmlns:t="urn:tool" value="3"/>'), "reaction R holds a <delay>"),
        (on_rule("dt"), "rule_frequency"),
    ],
    ids=range(7),
)
def test_an_annotation_that_holds_dynamics_is_named(text, words):
    (note,) = read(text).notes
    assert words in note


@pytest.mark.parametrize(
    "text",
    [
        on_reaction("<BioscrapeAnnotation><PropensityType> type=massaction k=k</PropensityType>"
                    "<DelayType> type=none</DelayType></BioscrapeAnnotation>"),
        on_reaction(IBIOSIM.format('sweep="(1,2,3,1)"')),
        on_event("<about>Death after a delay</about>"),
        on_rule("repeated"),
    ],
    ids=range(4),
)  # fmt: skip
def test_other_annotations_are_harmless(text):
    assert read(text).notes == ()
