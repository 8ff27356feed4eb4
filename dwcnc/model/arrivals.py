"""How much source data a flow offers in a slot: the paper's a(t)."""

from dwcnc.jit.arrays import Array, Record, record
from dwcnc.jit.compiled import inlined
from dwcnc.jit.lanes import LANES, count_ahead, lanes_at
from dwcnc.model.draws import draw
from dwcnc.scenario.topology import QUANTA_PER_UNIT

POISSON, CONSTANT, ON_OFF = range(3)
ARRIVAL_KINDS = {"poisson": POISSON, "constant": CONSTANT, "trace": CONSTANT, "onoff": ON_OFF}
_LAST_ENTRIES = 2 * LANES  # a bisection of a Poisson table stops at these, and compares them all at once

SOURCE = record(
    "flow commodity key tag_key quanta_per_tag "
    "kind quanta table_start table_size starts_on turns_on turns_off portion is_echo first_row rows",
    "remainder period start",
)
"""The last two of each kind are those of its `Frames`, whose rows are in the network's `frame_rows`.

An input of a graph has one for each destination's flow, which is offered that `portion` of each grain. The
first admits all the data, and each other `is_echo`.
"""
BURST = record("next_slot on so_far")
"""How far a source has been followed; whether it is on; and its slots that were on, or its Poisson frames."""
FRAME_ROW = record("quanta", "time")


@inlined
def offered_quanta(source: Record, burst: Record, poisson: Array, slot: int) -> int:
    quanta: int = source.quanta
    if source.kind == POISSON:
        quanta += QUANTA_PER_UNIT * _poisson_count(source, poisson, slot)
    elif source.kind == ON_OFF and not _is_on(source, burst, slot):
        quanta = 0
    elif source.remainder:
        slots = burst.so_far if source.kind == ON_OFF else slot + 1
        quanta += int(slots * source.remainder) - int((slots - 1) * source.remainder)
    return quanta


@inlined
def offered_frames(source: Record, burst: Record, poisson: Array, rows: Array, slot: int) -> tuple[int, int]:
    """Their numbers: the first, and one past the last. A restarted node catches up, so faults change none."""
    if source.kind == POISSON:
        first = burst.so_far
        for each in range(burst.next_slot, slot + 1):
            first = burst.so_far
            burst.so_far += source.quanta // QUANTA_PER_UNIT + _poisson_count(source, poisson, each)
        burst.next_slot = slot + 1
        return first, burst.so_far
    if source.kind == ON_OFF and not _is_on(source, burst, slot):
        return 0, 0
    clock = burst.so_far - 1 if source.kind == ON_OFF else slot
    return _frames_before(source, rows, clock), _frames_before(source, rows, clock + 1)


@inlined
def _frames_before(source: Record, rows: Array, clock: int) -> int:
    """A frame that is due at the very start of a slot is in that slot, however its time was rounded."""
    time = clock * (1 - 1e-14) - 1e-7 - source.start
    if time < 0:
        return 0
    passes, low, high = int(time / source.period), 0, source.rows
    while low < high:
        middle = (low + high) // 2
        is_due = rows[source.first_row + middle].time <= time - passes * source.period
        low, high = (middle + 1, high) if is_due else (low, middle)
    count: int = passes * source.rows + low
    return count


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
        burst.so_far += burst.on
    burst.next_slot = slot + 1
    on: bool = burst.on == 1
    return on
