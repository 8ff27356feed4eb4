"""The processors, radios and wires whose time the program shares out, as arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.model.pieces import holding_probabilities, piece_ends
from dwcnc.optimum.commodities import Commodities
from dwcnc.optimum.joint_states import JointState, Knowledge, affordable_phases, joint_states_of
from dwcnc.optimum.plan import Activity
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE, Link, Topology, by_node, links_by_node


class TimeShare(NamedTuple):
    """A processor, a wire, or a radio in the slots that have one joint state."""

    node: int
    place: int
    """Among the node's resources: PROCESSOR, RADIO, or WIRE + k for its outgoing wire k."""
    time: float
    """Its share of all slots."""


class Hyperarc(NamedTuple):
    """On a shared channel: a sender, and the receivers that can hear it in a slot."""

    sender: int
    receivers: tuple[int, ...]


class Modes(NamedTuple):
    """Every level of every resource. Axes: mode m, receiver j, piece p, commodity c.

    A wire is written as a radio with one sure receiver. So is a processor, whose receiver is its own node,
    so that one rule serves all. Queue (n, c) has the number n * commodities + c.
    """

    node: Array  # [m]
    resource: Array  # [m]
    place: Array  # [m]: as in TimeShare
    hyperarc: Array  # [m]: its number, for a radio on a shared channel, and else -1
    level: Array  # [m]
    cost: Array  # [m]
    processes: Array  # [m]: 1 for a processor, and 0 for a radio or a wire
    receivers: Array  # [m, j]: nodes; spare places hold nothing
    widths: Array  # [m, p]: units, or operations, per slot
    holds: Array  # [m, j, p]: the probability of holding a piece
    allowed: Array  # [m, c]
    size: Array  # [processes, c]: what one source unit takes of the width
    becomes: Array  # [processes, c]: the commodity that the receivers get


class Action(NamedTuple):
    """What a resource does in a slot: a level, a commodity, and a priority order of receivers."""

    mode: int
    commodity: int
    targets: tuple[int, ...]
    """The queues that it feeds, from the highest priority."""
    amounts: tuple[float, ...]
    """The source units that each can expect from one slot."""


class _Mode(NamedTuple):
    resource: int
    level: int
    cost: float
    receivers: Sequence[int]
    widths: Array
    holds: Array
    hyperarc: int = -1


def list_resources(
    topology: Topology, commodities: Commodities, knowledge: Knowledge, hyperarcs: Sequence[Hyperarc] | None
) -> tuple[list[TimeShare], Modes]:
    """With `hyperarcs`, a radio has modes for each of its own. Without, it is heard over all its links."""
    phases = affordable_phases(topology)
    resources: list[TimeShare] = []
    modes: list[_Mode] = []
    wires = by_node(topology, topology.wires)[0]
    heard_by: dict[int, dict[int, tuple[int, ...]]] = defaultdict(dict)
    for number, (sender, receivers) in enumerate(hyperarcs or ()):
        heard_by[sender][number] = receivers
    for n, (node, links) in enumerate(zip(topology.nodes, links_by_node(topology)[0], strict=True)):
        for k, (ops, cost) in enumerate(zip(node.processor.ops, node.processor.costs, strict=True)):
            modes.append(_Mode(len(resources), k, cost, [n], np.array([ops]), np.ones((1, 1))))
        if node.processor.ops:
            resources.append(TimeShare(n, PROCESSOR, 1.0))
        places = {link.receiver: j for j, link in enumerate(links)}
        own = {-1: tuple(places)} if hyperarcs is None else heard_by[n]
        for joint_state in joint_states_of(links, topology.conditions, knowledge, phases) if links else ():
            for k, cost in enumerate(node.radio.costs):
                widths, holds = _pieces(links, joint_state, k)
                for number, receivers in own.items():
                    held = holds[[places[r] for r in receivers]]
                    modes.append(_Mode(len(resources), k, cost, receivers, widths, held, number))
            resources.append(TimeShare(n, RADIO, joint_state.probability))
        for place, wire in enumerate(wires[n], WIRE):
            rate = np.array([wire.rate], float)
            modes.append(_Mode(len(resources), 0, wire.cost, [wire.receiver], rate, np.ones((1, 1))))
            resources.append(TimeShare(n, place, 1.0))
    return resources, _as_arrays(commodities, resources, modes)


def _pieces(links: list[Link], joint_state: JointState, level: int) -> tuple[Array, Array]:
    """Their widths, and who holds them: the layers of section IV-B.

    Links are independent only once their conditions have stepped. So each piece is listed again for each
    state that those may step to, with its width times that state's probability.
    """
    ends = piece_ends(links, level)
    holds = [
        np.concatenate(
            [holding_probabilities(ends, link.rates[level], laws[j]) for _, laws in joint_state.mixture]
        )
        for j, link in enumerate(links)
    ]
    return np.outer([chance for chance, _ in joint_state.mixture], np.diff(ends)).ravel(), np.array(holds)


def _as_arrays(commodities: Commodities, resources: list[TimeShare], modes: list[_Mode]) -> Modes:
    degree = max((len(mode.receivers) for mode in modes), default=1)
    pieces = max((len(mode.widths) for mode in modes), default=1)
    receivers = np.zeros((len(modes), degree), np.int64)
    widths, holds = np.zeros((len(modes), pieces)), np.zeros((len(modes), degree, pieces))
    for m, mode in enumerate(modes):
        receivers[m, : len(mode.receivers)] = mode.receivers
        widths[m, : len(mode.widths)] = mode.widths
        holds[m, : len(mode.receivers), : len(mode.widths)] = mode.holds
    node = np.array([resources[mode.resource].node for mode in modes], np.int64)
    place = np.array([resources[mode.resource].place for mode in modes], np.int64)
    processes = (place == PROCESSOR).astype(np.int64)
    return Modes(
        node,
        np.array([mode.resource for mode in modes], np.int64),
        place,
        np.array([mode.hyperarc for mode in modes], np.int64),
        np.array([mode.level for mode in modes], np.int64),
        np.array([mode.cost for mode in modes], float),
        processes,
        receivers,
        widths,
        holds,
        commodities.allowed[processes, node],
        commodities.size,
        commodities.becomes,
    )


def activities_of(modes: Modes, shares: dict[Action, float]) -> Iterator[Activity]:
    """From each action's share of all slots. Joint states are not told apart."""
    for (m, c, targets, amounts), share in sorted(shares.items()):
        receivers = tuple(target // modes.allowed.shape[1] for target in targets)
        resource = int(modes.node[m]), int(modes.place[m]), int(modes.level[m])
        yield Activity(*resource, c, share, receivers, tuple(share * amount for amount in amounts))
