"""Splits and joins. They take no work, and happen as a node closes its slot.

A destination keeps its own copy of what passes, and any other split is the policy's. The parts of a frame
must meet without talking, so each is addressed to a *site* by a draw on the frame's number. Nodes skip sites
that are out of reach, which they learn from a count of hops in their reports.
"""

import math

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.jit.lanes import copy_row
from dwcnc.model.operations import ADDRESS, JOIN, SPLIT, for_consumers, own_copy, waits_at
from dwcnc.slot.buffers import take_room_for_frame
from dwcnc.slot.counters import UNMATCHED
from dwcnc.slot.frames import divides, is_claimed
from dwcnc.slot.lengths import bulk, is_real
from dwcnc.slot.memory import World
from dwcnc.slot.optional import only_with
from dwcnc.slot.store import copy_of, end_frame, settle, shorten, unlink

LEAST_PATIENCE, FIRST_PATIENCE, PATIENCE = 500, 10_000, 10
"""A part waits so many times as long as any that was joined at its site, but at least the first number of
slots. Until one has been joined it waits the second, since under backpressure queues fill slowly."""
_GOLDEN = 0x9E3779B9
"""Of 2**32. Its multiples spread evenly, so every stretch of frames keeps to the shares."""


@only_with("graphs")
def show(world: World, n: int) -> None:
    """Forget the last decisions. Parts that wait to be joined are not the policy's to move."""
    work = world.work
    work.parts[n].fill(0)
    for c in range(len(world.network.unit)):
        work.splits[n, c].consumers = 0
        if waits_at(world.network.operations, c, world.network.nodes[n].index):
            work.backlog[n, c] = work.frame_size[n, c] = 0.0
            work.frames[n, c] = 0
            work.expiring[n, c].fill(0.0)


@only_with("graphs")
def show_reports(world: World, n: int) -> None:
    """Data on its way to a join is barred from a neighbour that could not bring it to this node's site."""
    work, state, rows = world.work, world.state, world.network.operations
    for j in range(world.network.nodes[n].out_links):
        heard = work.open_backlog[n, j] if world.network.buffers.size else state.heard[n, j]
        copy_row(work.weighed_backlog[n, j], heard)
        copy_row(work.weighed_reports[n, j], state.heard_announced[n, j])
        astray = 0
        for c in range(len(rows)):
            if rows[c].kind == ADDRESS and _lacks_a_site(world, n, j, c):
                astray |= rows[c].joins
        for c in range(len(rows)):
            is_addressed = rows[c].kind == JOIN and _any_in_reach(world, n, rows[c].origin)
            if (is_addressed and (_lacks(world, n, j, c) or not _in_reach(world, n, c))) or (
                rows[c].kind != ADDRESS and rows[c].joins & astray
            ):
                work.weighed_backlog[n, j, c] = math.inf


@inlined
def _any_in_reach(world: World, n: int, c: int) -> bool:
    """Of the sites of an ADDRESS."""
    found = False
    for site in world.network.outputs[c]:
        found |= _in_reach(world, n, site.commodity)
    return found


@inlined
def _lacks(world: World, n: int, j: int, c: int) -> bool:
    """Whether the neighbour reports that part's site to be out of reach."""
    return bool(world.state.heard_full[n, j, _hops_word(world, c)] >= world.network.operations[c].far)


@inlined
def _lacks_a_site(world: World, n: int, j: int, c: int) -> bool:
    """Of those that this node would address such data to."""
    sites = world.network.outputs[c]
    for k in range(len(sites)):
        for step in range(len(sites) if sites[k].ratio else 0):
            part = sites[(k + step) % len(sites)].commodity
            if _in_reach(world, n, part):
                if _lacks(world, n, j, part):
                    return True
                break
    return False


@only_with("graphs")
def split_and_join(world: World, n: int, slot: int) -> None:
    rows, queues, here = world.network.operations, world.state.queues[n], world.network.nodes[n].index
    for c in range(len(rows) - 1 if world.state.status[n].awake else -1, -1, -1):  # the largest sets first
        if rows[c].kind == JOIN and rows[c].partner < c:
            _count_hops(world, n, c)
            if not _in_reach(world, n, c):
                world.state.back_since[n, c] = slot + 1
        elif rows[c].kind == SPLIT and queues[c]:
            _split(world, n, c)
    for c in range(len(rows) if world.state.status[n].awake else 0):
        if queues[c] and (rows[c].kind == ADDRESS or (rows[c].kind == JOIN and not _in_reach(world, n, c))):
            _address(world, n, c)
    for c in range(len(rows) if world.state.status[n].awake else 0):
        if queues[c] and waits_at(rows, c, here):
            _join(world, n, c, slot)
            _give_up(world, n, c, slot)


@inlined
def _becomes(world: World, n: int, index: int, c: int, grains: int) -> None:
    settle(world, n, copy_of(world, n, index, c, grains * world.network.operations[c].grain))


