"""Objects whose attributes and methods kernels can use.

It is numba's `jitclass` without its two costs: kernels over these objects can be cached on disk,
and they count no references. Each attribute takes eight bytes of one block. In a kernel an array
is a bare pointer, which can only be indexed, and a number keeps the type that it was first given.
"""

import ctypes
import inspect
from collections.abc import Callable
from functools import cache, wraps
from hashlib import sha256
from struct import pack_into, unpack_from
from typing import TYPE_CHECKING, Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_attribute,
    overload_method,
    register_jitable,
    register_model,
)

from sbml_ssa.jit.aliasing import of_kind
from sbml_ssa.jit.narrow import NarrowPointer
from sbml_ssa.jit.pipeline import PIPELINE

F = TypeVar("F", bound=Callable[..., Any])

# Without `_nrt=False`, numba counts references at each call, and a firing takes three times longer.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INNER = {**OPTIONS, "pipeline_class": PIPELINE}
_CODES = {types.float64: "d", types.uint64: "Q"}
_PADDING = 64  # bytes, so that two threads never write to one cache line
_read_address, _DATA = ctypes.c_int64.from_address, object.__basicsize__


def inline(method: F) -> F:
    """Mark a method of the inner loop, whose code goes into its callers."""
    method.inline = True  # type: ignore[attr-defined]
    return method


def jitable(function: F) -> F:
    """Let kernels call a plain function."""
    return register_jitable(**_INNER, forceinline=hasattr(function, "inline"))(function)


class Struct:
    """A plain object until `address_of` packs it. From then on its numbers live in the block."""

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            attributes = vars(self)
            if "_block" not in attributes or name not in attributes["_type"].cells:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            code, offset = attributes["_type"].cells[name]
            return unpack_from(code, attributes["_block"], offset)[0]

        def __setattr__(self, name, value):
            attributes = vars(self)
            is_packed = "_block" in attributes and name in attributes["_type"].cells
            if is_packed:
                code, offset = attributes["_type"].cells[name]
                pack_into(code, attributes["_block"], offset, _word(value))
            if not is_packed or name in attributes:
                attributes[name] = value


def assign(struct: Struct, **values: int | np.ndarray) -> None:
    """Set several signed integers and arrays of an object, at less cost than one by one."""
    attributes = vars(struct)
    if "_block" not in attributes:
        attributes.update(values)
        return
    words, places = attributes["_words"], attributes["_type"].places
    for name, value in values.items():
        if not isinstance(value, np.ndarray):
            words[places[name]] = value
        elif attributes[name] is not value:
            words[places[name]], attributes[name] = data_address(value), value


def data_address(array: np.ndarray) -> int:
    """`array.ctypes.data` in a fifth of the time. It is read where numpy's C API reads it."""
    return _read_address(id(array) + _DATA).value


