"""The policies that come with dwcnc, by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numba.extending import overload

from dwcnc.jit.compiled import machine_code
from dwcnc.policies import baselines, dwcnc
from dwcnc.policies.adaptive import offers
from dwcnc.policies.interface import Policy
from dwcnc.policies.view import PlainView, View

PLANNED = ("hop-biased", "shortest-path", "randomized")
"""Those that follow a table, which is made before the run."""

BUILTIN = {
    policy.name: policy
    for policy in (
        Policy(dwcnc.decide, name="dwcnc", graphs=True),
        offers.policy,
        Policy(baselines.dcnc, name="dcnc", graphs=True),
        Policy(baselines.hop_biased, name="hop-biased", parameters={"bias": 20}),
        Policy(baselines.shortest_path, name="shortest-path"),
        Policy(baselines.randomized, name="randomized", parameters={"slack": 0.05}),
    )
}


def is_builtin(policy: object) -> bool:
    """Whether it came from `dwcnc.policy.builtin`."""
    return isinstance(policy, Policy) and policy is OFFERED.get(policy.name)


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


OFFERED = {name: _offered(policy) for name, policy in BUILTIN.items()}
"""As a user's code calls them: from plain Python, or from under `numba.njit`."""
