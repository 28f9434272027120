"""The model under one condition, as a function of the values that are fitted."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from sbml_ssa.analysis.master.chain import Chain, chain_of
from sbml_ssa.analysis.master.generator import Shifts
from sbml_ssa.analysis.master.scope import formula_reads
from sbml_ssa.expr import trees
from sbml_ssa.expr.operations import Expr, name_of, symbol
from sbml_ssa.lowering.jumps import constant_stoichiometries
from sbml_ssa.lowering.layout import NONE
from sbml_ssa.lowering.roles import changes_of
from sbml_ssa.lowering.signs import sign_codes
from sbml_ssa.lowering.switches import STEPS
from sbml_ssa.lowering.writer import SCALE_KEY
from sbml_ssa.model import edits
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.initial import downstream, initial_formulas, initial_values
from sbml_ssa.model.memo import per_structure

#: Central differences of the rates take this share of a change that matters.
_STEP = 1e-5


def _shared_chain(definition: Definition, scale: float, observed: tuple[Expr, ...]) -> Chain:
    """That of an earlier model of its family if it is the same, so that a loop compiles once."""
    values = initial_values(definition)
    amounts = (trees.evaluate(it, values) for it in constant_stoichiometries(definition))
    kind = _kinds(np.array([values[key] for key in sorted(values)], float)), *map(float, amounts)
    chain = chain_of(first := _first_with(definition, kind), scale, observed)
    # The constants that laws compute from the values, such as a difference, have signs too.
    fill = chain.process.layout.fill
    own, other = (
        _kinds(fill({**initial_values(it), SCALE_KEY: scale}, 1)) for it in (definition, first)
    )
    return chain if own == other else chain_of(definition, scale, observed)


def _kinds(numbers: np.ndarray) -> bytes:
    return sign_codes(numbers).tobytes() + np.isfinite(numbers).tobytes()


@per_structure
def _first_with(definition: Definition, kind: tuple[Any, ...]) -> Definition:
    return definition


class ConditionModel:
    """A definition and its chain, which is made again only if a constant changes its sign."""

    def __init__(
        self, definition: Definition, species: Sequence[str], scale: float, has_scale: bool
    ) -> None:
        self.definition, self._scale, self._has_scale = definition, scale, has_scale
        self._observed = tuple(map(symbol, species))
        self.first = _shared_chain(definition, scale, self._observed)
        self._chains = {self._signs(initial_values(definition), 1): self.first}

    def _vectors(self, chain: Chain, values: Mapping[str, Any], size: int) -> np.ndarray:
        return chain.vectors(self.definition, values, self._has_scale, size)[0]

    def _signs(self, values: Mapping[str, Any], size: int) -> bytes:
        given = [np.ravel(value)[0] for value in values.values()]
        return sign_codes(np.append(self._vectors(self.first, values, size)[0], given)).tobytes()

    def _with(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """All initial values, after some have changed."""
        values = {**initial_values(self.definition), **changes}
        formulas = initial_formulas(self.definition)
        for key in downstream(formulas, changes):
            values[key] = trees.evaluate(formulas[key], values)
        return values

    def _shifted(self, values: Mapping[str, float], steps: Mapping[str, float]) -> dict[str, Any]:
        """All values: as given, then with each parameter raised, then with each lowered."""
        signs = np.hstack([np.zeros((len(steps), 1)), np.eye(len(steps)), -np.eye(len(steps))])
        rows = zip(steps.items(), signs, strict=True)
        return self._with({**values, **{k: values[k] + step * sign for (k, step), sign in rows}})

    def start(
        self, values: Mapping[str, float], sizes: Mapping[str, float]
    ) -> tuple[Chain, np.ndarray, Shifts | None]:
        """The chain, its slots at time 0, and how the parameters in `sizes` shift those."""
        steps = {key: _STEP * size for key, size in sizes.items()}
        known, count = self._shifted(values, steps), 1 + 2 * len(steps)
        if (signs := self._signs(known, count)) not in self._chains:
            definition = edits.with_values(self.definition, values)
            self._chains[signs] = chain_of(definition, self._scale, self._observed)
        xs = self._vectors(chain := self._chains[signs], known, count)
        shifts = Shifts(np.nan_to_num(xs[1:] - xs[0]), np.array([*steps.values()]))
        return chain, xs[0], shifts if steps else None

    def smooth(self, values: Mapping[str, float], sizes: Mapping[str, float]) -> dict[str, float]:
        """The parameters that act only through the rates, and move no event or step in time."""
        if not sizes:
            return {}
        chain = self.start(values, {})[0]
        formulas = [switch.formula for switch in chain.switches if not switch.is_kink]
        formulas += [rule for _, rule in chain.rate_rules]
        formulas += [reading.formula for reading in chain.process.readings]
        formulas += [flow.law for flow in chain.scope.flows]
        for event in chain.events.values():
            formulas += [event.trigger, event.delay, event.priority]
            formulas += [each for a in event.assignments for each in (a.value, a.factor)]
        others = chain.scope.needed.union(
            *(formula_reads(chain.process, formula) for formula in formulas),
            *(flow.factors for flow in chain.scope.flows),
        )
        moving = self._moving(chain, values, sizes, others)
        return {key: size for key, size in sizes.items() if key not in moving}

    def thresholds(self, values: Mapping[str, float]) -> set[str]:
        """The parameters that a law or an event may compare with a count, or round."""
        chain = self.start(values, {})[0]
        formulas = [jump.law for jump in chain.jumps if jump.law != NONE]
        for event in chain.events.values():
            formulas += [event.trigger, *(each.value for each in event.assignments)]
        shapes = chain.process.layout.formulas
        stepped = [
            shapes[k]
            for k in formulas
            if not STEPS.isdisjoint(map(name_of, trees.nodes(shapes[k].shape)))
        ]
        sizes = {key: abs(value) or 1.0 for key, value in values.items()}
        return self._moving(chain, values, sizes, {slot for it in stepped for slot in it.slots})

    def _moving(
        self, chain: Chain, values: Mapping[str, float], sizes: Mapping[str, float], slots: Set[int]
    ) -> set[str]:
        """The parameters in `sizes` that move any of the slots."""
        steps = {key: _STEP * size for key, size in sizes.items()}
        xs = self._vectors(chain, self._shifted(values, steps), 1 + 2 * len(steps))
        moves = np.nan_to_num(xs[1 : 1 + len(steps)] - xs[0])[:, sorted(slots)]
        return {key for key, row in zip(sizes, moves, strict=True) if row.any()}

    def sets_whole_numbers(self, key: str) -> bool:
        """Whether a value decides an initial count that matters, or a stoichiometry."""
        chain, before = self.first, initial_values(self.definition)
        after = self._with({key: 1.37 * before[key] + 0.1})
        counts = [chain.keys[slot] for slot in chain.process.counts if slot in chain.scope.needed]
        changes = changes_of(self.definition).values()
        amounts = [it for change in changes for it in change.values() if isinstance(it, Expr)]
        return any(after[k] != before[k] for k in (*counts, *trees.keys(*amounts)))
