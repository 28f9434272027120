"""Arrays of different shapes, put together as BioSimulators does: padded at the end with NaN."""

import math
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.document import Node

Shape = tuple[int, ...]
#: For each dimension, the ids that refer to it.
Dimensions = tuple[frozenset[str], ...]


class Labelled(NamedTuple):
    """The values of a variable or a data generator, and what a reduction must know of them."""

    array: Floats
    dimensions: Dimensions = ()
    #: Where a NaN only fills up a shorter row.
    padding: np.ndarray | np.bool_ = np.False_
    #: A reduced dimension keeps the length 1, so that it lines up with other variables.
    is_reduced: bool = False

    def reported(self) -> Floats:
        """The array as it is written. A single number has the shape (1,)."""
        return np.atleast_1d(self.array.squeeze() if self.is_reduced else self.array)


def common_shape(shapes: Iterable[Shape]) -> Shape:
    """The smallest shape that holds each of these. Missing dimensions are the last ones."""
    return tuple(map(max, zip_longest(*shapes, fillvalue=1)))


def check_size(what: str, shape: Shape) -> None:
    """Refuse an array that is past the limit."""
    if math.prod(shape) > limits.VALUES:
        raise exceeded(what, limits.VALUES, "numbers")


def alike(user: Node, arrays: Sequence[Floats]) -> list[Floats]:
    """The arrays in one shape: one time course serves every repeat, and short ones are padded."""
    shapes = list(dict.fromkeys(np.shape(array) for array in arrays))
    largest = max(shapes, key=lambda shape: (math.prod(shape), len(shape)), default=())
    if all(_serves(shape, largest) for shape in shapes):
        return list(np.broadcast_arrays(*arrays))
    listing = " and ".join(str(shape) for shape in shapes if math.prod(shape) != 1)
    user.warn(f"it combines the shapes {listing}, so what is missing is NaN")
    padded = stacked([np.asarray(array) for array in arrays])
    return [
        np.full(row.shape, np.ravel(array)[0]) if np.size(array) == 1 else row
        for array, row in zip(arrays, padded, strict=True)
    ]


def _serves(shape: Shape, whole: Shape) -> bool:
    """Whether the shape gives the whole when its dimensions of length 1 are repeated."""
    pairs = zip_longest(reversed(shape), reversed(whole), fillvalue=1)
    return all(own in (1, length) for own, length in pairs)


def stacked(arrays: Sequence[Floats]) -> Floats:
    """The arrays along a new first dimension."""
    shape = (len(arrays), *common_shape(array.shape for array in arrays))
    check_size("an array", shape)
    whole = np.full(shape, np.nan)
    for row, array in zip(whole, arrays, strict=True):
        filled = array.reshape(array.shape + (1,) * (row.ndim - array.ndim))
        row[tuple(map(slice, filled.shape))] = filled
    return whole
