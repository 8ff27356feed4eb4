"""Hands a named tuple of arrays to compiled code as one pointer, and teaches that code to index a `Ragged`.

Numba passes a tuple by value, at eight or more words an array, and takes it apart anew in each call from
Python. A pinned tuple is a table of addresses and shapes, written once. Compiled code reads its fields as it
would the tuple's.

With the 242 arrays of a world, a call from Python takes 1.7 µs in place of 19, and 0.08 µs through
`machine_code`. A node process makes over a dozen such calls in each slot.
"""

import operator
import zlib
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from dwcnc.jit.arrays import Array, Ragged
from dwcnc.jit.compiled import AS_PYTHON

Fields = TypeVar("Fields")
_WORD = ir.IntType(64)


def pin(fields: Fields) -> Fields:
    """A named tuple, a `Ragged`, or a list of tuples that have the same types, for compiled code alone.

    A field is any of those, a contiguous array or a number. An array of no axes reads as a number, which
    whoever holds that array can change.
    """
    if AS_PYTHON:
        return fields
    pins = [Pins(row) for row in (fields if isinstance(fields, list) else [fields])]
    table = np.array([each.words for each in pins])
    pinned = _Pinned(table.ctypes.data)
    pinned.fields, pinned.table, pinned.kept_alive = fields, table, pins
    return cast(Fields, pinned)


class Pins:
    """One tuple's addresses and shapes, which hold as long as this object lives."""

    def __init__(self, fields: Any) -> None:
        self.fields, self._kept_alive = fields, list[Any]()
        self.words = np.array(self._words(fields))

    def _words(self, fields: Any) -> list[int]:
        words = []
        for field in _fields_of(fields):
            if isinstance(field, tuple | Ragged):
                words += self._words(field)
            elif isinstance(field, list):
                self._kept_alive.append(pinned := pin(field))
                words.append(cast(int, pinned))
            elif (array := np.asarray(field)).flags.c_contiguous:
                self._kept_alive.append(array)
                words += array.ctypes.data, *array.shape
            else:
                raise ValueError(f"an array of {type(fields).__name__} is not contiguous")
        return words


def repin(pinned: Any, index: int, pins: Pins) -> None:
    """Replace an item of a pinned list, between calls, by another of the same types."""
    if AS_PYTHON:
        pinned[index] = pins.fields
    else:
        pinned.table[index], pinned.kept_alive[index] = pins.words, pins


def _fields_of(fields: Any) -> tuple[Any, ...]:
    return fields if isinstance(fields, tuple) else (fields.values, fields.starts)


class _Pinned(int):
    """The table's address."""

    fields: Any
    table: Array
    kept_alive: list[Pins]

    @cached_property
    def kind(self) -> Any:
        return _type_of(_form_of(self.fields))


class _PinnedType(types.Type):  # type: ignore[misc]
    def __init__(self, title: str, fields: dict[str, Any]) -> None:
        self.fields, self.offsets, self.words = fields, {}, 0
        for name, kind in fields.items():
            self.offsets[name] = self.words
            self.words += kind.words if _is_inline(kind) else 1 + getattr(kind, "ndim", 0)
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


class _RaggedType(_PinnedType):
    pass


class _ListType(_PinnedType):
    """Its one field is its first item, which the others follow. A list inside a tuple has its own table."""


def _is_inline(kind: Any) -> bool:
    return isinstance(kind, _PinnedType) and not isinstance(kind, _ListType)


def _form_of(field: Any) -> tuple[Any, ...]:
    """All that its type depends on. Numba takes far longer to work that out, so `_type_of` remembers."""
    if isinstance(field, list):
        return list, _form_of(field[0])
    if isinstance(field, tuple | Ragged):
        return type(field), *map(_form_of, _fields_of(field))
    array = np.asarray(field)
    return array.dtype, array.ndim, array.flags.writeable, array.dtype.isalignedstruct


@cache
def _type_of(form: tuple[Any, ...]) -> Any:
    kind, *details = form
    if kind is list:
        return _ListType("list", {"first": _type_of(*details)})
    if isinstance(kind, type):
        fields = dict(zip(cast(Any, kind)._fields, map(_type_of, details), strict=True))
        return (_RaggedType if kind is Ragged else _PinnedType)(kind.__name__, fields)
    ndim, writeable, _ = details
    item = numba.from_dtype(kind)
    return types.Array(item, ndim, "C", readonly=not writeable) if ndim else item


# The rest teaches Numba these types: first their fields, and then their items.


