"""The backlog report, which a node sends to each node that can transmit to it.

A node's *entries* are whole numbers: its queues, in steps; the values that its policy announces; if there
are buffers, the commodities that it has no room for; its hops to each site of a join; and, if it has an
incoming Markov link, 1 + the last state of each incoming link, or 0 if that is unknown.

A full report is all entries in order. A delta is (index, entry) pairs. Where there are deltas, a full report
is told from them by its odd length, for which it may end in a spare 0. A report of no words is not sent.
With hellos, a delta's first index also counts the slots without a report before it, in its higher digits.

Under `piggyback`, a report rides on the data or the feedback that its node sent in the slot before, and has
the entries of then. A node that has been quiet for a while sends its changes by themselves. Full reports are
*beacons*, whose gap doubles while nothing changes.
"""

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.network import Network
from dwcnc.policies.interface import RESOLUTION
from dwcnc.slot.memory import Mailbox, State, World

QUIET_SLOTS = 8
"""How long a change waits for something to ride on, and the first gap between beacons. With many neighbours
it waits two slots for each, so that together they send no more than a report in every other slot."""
LONGEST_GAP = 64
"""Between beacons, in multiples of `refresh`."""


@inlined
def write_reports(world: World, box: Mailbox, slot: int) -> None:
    network, state = world.network, world.state
    for n in range(len(network.nodes)):
        if may_report(world, n):
            box.sizes[n] = compose(world, n, slot, box.words[n])
        if box.sizes[n]:
            _note_sent(world, n, slot, box.words[n, : box.sizes[n]])
        for j in range(network.nodes[n].in_links if box.sizes[n] else 0):
            box.to[n, j] = state.in_live[n, j]
        if network.control[0].piggyback:
            _entries(network, state, n, state.carried[n])


@inlined
def may_report(world: World, n: int) -> bool:
    is_clear = world.state.senses[n].may_report >= world.network.control[0].charged
    may: bool = is_clear and world.state.status[n].awake > 0 and world.network.nodes[n].in_links > 0
    return may


@inlined
def rides(world: World, n: int, slot: int) -> bool:
    status = world.state.status[n]
    found: bool = status.last_full > 0 and 0 < status.last_spoke == slot
    return found


@compiled
def compose(world: World, n: int, slot: int, words: Array) -> int:
    """Write the report that is due, if any, and return its size. It changes nothing: see `_note_sent`."""
    network, state = world.network, world.state
    control, status = network.control[0], state.status[n]
    if status.last_full and slot % control.period and not state.senses[n].waited:
        return 0
    gap = status.beacon_gap if control.piggyback else control.refresh
    is_delta = control.delta and status.last_full and not 0 < gap <= slot + 1 - status.last_full
    entries = world.work.entries if is_delta else words
    count = _entries(network, state, n, entries)
    for index in range(count if rides(world, n, slot) else 0):
        entries[index] = state.carried[n, index]
    if not control.delta:
        return count
    if not is_delta:
        words[count] = 0
        return count | 1
    size = 0 if _waits(world, n, slot) else _write_delta(world, n, entries[:count], words)
    if control.hello_period:
        words[0] += index_base(world) * (slot - status.last_report)
    return size


@inlined
def _waits(world: World, n: int, slot: int) -> bool:
    """For something to ride on. A change in what the node has room for cannot, and wires have nothing."""
    network, state, status = world.network, world.state, world.state.status[n]
    waits: bool = network.control[0].piggyback > 0 and network.nodes[n].in_radios > 0
    waits = waits and not rides(world, n, slot)
    patience = max(QUIET_SLOTS, 2 * network.nodes[n].in_radios)
    waits = waits and slot + 1 - max(status.last_spoke, status.last_report) < patience
    for index in range(state.full.shape[1] if waits else 0):
        waits &= state.full[n, index] == state.reported[n, world.work.reported.shape[1] + index]
    return waits


@inlined
def _note_sent(world: World, n: int, slot: int, words: Array) -> None:
    control, status, reported = world.network.control[0], world.state.status[n], world.state.reported[n]
    world.work.rode[n], status.last_report = rides(world, n, slot), 1 + slot
    if control.delta and len(words) % 2 == 0:
        for pair in range(0, len(words), 2):
            reported[words[pair] % index_base(world)] = words[pair + 1]
        status.beacon_gap = min(status.beacon_gap, control.refresh)
        return
    for index in range(min(len(words), len(reported))):
        reported[index] = words[index]
    gap = 2 * status.beacon_gap if status.last_full else min(QUIET_SLOTS, control.refresh)
    status.last_full, status.beacon_gap = 1 + slot, min(gap, LONGEST_GAP * control.refresh)


@inlined
def index_base(world: World) -> int:
    """A number above the index of any entry of any node."""
    base: int = world.work.reported.shape[1] + world.state.full.shape[1] + world.network.most[0].links
    return base


@inlined
def _entries(network: Network, state: State, n: int, entries: Array) -> int:
    node, count = network.nodes[n], len(network.unit)
    queues = state.queues[n]
    for c in range(count):
        entries[c] = queues[c]
    for c in range(count if network.control[0].quantum else 0):
        entries[c] = (entries[c] + network.report_step[c] // 2) // network.report_step[c]
    announced, later = state.announced[n], entries[count:]
    for index in range(len(announced)):
        later[index] = _word_of(announced[index])
    count += len(announced)
    for word in state.full[n]:
        entries[count] = word
        count += 1
    for j in range(node.in_radios if node.markov_in else 0):
        entries[count] = state.last_layers[n, j]
        count += 1
    return count


@inlined
def _write_delta(world: World, n: int, entries: Array, words: Array) -> int:
    """A queue is reported once it is further than the threshold from what its neighbours were told."""
    network, state, size = world.network, world.state, 0
    for index in range(len(entries)):
        reported = state.reported[n, index]
        if entries[index] == reported:
            continue
        if index < len(network.unit):
            step = network.report_step[index]
            queued = entries[index] * step if network.control[0].piggyback else state.queues[n, index]
            if abs(queued - reported * step) * network.unit[index] <= network.control[0].threshold:
                continue
        words[size], words[size + 1] = index, entries[index]
        size += 2
    return size


@inlined
def _word_of(value: float) -> int:
    """Small values of either sign become small words."""
    steps = int(np.rint(value / RESOLUTION))
    return 2 * steps if steps >= 0 else -2 * steps - 1


@inlined
def value_of(word: int) -> float:
    return ((word >> 1) ^ -(word & 1)) * RESOLUTION


def describe_report(world: World, n: int, words: Array, ids: list[str]) -> str:
    is_delta = world.network.control["delta"][0] and len(words) % 2 == 0
    return f"changed entries: {len(words) // 2}" if is_delta else "all queues"
