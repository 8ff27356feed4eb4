"""The built-in policies as a user's code calls them: from plain Python, or from under `numba.njit`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numba.extending import overload

from dwcnc.errors import InputError
from dwcnc.jit.compiled import machine_code
from dwcnc.policies.builtin import BUILTIN, PLANNED
from dwcnc.policies.interface import PlainView, Policy, View
from dwcnc.scenario.keys import unknown
from dwcnc.scenario.schema import REMOVED_POLICIES


def builtin(name: str) -> Policy:
    """A built-in policy, to run or to wrap. Its `decide` takes the view that a user's `decide` is given."""
    if not (isinstance(name, str) and name in _OFFERED):
        raise InputError(REMOVED_POLICIES.get(str(name)) or unknown("built-in policy", str(name), _OFFERED))
    return _OFFERED[name]


def is_builtin(policy: object) -> bool:
    """Whether it came from `builtin`."""
    return isinstance(policy, Policy) and policy is _OFFERED.get(policy.name)


def _offered(policy: Policy) -> Policy:
    """Compiled code checks no index, so a built-in first makes sure that the view has what it needs."""
    step, key = policy.decide, policy.base_key
    is_particular = bool(policy.parameters or policy.state or policy.report or policy.name in PLANNED)
    refusal = (
        f"this view lacks what {policy.name} keeps: give your Policy wraps=builtin({policy.name!r}), "
        f"or set policy.name to {policy.name}"
    )
    code: Callable[[View], None] | None = None

    def decide(view: View) -> None:
        nonlocal code
        if not (isinstance(view, PlainView) and view.pinned):
            raise TypeError("a built-in policy takes a node's own view, and not a changed copy")
        if is_particular and view.base_key != key:
            raise ValueError(refusal)
        code = code or machine_code(step, view.pinned)
        code(view.pinned)

    def in_compiled_code(view: Any) -> None:
        if is_particular and view.base_key != key:
            raise ValueError(refusal)
        step(view)

    overload(decide, strict=False)(lambda view: in_compiled_code)
    decide.__qualname__ = f"decide_{policy.name}"
    globals()[decide.__qualname__] = decide  # so it is pickled by name, and Numba knows it in another process
    return replace(policy, decide=decide)


_OFFERED = {name: _offered(policy) for name, policy in BUILTIN.items()}
