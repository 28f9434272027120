"""Writing a channel whose law varies as a steady one that fires at the law's upper bound."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from sbml_ssa.expr import algebra, trees
from sbml_ssa.expr.algebra import ZERO, apply
from sbml_ssa.expr.operations import TIME_KEY, Expr, key_of, name_of
from sbml_ssa.expr.shapes import Argument, Shaped, placeholder, position
from sbml_ssa.lowering.channels import Channel, fractional_species
from sbml_ssa.lowering.envelopes import Part, Role, enclosure
from sbml_ssa.lowering.layout import NONE, Formula
from sbml_ssa.lowering.signs import Sign, sign_of, variable_signs
from sbml_ssa.lowering.writer import Writer

#: The slot with the number of rejections that the present window still allows.
REJECTIONS_KEY = "#thinning rejections left"
_WITH_A_DOMAIN = {"power", "log", "log10", "asin", "acos", "acosh", "atanh"}


class Forcing(NamedTuple):
    """A formula, and the first of the two slots that hold its least and greatest value."""

    formula: int
    slot: int
    #: See `envelopes.Part`.
    is_plus: bool
    is_divisor: bool


class Envelope(NamedTuple):
    """What decides on the candidates of a thinned channel."""

    #: The formulas of the law itself, and of its lower bound.
    law: int
    lower: int
    #: The slot that counts the candidates, from a random start. The number that decides on each
    #: depends on this alone, so it is the same in a lane, when asked again, and in a paired run.
    counter: int
    #: The least counts that a firing needs. The upper bound heeds them only once they have
    #: overruled a firing, as slot `blocked` says, so that the user hears only of real ones.
    guard: tuple[tuple[int, float], ...]
    blocked: int
    forcings: tuple[Forcing, ...]
    #: Whether the law reads a continuous variable.
    is_integrated: bool


class Bounded(NamedTuple):
    """A law in terms of switches, and its bounds, which also read those of its forcings."""

    law: Shaped
    lower: Shaped
    upper: Shaped
    forcings: tuple[Forcing, ...]


class Thinner:
    """Writes the envelopes of one process."""

    def __init__(self, writer: Writer, values: Mapping[str, float]) -> None:
        self._writer, self._values = writer, values
        self._signs: dict[str, Sign] = {}
        self._forcings: dict[tuple[Formula, bool], Forcing] = {}
        #: The formulas that were added, each as it was before its constants were hoisted.
        self.written: list[tuple[int, Shaped]] = []

    def bounded(self, channel: Channel) -> Bounded | None:
        """A channel's law with its bounds, or None if it is steady or must be integrated."""
        writer, law = self._writer, channel.law
        varying = writer.flowing.intersection(law.arguments)
        if not varying or channel.id in writer.definition.clocks:
            return None
        law = writer.with_switches(law, "thinned")
        roles = tuple(map(self._role, law.arguments))
        integrated = tuple(key in varying and key != TIME_KEY for key in law.arguments)
        if Role.FORCED not in roles or _may_leave_domain(law.shape, integrated):
            return None
        found = enclosure(law.shape, roles, tuple(map(self._sign, law.arguments)))
        if found is None:
            return None
        named = [self._forcing(part, law.arguments) for part in found.forcings]
        arguments = (*law.arguments, *(key for it in named for key in _bound_keys(it.formula)))
        lower, upper = Shaped(found.lower, arguments), Shaped(found.upper, arguments)
        return Bounded(law, lower, upper, tuple(named))

    def write(
        self, channel: Channel, bounded: Bounded, needs: Mapping[str, float]
    ) -> tuple[int, Envelope]:
        """Add a channel's formulas, and return that of its upper bound, and its envelope."""
        layout, (shape, arguments) = self._writer.layout, bounded.upper
        layout.variable(REJECTIONS_KEY)
        counter = layout.variable(f"#thinning counter {channel.id}")
        guard = {
            key: need
            for key, need in needs.items()
            if need != 1
            or key in fractional_species(self._writer.definition)
            or not (key in arguments and _vanishes(shape, arguments.index(key)))
        }
        blocked = layout.variable(f"#thinning blocked {channel.id}") if guard else NONE
        if guard:
            shape = _guarded(shape, len(arguments), len(guard))
            arguments += (f"#thinning blocked {channel.id}",)
            for key, need in guard.items():
                arguments += (key, need)
        law, lower, upper = (
            layout.number(layout.place(it, one_coefficient=True))
            for it in (bounded.law, bounded.lower, Shaped(shape, arguments))
        )
        self.written += [(upper, Shaped(shape, arguments)), (law, channel.law)]
        slots = tuple((layout.slots[key], need) for key, need in guard.items())
        is_integrated = not (self._writer.flowing - {TIME_KEY}).isdisjoint(bounded.law.arguments)
        return upper, Envelope(law, lower, counter, slots, blocked, bounded.forcings, is_integrated)

    def _forcing(self, part: Part, arguments: tuple[Argument, ...]) -> Forcing:
        layout, forcing = self._writer.layout, Shaped(part.shape, arguments)
        key = layout.place(forcing), part.is_divisor
        if key not in self._forcings:
            index = layout.number(key[0])
            least, _ = map(layout.variable, _bound_keys(index))
            self._forcings[key] = Forcing(index, least, part.is_plus, part.is_divisor)
            self.written.append((index, forcing))
        return self._forcings[key]

    def _role(self, argument: Argument) -> Role:
        if argument in self._writer.flowing:
            return Role.FORCED
        if argument in self._writer.counted:
            return Role.COUNT
        return Role.LEVEL if argument in self._writer.layout.slots else Role.CONSTANT

    def _sign(self, argument: Argument) -> Sign:
        if not isinstance(argument, str):
            return Sign.PLUS
        self._signs = self._signs or variable_signs(self._writer.definition, self._values)
        if argument in self._writer.layout.slots:
            return self._signs.get(argument, Sign.ANY)
        return sign_of(self._values[argument]) if argument in self._values else Sign.PLUS


def _bound_keys(formula: int) -> Sequence[str]:
    return f"#thinning least {formula}", f"#thinning greatest {formula}"


@lru_cache(maxsize=4096)
def _may_leave_domain(shape: Expr, integrated: tuple[bool, ...]) -> bool:
    """Whether an integrator's error could take a sum out of a domain, which only it can mend."""
    for node in trees.nodes(shape):
        name = "power" if node.is_Pow and not node.exp.is_Integer else name_of(node)
        inside = list(trees.nodes(node.args[0])) if name in _WITH_A_DOMAIN else []
        if any(it.is_Symbol and integrated[position(key_of(it))] for it in inside) and (
            name != "power" or any(it.is_Add for it in inside)
        ):
            return True
    return False


@lru_cache(maxsize=4096)
def _vanishes(shape: Expr, index: int) -> bool:
    """Whether a law is zero when an argument is."""
    return bool(trees.substitute(shape, {placeholder(index).name: ZERO}) == ZERO)


@lru_cache(maxsize=4096)
def _guarded(shape: Expr, first: int, needs: int) -> Expr:
    """The arguments from `first` on are whether the guard holds, and each count with its need."""
    for k in range(first + 1, first + 1 + 2 * needs, 2):
        need = algebra.product(placeholder(first), placeholder(k + 1))
        shape = apply("choose", apply("less", placeholder(k), need), ZERO, shape)
    return shape
