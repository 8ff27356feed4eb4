"""Opportunistic forwarding: receivers say what they decoded, and the sender says who keeps which pieces.

In the paper every receiver answers. With ordered feedback the packet's header lists the receivers by
priority. They take turns, and one answers only if it holds data that nobody before it has claimed.

Pieces nest, so a receiver that is granted anything keeps all it holds from some piece on. The forwarding
instruction has one of the `grants` for that. Data for several consumers is handed over by `copies`.
"""

from collections.abc import Iterator

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.channel import NO_PACKET
from dwcnc.model.draws import feedback_is_lost, instruction_is_lost
from dwcnc.scenario.limits import MAX_CONSUMERS
from dwcnc.scenario.topology import RADIO
from dwcnc.slot import copies
from dwcnc.slot.access import count_receptions
from dwcnc.slot.counters import LOST_INSTRUCTION, QUEUED
from dwcnc.slot.frames import divides, is_framed
from dwcnc.slot.grants import first_grant, granted_piece, grants_of_a_link
from dwcnc.slot.memory import Batch, Mailbox, World
from dwcnc.slot.queues import keeper_of_first, let_go, lose
from dwcnc.slot.rateless import FIRST
from dwcnc.text import counted

NOBODY = -1
_LARGEST_WORD = 2**62


@inlined
def write_header(world: World, box: Mailbox, n: int) -> None:
    """Send the packet over each link that works. If its receivers are to take turns, list each share's."""
    work, links, count = world.work, world.network.nodes[n].out_radios, 0
    for j in range(links):
        box.to[n, j] = world.state.out_live[n, j]
        work.feedback[n, j] = work.answered[n, j] = 0
    for share in range(world.mail.shares[n] if world.network.control[0].ordered else 0):
        own = work.shares[n, RADIO, share]
        for j in work.orders[n, own.first : own.end]:
            work.turns[n, count] = share * links + j
            count += 1
    work.turn_counts[n], work.turns_given[n] = count, 0
    if count:
        box.sizes[n] = _encode_header(work.turns[n, :count], links, box.words[n])
        copies.add_to_header(world, box, n)


@inlined
def _encode_header(turns: Array, links: int, words: Array) -> int:
    """The list as one word, or a few if it is long, in which the first receiver is the lowest digit.

    A digit is 1 + the link's place among those that its share has not listed yet. A 0 starts the next share.
    """
    words[0], size = 0, 1
    turn, share, first, worth = 0, 0, 0, 1
    while turn < len(turns):
        base, entry = 1 + links - (turn - first), turns[turn]
        if worth > _LARGEST_WORD // base:
            words[size], size, worth = 0, size + 1, 1
        if entry // links > share:
            share, first = share + 1, turn
        else:
            digit = 1 + entry % links
            for earlier in turns[first:turn]:
                digit -= earlier < entry
            words[size - 1] += digit * worth
            turn += 1
        worth *= base
    return size


@inlined
def note_packets(world: World, box: Mailbox, slot: int) -> None:
    """What each receiver decoded, and the state of its Markov links, for its next report."""
    network, state = world.network, world.state
    for n in range(len(network.nodes)):
        for j in range(network.nodes[n].in_radios):
            link = network.in_links[n, j]
            layers = world.mail.layers[link.row, link.rank]
            world.work.decoded[n, j] = layers if box.to[link.row, link.rank] else NO_PACKET
            if link.markov and state.in_live[n, j]:
                state.last_layers[n, j] = 1 + world.mail.measured[link.row, link.rank]
    count_receptions(world)


@inlined
def write_feedback(world: World, box: Mailbox, slot: int) -> None:
    """One word: the layers decoded. With ordered feedback it is sent only in a turn."""
    at_once = not world.network.control[0].ordered
    for n in range(len(world.network.nodes)):
        for j in range(world.network.nodes[n].in_radios):
            box.words[n, j] = world.work.decoded[n, j]
            box.to[n, j] = at_once & (world.work.decoded[n, j] != NO_PACKET)


