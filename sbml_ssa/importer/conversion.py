"""libSBML's conversion of a document to Level 3 Version 2, for the exporter."""

import libsbml

from sbml_ssa.errors import ModelError
from sbml_ssa.importer.document import first_fault
from sbml_ssa.importer.syntax import children


def in_latest_level(text: str) -> str:
    """Well-formed SBML text in Level 3 Version 2, as far as libSBML can convert it."""
    document = libsbml.readSBMLFromString(text)
    document.getErrorLog().clearLog()
    if not document.setLevelAndVersion(3, 2, False):
        fault = first_fault(document)
        raise ModelError(f"libSBML cannot convert it to Level 3: {fault.cause if fault else ''}")
    _pass_time(document.getModel())
    return libsbml.writeSBMLToString(document)


def _pass_time(model: libsbml.Model) -> None:
    """Only early levels let a function read the time, so give it that as one more argument."""
    functions = [each for each in model.getListOfFunctionDefinitions() if each.getBody()]
    while function := next(filter(_reads_time, functions), None):
        names = {node.getName() for node in _nodes(function.getMath())}
        name = next(it for n in range(len(names) + 1) if (it := "t" + "_" * n) not in names)
        for element in model.getListOfAllElements():
            formula = element.getMath() if hasattr(element, "getMath") else None
            for node in _nodes(formula) if formula else ():
                if node.getType() == libsbml.AST_FUNCTION and node.getName() == function.getId():
                    node.addChild(libsbml.parseL3Formula("time"))
        for node in _nodes(function.getBody()):
            if node.getType() == libsbml.AST_NAME_TIME:
                node.setType(libsbml.AST_NAME)
                node.setDefinitionURL("")
                node.setName(name)
        function.getMath().insertChild(function.getNumArguments(), libsbml.parseL3Formula(name))


def _reads_time(function: libsbml.FunctionDefinition) -> bool:
    return any(node.getType() == libsbml.AST_NAME_TIME for node in _nodes(function.getBody()))


def _nodes(formula: libsbml.ASTNode) -> list[libsbml.ASTNode]:
    nodes = [formula]
    for node in nodes:
        nodes += children(node)
    return nodes
