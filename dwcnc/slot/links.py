"""How nodes take in a change between slots: of the nodes and links that work, or of the links that exist.

In a new layout, what a node knows of each link moves with it, and a new link is blank.
"""

from collections.abc import Callable

import numpy as np

from dwcnc.jit.arrays import Array, Block, Ragged, Record, declarations, record
from dwcnc.jit.compiled import compiled, inlined, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.faults.timeline import Availability
from dwcnc.model.layout import SEATED, Layout
from dwcnc.model.network import Network
from dwcnc.scenario.topology import CERTAIN, RADIO
from dwcnc.slot.memory import State, World

_PAIR = 2**32
OUT, IN = range(2)
_BY_LINK = record("side start width")
"""An array of the state that has `width` words for each link: where it starts in the block."""


def availability_setter(world: World) -> Callable[[Availability], None]:
    """For a pinned world."""
    code = machine_code(_apply, world, *np.zeros((3, 0), np.int64))

    def set_availability(availability: Availability) -> None:
        down, cuts = availability.crashed | availability.asleep, (a * _PAIR + b for a, b in availability.cuts)
        code(world, *(np.array(sorted(each), np.int64) for each in (availability.crashed, down, cuts)))

    return set_availability


@compiled
def _apply(world: World, crashed: Array, down: Array, cuts: Array) -> None:
    """Mark who is awake and which links work.

    Without hellos, nodes are told: they forget a receiver that is gone, and greet a sender that returns with
    a full report.
    """
    network, state, told = world.network, world.state, not world.network.control[0].hello_period
    for n in range(len(network.nodes)):
        node, status = network.nodes[n], state.status[n]
        status.awake, status.crashed = not _holds(down, node.index), _holds(crashed, node.index)
        for j in range(node.in_links):
            live = status.awake and _works(node.index, network.in_links[n, j].node, down, cuts)
            if told and live > state.in_live[n, j]:
                status.last_full = 0
            state.in_live[n, j] = live
            state.last_layers[n, j] *= live
        for w in range(node.in_links - node.in_radios):
            sender = network.in_links[n, node.in_radios + w].node
            state.pipes[n, w].flowing = status.awake and not _is_cut(node.index, sender, cuts)
        for j in range(node.out_links):
            state.out_live[n, j] = status.awake and _works(node.index, network.receivers[n, j], down, cuts)
            if len(network.framing) and _holds(crashed, network.receivers[n, j]):
                state.decoded[n, j].fill(0.0)
            if not state.out_live[n, j]:
                state.late_reports[n, j].fill(0)
                if told:
                    state.heard_from[n, j] = state.heard_layers[n, j] = 0


@inlined
def _works(own: int, other: int, down: Array, cuts: Array) -> int:
    return int(not (_holds(down, other) or _is_cut(own, other, cuts)))


@inlined
def _is_cut(one: int, other: int, cuts: Array) -> bool:
    return _holds(cuts, min(one, other) * _PAIR + max(one, other))


@inlined
def _holds(rising: Array, value: int) -> bool:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low < len(rising) and bool(rising[low] == value)


