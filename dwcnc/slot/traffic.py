"""Counts control traffic, to the byte that a cluster sends, and the time that control and data take."""

from collections.abc import Callable

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.memory import Mailbox, World


@inlined
def word_size(word: int) -> int:
    """The bytes of a number that is not negative, in msgpack."""
    return 1 + (word >= 2**7) + (word >= 2**8) + 2 * (word >= 2**16) + 4 * (word >= 2**32)


@inlined
def payload_size(words: Array) -> int:
    """The bytes of a control message: one word alone, or else a msgpack array."""
    count = len(words)
    size = 0 if count == 1 else 1 if count < 16 else 3 if count < 2**16 else 5
    for place in range(count):
        size += word_size(words[place])
    return size


@inlined
def airtime(world: World, n: int, messages: int, size: int) -> float:
    """In slots, of node n's messages that have so many bytes with their headers."""
    time: float = messages * world.network.control[0].message_time + size * world.network.byte_times[n]
    return time


@inlined
def time_the_share(world: World, n: int, share: int, units: float) -> None:
    """It ends when the lowest layer has carried all its data, so a short packet leaves the air free."""
    rate = world.network.piece_ends[n, world.work.allocations[n, RADIO].level, 1]
    if world.network.control[0].charged and rate:
        world.state.senses[n].packet += min(units / rate, world.work.shares[n, RADIO, share].fraction)


@inlined
def _count_broadcasts(world: World, box: Mailbox, index: int, upstream: bool, may_ride: bool) -> None:
    """A message for each link, but one on the air. With hellos, also if nobody is left to hear it."""
    unaware = world.network.control[0].hello_period > 0
    for n in range(len(world.network.nodes)):
        links, radios = _links(world, n, upstream)
        if not (box.sizes[n] or box.to[n, : len(links)].sum()):
            continue
        size, is_own = payload_size(box.words[n, : box.sizes[n]]), not (may_ride and world.work.rode[n])
        anyone = int(unaware and box.sizes[n] > 0 and radios > 0)
        for j in range(len(links)):
            sent = box.to[n, j]
            _on_link(world, n, index, links[j].column, sent * (is_own | (j >= radios)), sent * size)
            anyone |= sent & (j < radios)
        _on_air(world, n, index, anyone * is_own, anyone * size)


@inlined
def _count_unicasts(world: World, box: Mailbox, index: int, upstream: bool, may_ride: bool) -> None:
    for n in range(len(world.network.nodes)):
        messages, size, (links, radios) = 0, 0, _links(world, n, upstream)
        if not box.to[n, : len(links)].sum():
            continue
        for j in range(len(links)):
            sent = box.to[n, j] * word_size(box.words[n, j])
            _on_link(world, n, index, links[j].column, box.to[n, j], sent)
            messages, size = messages + box.to[n, j] * (j < radios), size + sent * (j < radios)
        _on_air(world, n, index, messages, size)


@inlined
def _links(world: World, n: int, upstream: bool) -> tuple[Array, int]:
    """Those that a round may use, and how many of them are on the air. The rest are wires."""
    network, node = world.network, world.network.nodes[n]
    if upstream:
        return network.in_links[n, : node.in_links], node.in_radios
    return network.out_links[n, : node.out_links], node.out_radios


@inlined
def _count_headers(world: World, box: Mailbox, index: int, upstream: bool, may_ride: bool) -> None:
    """A packet's header is no message of its own. Its bytes go to the link that it lists first."""
    for n in range(len(world.network.nodes)):
        if box.sizes[n]:
            size, j = (
                payload_size(box.words[n, : box.sizes[n]]),
                world.work.turns[n, 0] % world.network.nodes[n].out_radios,
            )
            _on_link(world, n, index, world.network.out_links[n, j].column, 0, size)
            _on_air(world, n, index, 0, size)


def counter(delivery: str, upstream: bool, spared: str | None) -> Callable[[World, Mailbox, int], None]:
    """The step that counts a round of this kind. It is handed the round's place among those in use."""
    step = {"broadcast": _count_broadcasts, "unicast": _count_unicasts, "packet": _count_headers}[delivery]
    may_ride, may_be_implied = spared == "rode", spared == "implied"

    def count(world: World, box: Mailbox, index: int) -> None:
        if not (may_be_implied and world.network.control[0].implied):
            step(world, box, index, upstream, may_ride)

    return inlined(count)


@inlined
def _on_link(world: World, n: int, index: int, column: int, messages: int, size: int) -> None:
    traffic = world.tally.unicast[n, column, index]
    traffic.messages += messages
    traffic.bytes += size


@inlined
def _on_air(world: World, n: int, index: int, messages: int, size: int) -> None:
    size += messages * world.network.control[0].header_bytes
    traffic = world.tally.air[n, index]
    traffic.messages += messages
    traffic.bytes += size
    world.state.senses[n].control += airtime(world, n, messages, size)
