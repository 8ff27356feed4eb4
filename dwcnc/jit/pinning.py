"""Hands a named tuple of arrays to compiled code as one pointer.

Numba passes a tuple by value, at eight or more words an array, and takes it apart anew in each call from
Python. For the eighty arrays of a slot that costs more than the slot's own work. A pinned tuple is a table of
addresses and shapes, written once. Compiled code reads its fields as it would the tuple's.
"""

import zlib
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from dwcnc.jit.arrays import Array

Fields = TypeVar("Fields", bound=tuple[Any, ...])
_WORD = ir.IntType(64)


def pin(*rows: Fields) -> Fields:
    """The first of `rows`, for compiled code alone. The others have its types, and `nth` leads to them.

    A field is a contiguous array, a number or a further named tuple. An array of no axes reads as a number,
    which whoever holds that array can change.
    """
    pins = [Pins(row) for row in rows]
    table = np.array([each.words for each in pins])
    pinned = _Pinned(table.ctypes.data)
    pinned.first, pinned.table, pinned.kept_alive = rows[0], table, pins
    return cast(Fields, pinned)


class Pins:
    """One row's addresses and shapes, which hold as long as this object lives."""

    def __init__(self, fields: tuple[Any, ...]) -> None:
        self._arrays = list(_arrays(fields))
        self.words = np.array([word for each in self._arrays for word in (each.ctypes.data, *each.shape)])


def repin(pinned: Any, index: int, pins: Pins) -> None:
    """Replace a row, between calls, by another of the same types."""
    pinned.table[index], pinned.kept_alive[index] = pins.words, pins


def _arrays(fields: tuple[Any, ...]) -> Iterator[Array]:
    for field in fields:
        if isinstance(field, tuple):
            yield from _arrays(field)
        elif (array := np.asarray(field)).flags.c_contiguous:
            yield array
        else:
            raise ValueError(f"an array of {type(fields).__name__} is not contiguous")


class _Pinned(int):
    """The table's address."""

    first: tuple[Any, ...]
    table: Array
    kept_alive: list[Pins]

    @cached_property
    def kind(self) -> "_PinnedType":
        kind: _PinnedType = _type_of(_form_of(self.first))
        return kind


class _PinnedType(types.Type):  # type: ignore[misc]
    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.fields, self.offsets, self.words = fields, {}, 0
        for name, kind in fields.items():
            self.offsets[name] = self.words
            self.words += kind.words if isinstance(kind, _PinnedType) else 1 + getattr(kind, "ndim", 0)
        super().__init__(title)

    @property
    def key(self) -> object:
        return self.name, *self.fields.items()

    def __hash__(self) -> int:
        """Hashing the key would visit every field's type, each time that a step's code is looked up."""
        return hash((self.name, self.words))

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        """Code for tuples of one name and other fields must not share a symbol."""
        return self.name, (zlib.crc32(repr([each.mangling_args for each in self.fields.values()]).encode()),)


def _form_of(field: Any) -> tuple[Any, ...]:
    """All that its type depends on. Numba takes far longer to work that out, so `_type_of` remembers."""
    if isinstance(field, tuple):
        return type(field), *map(_form_of, field)
    array = np.asarray(field)
    return array.dtype, array.ndim, array.flags.writeable, array.dtype.isalignedstruct


@cache
def _type_of(form: tuple[Any, ...]) -> Any:
    kind, *details = form
    if isinstance(kind, type):
        names = cast(Any, kind)._fields
        return _PinnedType(kind.__name__, dict(zip(names, map(_type_of, details), strict=True)))
    ndim, writeable, _ = details
    item = numba.from_dtype(kind)
    return types.Array(item, ndim, "C", readonly=not writeable) if ndim else item


# The rest teaches Numba the type.

register_model(_PinnedType)(models.OpaqueModel)
typeof_impl.register(_Pinned)(lambda pinned, _: pinned.kind)


@unbox(_PinnedType)  # type: ignore[untyped-decorator]
def _unbox(kind: _PinnedType, pinned: Any, boxing: Any) -> Any:
    return NativeValue(boxing.pyapi.long_as_voidptr(pinned))


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _PinnedType

    def generic_resolve(self, kind: _PinnedType, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_PinnedType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: _PinnedType, table: Any, name: str) -> Any:
    field, offset = kind.fields[name], kind.offsets[name]
    if isinstance(field, _PinnedType):
        return _moved(builder, table, _WORD(offset))

    def word(index: int, of_type: Any) -> Any:
        place = _moved(builder, table, _WORD(offset + index))
        value = builder.load(builder.bitcast(place, of_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it need be read only once
        return value

    item = context.get_data_type(getattr(field, "dtype", field))
    data = word(0, item.as_pointer())
    if not isinstance(field, types.Array):
        return context.unpack_value(builder, field, data)
    shape = [word(1 + axis, _WORD) for axis in range(field.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(field)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _moved(builder: Any, table: Any, words: Any) -> Any:
    return builder.gep(table, [builder.mul(words, _WORD(8))])


@intrinsic  # type: ignore[untyped-decorator]
def nth(_: Any, first: _PinnedType, index: Any) -> Any:
    """In compiled code, row `index` of those that were pinned together."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _moved(builder, arguments[0], builder.mul(arguments[1], _WORD(first.words)))

    return first(first, types.int64), generate
