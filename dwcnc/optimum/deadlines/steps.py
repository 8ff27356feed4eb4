"""What data can do at each age without becoming late, as arrays.

Data is of age 0 in the slot after its admission. A step from age a that takes s slots leaves it of age a + s,
and it is on time if it is done at an age of at most its deadline.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.resources import Modes
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.topology import WIRE, Flow, Topology, by_node

NO_DEADLINE = 2**60


class Traffic(NamedTuple):
    """Flows whose data need not be told apart. They feed one commodity."""

    flows: Sequence[Flow]
    deadline: int

    @property
    def is_timed(self) -> bool:
        return self.deadline != NO_DEADLINE

    @property
    def rate(self) -> float:
        return sum(flow.rate for flow in self.flows)


def traffic_of(flows: Iterable[Flow], by_flow: bool) -> list[Traffic]:
    """For flows that have deadlines: each by itself, or those of a demand and a destination together."""
    groups = defaultdict(list)
    for flow in flows:
        groups[flow.demand, flow.commodity, flow.source if by_flow else 0].append(flow)
    return [Traffic(own, own[0].deadline or 0) for own in groups.values()]


class Steps(NamedTuple):
    """Axes: traffic k, queue q, step i, and receiver j. A queue's number is node x stages + stage.

    A step is one mode of a resource, for one queue of one traffic. They come in order of traffic and queue.
    """

    earliest: Array  # [k, q]: the ages at which data can be there and still be on time
    latest: Array  # [k, q]: below `earliest` if there is none
    done: Array  # [k, q]: it is finished and at its destination
    traffic: Array  # [i]
    queue: Array  # [i]
    mode: Array  # [i]
    slots: Array  # [i]: that it takes
    size: Array  # [i]: what a source unit takes of the mode's widths
    last: Array  # [i]: the highest age at which it is of use
    targets: Array  # [i, j]: the queue that it feeds, or -1
    stages: int

    @property
    def first(self) -> Array:
        """[i]: the lowest age at which it is of use."""
        first: Array = self.earliest[self.traffic, self.queue]
        return first


def steps_of(topology: Topology, modes: Modes, traffic: Sequence[Traffic], quickest: Quickest) -> Steps:
    """`quickest` must take frames for fluid. Steps for which no frame has time are then left out."""
    stage = np.array([each.stage for each in topology.commodities])
    stages = 1 + max(
        stage[topology.made_from(c)].max() for c in {each.flows[0].commodity for each in traffic}
    )
    earliest, to_go = np.full((2, len(traffic), len(topology.nodes) * stages), 2 * NO_DEADLINE)
    found = []
    for k, each in enumerate(traffic):
        ages = quickest.earliest(each.flows[0].commodity, {flow.source for flow in each.flows})
        for c in ages:
            for table, at in (earliest, ages[c]), (to_go, quickest.to_go[c]):
                table[k, np.array([*at], int) * stages + stage[c]] = [*at.values()]
        mode, place = np.nonzero(modes.allowed[:, [*ages]])
        found.append([np.full(len(mode), k), mode, np.array([*ages])[place]])
    latest = np.array([[each.deadline] for each in traffic]) - to_go
    owner, mode, commodity = np.hstack(found)
    queue, slots = modes.node[mode] * stages + stage[commodity], _slots_of(topology, modes)[mode]
    made = stage[modes.becomes[modes.processes[mode], commodity], np.newaxis]
    reaches = np.einsum("mjp,mp->mj", modes.holds, modes.widths) > 0
    targets = np.where(reaches[mode], modes.receivers[mode] * stages + made, -1)
    for k, each in enumerate(traffic):
        if each.is_timed and each.flows[0].frames:
            own = np.flatnonzero(owner == k)
            targets[own] = np.where(
                _suit_frames(topology, modes, each, mode[own], commodity[own]), targets[own], -1
            )
    last = np.where(targets >= 0, latest[owner[:, np.newaxis], targets], -1).max(axis=1) - slots
    useful = np.flatnonzero(last >= earliest[owner, queue])
    useful = useful[np.lexsort((queue[useful], owner[useful]))]
    size = modes.size[modes.processes[mode], commodity]
    columns = (each[useful] for each in (owner, queue, mode, slots, size, last, targets))
    return Steps._make((earliest, latest, to_go == 0, *columns, int(stages)))


def _suit_frames(topology: Topology, modes: Modes, traffic: Traffic, mode: Array, commodity: Array) -> Array:
    """[step, j]: whether the smallest frame could take it and be on time, at its resource's top rate."""
    quickest, first = Quickest(topology, traffic.flows), traffic.flows[0].commodity
    ages, to_go = np.full((2, len(topology.commodities), len(topology.nodes)), np.inf)
    for c, own in quickest.earliest(first, {flow.source for flow in traffic.flows}).items():
        ages[c, [*own]], to_go[c, [*quickest.to_go[c]]] = [*own.values()], [*quickest.to_go[c].values()]
    top, processes = np.zeros(modes.resource.max(initial=0) + 1), modes.processes[mode]
    np.maximum.at(top, modes.resource, modes.widths.sum(axis=1))
    rates = top[modes.resource[mode]] * modes.size[0, commodity] / modes.size[processes, commodity]
    slots = (
        np.array([*map(quickest.slots_at, commodity.tolist(), rates.tolist())])
        + _slots_of(topology, modes)[mode]
        - 1
    )
    onward = to_go[modes.becomes[processes, commodity][:, np.newaxis], modes.receivers[mode]]
    in_time: Array = (ages[commodity, modes.node[mode]] + slots)[:, np.newaxis] + onward <= traffic.deadline
    return in_time


def _slots_of(topology: Topology, modes: Modes) -> Array:
    wires = by_node(topology, topology.wires)[0]
    places = zip(modes.node.tolist(), modes.place.tolist(), strict=True)
    return np.array(
        [1 + (wires[n][place - WIRE].latency if place >= WIRE else 0) for n, place in places], int
    )
