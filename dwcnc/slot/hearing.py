"""What a node makes of its neighbours' reports, which may be partial, lost or late.

They also give the last states of its links, from which it expects the next. For links that share conditions
that is the paper's joint law. Given the conditions' next states they are independent, so it is a mixture of
products.
"""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.jit.lanes import copy_row
from dwcnc.model.draws import report_is_late, report_is_lost
from dwcnc.model.network import Network
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.branches import show_reports
from dwcnc.slot.buffers import heed_fullness
from dwcnc.slot.hellos import note_sign_of_life
from dwcnc.slot.memory import Mailbox, State, World
from dwcnc.slot.optional import only_with
from dwcnc.slot.reports import index_base, value_of


@inlined
def hear_reports(world: World, box: Mailbox, slot: int) -> None:
    network, state, work = world.network, world.state, world.work
    control = network.control[0]
    is_plain = not (control.delay_slots or control.delta or control.hello_period)
    for row in range(len(box.sizes) if is_plain else 0):  # once for all who hear it
        if box.sizes[row] >= work.reported.shape[1]:
            _decode(network, box.words[row], work.reported[row])
    for n in range(len(network.nodes)):
        for j in range(network.nodes[n].out_links):
            if not (state.out_live[n, j] or (control.hello_period and state.status[n].awake)):
                continue
            link = network.out_links[n, j]
            size = (
                0
                if report_is_lost(control, link, slot)
                else box.sizes[link.row] * box.to[link.row, link.rank]
            )
            if control.delay_slots:
                size = _hear_late(world, n, j, slot, box.words[link.row, :size])
            if is_plain and size >= work.reported.shape[1]:
                _hear_full(world, n, j, box.words[link.row, :size])
            else:
                _hear(world, n, j, slot, box.words[link.row, :size])
            if link.markov:
                # Among deltas, silence in a slot for reports says that nothing has changed.
                is_news = size > 0 or (control.delta and slot % control.period == 0)
                previous = state.heard_layers[n, j] if is_news else 0
                if not link.condition:
                    _expect(world, n, j, previous)
                elif previous:
                    work.last_states[n, link.condition - 1] = previous
        _expect_jointly(world, n)
        heed_fullness(world, n)
        show_reports(world, n)
        for j in range(network.nodes[n].out_links):
            work.usable[n, j] = state.heard_from[n, j]


@inlined
def _hear_late(world: World, n: int, j: int, slot: int, words: Array) -> int:
    """Take in the report that is due now, and hold this one back if it is late. Returns the words on time."""
    network, state, control = world.network, world.state, world.network.control[0]
    held = state.late_reports[n, j, slot % control.delay_slots]  # its size, then its words
    _hear(world, n, j, slot - control.delay_slots, held[1 : 1 + held[0]])
    held[0] = len(words) if report_is_late(control, network.out_links[n, j], slot) else 0
    for index in range(held[0]):
        held[1 + index] = words[index]
    on_time: int = len(words) - held[0]
    return on_time


@inlined
def _decode(network: Network, words: Array, values: Array) -> None:
    for c in range(len(network.unit)):
        values[c] = words[c] * network.report_step[c] * network.unit[c]
    announced, later = values[len(network.unit) :], words[len(network.unit) :]
    for index in range(len(announced)):
        announced[index] = value_of(later[index])


@inlined
def _hear_full(world: World, n: int, j: int, words: Array) -> None:
    """What `_hear` does with the paper's report, from the values that were decoded for all."""
    network, state = world.network, world.state
    values = world.work.reported[network.out_links[n, j].row]
    state.heard_from[n, j] = 1
    copy_row(state.heard[n, j], values)
    copy_row(state.heard_announced[n, j], values[len(network.unit) :])
    for index in range(len(values), len(words)):
        _learn(network, state, n, j, 0, index, words[index])


@inlined
def _hear(world: World, n: int, j: int, sent: int, words: Array) -> None:
    """A link is usable from its first full report on."""
    network, state, watch = world.network, world.state, world.state.watches[n, j]
    if not len(words):
        return
    if network.control[0].delta and len(words) % 2 == 0:
        quiet, first = (
            divmod(words[0], index_base(world)) if network.control[0].hello_period else (0, words[0])
        )
        note_sign_of_life(state, n, j, sent - 1 - quiet)
        for pair in range(0, len(words), 2):
            _learn(network, state, n, j, sent, words[pair] if pair else first, words[pair + 1])
    else:
        state.heard_from[n, j], watch.unheard, watch.missed = 1, 0, 0
        for index in range(len(words)):
            _learn(network, state, n, j, sent, index, words[index])
    watch.reported_by = max(watch.reported_by, 1 + sent)


@inlined
def _learn(network: Network, state: State, n: int, j: int, sent: int, index: int, word: int) -> None:
    """Note one entry, unless a later report has overtaken it."""
    commodities, announced, full = len(network.unit), state.announced.shape[1], state.full.shape[1]
    if 0 <= index < state.heard_at.values.shape[1]:
        if state.heard_at[n, j, index] > sent:
            return
        state.heard_at[n, j, index] = sent
    if 0 <= index < commodities:
        state.heard[n, j, index] = word * network.report_step[index] * network.unit[index]
    elif commodities <= index < commodities + announced:
        state.heard_announced[n, j, index - commodities] = value_of(word)
    elif 0 <= index - commodities - announced < full:
        state.heard_full[n, j, index - commodities - announced] = word
    elif index == commodities + announced + full + network.out_links[n, j].rank:
        state.heard_layers[n, j] = word


@inlined
def _expect(world: World, n: int, j: int, previous: int) -> None:
    """Condition a Markov link's odds on its last state."""
    laws, node = world.network.holds[n, j], world.network.nodes[n]
    law = laws[previous if 0 <= previous < len(laws) else 0]
    for level in range(world.network.resources[n, RADIO].levels):
        for piece in range(node.pieces):
            world.work.holds[n, (level * node.out_radios + j) * node.pieces + piece] = law[level, piece]


@only_with("conditions")
def _expect_jointly(world: World, n: int) -> None:
    """From `last_states`, which it clears. A condition of which nobody has told has its stationary law."""
    network, work, node = world.network, world.work, world.network.nodes[n]
    for m in range(node.joint_states):
        probability = 1.0
        for d in range(node.conditions):
            last = work.last_states[n, d] if 0 <= work.last_states[n, d] < network.forecasts.shape[2] else 0
            probability *= network.forecasts[n, d, last, network.joint_states[n, m, d]]
        work.joint_probability[n, m] = probability
    work.last_states[n].fill(0)
    for level in range(network.resources[n, RADIO].levels):
        for j in range(node.out_radios):
            _spread_over_states(world, n, level, j)


@inlined
def _spread_over_states(world: World, n: int, level: int, j: int) -> None:
    """Fill in the link's `joint_holds`, and from those its `holds`."""
    network, work, node = world.network, world.work, world.network.nodes[n]
    d = network.out_links[n, j].condition - 1
    size = network.resources[n, RADIO].levels * node.out_radios * node.pieces
    for piece in range(node.pieces):
        place, mean = (level * node.out_radios + j) * node.pieces + piece, 0.0
        for m in range(node.joint_states):
            holds = work.holds[n, place]
            if d >= 0:
                holds = network.holds[n, j, 1 + network.joint_states[n, m, d], level, piece]
            work.joint_holds[n, m * size + place], mean = holds, mean + work.joint_probability[n, m] * holds
        if d >= 0:
            work.holds[n, place] = mean