@inlined
def hear_feedback(world: World, box: Mailbox, slot: int) -> None:
    for n in range(len(world.network.nodes)):
        for j in range(world.network.nodes[n].out_radios if world.mail.shares[n] else 0):
            hear_answer(world, box, n, j, slot)


@inlined
def hear_answer(world: World, box: Mailbox, n: int, j: int, slot: int) -> None:
    """Feedback that is lost is as good as nothing decoded."""
    network, link = world.network, world.network.out_links[n, j]
    layers, answered = box.words[link.row, link.rank], box.to[link.row, link.rank]
    heard = answered and not feedback_is_lost(network.control[0], link, slot)
    world.work.answered[n, j] = answered
    world.work.feedback[n, j] = layers if heard else 0


@compiled
def next_turn(world: World, n: int) -> tuple[int, int]:
    """The next link that could add anything, or NOBODY, and the least layers with which it would."""
    work, pieces, level = world.work, world.network.out_pieces[n], world.mail.levels[n]
    links = world.network.nodes[n].out_radios
    while world.mail.shares[n] and work.turns_given[n] < work.turn_counts[n]:
        share, j = divmod(work.turns[n, work.turns_given[n]], links)
        c, fills, claimed = world.mail.commodities[n, share], world.mail.fills[n, share], 0
        is_copied = copies.is_copied(world, c)
        for earlier in work.turns[n, : work.turns_given[n]]:
            link = earlier % links
            wants_more = is_copied and copies.part_of(world, n, j, c) & ~copies.part_of(world, n, link, c) > 0
            if earlier // links == share and not wants_more:
                claimed = max(claimed, fills[pieces[link, level, work.feedback[n, link]]])
        work.turns_given[n] += 1
        counts = work.first_parts[n, share] > 0 and is_framed(world, c)  # then whatever it decoded is of use
        counts = counts and (is_copied or keeper_of_first(world, n, share) == NOBODY)
        for layers in range(pieces.shape[2] if world.state.out_live[n, j] > work.answered[n, j] else 0):
            if fills[pieces[j, level, layers]] > claimed or (counts and pieces[j, level, layers]):
                return j, layers
    return NOBODY, 0


def describe_feedback(world: World, n: int, words: Array, ids: list[str]) -> str:
    return f"layers: {words[0]}"


@inlined
def forward(world: World, box: Mailbox, slot: int) -> None:
    """Tell those that answered. After ordered feedback, an instruction that grants nothing is not sent."""
    for n in range(len(world.network.nodes)):
        for share in range(world.mail.shares[n]):
            if copies.is_copied(world, world.mail.commodities[n, share]):
                copies.hand_over(world, box, n, share)
            else:
                _hand_over(world, box, n, share)
        if box.sizes[n]:
            copies.keep_the_rest(world, n)
        if box.sizes[n] or (world.mail.shares[n] and not world.network.control[0].ordered):
            for j in range(world.network.nodes[n].out_radios):
                box.to[n, j] = world.work.answered[n, j]


@inlined
def _hand_over(world: World, box: Mailbox, n: int, share: int) -> None:
    """Give each piece to the first receiver in the policy's order that holds it, and keep the rest."""
    network, mail, work = world.network, world.mail, world.work
    c, fills, covered = mail.commodities[n, share], mail.fills[n, share], 0
    own, keeper = work.shares[n, RADIO, share], keeper_of_first(world, n, share)
    for j in work.orders[n, own.first : own.end]:
        held = network.out_pieces[n, j, mail.levels[n], work.feedback[n, j]]
        quanta = max(fills[held] - fills[covered], 0)
        if quanta or j == keeper:
            box.words[n, box.sizes[n]] = first_grant(world, share, j) + covered + (j == keeper) * len(fills)
            box.sizes[n] += 1
            first = world.store.pool[world.store.begun[n, RADIO, c]].quanta if j == keeper else 0
            world.tally.forwarded[n, network.out_links[n, j].column, network.stage[c]] += first + quanta
            covered = held if quanta else covered
    let_go(world, n, share, keeper, fills[covered])


