"""Taking long formulas apart, so that neither compiling nor a run costs the square of their length.

A long `piecewise` in time has few forms of piece. It becomes those forms, with the present piece's
form and constants held in slots, so a law costs the same however many pieces there are.
"""

from collections.abc import Callable, Set
from typing import NamedTuple

from sbml_ssa.expr import trees
from sbml_ssa.expr.algebra import apply
from sbml_ssa.expr.hoisting import hoisted
from sbml_ssa.expr.operations import TIME_KEY, Expr, is_number, key_of, name_of, number, symbol
from sbml_ssa.expr.shapes import Shaped, placeholder, shaped
from sbml_ssa.expr.ties import RELATIONS, WHOLE_PARTS

#: A `piecewise` with more pieces, or a part of a formula with more nodes, is long.
MOST_PIECES, _MOST_NODES = 24, 100

#: Gives the symbol of a slot that holds an expression.
Hold = Callable[[Expr], Expr]
#: A shape, and for each argument its key, or None where pieces have constants of their own.
_Form = tuple[Expr, tuple[str | None, ...]]


class _Table(NamedTuple):
    """The number of the present piece's form, and the constants of each form."""

    form: Expr
    constants: dict[int, list[Expr]]


def in_parts(expression: Expr, hold: Hold) -> Expr:
    """The expression with each long part held in a slot, inner ones first."""

    def visit(node: Expr, children: list[tuple[Expr, int]]) -> tuple[Expr, int]:
        rebuilt = trees.rebuild(node, [child for child, _ in children])
        size = 1 + sum(size for _, size in children)
        return (hold(rebuilt), 1) if size > _MOST_NODES else (rebuilt, size)

    return trees.fold(expression, visit)[0]


def has_many_pieces(expression: Expr) -> bool:
    """Whether the expression may have a long `piecewise`."""
    return sum(name_of(node) == "choose" for node in trees.nodes(expression)) >= MOST_PIECES


class Tabulator:
    """Rewrites each long `piecewise` whose conditions read none of the `moving` keys."""

    def __init__(self, moving: Set[str], hold: Hold) -> None:
        self._moving, self._hold = moving, hold
        #: The nodes that change only at events and at steps in time.
        self._level: set[Expr] = set()
        self._forms: dict[_Form, int] = {}
        self._done: dict[Expr, Expr] = {}

    def tabulated(self, expression: Expr) -> Expr:
        """The expression in terms of held slots."""

        def visit(node: Expr, children: list[tuple[Expr, bool, int]]) -> tuple[Expr, bool, int]:
            moves = key_of(node) in self._moving if node.is_Symbol else any(c[1] for c in children)
            args, pieces = [child for child, _, _ in children], 1
            if name_of(node) == "choose" and args[0] in self._level:
                pieces = children[1][2] + children[2][2]
            else:
                args = [self._short(child, count) for child, _, count in children]
            rebuilt = trees.rebuild(node, args)
            is_step = name_of(node) in RELATIONS | WHOLE_PARTS
            is_time = node.is_Symbol and key_of(node) == TIME_KEY
            if not (moves or is_time) and (is_step or self._level.issuperset(args)):
                self._level.add(rebuilt)
            return rebuilt, moves, pieces

        root, _, pieces = trees.fold(expression, visit)
        return self._short(root, pieces)

    def _short(self, node: Expr, pieces: int) -> Expr:
        if pieces <= MOST_PIECES:
            return node
        if node not in self._done:
            table = self._table(node)
            forms = list(self._forms)
            laws = {k: self._law(forms[k], table.constants[k]) for k in sorted(table.constants)}
            self._done[node] = _chosen(self._held(table.form), list(laws.items()))
            if node in self._level:
                self._level.add(self._done[node])
        return self._done[node]

    def _table(self, node: Expr) -> _Table:
        if name_of(node) != "choose" or node.args[0] not in self._level or node in self._level:
            return self._piece(node)

        def either(yes: Expr, no: Expr) -> Expr:
            return yes if yes == no else apply("choose", node.args[0], yes, no)

        yes, no = map(self._table, node.args[1:])
        constants = yes.constants | no.constants
        for form in sorted(yes.constants.keys() & no.constants.keys()):
            constants[form] = list(map(either, yes.constants[form], no.constants[form]))
        return _Table(either(yes.form, no.form), constants)

    def _piece(self, node: Expr) -> _Table:
        form: _Form
        if node in self._level:
            form, constants = (placeholder(0), (None,)), [node]
        else:
            shape, arguments = shaped(node, largest_kept=0)
            varies = tuple(key == TIME_KEY or key in self._moving for key in arguments)
            shape, sources = hoisted(shape, varies)
            form = shape, tuple(str(arguments[s]) if isinstance(s, int) else None for s in sources)
            constants = [
                Shaped(s, arguments).expression() for s in sources if not isinstance(s, int)
            ]
        index = self._forms.setdefault(form, len(self._forms))
        return _Table(number(index), {index: constants})

    def _law(self, form: _Form, constants: list[Expr]) -> Expr:
        shape, keys = form
        held = map(self._held, constants)
        args = (next(held) if key is None else symbol(key) for key in keys)
        return trees.substitute(shape, {placeholder(k).name: arg for k, arg in enumerate(args)})

    def _held(self, expression: Expr) -> Expr:
        rest = in_parts(expression, self._hold)
        return rest if rest.is_Symbol or is_number(rest) else self._hold(rest)


def _chosen(form: Expr, laws: list[tuple[int, Expr]]) -> Expr:
    """The law of a form, by bisection."""
    if len(laws) == 1:
        return laws[0][1]
    half = len(laws) // 2
    is_early = apply("less", form, number(laws[half][0]))
    return apply("choose", is_early, _chosen(form, laws[:half]), _chosen(form, laws[half:]))
