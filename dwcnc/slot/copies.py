"""One transmission that hands a different part of a set of consumers to each receiver.

The policy says which consumers each link may take. Each piece goes down the list of receivers, and each that
holds it takes those of its consumers that are left. The sender keeps a copy for the rest.

A grant is for the first frame alone, or for the pieces from its own up to those of the link's next grant.
"""

from dwcnc.jit.arrays import Record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.operations import SPLIT, for_consumers
from dwcnc.scenario.topology import RADIO
from dwcnc.slot import frames
from dwcnc.slot.counters import QUEUED
from dwcnc.slot.grants import any_grant, first_grant, grants_of_a_link
from dwcnc.slot.memory import Mailbox, World
from dwcnc.slot.optional import only_with
from dwcnc.slot.queues import let_go
from dwcnc.slot.rateless import FIRST, decoded_now


@inlined
def is_copied(world: World, c: int) -> bool:
    return bool(len(world.network.framing) and world.network.operations[c].kind == SPLIT)


@inlined
def part_of(world: World, n: int, j: int, c: int) -> int:
    """The consumers that a receiver may take. In `parts` they are negative if it must be listed for that."""
    consumers: int = abs(world.work.parts[n, j, c]) or world.network.operations[c].consumers
    return consumers


@only_with("copies")
def list_further_receivers(world: World, n: int) -> None:
    """Behind the listed ones. Each share's list first moves to a place where it has room for all links."""
    work, links = world.work, world.network.nodes[n].out_radios
    for share in range(work.allocations[n, RADIO].shares - 1, -1, -1):
        own, order, first = work.shares[n, RADIO, share], work.orders[n], share * links
        for place in range(own.end - own.first - 1, -1, -1):
            order[first + place] = order[own.first + place]
        own.first, own.end = first, first + own.end - own.first
        for j in range(links):
            is_further = work.parts[n, j, own.commodity] > 0 and work.usable[n, j]
            for listed in order[own.first : own.end]:
                is_further &= listed != j
            if is_further:
                order[own.end], own.end = j, own.end + 1


@only_with("copies")
def add_to_header(world: World, box: Mailbox, n: int) -> None:
    """Receivers that take turns must know each other's consumers."""
    for turn in world.work.turns[n, : world.work.turn_counts[n]]:
        share, j = divmod(turn, world.network.nodes[n].out_radios)
        if is_copied(world, world.mail.commodities[n, share]):
            box.words[n, box.sizes[n]] = part_of(world, n, j, world.mail.commodities[n, share])
            box.sizes[n] += 1


@only_with("copies")
def hand_over(world: World, box: Mailbox, n: int, share: int) -> None:
    """`unserved` gets the consumers that are left of the first frame, and then of each piece."""
    network, work, fills = world.network, world.work, world.mail.fills[n, share]
    own, unserved, keeper, touched = work.shares[n, RADIO, share], work.unserved[n, share], -1, 0
    c, first = own.commodity, world.store.pool[world.store.begun[n, RADIO, own.commodity]]
    unserved.fill(network.operations[c].consumers)
    for j in range(network.nodes[n].out_radios):
        more = min(decoded_now(world, n, share, j), work.first_parts[n, share])
        work.counts[n, j, share] = world.state.decoded[n, j, c] + more
    for j in work.orders[n, own.first : own.end]:
        wanted, last = part_of(world, n, j, c), 0
        has_more = work.counts[n, j, share] > world.state.decoded[n, j, c]
        if wanted & unserved[0] and has_more and frames.is_whole(world, c, first, work.counts[n, j, share]):
            _grant(world, box, n, first_grant(world, share, j) + len(fills), wanted & unserved[0])
            _count(world, n, j, c, wanted & unserved[0], first.quanta)
            unserved[0], keeper = unserved[0] & ~wanted, j
        for piece in range(network.out_pieces[n, j, world.mail.levels[n], work.feedback[n, j]]):
            taken = wanted & unserved[1 + piece]
            if taken and fills[1 + piece] > fills[piece]:
                if taken != last:
                    _grant(world, box, n, first_grant(world, share, j) + piece, taken)
                _count(world, n, j, c, taken, fills[1 + piece] - fills[piece])
                unserved[1 + piece], last, touched = (
                    unserved[1 + piece] - taken,
                    taken,
                    max(touched, 1 + piece),
                )
    let_go(world, n, share, keeper, fills[touched])


