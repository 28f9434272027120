"""Arrays of narrow integers, which save cache. A kernel reads their items as 64-bit integers."""

import operator
from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from sbml_ssa.jit.aliasing import NARROW, of_kind


class NarrowPointer(types.Type):
    """With numba's own pointers, each function would be compiled again for each width of index."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"narrow {dtype}*")


register_model(NarrowPointer)(models.PointerModel)


@type_callable(operator.getitem)
def _type_of_item(context: Any) -> Any:
    def typer(pointer: Any, index: Any) -> Any:
        fits = isinstance(pointer, NarrowPointer) and isinstance(index, types.Integer)
        return types.int64(pointer, types.int64) if fits else None

    return typer


@type_callable(operator.setitem)
def _type_of_store(context: Any) -> Any:
    def typer(pointer: Any, index: Any, value: Any) -> Any:
        fits = isinstance(pointer, NarrowPointer) and isinstance(index, types.Integer)
        return types.none(pointer, types.int64, pointer.dtype) if fits else None

    return typer


@lower_builtin(operator.getitem, NarrowPointer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, index = arguments
    return builder.sext(of_kind(builder.load(builder.gep(pointer, [index])), NARROW), index.type)


@lower_builtin(operator.setitem, NarrowPointer, types.Integer, types.Integer)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, index, value = arguments
    of_kind(builder.store(value, builder.gep(pointer, [index])), NARROW)
    return context.get_dummy_value()
