"""A variable's `dimensionTerm`: one of KiSAO's aggregation functions, along some dimensions."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml.algorithms import term_of
from sbml_ssa.sedml.arrays import Labelled
from sbml_ssa.sedml.document import Node
from sbml_ssa.sedml.targets import RATE_OF_CHANGE


def _length(values: Floats, **along: Any) -> Floats:
    return np.sum(~np.isnan(values), **along)


def _nonzero(values: Floats, **along: Any) -> Floats:
    return np.sum(np.abs(values) > 0, **along)


def _standard_error(values: Floats, **along: Any) -> Floats:
    return np.nanstd(values, ddof=1, **along) / np.sqrt(_length(values, **along))


#: By the term that ignores NaN: the term that does not, and the function. Spreads are a sample's.
_FUNCTIONS: dict[int, tuple[int, Callable[..., Any]]] = {
    825: (841, np.nanmean),
    826: (842, partial(np.nanstd, ddof=1)),
    827: (843, _standard_error),
    828: (830, np.nanmax),
    829: (840, np.nanmin),
    844: (845, np.nansum),
    846: (847, np.nanprod),
    848: (849, np.nancumsum),
    850: (851, np.nancumprod),
    852: (853, _nonzero),
    854: (855, _length),
    856: (857, np.nanmedian),
    858: (859, partial(np.nanvar, ddof=1)),
}
_IGNORING_NAN = {strict: term for term, (strict, _) in _FUNCTIONS.items()}
_CUMULATIVE, _LENGTH = (848, 850), 855


def reduced(variable: Node, values: Labelled) -> Labelled:
    """The values after the variable's `dimensionTerm`, if it has one. Padding never counts."""
    if variable.get("dimensionTerm") in ("", RATE_OF_CHANGE):
        if variable.listed("AppliedDimensions"):
            raise variable.error("it has applied dimensions, but no dimensionTerm")
        return values
    term = term_of(variable, "dimensionTerm")
    lenient = _IGNORING_NAN.get(term, term)
    if lenient not in _FUNCTIONS:
        raise variable.unsupported(f"the dimensionTerm {variable.get('dimensionTerm')}")
    array, axes, function = values.array, _axes(variable, values), _FUNCTIONS[lenient][1]
    padding = np.broadcast_to(values.padding, array.shape)
    if term == _LENGTH:
        array = np.where(padding, np.nan, 1.0)
    spoils = np.isnan(array) & ~padding & (term != lenient)
    if lenient in _CUMULATIVE:
        long = [axis for axis in axes if array.shape[axis] > 1] or [0]
        if len(long) > 1:
            raise variable.error("a cumulative function needs one applied dimension")
        spoilt = np.logical_or.accumulate(spoils, axis=long[0]) | padding
        return values._replace(array=np.where(spoilt, np.nan, function(array, axis=long[0])))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # too few values give NaN
        result = function(array, axis=axes, keepdims=True)
    padding = np.asarray(padding.all(axis=axes, keepdims=True))
    result = np.where(spoils.any(axis=axes, keepdims=True) | padding, np.nan, result)
    return Labelled(result, values.dimensions, padding, is_reduced=True)


def _axes(variable: Node, values: Labelled) -> tuple[int, ...]:
    """The applied dimensions, which are all of them if none is named."""
    axes: set[int] = set()
    for applied in variable.listed("AppliedDimensions"):
        name = applied.get("dimensionTarget") or applied.text("target")
        found = [axis for axis, names in enumerate(values.dimensions) if name in names]
        if not found:
            raise applied.error(f"{name} is not a dimension of the variable")
        axes.update(found)
    return tuple(sorted(axes) or range(values.array.ndim))