def _unbox(kind: _PinnedType, pinned: Any, boxing: Any) -> Any:
    return NativeValue(boxing.pyapi.long_as_voidptr(pinned))


typeof_impl.register(_Pinned)(lambda pinned, _: pinned.kind)
unbox(_PinnedType)(_unbox)
for _kind in (_PinnedType, _RaggedType, _ListType):
    register_model(_kind)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _PinnedType

    def generic_resolve(self, kind: _PinnedType, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_PinnedType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: _PinnedType, table: Any, name: str) -> Any:
    field, place = kind.fields[name], _moved(builder, table, _WORD(kind.offsets[name]))
    if isinstance(field, _PinnedType):
        return place if _is_inline(field) else _load(builder, place, table.type)
    if not isinstance(field, types.Array):
        address = _load(builder, place, context.get_data_type(field).as_pointer())
        return context.unpack_value(builder, field, address)
    return _array(context, builder, field, *_data_and_shape(context, builder, kind, table, name))


def _data_and_shape(context: Any, builder: Any, kind: _PinnedType, table: Any, name: str) -> Any:
    field = kind.fields[name]
    first, *rest = (_moved(builder, table, _WORD(kind.offsets[name] + at)) for at in range(1 + field.ndim))
    data = _load(builder, first, context.get_data_type(field.dtype).as_pointer())
    return data, [_load(builder, place, _WORD) for place in rest]


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _load(builder: Any, place: Any, kind: Any) -> Any:
    value = builder.load(builder.bitcast(place, kind.as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it need be read only once
    return value


def _moved(builder: Any, table: Any, words: Any) -> Any:
    return builder.gep(table, [builder.mul(words, _WORD(8))])


@infer_global(operator.getitem)
class _ItemTypes(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        kind, index, *value = arguments
        if isinstance(kind, _RaggedType) and isinstance(index, types.BaseTuple):
            in_row = _call_on_row(self.context, kind, index, *value)
            return in_row and signature(in_row.return_type, kind, types.unliteral(index), *in_row.args[2:])
        if isinstance(kind, _RaggedType | _ListType) and isinstance(index, types.Integer) and not value:
            return signature(next(iter(kind.fields.values())), kind, types.int64)
        return None


@infer_global(operator.setitem)
class _AssignmentTypes(_ItemTypes):
    pass


def _call_on_row(typing: Any, kind: _RaggedType, index: Any, *value: Any) -> Any:
    """The signature of what follows the first index. Unsigned indices spare the test for a negative one."""
    rest = [types.uintp if isinstance(each, types.Integer) else types.unliteral(each) for each in index][1:]
    arguments = kind.fields["values"], types.Tuple(rest), *value
    return typing.resolve_function_type(operator.setitem if value else operator.getitem, arguments, {})


@lower_builtin(operator.getitem, _ListType, types.Integer)  # type: ignore[untyped-decorator]
def _item_of_list(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return _moved(builder, values[0], builder.mul(values[1], _WORD(call.args[0].words)))


@lower_builtin(operator.getitem, _RaggedType, types.Integer)  # type: ignore[untyped-decorator]
def _row(context: Any, builder: Any, call: Any, values: Any) -> Any:
    kind, (table, n) = call.args[0], values
    starts, (count,) = _data_and_shape(context, builder, kind, table, "starts")
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, n, builder.sub(count, _WORD(1)))
    start, end = (_load(builder, builder.gep(starts, [builder.add(n, _WORD(at))]), _WORD) for at in (0, 1))
    data, (_, *shape) = _data_and_shape(context, builder, kind, table, "values")
    before, shape = start, [builder.sub(end, start), *shape]
    for length in shape[1:]:
        before = builder.mul(before, length)
    return _array(context, builder, kind.fields["values"], builder.gep(data, [before]), shape)


@lower_builtin(operator.getitem, _RaggedType, types.BaseTuple)  # type: ignore[untyped-decorator]
@lower_builtin(operator.setitem, _RaggedType, types.BaseTuple, types.Any)  # type: ignore[untyped-decorator]
def _item_of_row(context: Any, builder: Any, call: Any, values: Any) -> Any:
    (table, index, *value), in_row = values, _call_on_row(context.typing_context, *call.args)
    n, *rest = (
        context.cast(builder, builder.extract_value(index, at), call.args[1][at], kind)
        for at, kind in enumerate([types.int64, *in_row.args[1]])
    )
    row, place = _row(context, builder, call, (table, n)), context.make_tuple(builder, in_row.args[1], rest)
    code = context.get_function(operator.setitem if value else operator.getitem, in_row)
    return code(builder, (row, place, *value))
