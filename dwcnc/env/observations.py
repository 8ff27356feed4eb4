"""What an agent sees: its node's view, as numbers from 0 to 1.

An environment runs `observe` compiled, and a deployed agent as plain Python. Both give the same bits.
"""

import math
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from dwcnc.jit.arrays import Array, Arrays, Lengths, array, declarations
from dwcnc.jit.compiled import compiled, compiled_as, inlined
from dwcnc.policies.interface import mean_rate
from dwcnc.policies.view import View

_LONG_LATENCY = 10.0
_LONG_CHARGE = 100.0  # in slots of the node's dearest level


class Observation(NamedTuple):
    """Names and axes are those of a `View`. What a node lacks is 0, as is all of a node that is down."""

    up: Array = array("1")
    backlog: Array = array("c")
    can_process: Array = array("c")
    leaves_here: Array = array("c")
    ops: Array = array("k")
    processing_cost: Array = array("k")
    transmission_cost: Array = array("k")
    usable: Array = array("j")
    neighbors: Array = array("j")  # rises with the receiver's `node`, since links may change places
    mean_rate: Array = array("k j")
    neighbor_backlog: Array = array("j c")  # 1 where the receiver is full
    wire_usable: Array = array("w")
    wire_rate: Array = array("w")
    wire_cost: Array = array("w")
    wire_latency: Array = array("w")
    wire_backlog: Array = array("w c")
    room: Array = array("1")
    charge: Array = array("1")
    energy_price: Array = array("1")
    expiring: Array = array("urgent_c")  # each unit over the slots that it has left


@compiled
def observe_all(views: list[View], awake: Array, seen: list[Observation], values: Array) -> None:
    values.fill(0)
    for n in range(len(awake)):
        if awake[n]:
            observe(views[n], seen[n])


@inlined
def observe(view: View, seen: Observation) -> None:
    """Into zeros."""
    scale, dearest = _scales(view)
    seen.up[0], seen.room[0] = 1, _squashed(view.room, scale)
    seen.charge[0] = _squashed(view.charge, _LONG_CHARGE * dearest)
    seen.energy_price[0] = _squashed(view.energy_price, max(view.v, 1.0))
    _squash(view.backlog, scale, seen.backlog)
    for c in range(len(view.backlog)):
        seen.can_process[c], seen.leaves_here[c] = view.can_process[c], view.leaves_here[c]
    _squash(view.ops, scale, seen.ops)
    _squash(view.processing_cost, dearest, seen.processing_cost)
    _squash(view.transmission_cost, dearest, seen.transmission_cost)
    for j in range(len(view.usable)):
        if view.usable[j]:
            seen.usable[j], seen.neighbors[j] = 1, _squashed(1 + view.neighbors[j], len(seen.usable))
            _squash(view.heard.backlog[j], scale, seen.neighbor_backlog[j])
            for k in range(len(view.transmission_cost)):
                seen.mean_rate[k, j] = _squashed(mean_rate(view, k, j), scale)
    _squash(view.wire_rate, scale, seen.wire_rate)
    _squash(view.wire_cost, dearest, seen.wire_cost)
    for w in range(len(view.wire_usable)):
        seen.wire_latency[w] = _squashed(view.wire_latency[w], _LONG_LATENCY)
        if view.wire_usable[w]:
            seen.wire_usable[w] = 1
            _squash(view.heard.backlog[len(view.usable) + w], scale, seen.wire_backlog[w])
    for c in range(len(seen.expiring)):
        urgency = 0.0
        for t in range(view.expiring.shape[1]):
            urgency += view.expiring[c, t] / (1 + t)
        seen.expiring[c] = _squashed(urgency, scale)


@inlined
def _scales(view: View) -> tuple[float, float]:
    """The node's own, of amounts and of costs. They stay the same throughout a run.

    A resource of rate R and cost w first pays at a backlog of V w / R. The scale of amounts is that plus R,
    at the first level, and the least over the node's resources.
    """
    scale = dearest = 0.0
    if len(view.ops):
        hardest = 0.0
        for complexity in view.complexity:
            hardest = max(hardest, complexity)
        scale = _least_scale(scale, view.ops[0] / (hardest or 1.0), view.v * view.processing_cost[0])
    if len(view.transmission_cost):
        scale = _least_scale(scale, view.nominal_piece_ends[0, -1], view.v * view.transmission_cost[0])
    for w in range(len(view.wire_rate)):
        scale = _least_scale(scale, view.wire_rate[w], view.v * view.wire_cost[w])
    for costs in view.costs:
        for cost in costs:
            dearest = max(dearest, cost)
    return scale or 1.0, dearest or 1.0


@inlined
def _least_scale(so_far: float, rate: float, price: float) -> float:
    if rate <= 0:
        return so_far
    return min(so_far, rate + price / rate) if so_far else rate + price / rate


@inlined
def _squashed(amount: Any, scale: float) -> Any:
    """x / (x + scale), in a form that takes infinity to 1."""
    return 1 - scale / (amount + scale)


def _squash_in_place(amounts: Array, scale: float, into: Array) -> None:
    for index in range(len(amounts)):
        into[index] = _squashed(amounts[index], scale)


@compiled_as(_squash_in_place)  # compiled code allocates nothing
def _squash(amounts: Array, scale: float, into: Array) -> None:
    into[: len(amounts)] = _squashed(amounts, scale)


def vector_axes(view: View) -> Lengths:
    """The most that any node of the network ever needs. A node on its own knows them too."""
    commodities, links = len(view.backlog), int(view.most[0].links)
    axes = {"c": commodities, "k": view.costs.shape[1], "j": links, "w": int(view.most[0].wires)}
    return axes | {
        "0+c": 1 + commodities,
        "0+j": 1 + links,
        "urgent_c": commodities * bool(view.expiring.size),
    }


def flattened(vector: Array, masks: Array, node: int, nodes: int) -> Array:
    """A node's whole observation as one vector, for the libraries that take no nested space."""
    return np.concatenate([vector, masks, np.arange(nodes) == node], dtype=np.float32)


class Vectors(Generic[Arrays]):
    """Named arrays that lie end to end in one vector, of the same length at each of so many nodes."""

    def __init__(self, kind: type[Arrays], axes: Lengths, nodes: int, dtype: DTypeLike) -> None:
        self.layout: dict[str, Array] = {}
        """Each array's indices in a vector, in that array's shape."""
        spans, end = [], 0
        for name, each in declarations(kind).items():
            start, end = end, end + math.prod(each.shape(axes))
            self.layout[name] = np.arange(start, end).reshape(each.shape(axes))
            spans.append((slice(start, end), each.shape(axes)))
        self.values: Array = np.zeros((nodes, end), dtype)
        self.named = [kind(*(row[span].reshape(shape) for span, shape in spans)) for row in self.values]
