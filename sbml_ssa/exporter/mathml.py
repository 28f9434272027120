"""From expressions to MathML, in which conditions and numbers are of different types."""

import math
from collections.abc import Callable
from xml.etree.ElementTree import Element

from sbml_ssa.errors import UnsupportedError
from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.lookup import Lookup, Table
from sbml_ssa.expr.operations import (
    DISTRIBUTIONS,
    TIME,
    TIME_KEY,
    Draw,
    Expr,
    Past,
    Rate,
    is_number,
    key_of,
    name_of,
    number,
    ungrouped,
)

_SYMBOLS = "http://www.sbml.org/sbml/symbols/"
_MOST_NODES = 1_000_000
_FUNCTIONS = {
    **{name: name for name in ("exp", "floor", "factorial", "power")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "log": "ln",
    "log10": "log",
    "fabs": "abs",
    "ceil": "ceiling",
    "fmod": "rem",
    "minimum": "min",
    "maximum": "max",
}
_RELATIONS = {"less": "lt", "less_equal": "leq", "equal": "eq"}
_CONNECTIVES = {"both": "and", "either": "or", "negation": "not"}
_REVERSED = {"lt": "gt", "leq": "geq"}


#: Gives the SBML id of a symbol's key, or of the function that holds a table.
Namer = Callable[[str | Table], str]


def math_of(expression: Expr, id_for: Namer, is_condition: bool = False) -> Element:
    """A `<math>` element."""
    if trees.size(expression) > _MOST_NODES:
        raise UnsupportedError("a formula is too long to be written out as MathML")
    writer = _Writer(id_for)
    return _math(writer.condition(expression) if is_condition else writer.value(expression))


def function_of(table: Table) -> Element:
    """The `<math>` of a function definition, which finds its piece of the table by bisection."""
    times, values, slopes = table.times.tolist(), table.values.tolist(), table.slopes.tolist()

    def time() -> Element:
        return _element("ci", text="t")

    def pieces(first: int, last: int) -> Element:
        """Piece k starts at point k, and piece -1 is before the table."""
        if first < last:
            middle = (first + last + 1) // 2
            test = _applied("lt", time(), _literal(times[middle]))
            return _choice(pieces(first, middle - 1), test, pieces(middle, last))
        if first < 0 or not slopes[first]:
            return _literal(values[max(first, 0)])
        elapsed = _applied("minus", time(), _literal(times[first]))
        rise = _applied("times", _literal(slopes[first]), elapsed)
        return _applied("plus", _literal(values[first]), rise)

    return _math(_element("lambda", _element("bvar", time()), pieces(-1, len(times) - 1)))


def _math(content: Element) -> Element:
    return _element("math", content, xmlns="http://www.w3.org/1998/Math/MathML")


def _element(tag: str, *children: Element, text: str | None = None, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    element.text = text
    return element


def _applied(operator: str, *operands: Element) -> Element:
    return _element("apply", _element(operator), *operands)


def _symbol(address: str) -> Element:
    name = address.rpartition("/")[2]
    return _element("csymbol", text=name, encoding="text", definitionURL=_SYMBOLS + address)


def _literal(value: float) -> Element:
    if not math.isfinite(value):
        infinity = _element("notanumber" if math.isnan(value) else "infinity")
        return _applied("minus", infinity) if value < 0 else infinity
    digits, _, exponent = repr(value).partition("e")
    if not exponent:
        return _element("cn", text=digits.removesuffix(".0"))
    separator = _element("sep")
    separator.tail = str(int(exponent))
    return _element("cn", separator, text=digits, type="e-notation")


def _choice(yes: Element, test: Element, no: Element) -> Element:
    rest = list(no) if no.tag == "piecewise" else [_element("otherwise", no)]
    return _element("piecewise", _element("piece", yes, test), *rest)


def _at_rest_before_the_start(node: Expr, args: list[Expr]) -> Expr:
    if not isinstance(node, Rate):
        return trees.rebuild(node, args)
    return algebra.apply("choose", algebra.apply("less", TIME, algebra.ZERO), algebra.ZERO, *args)


class _Writer:
    def __init__(self, id_for: Namer) -> None:
        self._id_for = id_for

    def condition(self, node: Expr) -> Element:
        node = ungrouped(node)
        name = name_of(node)
        if is_number(node):
            return _element("true" if float(node) != 0 else "false")
        if name in _CONNECTIVES:
            return _applied(_CONNECTIVES[name], *map(self.condition, node.args))
        if name == "choose":
            test, yes, no = node.args
            cases = ((test, yes), (algebra.apply("negation", test), no))
            return _applied("or", *(_applied("and", *map(self.condition, it)) for it in cases))
        if name not in _RELATIONS:
            return _applied("neq", self.value(node), _literal(0.0))
        relation, (left, right) = _RELATIONS[name], node.args
        if is_number(left):  # as in time >= 8
            relation, left, right = _REVERSED.get(relation, relation), right, left
        return _applied(relation, self.value(left), self.value(right))

    def value(self, node: Expr) -> Element:
        node = ungrouped(node)
        name = name_of(node)
        if node.is_Rational and not node.is_Integer:
            return _applied("divide", _literal(float(node.p)), _literal(float(node.q)))
        if is_number(node):
            return _literal(float(node))
        if node.is_Symbol:
            key = key_of(node)
            return _symbol("time") if key == TIME_KEY else _element("ci", text=self._id_for(key))
        if node.is_Add:
            return self._sum(node.args)
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp < 0):
            above, below = trees.fraction(node)
            top = self._product(above)
            return _applied("divide", top, self._product(below)) if below else top
        if node.is_Pow or name in _FUNCTIONS:
            return _applied(_FUNCTIONS[name or "power"], *map(self.value, node.args))
        if name in _RELATIONS or name in _CONNECTIVES:
            return _choice(_literal(1.0), self.condition(node), _literal(0.0))
        return self._special(node)

    def _sum(self, terms: tuple[Expr, ...]) -> Element:
        taken = [term for term in terms if term.as_coeff_Mul()[0].is_negative]
        added = [self.value(term) for term in terms if term not in taken]
        subtracted = [self.value(algebra.negate(term)) for term in taken]
        sums = [_applied("plus", *s) if s[1:] else s[0] for s in (added, subtracted) if s]
        return _applied("minus", *sums) if taken else sums[0]

    def _product(self, factors: list[Expr]) -> Element:
        if factors[1:] and factors[0] == -1:
            return _applied("minus", self._product(factors[1:]))
        values = [self.value(factor) for factor in factors] or [_literal(1.0)]
        return _applied("times", *values) if values[1:] else values[0]

    def _special(self, node: Expr) -> Element:
        name, args = name_of(node), node.args
        if name == "choose":
            return _choice(self.value(args[1]), self.condition(args[0]), self.value(args[2]))
        if name in ("trunc", "sign"):
            is_negative = algebra.apply("less", args[0], algebra.ZERO)
            if name == "sign":
                return self.value(algebra.apply("less", algebra.ZERO, args[0]) - is_negative)
            sides = (algebra.apply(side, args[0]) for side in ("ceil", "floor"))
            return self.value(algebra.apply("choose", is_negative, *sides))
        if isinstance(node, Past):
            earlier = trees.fold(args[0], _at_rest_before_the_start)
            return _element("apply", _symbol("delay"), self.value(earlier), self.value(args[1]))
        if isinstance(node, Rate):
            return self.value(args[0])
        if isinstance(node, Lookup):
            function = _element("ci", text=self._id_for(node.table))
            return _element("apply", function, self.value(args[0]))
        if isinstance(node, Draw) and DISTRIBUTIONS[int(args[1])] == "geometric":
            uniform = Draw(args[0], *map(number, (DISTRIBUTIONS.index("uniform"), 0, 1)))
            chances = (uniform, algebra.subtract(algebra.ONE, args[2]))
            failures = algebra.divide(*(algebra.apply("log", each) for each in chances))
            return self.value(algebra.add(algebra.apply("floor", failures), algebra.ONE))
        if isinstance(node, Draw):
            function = _symbol(f"distrib/{DISTRIBUTIONS[int(args[1])]}")
            return _element("apply", function, *map(self.value, args[2:]))
        raise UnsupportedError(f"{node} cannot be written as MathML")
