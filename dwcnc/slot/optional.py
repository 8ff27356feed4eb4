"""Steps that only some scenarios need. They are compiled apart, and only for a scenario that does.

    @only_with("wires")
    def load_wires(world: World, n: int) -> None: ...

Other steps call such a step as they would any. Where its mechanism is not in use, the call does nothing.
"""

from collections.abc import Callable, Iterable
from typing import Any, cast, get_type_hints

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.calls import call_if_linked
from dwcnc.jit.compiled import Function, address_of, compiled
from dwcnc.jit.pinning import pin
from dwcnc.model.network import Network
from dwcnc.model.operations import SPLIT
from dwcnc.slot.memory import Mailbox, World

MECHANISMS: dict[str, Callable[[Network], Any]] = {
    "airtime": lambda network: network.control["timed"][0],
    "hellos": lambda network: network.control["hello_period"][0],
    "wires": lambda network: network.most["wires"][0],
    "air": lambda network: network.air["shared"][0],
    "contention": lambda network: network.air["contends"][0],
    "conditions": lambda network: network.forecasts.size,
    "changes": lambda network: network.changes[0],
    "buffers": lambda network: network.buffers.size,
    "ages": lambda network: network.dropping.size,
    "cohorts": lambda network: network.cohort_deadlines.size,
    "frames": lambda network: network.framing.size,
    "rateless": lambda network: network.framing["largest"].any(),
    "slices": lambda network: network.framing["divides"].any(),
    "graphs": lambda network: network.operations["in_graph"].any(),
    "copies": lambda network: (network.operations["kind"] == SPLIT).any(),
    "app": lambda network: network.operations["byte"].any(),
    "batteries": lambda network: network.batteries.size,
}
"""Whether a network uses each. A single node's row gives the same answers as the whole."""

_MOST_STEPS = 12
_steps: dict[str, list[Any]] = {name: [] for name in MECHANISMS}


def mechanisms_of(network: Network) -> list[str]:
    return [name for name, is_used in MECHANISMS.items() if is_used(network)]


def only_with(mechanism: str) -> Callable[[Function], Function]:
    """For a step that returns nothing, and takes the world and then mailboxes or numbers.

    All of a mechanism's steps must stand in one file, since cached callers know them by their order.
    """

    def decorate(step: Function) -> Function:
        row, column = list(MECHANISMS).index(mechanism), len(_steps[mechanism])
        _steps[mechanism].append(compiled(step))
        return cast(Function, call_if_linked("code", row, column))

    return decorate


def no_code() -> Array:
    return np.zeros((len(MECHANISMS), _MOST_STEPS), np.int64)


def link_steps(world: World, mechanisms: Iterable[str]) -> None:
    """Compile or load these mechanisms' steps, and note in the world where they are."""
    examples: dict[Any, Any] = {World: pin(world), Mailbox: pin(world.boxes[0]), int: 0, float: 0.0}
    for name in mechanisms:
        for column, step in enumerate(_steps[name]):
            *kinds, _ = get_type_hints(getattr(step, "py_func", step)).values()
            world.code[list(MECHANISMS).index(name), column] = address_of(step, *map(examples.get, kinds))
