"""Function definitions, including those that stand for something which their SBML level lacks."""

import re
from typing import NamedTuple

import libsbml

from sbml_ssa.errors import ModelError, UnsupportedError
from sbml_ssa.expr.lookup import Table
from sbml_ssa.expr.operations import SBML_DISTRIBUTIONS
from sbml_ssa.importer.extensions import NAMESPACE
from sbml_ssa.importer.syntax import Tree, children, tree_of
from sbml_ssa.importer.tables import table_of

_ANNOTATIONS = (
    "http://sbml.org/annotations/distribution",
    "http://sbml.org/annotations/symbols",
)
#: What an annotation's address may end in, without punctuation and the word "distribution".
_MEANINGS = {
    **{name: name for name in SBML_DISTRIBUTIONS},
    "uniformcontinuous": "uniform",
    "continuousuniform": "uniform",
    "chisquared": "chisquare",
    "truncatednormal": "normal",
    "derivative": "rateOf",
}


class Function(NamedTuple):
    """A formula in its parameters."""

    parameters: tuple[str, ...]
    body: Tree
    #: The points that the formula interpolates, if `to_sbml` wrote it.
    table: Table | None = None


def function_of(element: libsbml.FunctionDefinition) -> Function:
    """What a function definition computes."""
    math = element.getMath()
    if math is None or not math.isLambda() or math.getNumChildren() <= math.getNumBvars():
        raise ModelError("it has no formula")
    *variables, body = children(math)
    parameters = tuple(variable.getName() for variable in variables)
    if len(set(parameters)) < len(parameters):
        raise ModelError("two of its arguments have the same name")
    meaning = annotated_meaning(element)
    tree = (meaning, *parameters) if meaning else tree_of(body)
    is_table = len(parameters) == 1 and NAMESPACE in element.getAnnotationString()
    return Function(parameters, tree, table_of(tree, parameters[0]) if is_table else None)


def annotated_meaning(element: libsbml.FunctionDefinition) -> str | None:
    """The draw or `rateOf` that an annotation names. The formula is then only a stand-in."""
    annotation = element.getAnnotation()
    for index in range(annotation.getNumChildren() if annotation is not None else 0):
        child = annotation.getChild(index)
        if child.getURI() not in _ANNOTATIONS:
            continue
        address = child.getAttrValue("definition")
        topic = address.rstrip("/").rpartition("/")[2].lower()
        meaning = _MEANINGS.get(re.sub(r"distribution|%2[89]|[^a-z]", "", topic))
        if meaning is None and child.getName() == "distribution":
            raise UnsupportedError(
                f"it stands for the distribution {address!r}, which is not supported. "
                f"The distributions are {', '.join(SBML_DISTRIBUTIONS)}"
            )
        return meaning
    return None
