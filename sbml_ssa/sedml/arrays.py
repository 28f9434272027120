"""Arrays of different shapes, put together as BioSimulators does: padded at the end with NaN."""

import math
from collections.abc import Iterable, Sequence
from itertools import dropwhile, zip_longest

import numpy as np

from sbml_ssa.importer.limits import exceeded
from sbml_ssa.results.moments import Floats
from sbml_ssa.sedml import limits
from sbml_ssa.sedml.document import Node

Shape = tuple[int, ...]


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
    """Whether the shape is that of the last dimensions of the whole."""
    own = tuple(dropwhile(lambda length: length == 1, shape))
    return own == whole[len(whole) - len(own) :]


def stacked(arrays: Sequence[Floats]) -> Floats:
    """The arrays along a new first dimension."""
    shape = (len(arrays), *common_shape(array.shape for array in arrays))
    check_size("an array", shape)
    whole = np.full(shape, np.nan)
    for row, array in zip(whole, arrays, strict=True):
        filled = array.reshape(array.shape + (1,) * (row.ndim - array.ndim))
        row[tuple(map(slice, filled.shape))] = filled
    return whole
