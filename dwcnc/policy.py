"""All that a policy's file needs. docs/policies.md is the manual."""

from functools import wraps
from typing import Any, cast

from dwcnc.errors import BadDecision, InputError
from dwcnc.jit.compiled import Function, compiled_as
from dwcnc.model.operations import ADDRESS, FINAL, FUNCTION, JOIN, SPLIT
from dwcnc.policies import interface
from dwcnc.policies.builtin import OFFERED
from dwcnc.policies.interface import Policy, draw, mean_rate, parameter
from dwcnc.policies.view import View
from dwcnc.scenario.keys import unknown
from dwcnc.scenario.schema import REMOVED_POLICIES

__all__ = [
    "ADDRESS",
    "FINAL",
    "FUNCTION",
    "JOIN",
    "SPLIT",
    "Policy",
    "View",
    "bid",
    "builtin",
    "copy_to",
    "draw",
    "mean_rate",
    "parameter",
    "process",
    "send",
    "split",
    "transmit",
]


def builtin(name: str) -> Policy:
    """A built-in policy, to run or to wrap. Its `decide` takes the view that a user's `decide` is given."""
    if not (isinstance(name, str) and name in OFFERED):
        raise InputError(REMOVED_POLICIES.get(str(name)) or unknown("built-in policy", str(name), OFFERED))
    return OFFERED[name]


def _naming_mistakes(decision: Function) -> Function:
    """On a view of a `Simulation`, an error says which call was wrong, and where."""

    @compiled_as(decision)
    @wraps(decision)
    def decide(view: View, *arguments: Any, **named: Any) -> None:
        try:
            decision(view, *arguments, **named)
        except (ValueError, TypeError, IndexError) as error:
            if not (place := getattr(view, "place", None)):
                raise
            given = ["view", *map(str, arguments), *(f"{name}={value}" for name, value in named.items())]
            raise BadDecision(f"{place}: {error}, in {decision.__name__}({', '.join(given)})") from None

    decide.__module__ = __name__  # so it is pickled by name, and Numba knows it in another process
    return cast(Function, decide)


process, transmit = _naming_mistakes(interface.process), _naming_mistakes(interface.transmit)
bid, send = _naming_mistakes(interface.bid), _naming_mistakes(interface.send)
split, copy_to = _naming_mistakes(interface.split), _naming_mistakes(interface.copy_to)
