"""A first run compiles on two cores: a second process takes the last steps, and leaves them in the cache."""

import atexit
import subprocess
import sys
from contextlib import suppress
from functools import partial
from typing import Any

from dwcnc.jit.arrays import Block
from dwcnc.jit.cache import CheckedCache
from dwcnc.jit.compiled import machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.network import build_network
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.interface import Policy
from dwcnc.policies.view import NO_NAMES
from dwcnc.slot.boundaries import close_slot
from dwcnc.slot.counters import Tally
from dwcnc.slot.deciding import Views
from dwcnc.slot.world import axes_of, lone_topology, new_world
from dwcnc.system.processes import spawn, usable_cores


def share_the_compiling(policy: Policy) -> None:
    """Whoever then needs `close_slot` or the policy waits for them. If it fails, they compile here."""
    name = policy.base.name if policy.base.name in BUILTIN else ""
    steps: list[Any] = [close_slot, *([BUILTIN[name].decide] if name else [])]
    cache = getattr(close_slot, "_cache", None)
    if not (isinstance(cache, CheckedCache) and cache.is_empty()) or cache.wait or usable_cores() < 2:
        return
    with suppress(OSError):
        process = spawn(__name__, name, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        atexit.register(process.kill)
        for step in steps:
            step._cache.wait = partial(_wait, process)


def _wait(process: subprocess.Popen[bytes]) -> None:
    with process:  # closes its input, and waits
        pass


def _compile(name: str) -> None:
    network = build_network(lone_topology(), seed=0)
    world, _ = new_world(network, Block(Tally, axes_of(network)).arrays)
    machine_code(close_slot, pin(world), 0)
    if name:
        Views(world, BUILTIN[name], NO_NAMES).decider(0)


if __name__ == "__main__":
    _compile(sys.argv[1])