@inlined
def hear_instructions(world: World, box: Mailbox, slot: int) -> None:
    """Note what is now the node's own. If the instruction is lost, so is the data: its sender has let go."""
    network, mail, work = world.network, world.mail, world.work
    for n in range(len(network.nodes)):
        for j in range(network.nodes[n].in_radios):
            link = network.in_links[n, j]
            for share in range(mail.shares[link.row] * box.to[link.row, link.rank]):
                if copies.is_copied(world, mail.commodities[link.row, share]):
                    is_lost = instruction_is_lost(network.control[0], link, slot)
                    copies.hear(world, box, n, j, share, LOST_INSTRUCTION if is_lost else QUEUED)
                    continue
                first = granted_piece(world, box.words[link.row, : box.sizes[link.row]], share, link.rank)
                if first < 0:
                    continue
                if instruction_is_lost(network.control[0], link, slot):
                    for batch in granted(world, n, j, share, first):
                        lose(world, n, batch, LOST_INSTRUCTION)
                else:
                    grant = work.grants[n, work.grant_counts[n]]
                    grant.j, grant.share, grant.first_piece, grant.consumers = j, share, first, 0
                    work.grant_counts[n] += 1


@inlined
def granted(world: World, n: int, j: int, share: int, grant: int) -> tuple[Batch, Batch]:
    """What a grant on incoming link j gives: the share's first frame, which may be nothing, and the rest."""
    row, mail = world.network.in_links[n, j].row, world.mail
    c, fills, tags = mail.commodities[row, share], mail.fills[row, share], mail.tag_spans[row]
    held = world.network.in_pieces[n, j, mail.levels[row], world.work.decoded[n, j]]
    has_first = grant >= len(fills)
    return (
        Batch(c, FIRST * has_first, 0, share, tags.first, tags.end),
        Batch(c, fills[grant - has_first * len(fills)], fills[held], share, tags.first, tags.end),
    )


def given(world: World, n: int, words: Array) -> Iterator[tuple[int, int, int, int, Array]]:
    """For each grant: link, commodity, consumers or 0, quanta of fluid, and frames' places in the mail."""
    network, mail, span = world.network, world.mail, world.mail.tag_spans[n]
    sizes = 2**MAX_CONSUMERS, mail.fills.shape[1], network.most[0].links, grants_of_a_link(world)
    tags = mail.tags[span.first : span.end]
    for consumers, share, j, grant in zip(*np.unravel_index(words, sizes), strict=True):
        fills, (has_first, first) = mail.fills[n, share], divmod(grant, mail.fills.shape[2])
        held = network.out_pieces[n, j, mail.levels[n], world.work.feedback[n, j]]
        start, end, at = fills[first], fills[first if consumers and has_first else held], tags["position"]
        is_given = (tags["share"] == share) & (
            ((start <= at) & (at < end)) | ((at == FIRST) & bool(has_first))
        )
        yield (
            j,
            mail.commodities[n, share],
            int(consumers),
            end - start,
            span.first + np.flatnonzero(is_given),
        )


def describe_instruction(world: World, n: int, words: Array, ids: list[str]) -> str:
    parts = []
    for j, c, consumers, quanta, frames in given(world, n, words):
        kept = f"{quanta * world.network.unit[c]:.4g} units"
        kept = counted(len(frames), "frame") if is_framed(world, c) and not divides(world, c) else kept
        kept += f" for {counted(consumers.bit_count(), 'consumer')}" if consumers else ""
        parts.append(f"{ids[world.network.receivers[n, j]]} keeps {kept}")
    return ", ".join(parts) or "nobody keeps anything"


def positions_in(world: World, packet: int, share: int) -> Array:
    """Of the tags in a share."""
    span = world.mail.tag_spans[packet]
    tags = world.mail.tags[span.first : span.end]
    positions: Array = tags["position"][tags["share"] == share]
    return positions
