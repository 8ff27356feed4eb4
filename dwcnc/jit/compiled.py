"""How the rules are compiled with Numba.

Under NUMBA_DISABLE_JIT=1 nothing is: the same steps run as plain Python, for a debugger.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from dwcnc.jit.cache import CheckedCache, cache_folder
from dwcnc.jit.pipeline import HelperCompiler, StepCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Rules allocate nothing, so they run without Numba's reference counting, which would cost more than they do.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy"}

AS_PYTHON = bool(numba.config.DISABLE_JIT)
PYTHON_STEPS: dict[int, Callable[..., None]] = {}
"""By the number that stands for each one's address."""
if AS_PYTHON:
    np.seterr(all="ignore")  # hashes wrap around, and compiled code does not warn of that


def compiled(function: Function) -> Function:
    """Compile a step on its first call, and keep the code for later runs."""
    if AS_PYTHON:
        return function
    step = numba.njit(no_cfunc_wrapper=True, pipeline_class=StepCompiler, **_OPTIONS)(function)
    if folder := cache_folder():
        step._cache = CheckedCache(function, folder)
    return cast(Function, step)


def inlined(function: Function) -> Function:
    """Compile a helper into each compiled caller. Called from Python, it stays plain Python.

    It counts references if its caller does, so that a user's compiled policy can hand it a list.
    """
    return compiled_as(function)(function)


def compiled_as(helper: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a function of plain Python, in whose place compiled callers get `helper`, as if `inlined`."""

    def register(function: Function) -> Function:
        options: dict[str, Any] = {"forceinline": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
        options |= {"pipeline_class": HelperCompiler}
        overload(function, jit_options=options, strict=False)(lambda *args, **kwargs: helper)
        return function

    return register


def machine_code(step: Function, *examples: object) -> Function:
    """The code of `step` for arguments like `examples`, or for Numba types given in their place.

    Calling it skips Numba's type checks, which cost a node process more than the step does.
    """
    if AS_PYTHON:
        return step
    types = tuple(each if isinstance(each, numba.types.Type) else numba.typeof(each) for each in examples)
    return cast(Function, cast(Any, step).compile(types))


def bound(step: Callable[..., Any], *arguments: object, numbers: int = 0) -> Callable[..., Any]:
    """The step's machine code with its first arguments given. It takes `numbers` whole numbers more."""
    return partial(machine_code(step, *arguments, *[0] * numbers), *arguments)


def address_of(function: Any, *examples: object) -> int:
    """For `call_at`: where the code is of a compiled function that takes these and returns nothing.

    Plain Python can call it too, with arguments that have their compiled form as `pinned`.
    """
    address = id(function)
    if not AS_PYTHON:
        machine_code(function, *examples)
        code = function.overloads[tuple(map(numba.typeof, examples))]
        address = int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))
    PYTHON_STEPS[address] = lambda *given: function(*(getattr(each, "pinned", each) for each in given))
    return address
