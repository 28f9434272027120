"""The public suites and published models load, or are refused for a reason that they bear out."""

import re
from dataclasses import replace

from sbml_text import at_start, content, read

import sbml_ssa as ssa

#: A reason for a refusal, and what a file must hold to deserve it.
REASONS = {
    'fast="true"': 'fast="true"',
    "package fbc": "/fbc/version",
    "package qual": 'qual:required="true"',
    "package multi": 'multi:required="true"',
    "package spatial": 'spatial:required="true"',
    "web page": "(?i)<html",
    "'LOWER_BOUND' is not defined": r"<apply>\s*<ci> LOWER_BOUND",
    "'enzyme_model.xml', which does not exist": "enzyme_identical-l3v1.xml",
}


def unexplained(paths):
    """The messages of the refusals that no known reason explains."""
    assert paths
    messages = []
    for path in paths:
        try:
            ssa.load(path)
        except ssa.ModelError as error:
            text = path.read_text(errors="replace")
            if not any(r in str(error) and re.search(sign, text) for r, sign in REASONS.items()):
                messages.append(str(error))
    return messages


def test_the_semantic_suite_loads(data):
    assert unexplained(sorted(data.glob("sbml-test-suite/semantic/*/*-sbml-l?v?.xml"))) == []


def test_biomodels_load(data):
    assert unexplained(sorted(data.glob("biomodels/*.xml"))) == []


def process_of(path):
    """The content without what Level 2 cannot say in the same way and no run depends on.

    That is the default units, and the value before time 0 of a trigger that is false at time 0.
    """
    definition = read(path)
    events = {
        key: each if at_start(definition, each.trigger) else replace(each, initial_value=True)
        for key, each in definition.events.items()
    }
    species = {
        key: replace(each, units="", molecules_per_unit=None)
        for key, each in definition.species.items()
    }
    compartments = {key: replace(each, units="") for key, each in definition.compartments.items()}
    changed = {"species": species, "compartments": compartments, "events": events}
    return content(definition) | changed | {"time_units": ""}


def test_all_levels_of_a_stochastic_case_give_the_same_model(data):
    cases = sorted(data.glob("sbml-test-suite/stochastic/[0-9]*"))
    assert cases
    for case in cases:
        first, *others = map(process_of, sorted(case.glob("*-sbml-*.xml")))
        assert others
        for other in others:
            assert other == first, case.name


def test_a_large_network_has_few_shapes(data):
    reactions = read(data / "networks" / "egfr_net.xml.gz").reactions.values()
    assert len(reactions) == 3749
    assert len({id(each._rate.shape) for each in reactions}) < 20
