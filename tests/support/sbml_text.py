"""SBML text for the importer's tests, and ways to look at what it became."""

import libsbml

import sbml_ssa as ssa
from sbml_ssa.api.model import definition_of
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.model.initial import initial_values

MATHML = 'xmlns="http://www.w3.org/1998/Math/MathML"'
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
CELL = '<compartment id="cell" size="2" constant="true"/>'


def math(formula):
    """MathML from an infix formula, or from MathML's own content."""
    if formula.startswith("<"):
        return f"<math {MATHML}>{formula}</math>"
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def lists(**parts):
    """`lists(Rules=...)` is a `listOfRules`."""
    return "".join(f"<listOf{name}>{text}</listOf{name}>" for name, text in parts.items() if text)


def sbml(level=3, version=2, *, root="", model="", before="", after="", **parts):
    """A document. `root` and `model` are attributes, `before` and `after` go around the lists."""
    address = f"http://www.sbml.org/sbml/level{level}"
    address += {1: "", 2: f"/version{version}" * (version > 1), 3: f"/version{version}/core"}[level]
    return (
        f'<sbml xmlns="{address}" level="{level}" version="{version}" {root}>\n'
        f"<model {model}>\n{before}{lists(**parts)}\n</model>{after}\n</sbml>\n"
    )


def species(key, start='initialAmount="10"', *, amounts=False, fixed=False, inside="cell"):
    return (
        f'<species id="{key}" compartment="{inside}" {start} constant="false" '
        f'hasOnlySubstanceUnits="{str(amounts).lower()}" boundaryCondition="{str(fixed).lower()}"/>'
    )


def parameters(**values):
    given = {key: "" if value is None else f'value="{value}"' for key, value in values.items()}
    return "".join(f'<parameter id="{key}" {given[key]} constant="false"/>' for key in given)


def unit(key, kind, scale=0, multiplier=1, exponent=1):
    return (
        f'<unitDefinition id="{key}"><listOfUnits><unit kind="{kind}" scale="{scale}" '
        f'multiplier="{multiplier}" exponent="{exponent}"/></listOfUnits></unitDefinition>'
    )


def rule(key, formula, kind="assignmentRule"):
    return f'<{kind} variable="{key}">{math(formula)}</{kind}>'


def initial(key, formula):
    return f'<initialAssignment symbol="{key}">{math(formula)}</initialAssignment>'


def function(key, formula, annotation=""):
    return f'<functionDefinition id="{key}">{annotation}{math(formula)}</functionDefinition>'


def reference(key, attributes='stoichiometry="1"'):
    return f'<speciesReference species="{key}" {attributes} constant="false"/>'


def reaction(law, takes="", gives="", local="", key="R"):
    kinetics = f"<kineticLaw>{math(law)}{lists(LocalParameters=local)}</kineticLaw>" if law else ""
    sides = lists(Reactants=takes, Products=gives)
    return f'<reaction id="{key}" reversible="false">{sides}{kinetics}</reaction>'


def decay(law="k * X", **changes):
    """Ten of X decay at the rate k = 3, in a compartment of size 2."""
    parts = {
        "Compartments": CELL,
        "Species": species("X"),
        "Parameters": parameters(k=3),
        "Reactions": reaction(law, reference("X")),
    }
    return sbml(**parts | changes)


def read(source):
    """The definition of a model."""
    return definition_of(ssa.load(source))


def at_start(definition, expression):
    """The value of an expression at time 0."""
    values = {**initial_values(definition), TIME_KEY: 0.0}
    for key in set(trees.keys(expression)) & set(definition.reactions):
        values[key] = at_start(definition, definition.reactions[key].law)
    return float(trees.evaluate(expression, values))


def content(definition):
    """All of a definition but where it came from, in a form that compares by value."""
    left_out = ("source", "former_source", "origin", "family", "derived")
    return {key: value for key, value in vars(definition).items() if key not in left_out}
