"""SBML as reactions for rebop, which reads no SBML. Mass action gets rebop's fast form."""

import math
import operator
from collections import Counter
from functools import reduce

import libsbml

from benchmarks.isolation import NoResult

#: A number, a species, or a sign and its operands.
Tree = float | str | tuple
#: A rate constant or a formula, the reactants and the products.
Reaction = tuple[float | str, list[str], list[str]]

_SIGNS = {
    libsbml.AST_PLUS: "+",
    libsbml.AST_MINUS: "-",
    libsbml.AST_TIMES: "*",
    libsbml.AST_DIVIDE: "/",
    libsbml.AST_POWER: "^",
    libsbml.AST_FUNCTION_POWER: "^",
}
_MEANINGS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": pow,
}


def translate(text: str) -> tuple[dict[str, int], list[Reaction]]:
    """The initial counts and the reactions."""
    document = libsbml.readSBMLFromString(text)
    if document.getModel().getNumFunctionDefinitions():
        document.expandFunctionDefinitions()
    model = document.getModel()
    if model.getNumEvents() or not all(rule.isAssignment() for rule in model.getListOfRules()):
        raise NoResult("refuses")
    sizes = {one.getId(): one.getSize() for one in model.getListOfCompartments()}
    if model.getNumInitialAssignments() or (set(sizes.values()) - {1.0} and _has_volumes(model)):
        raise NoResult("not translated")
    names = sizes | {one.getId(): one.getValue() for one in model.getListOfParameters()}
    rules = {rule.getVariable(): rule.getMath() for rule in model.getListOfRules()}
    initial = {}
    for species in model.getListOfSpecies():
        name, by_amount = species.getId(), species.isSetInitialAmount()
        names[name] = species.getInitialAmount() if by_amount else species.getInitialConcentration()
        if not (species.getBoundaryCondition() or species.getConstant() or name in rules):
            initial[name], names[name] = round(names[name]), name
    names |= rules
    reactions = [_reaction(one, names, initial) for one in model.getListOfReactions()]
    used = {name for _, reactants, products in reactions for name in reactants + products}
    return {name: count for name, count in initial.items() if name in used}, reactions


def _has_volumes(model: libsbml.Model) -> bool:
    species = model.getListOfSpecies()
    return not all(one.getHasOnlySubstanceUnits() and one.isSetInitialAmount() for one in species)


def _reaction(reaction: libsbml.Reaction, names: dict, initial: dict[str, int]) -> Reaction:
    def side(references: libsbml.ListOfSpeciesReferences) -> Counter:
        pairs = [(one.getSpecies(), round(one.getStoichiometry())) for one in references]
        return Counter(name for name, count in pairs if name in initial for _ in range(count))

    law = reaction.getKineticLaw()
    local = {one.getId(): one.getValue() for one in law.getListOfParameters()}
    tree = _tree(law.getMath(), names, local)
    reactants, products = side(reaction.getListOfReactants()), side(reaction.getListOfProducts())
    catalysts = Counter(_species(tree) - set(reactants))
    constant = _rate_constant(tree, reactants + catalysts)
    rate = _formula(tree) if constant is None else constant
    return rate, [*reactants.elements(), *catalysts], [*products.elements(), *catalysts]


def _tree(node: libsbml.ASTNode, names: dict, local: dict[str, float]) -> Tree:
    if node.isNumber():
        return node.getValue()
    if node.getType() == libsbml.AST_NAME:
        meaning = local.get(node.getName(), names.get(node.getName()))
        return _tree(meaning, names, {}) if isinstance(meaning, libsbml.ASTNode) else meaning
    operands = [_tree(node.getChild(i), names, local) for i in range(node.getNumChildren())]
    if node.getType() == libsbml.AST_FUNCTION_LN and not _species(operands[0]):
        return math.log(_value(operands[0], {}))
    if node.getType() not in _SIGNS:
        raise NoResult("not translated")
    tree = (_SIGNS[node.getType()], *([0.0] if node.isUMinus() else []), *operands)
    return tree if _species(tree) else _value(tree, {})


def _species(tree: Tree) -> set[str]:
    if isinstance(tree, tuple):
        return set().union(*map(_species, tree[1:]))
    return {tree} if isinstance(tree, str) else set()


def _value(tree: Tree, counts: dict[str, int]) -> float:
    if isinstance(tree, tuple):
        return reduce(_MEANINGS[tree[0]], (_value(operand, counts) for operand in tree[1:]))
    return counts[tree] if isinstance(tree, str) else tree


def _formula(tree: Tree) -> str:
    if isinstance(tree, tuple):
        return "(" + f" {tree[0]} ".join(map(_formula, tree[1:])) + ")"
    return str(tree)


def _rate_constant(tree: Tree, orders: Counter) -> float | None:
    """The law over the ways to pick its reactants, if that is the same in two states."""
    ratios = []
    for step in (7, 101):
        counts = {name: step * (index + 2) for index, name in enumerate(orders)}
        ways = math.prod(math.perm(counts[name], order) for name, order in orders.items())
        ratios.append(_value(tree, counts) / ways)
    return ratios[0] if math.isclose(*ratios, rel_tol=1e-12) else None
