"""Taking the steps and kinks out of formulas that change with time.

Each relation, floor or sign of something that flows becomes a *switch*: a slot that holds its
value. Between the moments at which a switch flips, every formula is smooth, and the driver finds
those moments exactly. So no pulse is stepped over, however short.
"""

from collections.abc import Callable, Set
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO, apply
from sbml_ssa.expr.operations import Expr, key_of, name_of, number
from sbml_ssa.lowering.layout import NONE

STEPS = {"less", "less_equal", "floor", "ceil", "trunc", "sign"}
_KINKS = {"fabs", "minimum", "maximum"}
_CONNECTIVES = {"both", "either", "negation"}
#: Gives the symbol of the switch for a step, given whether it belongs to a kink.
Hold = Callable[[Expr, bool], Expr]
BREAKS = STEPS | _KINKS | _CONNECTIVES | {"equal", "fmod", "choose"}

#: The value of a kink's switch while its two sides are equal but for rounding. It holds neither.
RELEASED = 2.0


class Switch(NamedTuple):
    """A slot, and the formula whose value it holds."""

    slot: int
    formula: int
    #: The name of the formula's last operation.
    step: str
    #: It picks a side of a kink, and may hold RELEASED.
    is_kink: bool
    #: In a condition, where a single instant counts: the formulas of `ties.argument_and_slack`.
    argument: int = NONE
    slack: int = NONE
    #: For the piece of a table: the formula of when it ends, which saves a search.
    end: int = NONE


def switched(
    expression: Expr,
    flowing: Set[str],
    hold: Hold,
    no_steps: Set[str] = frozenset(),
    no_kinks: Set[str] = frozenset(),
) -> Expr:
    """The expression in terms of switches, each of which is the symbol that `hold` gives.

    Steps that read a key of `no_steps`, and kinks that read one of `no_kinks`, are left in.
    """

    def visit(node: Expr, children: list[tuple[Expr, Set[str]]]) -> tuple[Expr, Set[str]]:
        if node.is_Symbol:
            return node, {key_of(node)} & flowing
        args = [child for child, _ in children]
        flows = [keys for _, keys in children]
        name = name_of(node)
        conditions = len(args) if name in _CONNECTIVES else int(name == "choose")
        for index in range(conditions):
            if flows[index] and no_steps.isdisjoint(flows[index]):
                args[index], flows[index] = hold(apply("sign", args[index]), False), set()
        keys = set().union(*flows)
        if keys and (no_kinks if name in _KINKS else no_steps).isdisjoint(keys):
            held = _held(name, args, hold)
            if held is not None:
                return held, set() if name in STEPS or name == "equal" else keys
        return trees.rebuild(node, args), keys

    return trees.fold(expression, visit)[0]


def _held(name: str | None, args: list[Expr], hold: Hold) -> Expr | None:
    if name in STEPS:
        return hold(apply(name, *args), False)
    if name == "equal":
        return apply("equal", hold(apply("sign", algebra.subtract(*args)), False), ZERO)
    if name == "fmod":
        times = hold(apply("trunc", algebra.divide(*args)), False)
        return algebra.subtract(args[0], algebra.product(args[1], times))
    if name not in _KINKS:
        return None
    first, second = (args[0], algebra.negate(args[0])) if name == "fabs" else args
    is_second = apply("less", second, first) if name == "minimum" else apply("less", first, second)
    side = hold(is_second, True)
    held = apply("choose", side, second, first)
    return apply("choose", apply("equal", side, number(RELEASED)), apply(name, *args), held)
