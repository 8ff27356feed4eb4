"""How much source data a flow offers in a slot: the paper's a(t)."""

from dwcnc.jit.arrays import Array, Record, record
from dwcnc.jit.compiled import inlined
from dwcnc.jit.lanes import LANES, count_ahead, lanes_at
from dwcnc.model.draws import draw
from dwcnc.scenario.topology import QUANTA_PER_UNIT

POISSON, CONSTANT, ON_OFF = range(3)
ARRIVAL_KINDS = {"poisson": POISSON, "constant": CONSTANT, "onoff": ON_OFF}
_LAST_ENTRIES = 2 * LANES  # a bisection of a Poisson table stops at these, and compares them all at once

SOURCE = record(
    "flow commodity key tag_key quanta_per_tag "
    "kind quanta table_start table_size starts_on turns_on turns_off",
    "remainder",
)
BURST = record("next_slot on slots_on")
"""How far an on/off chain has been followed, where it stands, and in how many slots it was on."""


@inlined
def offered_quanta(source: Record, burst: Record, poisson: Array, slot: int) -> int:
    quanta: int = source.quanta
    if source.kind == POISSON:
        quanta += QUANTA_PER_UNIT * _poisson_count(source, poisson, slot)
    elif source.kind == ON_OFF and not _is_on(source, burst, slot):
        quanta = 0
    elif source.remainder:
        slots = burst.slots_on if source.kind == ON_OFF else slot + 1
        quanta += int(slots * source.remainder) - int((slots - 1) * source.remainder)
    return quanta


@inlined
def _poisson_count(source: Record, poisson: Array, slot: int) -> int:
    """How many entries of the falling table are above the draw."""
    value = float(draw(source.key, slot))
    low, size = source.table_start, source.table_size
    while size > _LAST_ENTRIES:
        half = size // 2
        low += half * (poisson[low + half - 1] > value)
        size -= half
    last, count = poisson[low : low + size], int(low - source.table_start)
    for start in range(0, _LAST_ENTRIES, LANES):
        count += count_ahead(lanes_at(last, start), value, 0)
    return count


@inlined
def _is_on(source: Record, burst: Record, slot: int) -> bool:
    """Follow the chain up to `slot`. A restarted node catches up from slot 0, so faults change no arrival."""
    for each in range(burst.next_slot, slot + 1):
        value = draw(source.key, each)
        if each == 0:
            burst.on = value < source.starts_on
        elif burst.on:
            burst.on = value >= source.turns_off
        else:
            burst.on = value < source.turns_on
        burst.slots_on += burst.on
    burst.next_slot = slot + 1
    on: bool = burst.on == 1
    return on
