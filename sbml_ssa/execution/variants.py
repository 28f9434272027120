"""Sorting rows of inputs by the compiled model that they need. Nearly always there is one."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sbml_ssa.codegen.compiled_model import CompiledModel, compiled_model_for
from sbml_ssa.driver.items import Starts
from sbml_ssa.execution import selection
from sbml_ssa.execution.inputs import Inputs, Integers, Rows
from sbml_ssa.execution.plan import Plan
from sbml_ssa.execution.starts import INITIAL_TIME, StartTable
from sbml_ssa.expr.operations import TIME_KEY
from sbml_ssa.model.edits import with_settings
from sbml_ssa.model.elements import Definition
from sbml_ssa.model.memo import per_definition
from sbml_ssa.steppers.methods import Method, automatic

_MOST_VARIANTS_KEPT = 256
_NO_KEYS = frozenset[str]()


class Variant(NamedTuple):
    """Some rows whose channels are the same, ready to run."""

    #: A model that has those channels.
    definition: Definition
    model: CompiledModel
    method: Method
    options: dict[str, Any]
    #: The rows, in order, or None for all.
    rows: Integers | None
    starts: Starts
    values: dict[str, Any]
    #: The species whose counts were rounded.
    rounded: list[str]


def variants_of(plan: Plan, inputs: Inputs, scale: float, items: Integers) -> Iterator[Variant]:
    """The variants of the items, each of which has a row."""
    asked = None if plan.method == "auto" else selection.method_named(plan.method)
    definition, rows = inputs.definition, inputs.rows(items)
    if asked and not asked.exact and (definition.clocks or definition.delays):
        selection.check(asked, compiled_model_for(definition, scale), scale)
    all_flow = bool(asked and not asked._counts)
    # A stop to locate a violation would cut a leap short.
    locates_violations = not (
        definition.constraints and asked and asked._counts and not asked.exact
    )
    thins = asked is None or (asked.exact and "varying-rates" in asked.handles)
    purpose = (scale, plan.observed, plan.until, all_flow, locates_violations, thins)
    resized = plan.continuation.resized if plan.continuation else _NO_KEYS
    keys = frozenset(rows.given), frozenset(rows.carried), resized
    usual_model = compiled_model_for(definition, *purpose)
    usual = usual_model.table(StartTable, definition, scale, *keys)
    evaluated = usual.evaluate(rows)
    signatures, which = usual.signatures(evaluated.table)
    for index, signature in enumerate(signatures):
        own = None if which is None else np.flatnonzero(which == index)
        own_rows = rows if own is None else inputs.rows(items[own])
        like, model, table = definition, usual_model, usual
        if signature:
            like = _with_signature(definition, (usual, signature), evaluated.values, own)
            model = compiled_model_for(like, *purpose)
            table = model.table(StartTable, definition, scale, *keys)
        method = asked or automatic(model)
        selection.check(method, model, scale)
        options = selection.resolve_options(method, plan.options)
        found = evaluated if table is usual and own is None else table.evaluate(_anew(own_rows))
        starts, rounded = table.starts(own_rows, found, plan.scale is not None, options)
        yield Variant(like, model, method, options, own, starts, found.values, rounded)


def _anew(rows: Rows) -> Rows:
    """The rows with their draws not yet made."""
    return rows._replace(draw=rows.draw and rows.draw.restarted())


def _with_signature(
    definition: Definition,
    key: tuple[StartTable, Any],
    values: dict[str, Any],
    rows: Integers | None,
) -> Definition:
    """A model that has the channels of the rows, and that later calls use again."""
    known = _variants(definition)
    if (found := known.get(key)) is None:
        row = 0 if rows is None else rows[0]
        settings = {
            name: float(values[name][row] if np.ndim(values[name]) else values[name])
            for name in key[0].decisive
        }
        if INITIAL_TIME in settings:
            settings[TIME_KEY] = settings.pop(INITIAL_TIME)
        if len(known) >= _MOST_VARIANTS_KEPT:
            known.clear()
        found = known[key] = with_settings(definition, settings)
    return found


@per_definition
def _variants(definition: Definition) -> dict[Any, Definition]:
    return {}