def _word(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return data_address(value)
    if isinstance(value, Struct):
        return address_of(value)
    return bool(value) if isinstance(value, np.bool_) else value


def address_of(struct: Struct) -> int:
    """The address of the object's block, which lives as long as the object."""
    attributes = vars(struct)
    if "_block" not in attributes:
        kind = type_of(struct)
        block = (ctypes.c_char * (8 * len(kind.fields) + 2 * _PADDING))()
        pack_into(kind.format, block, _PADDING, *[_word(attributes[name]) for name in kind.fields])
        for name in kind.numbers:
            del attributes[name]
        words = memoryview(block).cast("B")[_PADDING:].cast("q")
        attributes.update(_block=block, _words=words, _address=ctypes.addressof(block) + _PADDING)
    return attributes["_address"]


class StructType(types.Type):
    """The numba type of the objects of one class with the same kinds of attributes."""

    def __init__(self, cls: type, fields: dict[str, Any]) -> None:
        self.cls, self.fields = cls, fields
        self.numbers = [name for name, kind in fields.items() if isinstance(kind, types.Number)]
        self.format = "".join(_CODES.get(kind, "q") for kind in fields.values())
        self.cells = {name: (self.format[k], _PADDING + 8 * k) for k, name in enumerate(fields)}
        self.places = {name: k for k, name in enumerate(fields) if self.format[k] == "q"}
        layout = sha256(f"{cls.__module__} {cls.__qualname__} {fields}".encode()).hexdigest()
        super().__init__(f"{cls.__name__}_{layout[:12]}")

    @property
    def key(self) -> tuple[type, tuple[Any, ...]]:
        """What makes two types equal."""
        return self.cls, tuple(self.fields.items())

    def __hash__(self) -> int:
        return hash(self.name)


def type_of(struct: Struct) -> StructType:
    """The numba type of an object. Attributes that start with `_` are for Python alone."""
    attributes = vars(struct)
    if "_type" not in attributes:
        fields = tuple((k, _kind(struct, k, v)) for k, v in attributes.items() if k[0] != "_")
        cls: type = type(struct)
        attributes["_type"] = _struct_type(cls, fields)
    return attributes["_type"]


def _kind(owner: Struct, name: str, value: Any) -> Any:
    if isinstance(value, Struct):
        return type_of(value)
    if isinstance(value, np.ndarray):
        return _pointer_type(value.dtype)
    if isinstance(value, np.uint64):
        return types.uint64
    if isinstance(value, (int, np.integer, np.bool_)):
        return types.int64
    if isinstance(value, float):
        return types.float64
    raise TypeError(
        f"{type(owner).__name__}.{name} is a {type(value).__name__}, but compiled code can only "
        "use numbers and numpy arrays. Start its name with _ if only __init__ uses it."
    )


@cache
def _pointer_type(dtype: np.dtype) -> Any:
    is_narrow = dtype.kind == "i" and dtype.itemsize < 8
    return (NarrowPointer if is_narrow else types.CPointer)(numba.from_dtype(dtype))


@cache
def _struct_type(cls: type, fields: tuple[tuple[str, Any], ...]) -> StructType:
    return _type_class(cls)(cls, dict(fields))


@cache
def _type_class(cls: type) -> type[StructType]:
    """A class of numba types that has the Python class's methods and properties."""
    made = type(f"{cls.__name__}Type", (StructType,), {})
    register_model(made)(models.OpaqueModel)
    for name, member in inspect.getmembers(cls):
        if inspect.isfunction(member) and not name.startswith("__"):
            options = {**_INNER, "forceinline": hasattr(member, "inline")}
            overload_method(made, name, jit_options=options)(_choosing(member))
        elif isinstance(member, property) and member.fget:
            options = {**_INNER, "forceinline": True}
            overload_attribute(made, name, jit_options=options)(_choosing(member.fget))
    return made


def _choosing(function: Callable[..., Any]) -> Callable[..., Any]:
    return wraps(function)(lambda *arguments, **keywords: function)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields.get(name)


def _place(struct: StructType, name: str) -> str:
    """Objects of one type have the same fields, and those of different types share no memory."""
    return f"{struct.name}.{name}"


def _cell(context: Any, builder: Any, struct: StructType, block: Any, name: str) -> Any:
    offset = ir.IntType(64)(8 * list(struct.fields).index(name))
    kind = context.get_value_type(struct.fields[name])
    return builder.bitcast(builder.gep(block, [offset], inbounds=True), kind.as_pointer())


@lower_getattr_generic(StructType)
def _load(context: Any, builder: Any, struct: StructType, block: Any, name: str) -> Any:
    value = builder.load(_cell(context, builder, struct, block, name))
    of_kind(value, _place(struct, name))
    if not isinstance(struct.fields[name], types.Number):  # only Python replaces a pointer
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_setattr_generic(StructType)
def _store(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    if not isinstance(struct.fields[name], types.Number):
        raise TypeError(f"compiled code can change the items of {name}, but not replace it")
    value = context.cast(builder, arguments[1], given, struct.fields[name])
    cell = _cell(context, builder, struct, arguments[0], name)
    of_kind(builder.store(value, cell), _place(struct, name))
