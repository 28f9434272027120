"""Arrays of different shapes, put together as BioSimulators does: padded at the end with NaN."""

import math
from collections.abc import Iterable, Sequence
from itertools import zip_longest

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits

Shape = tuple[int, ...]


def common_shape(shapes: Iterable[Shape]) -> Shape:
    """The smallest shape that holds each of these. Missing dimensions are the last ones."""
    return tuple(map(max, zip_longest(*shapes, fillvalue=1)))


def check_size(what: str, shape: Shape) -> None:
    """Refuse an array that is past the limit."""
    if math.prod(shape) > limits.VALUES:
        raise exceeded(what, limits.VALUES, "numbers")


def stacked(arrays: Sequence[Floats]) -> Floats:
    """The arrays along a new first dimension."""
    shape = (len(arrays), *common_shape(array.shape for array in arrays))
    check_size("an array", shape)
    whole = np.full(shape, np.nan)
    for row, array in zip(whole, arrays, strict=True):
        filled = array.reshape(array.shape + (1,) * (row.ndim - array.ndim))
        row[tuple(map(slice, filled.shape))] = filled
    return whole
