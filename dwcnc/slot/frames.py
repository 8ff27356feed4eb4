"""The frames in a queue: data that moves and is processed whole. `queues` and `rateless` call this.

A queue of frames is a list in the world's `Store`. Those that drop when late have the oldest at the front.
On its way, a frame is a tag of its whole size, with a note beside it.

A resource *begins* a frame, is then its *holder*, and keeps its progress through a pause. Until it has
finished, the frame stays in its queue. Another resource may take the frame over in a slot in which the policy
does not give the holder that commodity.
"""

from dwcnc.jit.arrays import Record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.arrivals import offered_frames
from dwcnc.model.draws import mix
from dwcnc.model.operations import waits_at
from dwcnc.policies.view import NO_NEW_FRAME
from dwcnc.scenario.limits import MAX_FLOWS, MAX_FRAMES, MAX_FRAMES_A_SLOT
from dwcnc.scenario.topology import LEEWAY, PROCESSOR, RADIO
from dwcnc.slot.buffers import take_room_for_frame
from dwcnc.slot.counters import EXPIRED, OVERFLOW, QUEUED, REFUSED, UNMATCHED
from dwcnc.slot.lengths import MAKE, ask_app, bulk, is_real
from dwcnc.slot.memory import World
from dwcnc.slot.optional import only_with
from dwcnc.slot.store import copy_of, end_frame, new_frame, remove, settle, unlink

STAYS = -1
"""In place of a fate: it is queued, in the room that it had before."""


@inlined
def is_framed(world: World, c: int) -> bool:
    return bool(len(world.network.framing) and world.network.framing[c].is_framed)


@inlined
def divides(world: World, c: int) -> bool:
    """For a commodity that `is_framed`: whether it is of `slices`."""
    return bool(world.network.framing[c].divides)


@inlined
def serial_of(frame: Record) -> int:
    serial: int = 1 + frame.number * MAX_FLOWS + frame.flow
    return serial


@inlined
def is_whole(world: World, c: int, frame: Record, units: float) -> bool:
    """Whether so many units of a link carry all of it."""
    whole: bool = units >= (bulk(world, c, frame) - LEEWAY) * world.network.unit[c]
    return whole


@inlined
def _size(world: World, resource: int, c: int, frame: Record) -> float:
    """In quanta. Work goes by the stated size."""
    return float(frame.quanta) if resource == PROCESSOR else bulk(world, c, frame)