@inlined
def _grant(world: World, box: Mailbox, n: int, grant: int, consumers: int) -> None:
    box.words[n, box.sizes[n]] = grant + consumers * any_grant(world)
    box.sizes[n] += 1


@inlined
def _count(world: World, n: int, j: int, c: int, consumers: int, quanta: int) -> None:
    network, rows = world.network, world.network.operations
    part, column = for_consumers(rows, c, consumers), network.out_links[n, j].column
    world.tally.forwarded[n, column, network.stage[part]] += quanta // rows[c].grain * rows[part].grain


@only_with("copies")
def keep_the_rest(world: World, n: int) -> None:
    """Once every share has been let go of, since a copy may join the queue of another."""
    for share in range(world.mail.shares[n]):
        c, fills = world.mail.commodities[n, share], world.mail.fills[n, share]
        for place in range(len(fills) if is_copied(world, c) else 0):
            left = world.work.unserved[n, share, place]
            if 0 < left < world.network.operations[c].consumers:
                start, end = (fills[place - 1], fills[place]) if place else (FIRST, 0)
                _join(world, n, n, share, left, start, end, frames.STAYS)
                if not place:
                    _go_on(world, n, share, for_consumers(world.network.operations, c, left))


@compiled
def _go_on(world: World, n: int, share: int, rest: int) -> None:
    """What the receivers of the `rest` have of the first frame is not lost, unless another has been begun."""
    work, mail, store, furthest = world.work, world.mail, world.store, 0.0
    own, span, index = work.shares[n, RADIO, share], mail.tag_spans[n], store.lines[n, rest].first
    for j in work.orders[n, own.first : own.end]:
        if part_of(world, n, j, own.commodity) & world.network.operations[rest].consumers:
            furthest = max(furthest, work.counts[n, j, share])
    for place in range(span.first, span.end if furthest and not store.begun[n, RADIO, rest] else 0):
        if mail.tags[place].share == share and mail.tags[place].position == FIRST:
            while store.pool[index].number != mail.notes[place].number:
                index = store.pool[index].after
            frames.begin(world, n, RADIO, rest, index)
            world.state.progress[n, RADIO, rest].done = furthest
            for j in range(world.network.nodes[n].out_radios):
                world.state.decoded[n, j, rest] = work.counts[n, j, share]


@only_with("copies")
def hear(world: World, box: Mailbox, n: int, j: int, share: int, fate: int) -> None:
    """Note the grants for incoming link j, or book their data as having met that `fate`."""
    work, link, ends = world.work, world.network.in_links[n, j], world.mail.fills.shape[2]
    held = world.network.in_pieces[n, j, world.mail.levels[link.row], work.decoded[n, j]]
    first = count = work.grant_counts[n]
    for word in box.words[link.row, : box.sizes[link.row]]:
        consumers, piece = (
            word // any_grant(world),
            word % any_grant(world) - first_grant(world, share, link.rank),
        )
        is_part = 0 < consumers <= world.network.operations[world.mail.commodities[link.row, share]].consumers
        if is_part and 0 <= piece < grants_of_a_link(world) and count < len(work.grants[n]):
            if count > first:
                work.grants[n, count - 1].end_piece = min(piece, ends - 1)
            grant, count = work.grants[n, count], count + 1
            grant.j, grant.share, grant.first_piece, grant.end_piece = j, share, piece, held
            grant.consumers = consumers
    for grant in work.grants[n, first : first if fate == QUEUED else count]:
        _take(world, n, grant, fate)
    work.grant_counts[n] = count if fate == QUEUED else first


@only_with("copies")
def collect(world: World, n: int, index: int, trail: int) -> None:
    """What one of the node's grants gives. Result: the trail."""
    world.work.result[0] = trail
    _take(world, n, world.work.grants[n, index], QUEUED)


@inlined
def _take(world: World, n: int, grant: Record, fate: int) -> None:
    row = world.network.in_links[n, grant.j].row
    fills = world.mail.fills[row, grant.share]
    start, end = (
        (FIRST, 0) if grant.first_piece >= len(fills) else (fills[grant.first_piece], fills[grant.end_piece])
    )
    _join(world, n, row, grant.share, grant.consumers, start, end, fate)


@inlined
def _join(
    world: World, n: int, packet: int, share: int, consumers: int, start: int, end: int, fate: int
) -> None:
    c, span = world.mail.commodities[packet, share], world.mail.tag_spans[packet]
    part = for_consumers(world.network.operations, c, consumers)
    frames.join(world, n, part, c, start, end, share, span.first, span.end, fate)