def relinker(world: World, state: Block[State], plan: Network) -> Callable[[Layout], None]:
    """`plan` is the network that the world was made of, with every link that could exist.

    Taking in a layout twice changes nothing. The availability must follow, which greets new neighbours.
    """
    by_link = [
        (side, state.spans[name].start, len(state.spans[name]) // max(1, len(links.values)))
        for side, axis, links in ((OUT, "j", plan.out_links), (IN, "i", plan.in_links))
        for name, each in declarations(State).items()
        if each.axes[1:2] == [axis]
    ]
    origins = np.zeros(plan.most[0].links, np.int64)
    fixed = pin(world), pin(plan), state.words, np.array(by_link, _BY_LINK), origins
    code = machine_code(_relink, *fixed, np.zeros(0, SEATED), np.zeros((0, 0, 0), np.int64))
    return lambda layout: code(*fixed, layout.links, layout.laws)


@compiled
def _relink(
    world: World, plan: Network, words: Array, by_link: Array, origins: Array, links: Array, laws: Array
) -> None:
    network, first = world.network, world.network.nodes[0].index
    for node in network.nodes:
        node.out_links = node.in_links = node.out_radios = node.in_radios = 0
    for index in range(len(links)):
        link, is_radio = links[index], index < len(laws)
        if 0 <= link.sender - first < len(network.nodes):
            _seat_outgoing(network, plan, link.sender - first, link, is_radio)
            if is_radio:
                _find_holds(network, link.sender - first, link.j, laws[index])
        if 0 <= link.receiver - first < len(network.nodes):
            _seat_incoming(network, plan, link.receiver - first, link, is_radio)
    for n in range(len(network.nodes)):
        node, state = network.nodes[n], world.state
        _carry_over(
            words, by_link, origins, state.out_columns, n, OUT, network.out_links[n, : node.out_links]
        )
        moved = _carry_over(
            words, by_link, origins, state.in_columns, n, IN, network.in_links[n, : node.in_links]
        )
        if moved and node.markov_in:  # its report lists the links' states by their places
            world.state.status[n].last_full = 0
        _pack_holds(world, n)


@inlined
def _seat_outgoing(network: Network, plan: Network, n: int, link: Record, is_radio: bool) -> None:
    network.out_links[n, link.j] = plan.out_links[n, link.out_column]
    network.out_links[n, link.j].rank, network.receivers[n, link.j] = link.i, link.receiver
    network.nodes[n].out_links += 1
    network.nodes[n].out_radios += is_radio
    _copy(network.out_pieces[n, link.j], plan.out_pieces[n, link.out_column])


@inlined
def _seat_incoming(network: Network, plan: Network, n: int, link: Record, is_radio: bool) -> None:
    network.in_links[n, link.i] = plan.in_links[n, link.in_column]
    network.in_links[n, link.i].rank = link.j
    network.nodes[n].in_links += 1
    network.nodes[n].in_radios += is_radio
    _copy(network.in_pieces[n, link.i], plan.in_pieces[n, link.in_column])


@inlined
def _copy(target: Array, source: Array) -> None:
    for level in range(source.shape[0]):
        for state in range(source.shape[1]):
            target[level, state] = source[level, state]


@inlined
def _find_holds(network: Network, n: int, j: int, laws: Array) -> None:
    """A piece is held in the first state that reaches it, and in all above."""
    for law in range(len(laws)):
        for level in range(network.resources[n, RADIO].levels):
            holds, piece = network.holds[n, j, law, level], 0
            holds.fill(0.0)
            for layer in range(laws.shape[1]):
                while piece < network.out_pieces[n, j, level, 1 + layer]:
                    holds[piece], piece = laws[law, layer] / CERTAIN, piece + 1


@inlined
def _pack_holds(world: World, n: int) -> None:
    network, work, node, place = world.network, world.work, world.network.nodes[n], 0
    for level in range(network.resources[n, RADIO].levels):
        for j in range(node.out_radios):
            for piece in range(node.pieces):
                work.holds[n, place] = work.mean_holds[n, place] = network.holds[n, j, 0, level, piece]
                place += 1


@inlined
def _carry_over(
    words: Array, by_link: Array, origins: Array, all_columns: Ragged, n: int, side: int, links: Array
) -> bool:
    """Move the state of one side's links to their new places. Returns whether any place has changed."""
    columns, old, moved = all_columns[n], 0, False
    for j in range(len(links)):  # both lists rise
        while old < len(columns) and 0 < columns[old] <= links[j].column:
            old += 1
        origins[j] = old if old < len(columns) and columns[old] == 1 + links[j].column else -1
        moved |= origins[j] != j
    end = len(links)
    while end < len(columns) and columns[end]:
        origins[end], end, moved = -1, end + 1, True
    if moved:
        for each in by_link:
            if each.side == side:
                _move(words[each.start + all_columns.starts[n] * each.width :], each.width, origins[:end])
        for j in range(end):
            columns[j] = 1 + links[j].column if j < len(links) else 0
    return moved


@inlined
def _move(words: Array, width: int, origins: Array) -> None:
    """In place: first those that go down, from the front; then those that go up, from the back."""
    for j in range(len(origins)):
        for word in range(width if origins[j] > j else 0):
            words[j * width + word] = words[origins[j] * width + word]
    for j in range(len(origins) - 1, -1, -1):
        for word in range(width if 0 <= origins[j] < j else 0):
            words[j * width + word] = words[origins[j] * width + word]
    for j in range(len(origins)):
        for word in range(width if origins[j] < 0 else 0):
            words[j * width + word] = 0
