"""Frames on the air. Each receiver counts what it has decoded of a frame, as with a rateless code.

A share of a packet starts with the frame that the radio has begun, and gives it what the receiver that is
furthest on still lacks. More frames fill the rest. The share's `fills` count those that fit whole, so they
are handed over as fluid is. The first frame goes to the first listed receiver that has counted its size.
The sender follows the counts by the feedback, so feedback that is lost is as good as nothing decoded.

A grant adds the number of `fills` to its piece if it also gives the first frame, whose tag is at FIRST.
"""

import math

from dwcnc.jit.compiled import inlined
from dwcnc.scenario.limits import MAX_FRAMES_A_SLOT
from dwcnc.scenario.topology import LEEWAY, RADIO
from dwcnc.slot.frames import begin, first_free, hold, is_whole, post
from dwcnc.slot.lengths import bulk
from dwcnc.slot.memory import World
from dwcnc.slot.optional import only_with
from dwcnc.slot.store import remove
from dwcnc.slot.traffic import time_the_share

FIRST = -1


@inlined
def _reach(world: World, n: int, share: int, pieces: int) -> float:
    """The units of a share that are in so many pieces."""
    work, most = world.work, world.network.nodes[n].pieces
    end = work.piece_ends[n, work.allocations[n, RADIO].level * (most + 1) + min(pieces, most)]
    units: float = end * work.shares[n, RADIO, share].fraction
    return units


@inlined
def decoded_now(world: World, n: int, share: int, j: int) -> float:
    """What a receiver says that it has of this slot's share."""
    level = world.work.allocations[n, RADIO].level
    return _reach(world, n, share, world.network.out_pieces[n, j, level, world.work.feedback[n, j]])


@only_with("rateless")
def fill(world: World, n: int, share: int) -> None:
    """Put frames on the air. They stay queued until a receiver is told to keep them."""
    work, pool, own = world.work, world.store.pool, world.work.shares[n, RADIO, share]
    c, fills, unit = own.commodity, world.mail.fills[n, share], world.network.unit[own.commodity]
    top, furthest, least = _reach(world, n, share, len(fills)), 0.0, math.inf
    fills.fill(0)
    first = hold(world, n, RADIO, c) if top > 0 else 0
    if not first:
        work.first_parts[n, share] = 0.0
        return
    for j in work.orders[n, own.first : own.end]:
        furthest, least = (
            max(furthest, world.state.decoded[n, j, c]),
            min(least, world.state.decoded[n, j, c]),
        )
    lack = max(
        bulk(world, c, pool[first]) * unit - min(furthest, world.state.progress[n, RADIO, c].done), unit
    )
    pool[first].sending += 1
    post(world, pool[first], share, FIRST)
    index, end = first_free(world, n, RADIO, c, world.store.lines[n, c].first), lack
    work.first_parts[n, share] = lack if index else top
    alone = 0.0 if index else bulk(world, c, pool[first]) * unit - least  # until any receiver could have it
    for _ in range(1, MAX_FRAMES_A_SLOT):
        if not index or end >= top - LEEWAY * unit:
            break
        frame, position = pool[index], fills[-1]
        frame.sending += 1
        for piece in range(1, len(fills)):
            fills[piece] += frame.quanta * is_whole(world, c, frame, _reach(world, n, share, piece) - end)
        if fills[-1] > position:
            post(world, frame, share, position)
        index, end = first_free(world, n, RADIO, c, frame.after), end + bulk(world, c, frame) * unit
    world.tally.aired[n, world.network.stage[c]] += int(min(end, top) / unit + LEEWAY)
    time_the_share(world, n, share, max(end, alone))


@only_with("rateless")
def find_keeper(world: World, n: int, share: int) -> None:
    """Result: the link whose receiver is to keep the first frame, by the feedback so far, or -1."""
    work, own = world.work, world.work.shares[n, RADIO, share]
    frame, work.result[0] = world.store.pool[world.store.begun[n, RADIO, own.commodity]], -1
    for j in work.orders[n, own.first : own.end]:
        more = min(decoded_now(world, n, share, j), work.first_parts[n, share])
        if more and is_whole(world, own.commodity, frame, world.state.decoded[n, j, own.commodity] + more):
            work.result[0] = j
            break


@only_with("rateless")
def let_go(world: World, n: int, share: int, keeper: int, quanta: int) -> None:
    """Of the first frame if it has a `keeper`, and of so many quanta after it. Then count what is decoded."""
    state, store, c = world.state, world.store, world.work.shares[n, RADIO, share].commodity
    start, end, first = 0.0, world.work.first_parts[n, share], store.begun[n, RADIO, c]
    if not end:
        return
    index, sent = first_free(world, n, RADIO, c, store.lines[n, c].first), 0.0
    while quanta:
        following = first_free(world, n, RADIO, c, store.pool[index].after)
        quanta, sent = quanta - store.pool[index].quanta, sent + bulk(world, c, store.pool[index])
        remove(world, n, index)
        index = following
    after = end + sent * world.network.unit[c]
    if keeper >= 0:
        remove(world, n, first)
        state.progress[n, RADIO, c].frame = 0
        if (
            not index
            or after >= _reach(world, n, share, world.mail.fills.shape[2]) - LEEWAY * world.network.unit[c]
        ):
            return
        begin(world, n, RADIO, c, index)
        start, end = after, after + bulk(world, c, store.pool[index]) * world.network.unit[c]
    furthest = 0.0
    for j in range(world.network.nodes[n].out_radios):
        more = min(decoded_now(world, n, share, j), end) - start
        if more > 0:
            state.decoded[n, j, c] += more
            furthest = max(furthest, state.decoded[n, j, c] if _is_listed(world, n, share, j) else 0.0)
    state.progress[n, RADIO, c].done = furthest or state.progress[n, RADIO, c].done


@inlined
def _is_listed(world: World, n: int, share: int, j: int) -> bool:
    own, is_listed = world.work.shares[n, RADIO, share], False
    for listed in world.work.orders[n, own.first : own.end]:
        is_listed |= listed == j
    return is_listed
