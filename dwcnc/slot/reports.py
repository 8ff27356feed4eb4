"""The backlog report, which a node sends to each node that can transmit to it.

A node's *entries* are whole numbers: its queues, in steps; the values that its policy announces; if there
are buffers, the commodities that it has no room for; and, if it has an incoming Markov link,
1 + the last state of each incoming link, or 0 if that is unknown.

A full report is all entries in order. A delta is (index, entry) pairs. Where there are deltas, a full report
is told from them by its odd length, for which it may end in a spare 0. A report of no words is not sent.
With hellos, a delta's first index also counts the slots without a report before it, in its higher digits.
"""

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.model.network import Network
from dwcnc.policies.interface import RESOLUTION
from dwcnc.slot.memory import Mailbox, State, World


@inlined
def write_reports(world: World, box: Mailbox, slot: int) -> None:
    for n in range(len(world.network.nodes)):
        status, node = world.state.status[n], world.network.nodes[n]
        if status.awake and node.in_links:
            box.sizes[n] = _write_report(world, n, slot, box.words[n])
        if box.sizes[n]:
            status.last_report = 1 + slot
        for j in range(node.in_links if box.sizes[n] else 0):
            box.to[n, j] = world.state.in_live[n, j]


@inlined
def _write_report(world: World, n: int, slot: int, words: Array) -> int:
    network, state, work = world.network, world.state, world.work
    control, status = network.control[0], state.status[n]
    if status.last_full and slot % control.period:
        return 0
    overdue = control.refresh and slot + 1 - status.last_full >= control.refresh
    if control.delta and status.last_full and not overdue:
        count = _entries(network, state, n, work.entries)
        size = _write_delta(network, state, n, work.entries[:count], words)
        if control.hello_period:
            words[0] += index_base(world) * (slot - status.last_report)
        return size
    status.last_full = 1 + slot
    count = _entries(network, state, n, words)
    if not control.delta:
        return count
    for index in range(count):
        state.reported[n, index] = words[index]
    words[count] = 0
    return count | 1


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
def _write_delta(network: Network, state: State, n: int, entries: Array, words: Array) -> int:
    """A queue is reported once it is further than the threshold from what its neighbours were told."""
    size = 0
    for index in range(len(entries)):
        reported = state.reported[n, index]
        if entries[index] == reported:
            continue
        if index < len(network.unit):
            error = abs(state.queues[n, index] - reported * network.report_step[index]) * network.unit[index]
            if error <= network.control[0].threshold:
                continue
        words[size], words[size + 1] = index, entries[index]
        state.reported[n, index] = entries[index]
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
