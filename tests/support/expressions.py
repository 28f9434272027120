"""Random expressions for Hypothesis, built as the importer builds them."""

from hypothesis import strategies as st

from sbml_ssa.expr import algebra
from sbml_ssa.expr.operations import number
from sbml_ssa.expr.shapes import placeholder

VARIABLES = [placeholder(index) for index in range(3)]


def arities(name):
    """The numbers of arguments, up to three, that a MathML function takes."""
    _, least, most = algebra.FUNCTIONS[name]
    return range(max(least, 1), (most or 3) + 1)


def call(name, *arguments):
    return algebra.FUNCTIONS[name][0](*arguments)


def calls(names, arguments):
    """One of the functions, applied to arguments from a strategy."""
    signatures = [(name, count) for name in names for count in arities(name)]
    return st.sampled_from(signatures).flatmap(
        lambda pair: st.builds(call, st.just(pair[0]), *[arguments] * pair[1])
    )


def expressions(names, literals=(-2, -1, 0.5, 1, 2, 3), leaves=6):
    """Nested calls of the functions, on `VARIABLES` and a few numbers."""
    leaf = st.sampled_from([*VARIABLES * 3, *map(number, literals)])
    nested = st.recursive(leaf, lambda inner: calls(names, inner), max_leaves=leaves)
    return calls(names, nested)
