"""The real lengths of frames under an app. Links and buffers go by them, and all else by stated sizes.

The bytes are never in the slot. It calls out when a frame needs them made, and is told only their length.
"""

from dwcnc.jit.arrays import Record
from dwcnc.jit.calls import call_python
from dwcnc.jit.compiled import inlined
from dwcnc.slot.memory import World

MAKE, DELIVER = range(2)
"""The first is answered with a length, and the second with a hash of the result."""


@inlined
def is_real(world: World, c: int) -> bool:
    return bool(world.network.operations[c].byte)


@inlined
def ask_app(world: World, event: int, n: int, c: int, flow: int, number: int) -> int:
    work, commodities = world.work, len(world.network.unit)
    before, queue = work.result[0], world.network.nodes[n].index * commodities + c
    call_python(work.result, work.callback[0], event, queue, flow, number)
    answer: int = work.result[0]
    work.result[0] = before
    return answer


@inlined
def bulk(world: World, c: int, frame: Record) -> float:
    """As many quanta as would take its room."""
    byte = world.network.operations[c].byte
    quanta: float = frame.length * byte / world.network.unit[c] if byte else float(frame.quanta)
    return quanta


@inlined
def units_held(world: World, n: int, c: int) -> float:
    units: float = world.state.queues[n, c] * world.network.unit[c]
    if len(world.network.framing) and is_real(world, c):
        units = world.store.lines[n, c].length * world.network.operations[c].byte
    return units