@only_with("frames")
def admit(world: World, n: int, index: int, slot: int, trail: int) -> None:
    """Take in or refuse each frame that a source offers. Result: the trail."""
    network, source = world.network, world.network.sources[n, index]
    first, end = offered_frames(
        source, world.state.bursts[n, index], network.poisson, network.frame_rows, slot
    )
    world.work.result[0] = trail
    for number in range(first, end):
        quanta = network.frame_rows[source.first_row + number % source.rows].quanta
        world.tally.tagged[n, index] += source.quanta_per_tag
        offer(world, n, index, number, quanta // network.operations[source.commodity].whole, slot)


@compiled
def offer(world: World, n: int, index: int, number: int, grains: int, slot: int) -> None:
    """A source's part of one frame. What is admitted is added to the trail in `result`."""
    source = world.network.sources[n, index]
    world.tally.offered[n, index] += grains * source.portion
    if source.is_echo:
        return
    new = new_frame(world, n, source.commodity, slot)
    frame = world.store.pool[new]
    frame.flow, frame.admitted, frame.number = source.flow, slot, number
    frame.quanta = grains * world.network.operations[source.commodity].grain
    frame.sending = frame.on_wires = frame.computing = frame.length = fits = 0
    if world.state.status[n].awake:
        if is_real(world, frame.queue):
            frame.length = ask_app(world, MAKE, n, frame.queue, frame.flow, number)
        fits = take_room_for_frame(world, n, frame.queue, frame.quanta, bulk(world, frame.queue, frame), True)
    if fits:
        world.tally.counters[n].admitted += fits
        world.work.result[0] = mix(world.work.result[0], serial_of(frame))
    _keep(world, n, new, fits, REFUSED)


@inlined
def _keep(world: World, n: int, new: int, quanta: int, fate: int) -> None:
    """So much of a new frame. The rest meets that fate."""
    frame = world.store.pool[new]
    if not quanta:
        end_frame(world, n, new, fate, frame.joined)
        return
    if quanta < frame.quanta:
        end_frame(world, n, copy_of(world, n, new, frame.queue, frame.quanta - quanta), fate, frame.joined)
        frame.quanta = quanta
    settle(world, n, new)


@only_with("frames")
def join(
    world: World,
    n: int,
    q: int,
    sent: int,
    start: int,
    end: int,
    share: int,
    first_tag: int,
    end_tag: int,
    fate: int,
) -> None:
    """A share's frames from `start` to `end` come to a queue, unless their `fate` is another than QUEUED.

    They were `sent` as a commodity that may have more consumers. It adds them to the trail in `result`.
    """
    mail, network, c = world.mail, world.network, q % len(world.network.unit)
    for place in range(first_tag, end_tag):
        tag, note = mail.tags[place], mail.notes[place]
        quanta = tag.weight * (start <= tag.position < end)
        if network.framing[c].divides:
            quanta = min(end, tag.position + tag.weight) - max(start, tag.position)
        if sent != c:
            quanta = quanta // network.operations[sent].grain * network.operations[c].grain
        if tag.share != share or quanta <= 0:
            continue
        new = new_frame(world, n, q, world.work.slot[0])
        frame = world.store.pool[new]
        frame.flow, frame.admitted, frame.quanta, frame.number = tag.flow, tag.admitted, quanta, note.number
        frame.sending, frame.on_wires, frame.computing = note.sending, note.on_wires, note.computing
        frame.length, world.work.result[0] = note.length, mix(world.work.result[0], serial_of(frame))
        if fate != QUEUED:
            _keep(world, n, new, quanta * (fate == STAYS), fate)
        elif q == c:
            _keep(
                world,
                n,
                new,
                take_room_for_frame(world, n, c, quanta, bulk(world, c, frame), False),
                OVERFLOW,
            )
        else:
            settle(world, n, new)


@only_with("frames")
def compute(world: World, n: int, made: int, share: int) -> None:
    """Have the app make what comes out of a share of the processor, if it has real bytes."""
    mail, span = world.mail, world.work.output_tags[n]
    for place in range(span.first, span.end if is_real(world, made) else 0):
        if mail.tags[place].share == share:
            mail.notes[place].length = ask_app(
                world, MAKE, n, made, mail.tags[place].flow, mail.notes[place].number
            )


@only_with("frames")
def serve(world: World, n: int, resource: int, c: int, units: float, share: int) -> None:
    """Spend so many units of a processor or a wire. Result: the quanta that go into the mail."""
    progress, quanta = world.state.progress[n, resource, c], 0
    for _ in range(MAX_FRAMES_A_SLOT):
        index = hold(world, n, resource, c)
        if not index:
            break
        frame = world.store.pool[index]
        frame.computing += resource == PROCESSOR
        frame.sending += resource != PROCESSOR
        progress.done += units
        size = _size(world, resource, c, frame)
        if progress.done < (size - LEEWAY) * world.network.unit[c]:
            break
        units, progress.frame = progress.done - size * world.network.unit[c], 0
        post(world, frame, share, quanta)
        quanta += frame.quanta
        remove(world, n, index)
        if units <= LEEWAY * world.network.unit[c]:
            break
    world.work.result[0] = quanta


@only_with("frames")
def unload(world: World, n: int, q: int) -> None:
    """Put all of a place in a wire into the mail."""
    line, quanta = world.store.lines[n, q], 0
    while line.first:
        frame = world.store.pool[line.first]
        frame.on_wires += world.work.slot[0] - frame.joined
        post(world, frame, 0, quanta)
        quanta += frame.quanta
        remove(world, n, line.first)


@only_with("frames")
def expire(world: World, n: int, slot: int) -> None:
    """Drop what had to be delivered in this slot, from the node's queues and its incoming wires."""
    network, store, commodities = world.network, world.store, len(world.network.unit)
    for c in range(commodities):
        for q in range(c, len(store.lines[n]) if network.framing[c].drops else 0, commodities):
            line = store.lines[n, q]
            while line.first and store.pool[line.first].admitted + network.framing[c].drops <= slot + 1:
                world.state.under_way[n, network.stage[c]] -= store.pool[line.first].quanta * (q != c)
                waits = q == c and waits_at(network.operations, c, network.nodes[n].index)
                end_frame(world, n, unlink(world, n, line.first), UNMATCHED if waits else EXPIRED, slot)
    if store.counts[0].held > MAX_FRAMES or store.counts[0].logged > 4 * MAX_FRAMES_A_SLOT:
        world.work.stirred[0] = 1


@only_with("frames")
def show(world: World, n: int, slot: int) -> None:
    """For the node's policy, at the start of the slot."""
    network, store, work = world.network, world.store, world.work
    for c in range(len(network.unit)):
        line, unit, deadline = store.lines[n, c], network.unit[c], network.framing[c].deadline
        if not (line.count or work.frames[n, c]):
            continue
        for r in range(network.nodes[n].resources):
            shown, frame = work.begun[n, r, c], store.pool[store.begun[n, r, c]]
            shown.units = frame.quanta * unit
            done = world.state.progress[n, r, c].done * (frame.quanta / max(_size(world, r, c, frame), 1.0))
            shown.left = max(shown.units - done, min(unit, shown.units))
            shown.slots_left = frame.admitted + deadline + 1 - slot if shown.units and deadline >= 0 else 0
        index = line.first
        while store.pool[index].holder:
            index = store.pool[index].after
        if not divides(world, c):
            work.frames[n, c], work.frame_size[n, c] = line.count, store.pool[index].quanta * unit
        # Start with those that are not late.
        from_front = network.rules[0].lifo > network.operations[c].in_graph or network.framing[c].drops > 0
        index = line.first if from_front else line.last
        while index and store.pool[index].joined + deadline >= slot:
            frame = store.pool[index]
            if frame.admitted + deadline >= slot and not frame.holder:
                work.expiring[n, c, frame.admitted + deadline - slot] += frame.quanta * unit
                work.is_expiring[n] = True
            index = frame.after if from_front else frame.before


@inlined
def hold(world: World, n: int, resource: int, c: int) -> int:
    """The frame that a resource is to work on: the one that it has begun, or else the first that is free."""
    index: int = world.store.begun[n, resource, c]
    if not index:
        index = first_free(world, n, resource, c, world.store.lines[n, c].first)
        if index:
            begin(world, n, resource, c, index)
    return index


@compiled
def begin(world: World, n: int, resource: int, c: int, index: int) -> None:
    store, frame, progress = world.store, world.store.pool[index], world.state.progress[n, resource, c]
    if frame.holder:
        store.begun[n, frame.holder - 1, c] = 0
    frame.holder, store.begun[n, resource, c] = 1 + resource, index
    if progress.frame != serial_of(frame):
        progress.frame, progress.done = serial_of(frame), 0.0
        for j in range(len(world.state.decoded[n]) if resource == RADIO else 0):
            world.state.decoded[n, j, c] = 0.0


@compiled
def first_free(world: World, n: int, resource: int, c: int, index: int) -> int:
    """From this frame on: one that no resource claims, and that this one is not to pass over."""
    spare, drops = world.work.passed_over[n, resource, c], world.network.framing[c].drops
    while index and spare != NO_NEW_FRAME:
        frame = world.store.pool[index]
        is_passed_over = drops and frame.admitted + drops - 1 < world.work.slot[0] + spare
        if not (is_passed_over or (frame.holder and is_claimed(world, n, frame.holder - 1, c))):
            return index
        index = frame.after
    return 0


@inlined
def is_claimed(world: World, n: int, holder: int, c: int) -> bool:
    """The policy has given the holder that commodity in this slot, or has bid with it, or could not send."""
    work, is_barred = world.work, world.network.control[0].charged > world.state.senses[n].may_send
    claims: bool = holder == RADIO and is_barred
    for share in work.shares[n, holder, : work.allocations[n, holder].shares]:
        claims |= share.commodity == c
    if holder == RADIO and work.bids_made[n, 0] and world.network.air[0].contends:
        for each in work.offers[n, : work.bids[n, work.bids_made[n, 0] - 1].end]:
            claims |= each.commodity == c
    return claims


@inlined
def post(world: World, frame: Record, share: int, position: int) -> None:
    """Add it to the mail's tags."""
    mail = world.mail
    tag, note = mail.tags[mail.tag_count[0]], mail.notes[mail.tag_count[0]]
    tag.flow, tag.admitted, tag.weight = frame.flow, frame.admitted, frame.quanta
    tag.position, tag.share, note.number = position, share, frame.number
    note.sending, note.on_wires, note.computing = frame.sending, frame.on_wires, frame.computing
    note.length = frame.length
    mail.tag_count[0] += 1
