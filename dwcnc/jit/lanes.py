"""Eight floats that are worked on at once: in vector registers when compiled, and as an array in Python.

The compiler's own vector loops take longer to start than a node's few commodities or links take to finish.
Each lane is rounded as a single float would be, so no result depends on the processor. Every function here
is its meaning in NumPy, under the LLVM instructions that stand for it.

`paper` runs at 46,000 slots a second, and at 34,000 with plain loops in `policies/shortcuts.py`.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import infer_global, make_concrete_template
from numba.extending import lower_builtin, models, register_model

from dwcnc.jit.arrays import Array

LANES = 8
Lanes = Array
"""Takes +, - and *, with other lanes or with a number."""

Function = TypeVar("Function", bound=Callable[..., Any])
_INDEX, _FLOAT = ir.IntType(64), ir.DoubleType()
_VECTOR = ir.VectorType(_FLOAT, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _NUMBER, _WHOLE = _LanesType("lanes"), types.float64, types.int64
_ROW = types.Array(_NUMBER, 1, "C")
_PAIRS = [_LANES(_LANES, _LANES), _LANES(_LANES, _NUMBER), _LANES(_NUMBER, _LANES)]


def _native(
    build: Callable[..., Any], *signatures: Any, bounds: Callable[..., Any] = lambda *_: ()
) -> Callable[[Function], Function]:
    """In compiled code, a call becomes what `build(builder, *arguments)` emits.

    Where Numba checks indices, so does this: `bounds(builder, *arguments)` pairs each with a length.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value) if kind == _ROW else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        if context.enable_boundscheck:
            for index, length in bounds(builder, *arguments):
                cgutils.do_boundscheck(context, builder, index, length)
        return build(builder, *arguments) or context.get_dummy_value()

    def register(function: Function) -> Function:
        template = make_concrete_template(function.__name__, function, signatures)
        infer_global(function, types.Function(template))
        for signature in signatures:
            lower_builtin(function, *signature.args)(lower)
        return function

    return register


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    empty, zero = ir.VectorType(value.type, LANES)(ir.Undefined), ir.IntType(32)(0)
    first = builder.insert_element(empty, value, zero)
    return builder.shuffle_vector(first, empty, ir.VectorType(zero.type, LANES)([zero] * LANES))


def _first(builder: Any, count: Any) -> Any:
    """True in the first `count` lanes."""
    return builder.icmp_signed("<", ir.VectorType(_INDEX, LANES)([*range(LANES)]), _spread(builder, count))


def _bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), _INDEX)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)


def _arithmetic(instruction: str, builder: Any, one: Any, other: Any) -> Any:
    return getattr(builder, instruction)(_spread(builder, one), _spread(builder, other))


for _name in ("add", "sub", "mul"):
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _native(partial(_arithmetic, f"f{_name}"), *_PAIRS)(_operator)


@_native(_spread, _LANES(_NUMBER))
def spread(value: float) -> Lanes:
    return np.full(LANES, value)


def _load(builder: Any, row: Any, start: Any) -> Any:
    place = builder.bitcast(builder.gep(row.data, [start]), _VECTOR.as_pointer())
    inside = _first(builder, builder.sub(row.nitems, start))
    name, alignment = f"masked.load.v{LANES}f64.p0", ir.IntType(32)(8)
    return _call(builder, name, _VECTOR, place, alignment, inside, _VECTOR([0.0] * LANES))


@_native(_load, _LANES(_ROW, _WHOLE), bounds=lambda _, row, start: [(start, _INDEX(_WHOLE.maxval))])
def lanes_at(row: Array, start: int) -> Lanes:
    """From `start` on, with zeros past the row's end."""
    return np.append(row[start : start + LANES], np.zeros(LANES))[:LANES]


def _store(builder: Any, row: Any, start: Any, lanes: Any) -> None:
    builder.store(lanes, builder.bitcast(builder.gep(row.data, [start]), _VECTOR.as_pointer()), align=8)


def _first_and_last(builder: Any, row: Any, start: Any, _: Any) -> list[tuple[Any, Any]]:
    return [(start, row.nitems), (builder.add(start, _INDEX(LANES - 1)), row.nitems)]


@_native(_store, types.none(_ROW, _WHOLE, _LANES), bounds=_first_and_last)
def put_lanes(row: Array, start: int, lanes: Lanes) -> None:
    """The row must have room for all of them."""
    row[start : start + LANES] = lanes


def _copy(builder: Any, target: Any, source: Any) -> None:
    cgutils.raw_memcpy(builder, target.data, source.data, target.nitems, 8)


def _no_longer(builder: Any, target: Any, source: Any) -> list[tuple[Any, Any]]:
    return [(target.nitems, builder.add(source.nitems, _INDEX(1)))]


@_native(_copy, types.none(_ROW, _ROW), bounds=_no_longer)
def copy_row(target: Array, source: Array) -> None:
    """Fill one row from the start of another, which it does not overlap."""
    target[:] = source[: len(target)]


def _choose(comparison: str, builder: Any, one: Any, other: Any) -> Any:
    one, other = _spread(builder, one), _spread(builder, other)
    return builder.select(builder.fcmp_ordered(comparison, one, other), one, other)


@_native(partial(_choose, ">"), *_PAIRS)
def larger(one: Lanes, other: Lanes | float) -> Lanes:
    return np.maximum(one, other)


@_native(partial(_choose, "<"), *_PAIRS)
def smaller(one: Lanes, other: Lanes | float) -> Lanes:
    return np.minimum(one, other)


def _largest(builder: Any, lanes: Any) -> Any:
    largest = _call(builder, f"vector.reduce.fmax.v{LANES}f64", _FLOAT, lanes)
    largest.fastmath.add("nnan")
    return largest


@_native(_largest, _NUMBER(_LANES))
def largest_lane(lanes: Lanes) -> float:
    """None may be NaN."""
    return float(lanes.max())


def _add_in_order(builder: Any, total: Any, lanes: Any) -> Any:
    return _call(builder, f"vector.reduce.fadd.v{LANES}f64", _FLOAT, total, lanes)


@_native(_add_in_order, _NUMBER(_NUMBER, _LANES))
def add_lanes(total: float, lanes: Lanes) -> float:
    """`total` plus each lane in turn."""
    return float(reduce(operator.add, lanes, total))


def _find(builder: Any, lanes: Any, value: Any) -> Any:
    equal = _bits(builder, builder.fcmp_ordered("==", lanes, _spread(builder, value)))
    return builder.cttz(builder.or_(equal, _INDEX(1 << LANES)), cgutils.true_bit)


@_native(_find, _WHOLE(_LANES, _NUMBER))
def find_lane(lanes: Lanes, value: float) -> int:
    """The first that equals `value`, or LANES."""
    return int(np.append(lanes == value, True).argmax())


def _count_ahead(builder: Any, lanes: Any, value: Any, place: Any) -> Any:
    above, equal = (builder.fcmp_ordered(sign, lanes, _spread(builder, value)) for sign in (">", "=="))
    return builder.ctpop(_bits(builder, builder.or_(above, builder.and_(equal, _first(builder, place)))))


@_native(_count_ahead, _WHOLE(_LANES, _NUMBER, _WHOLE))
def count_ahead(lanes: Lanes, value: float, place: int) -> int:
    """How many are above `value`, or equal to it in a lane before `place`."""
    return int(((lanes > value) | ((lanes == value) & (np.arange(LANES) < place))).sum())
