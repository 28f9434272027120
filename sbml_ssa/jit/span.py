"""A stretch of an array of indices. Unlike an array, it needs no allocator to be returned."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from sbml_ssa.jit.aliasing import NARROW, of_kind


class SpanType(types.SimpleIterableType):
    """What `span` gives. It can be iterated over, as often as wanted."""

    def __init__(self) -> None:
        super().__init__("span", CursorType())


class CursorType(types.SimpleIteratorType):
    """The iterator of a span."""

    def __init__(self) -> None:
        super().__init__("span cursor", types.int64)


@register_model(SpanType)
@register_model(CursorType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        is_cursor = isinstance(kind, CursorType)
        first = types.EphemeralPointer(types.int64) if is_cursor else types.int64
        members = [("items", types.CPointer(types.int32)), ("first", first), ("end", types.int64)]
        super().__init__(manager, kind, members)


@intrinsic
def span(typing: Any, items: Any, first: Any, end: Any) -> Any:
    """`items[first:end]` of an array of 32-bit integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, arguments)

    return SpanType()(items, types.int64, types.int64), generate


@lower_builtin("getiter", SpanType)
def _cursor(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    items, first, end = cgutils.unpack_tuple(builder, arguments[0], 3)
    position = cgutils.alloca_once_value(builder, first)
    return cgutils.make_anonymous_struct(builder, [items, position, end])


@lower_builtin("iternext", CursorType)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    items, position, end = cgutils.unpack_tuple(builder, arguments[0], 3)
    index = builder.load(position)
    remains = builder.icmp_signed("<", index, end)
    result.set_valid(remains)
    with builder.if_then(remains):
        item = of_kind(builder.load(builder.gep(items, [index])), NARROW)
        result.yield_(builder.sext(item, index.type))
        builder.store(builder.add(index, index.type(1)), position)
