"""Calls that compiled code cannot spell by itself. Each is its meaning in Python, and the code for that.

None returns anything. They let optional steps be compiled apart: a first run of `paper` takes 23 s of CPU,
and 30 s if it compiles those too.
"""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from dwcnc.jit.compiled import PYTHON_STEPS, Function


def _emitting(generate: Callable[..., None]) -> Callable[[Function], Function]:
    """For a function of any arguments. In compiled code, its calls become what `generate` emits."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        generate(context, builder, signature.args, values)
        return context.get_dummy_value()

    def register(function: Function) -> Function:
        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, arguments: Any, _: Any) -> Any:
                return types.none(*map(types.unliteral, arguments))

        infer_global(function, types.Function(Typing))
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _call(context: Any, builder: Any, address: Any, kinds: Sequence[Any], values: Sequence[Any]) -> None:
    calls = context.call_conv
    with builder.if_then(builder.icmp_signed("!=", address, address.type(0))):
        callee = builder.inttoptr(address, calls.get_function_type(types.none, kinds).as_pointer())
        status, _ = calls.call_function(builder, callee, types.none, kinds, values)
        with builder.if_then(status.is_error, likely=False):
            calls.return_status_propagate(builder, status)


@_emitting(lambda context, builder, kinds, values: _call(context, builder, values[0], kinds[1:], values[1:]))
def call_at(address: int, *arguments: Any) -> None:
    """Call what is compiled apart, unless `address` is 0. It must be compiled for exactly these types."""
    if address:
        PYTHON_STEPS[address](*arguments)


PYTHON_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 4)


def _call_back(context: Any, builder: Any, kinds: Any, values: Any) -> None:
    word = ir.IntType(64)
    result, address, *numbers = values
    callee = builder.inttoptr(address, ir.FunctionType(word, [word] * len(numbers)).as_pointer())
    numbers = [context.cast(builder, *each, types.int64) for each in zip(numbers, kinds[2:], strict=True)]
    builder.store(builder.call(callee, numbers), context.make_array(kinds[0])(context, builder, result).data)


@_emitting(_call_back)
def call_python(result: Any, address: int, *numbers: int) -> None:
    """Call the `PYTHON_CALLBACK` at that address, and put its answer in `result`."""
    result[0] = PYTHON_CALLBACK(int(address))(*map(int, numbers))


def call_if_linked(table: str, row: int, column: int) -> Callable[..., None]:
    """A function that hands its arguments to `call_at`, with the address `first.<table>[row, column]`."""

    def generate(context: Any, builder: Any, kinds: Any, values: Any) -> None:
        kind = kinds[0].fields[table]
        addresses = context.get_getattr(kinds[0], table)(context, builder, kinds[0], values[0], table)
        array = context.make_array(kind)(context, builder, addresses)
        width = builder.extract_value(array.shape, 1)
        place = builder.add(builder.mul(width, width.type(row)), width.type(column))
        _call(context, builder, builder.load(builder.gep(array.data, [place])), kinds, values)

    @_emitting(generate)
    def call(first: Any, *others: Any) -> None:
        call_at(getattr(first, table)[row, column], first, *others)

    return call


def one_of(steps: Sequence[Callable[..., None]]) -> Callable[..., None]:
    """A function that hands its further arguments to the step that its first one picks."""

    def generate(context: Any, builder: Any, kinds: Any, values: Any) -> None:
        typing = context.typing_context
        for index, step in enumerate(steps):
            kind = typing.resolve_value_type(step)
            call = typing.resolve_function_type(kind, kinds[1:], {})
            context.refresh()
            with builder.if_then(builder.icmp_signed("==", values[0], values[0].type(index))):
                context.get_function(kind, call)(builder, values[1:])

    @_emitting(generate)
    def call(index: int, *arguments: Any) -> None:
        steps[index](*arguments)

    return call