@compiled
def _split(world: World, n: int, c: int) -> None:
    """The oldest first, as far as the policy asks and the copies have room."""
    rows, wanted, index = world.network.operations, world.work.splits[n, c], world.store.lines[n, c].first
    here = own_copy(rows, c, world.network.nodes[n].index)
    if not (here or wanted.consumers):
        return
    one = for_consumers(rows, c, here or wanted.consumers)
    other, size = for_consumers(rows, c, rows[c].consumers - rows[one].consumers), world.network.unit[c]
    while index and (here or wanted.units > 0):
        frame = world.store.pool[index]
        grains, following = frame.quanta // rows[c].grain, frame.after
        if frame.holder and is_claimed(world, n, frame.holder - 1, c):
            index = following
            continue
        if not here:
            if divides(world, c) and wanted.units < frame.quanta * size:
                grains = 1 + int(wanted.units / size / rows[c].grain)
            room = bulk(world, one, frame) if is_real(world, c) else grains * rows[one].grain
            grains = (
                take_room_for_frame(world, n, one, grains * rows[one].grain, room, True) // rows[one].grain
            )
            wanted.units -= grains * rows[c].grain * size
        if not grains:
            break
        _becomes(world, n, index, one, grains)
        _becomes(world, n, index, other, grains)
        shorten(world, n, index, grains * rows[c].grain)
        index = following


@inlined
def _hops_word(world: World, c: int) -> int:
    word: int = world.state.full.shape[1] - 1 - world.network.operations[c].hops_word
    return word


@inlined
def _count_hops(world: World, n: int, c: int) -> None:
    """A distance vector. It starts from 0, so that a site is in reach until reports show otherwise."""
    state, row, word = world.state, world.network.operations[c], _hops_word(world, c)
    hops = 0 if row.site == world.network.nodes[n].index else row.far
    for j in range(world.network.nodes[n].out_links):
        if state.heard_from[n, j] or (state.out_live[n, j] and not state.watches[n, j].reported_by):
            hops = min(hops, 1 + state.heard_full[n, j, word])
    state.full[n, word] = hops


@inlined
def _in_reach(world: World, n: int, c: int) -> bool:
    return bool(world.state.full[n, _hops_word(world, c)] < world.network.operations[c].far)


@inlined
def _was_in_reach(world: World, n: int, c: int, since: int) -> bool:
    """All the time."""
    while world.network.operations[c].partner > c:  # the last input's row keeps the count
        c = world.network.operations[c].partner
    return _in_reach(world, n, c) and bool(world.state.back_since[n, c] <= since)


@compiled
def _address(world: World, n: int, c: int) -> None:
    """To the site that is drawn, or the next in reach. If none is, what has a site keeps it.

    A site that has come back is passed over for older frames, whose other parts may have gone to the next.
    """
    row, index = world.network.operations[c], world.store.lines[n, c].first
    origin = row.origin if row.kind == JOIN else c
    sites, any_in_reach = world.network.outputs[origin], _any_in_reach(world, n, origin)
    while index and (any_in_reach or row.kind == ADDRESS):
        frame = world.store.pool[index]
        left, k, following = (frame.number % 2**31) * _GOLDEN % 2**32 / 2**32, 0, frame.after
        while left >= sites[k].ratio:
            left, k = left - sites[k].ratio, k + 1
        while any_in_reach and not _in_reach(world, n, sites[k].commodity):
            k = (k + 1) % len(sites)
        for step in range(len(sites)):
            if _was_in_reach(world, n, sites[(k + step) % len(sites)].commodity, frame.admitted):
                k = (k + step) % len(sites)
                break
        _becomes(world, n, index, sites[k].commodity, frame.quanta // row.grain)
        shorten(world, n, index, frame.quanta)
        index = following


@compiled
def _join(world: World, n: int, first: int, slot: int) -> None:
    """Walk the inputs' queues side by side. What is joined has the past of the part that came last."""
    rows, pool, fronts, c = world.network.operations, world.store.pool, world.work.fronts, first
    fronts[c], inputs = world.store.lines[n, c].first, 1
    while rows[c].partner != first:
        c, inputs = rows[c].partner, inputs + 1
        fronts[c] = world.store.lines[n, c].first
    number, agreeing = 0, 0
    while True:
        c = rows[c].partner
        while fronts[c] and pool[fronts[c]].number < number:
            fronts[c] = pool[fronts[c]].after
        if not fronts[c]:
            return
        agreeing = agreeing + 1 if pool[fronts[c]].number == number else 1
        number = pool[fronts[c]].number
        if agreeing < inputs:
            continue
        grains, last, waited = pool[fronts[c]].quanta, fronts[first], 0
        length = 0
        for _ in range(inputs):
            c = rows[c].partner
            part = pool[fronts[c]]
            grains, waited = min(grains, part.quanta // rows[c].grain), max(waited, slot - part.joined)
            last, length = fronts[c] if part.joined > pool[last].joined else last, length + part.length
        made = world.network.outputs[c, 0].commodity
        joined = copy_of(world, n, last, made, grains * rows[made].grain)
        pool[joined].length = length
        settle(world, n, joined)
        for _ in range(inputs):
            c = rows[c].partner
            world.state.longest_wait[n, c] = max(world.state.longest_wait[n, c], 1 + waited)
            index, fronts[c] = fronts[c], pool[fronts[c]].after
            shorten(world, n, index, grains * rows[c].grain)
        agreeing = 0


@inlined
def _give_up(world: World, n: int, c: int, slot: int) -> None:
    """No node can know that the other part was lost. What drops when late waits for that instead."""
    line, longest, framing = world.store.lines[n, c], world.state.longest_wait[n, c], world.network.framing[c]
    patience = max(PATIENCE * longest, LEAST_PATIENCE, framing.deadline) if longest else FIRST_PATIENCE
    while line.first and not framing.drops and slot - world.store.pool[line.first].joined >= patience:
        end_frame(world, n, unlink(world, n, line.first), UNMATCHED, slot)
