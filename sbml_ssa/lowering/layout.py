"""The state vector `x`, and the formulas that read it.

`x` holds all that differs between runs or scan points: time, the number 1, the counts, the
continuous and discrete variables, and the constants. So code depends on no parameter's value.
"""

from collections.abc import Iterable, Mapping, Set
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.expr import trees
from sbml_ssa.expr.hoisting import constant_values, hoisted
from sbml_ssa.expr.operations import TIME_KEY, Expr
from sbml_ssa.expr.shapes import Argument, Shaped, placeholder, position

TIME, UNIT, FIRST_COUNT = 0, 1, 2
#: In place of the index of a formula, a slot or a channel.
NONE = -1


class Formula(NamedTuple):
    """A shape, and the slot that each of its placeholders reads."""

    shape: Expr
    slots: tuple[int, ...]


class Constants(NamedTuple):
    """Constants of one form: the slot of each, and the arguments of its placeholders."""

    form: Expr
    slots: tuple[int, ...]
    members: tuple[tuple[Argument, ...], ...]


class Layout:
    """Gives out slots and numbers formulas."""

    def __init__(self, variables: Iterable[str]) -> None:
        #: The slot of each variable, by key.
        self.slots = {key: slot for slot, key in enumerate([TIME_KEY, "#unit", *variables])}
        self.size = len(self.slots)
        self.formulas: list[Formula] = []
        self.constant_slots: set[int] = set()
        # For each constant expression, by the arguments that it reads: its slot and all arguments.
        self._constants: dict[Expr, dict[tuple, tuple[int, tuple[Argument, ...]]]] = {}

    @property
    def end_of_variables(self) -> int:
        """The slot after the last variable. All from there on are constants."""
        return max(self.slots.values()) + 1

    def variable(self, key: str) -> int:
        """The slot of a variable, which is new if it has none yet."""
        if key not in self.slots:
            self.slots[key] = self.size
            self.size += 1
        return self.slots[key]

    def place(self, shaped: Shaped, one_coefficient: bool = False) -> Formula:
        """Hoist the constant parts of an expression into slots."""
        arguments = shaped.arguments
        slots = [self.slots.get(argument) for argument in arguments]  # type: ignore[arg-type]
        shape, sources = hoisted(shaped.shape, tuple(s is not None for s in slots), one_coefficient)
        found = [slots[s] if isinstance(s, int) else self._constant(s, arguments) for s in sources]
        return Formula(shape, tuple(found))  # type: ignore[arg-type]

    def place_whole(self, shaped: Shaped) -> Formula:
        """Give each argument a slot, and hoist nothing."""
        slots = (
            self.slots[key]
            if key in self.slots
            else self._constant(placeholder(k), shaped.arguments)
            for k, key in enumerate(shaped.arguments)
        )
        return Formula(shaped.shape, tuple(slots))

    def number(self, formula: Formula) -> int:
        """Add a formula, and return its index."""
        self.formulas.append(formula)
        return len(self.formulas) - 1

    def _constant(self, constant: Expr, arguments: tuple[Argument, ...]) -> int:
        if constant.is_Symbol:  # so that laws which read one parameter share its slot
            constant, arguments = placeholder(0), (arguments[_positions(constant)[0]],)
        known = self._constants.setdefault(constant, {})
        read = tuple([arguments[index] for index in _positions(constant)])
        if read not in known:
            known[read] = self.size, arguments
            self.constant_slots.add(self.size)
            self.size += 1
        return known[read][0]

    def constants_that_read(self, keys: Set[str]) -> list[Constants]:
        """The constants that depend on any of the keys, in groups of one form."""
        groups = []
        for constant, known in self._constants.items() if keys else ():
            if found := [entry for read, entry in known.items() if not keys.isdisjoint(read)]:
                groups.append(Constants(constant, *zip(*found, strict=True)))
        return groups

    def fill(self, values: Mapping[str, Any], points: int) -> np.ndarray:
        """The state vectors (slots, points) from values by key. Other variables start at zero."""
        x = np.zeros((self.size, points))
        x[UNIT] = 1.0
        for key, slot in self.slots.items():
            if key in values:
                x[slot] = values[key]
        for constant, known in self._constants.items():
            slots, members = zip(*known.values(), strict=True)
            x[list(slots)] = constant_values(constant, members, values, points)
        return x


@lru_cache(maxsize=4096)
def _positions(constant: Expr) -> tuple[int, ...]:
    return tuple(position(key) for key in trees.keys(constant))
