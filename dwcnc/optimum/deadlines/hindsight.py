"""The most that can be on time in a window whose arrivals and links are known ahead, but for their fading.

Give each piece of each resource a price in each slot. Every unit then finds its best way alone, by dynamic
programming over its age. What the units gain, plus what the resources can earn, is an upper bound at any
prices. Good prices come from Sinkhorn's rule: units choose softly, at a falling temperature, and each price
moves by the logarithm of its use over its capacity.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.pieces import first_to_hold, piece_ends
from dwcnc.optimum.commodities import commodities_of
from dwcnc.optimum.deadlines.cliques import cliques_of, time_on_air
from dwcnc.optimum.deadlines.draws import Windows, at_their_best
from dwcnc.optimum.deadlines.steps import Steps, steps_of, traffic_of
from dwcnc.optimum.resources import list_resources
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.topology import PROCESSOR, RADIO, Flow, Resource, Topology, links_by_node

ROUNDS = 80
_HOT, _COLD, _MOMENTUM = 0.25, 0.001, 0.8
"""These only decide how tight the bound is: on small networks, within half a point of the best prices."""
_TRIES = 4
"""If prices lower none of the first so many windows that need any, the others go without."""
_NEGLIGIBLE = 1e-7


class Found(NamedTuple):
    """In source units, over all slots of each window w."""

    on_time: Array  # [w]: the bound
    by_flow: Array  # [w, flow]: on time if nothing were full
    of_modes: Array  # [mode]: what it earns in all windows
    of_air: Array  # [mode]: likewise, for its time on the air


class _Network(NamedTuple):
    """Axes: mode m, receiver j, piece p, traffic k and flow f."""

    widths: Array  # [m, p]
    deadline: Array  # [k]
    first_step: Array  # [k + 1]
    first_flow: Array  # [k + 1]
    flow: Array  # [f]: its column of the arrivals
    source: Array  # [f]: its queue


class _Window(NamedTuple):
    """Axes: slot t, and clique c. An axis t of length 1 holds in every slot."""

    arrivals: Array  # [t, flow]
    holds: Array  # [t, m, j, p]
    price: Array  # [t, m, p]: of a unit of its width
    air_price: Array  # [t, m, j]: of a unit that this receiver keeps
    used: Array  # [2, t, m, p]: the sums of amount x size, and of amount x size^2
    carried: Array  # [2, t, m, j]: likewise
    gained: Array  # [flow]


class _Rows(NamedTuple):
    """Things that can be full in a slot."""

    price: Array  # [t, row]
    moves: Array  # [t, row]: the last of its price
    capacity: Array  # [row]


class _Scratch(NamedTuple):
    worth: Array  # [age, queue]
    amount: Array  # [age, queue]
    chance: Array  # [age, step, p]
    order: Array  # [j]: receivers, from the best
    gains: Array  # [j]: of each over staying


class Hindsight:
    """For some flows that have deadlines. Each resource has one level, which is as fast as any of its own."""

    def __init__(self, topology: Topology, flows: Sequence[Flow], quickest: Quickest) -> None:
        self._topology, self.fastest = topology, _fastest(topology)
        self.modes = modes = list_resources(self.fastest, commodities_of(topology), "none", None)[1]
        traffic = traffic_of(flows, by_flow=False)
        self._steps = steps = steps_of(self.fastest, modes, traffic, quickest)
        columns, own = {flow: f for f, flow in enumerate(flows)}, [f for each in traffic for f in each.flows]
        self._network = _Network(
            modes.widths,
            np.array([each.deadline for each in traffic]),
            np.searchsorted(steps.traffic, np.arange(len(traffic) + 1)),
            np.cumsum([0, *(len(each.flows) for each in traffic)]),
            np.array([columns[flow] for flow in own]),
            np.array([flow.source * steps.stages for flow in own]),
        )
        self._link, self._needs = np.full(modes.receivers.shape, -1), np.zeros(modes.holds.shape, int)
        outgoing, first = links_by_node(self.fastest)[0], 0
        for m in np.flatnonzero(modes.place == RADIO).tolist():
            ends = piece_ends(links := outgoing[modes.node[m]], 0)[1:]
            self._link[m, : len(links)], first = first + np.arange(len(links)), first + len(links)
            self._needs[m, : len(links), : len(ends)] = [np.searchsorted(e.rates[0], ends) for e in links]
        receivers, pieces = (steps.targets >= 0).sum(axis=1), (modes.widths[steps.mode] > 0).sum(axis=1)
        choices = float((steps.last - steps.first + 1.0) @ ((receivers + 3) * pieces))
        self.work = choices + float(self._network.deadline.sum()) * steps.done.shape[1] + modes.holds.size
        """Of one round, for each slot with arrivals, in operations of a few nanoseconds."""

    def solve(self, windows: Windows, rounds: int) -> Found:
        """With no `rounds`, no resource is ever full."""
        modes, steps, (count, length, flows) = self.modes, self._steps, windows.arrivals.shape
        ages = int(self._network.deadline.max()) + 1
        found = Found(np.zeros(count), np.zeros((count, flows)), *np.zeros((2, len(modes.node))))
        most_steps, receivers = np.diff(self._network.first_step).max(), modes.receivers.shape[1]
        scratch = _Scratch(
            np.zeros((ages, steps.done.shape[1])),
            np.zeros((ages, steps.done.shape[1])),
            np.zeros((ages, most_steps, modes.widths.shape[1])),
            np.zeros(receivers, np.int64),
            np.zeros(receivers),
        )
        cliques, in_vain = dict[bytes, Array](), 0
        for w, (arrivals, laws, there) in enumerate(zip(*windows, strict=True)):
            slots = length + ages - 1 if rounds else 1
            price, air_price = (
                np.zeros((slots, *modes.widths.shape)),
                np.zeros((slots, *modes.receivers.shape)),
            )
            used, carried = (np.zeros((2, *each.shape)) for each in (price, air_price))
            window = _Window(arrivals, self._holds(laws), price, air_price, used, carried, found.by_flow[w])
            found.on_time[w] = _follow(steps, self._network, window, scratch, 0.0)
            if (
                rounds
                and found.on_time[w]
                and (in_vain < _TRIES or found.of_modes.any() or found.of_air.any())
            ):
                if there.tobytes() not in cliques:
                    links = (link for link, stays in zip(self._topology.links, there, strict=True) if stays)
                    cliques[there.tobytes()] = cliques_of(self.fastest, modes, steps, links)
                window = window._replace(gained=np.zeros(flows))
                bound, of_modes, of_air = self._priced(window, scratch, cliques[there.tobytes()], rounds)
                in_vain += bound > found.on_time[w]
                if bound < found.on_time[w]:
                    found.on_time[w] = bound
                    found.of_modes[:] += of_modes
                    found.of_air[:] += of_air
        return found

    def _holds(self, laws: Array) -> Array:
        by_state = np.pad(laws, ((0, 0), (0, 1), (1, 1)))  # a spare link, and a state that none reaches
        on_air = by_state[:, self._link[..., np.newaxis], self._needs]
        return np.ascontiguousarray(np.where(self._link[..., np.newaxis] >= 0, on_air, self.modes.holds))

    def _priced(
        self, window: _Window, scratch: _Scratch, cliques: Array, rounds: int
    ) -> tuple[float, Array, Array]:
        """The bound at the last prices, and what each mode and its air earn there."""
        follow = partial(_follow, self._steps, self._network, window, scratch)
        slots, widths, members = len(window.price), self.modes.widths, 1.0 * cliques
        time = time_on_air(cliques, widths, window.holds)
        pieces = _Rows(window.price.reshape(slots, -1), np.zeros((slots, widths.size)), widths.ravel())
        air = _Rows(np.zeros((slots, len(cliques))), np.zeros((slots, len(cliques))), np.ones(len(cliques)))
        used, on_air = window.used.reshape(2, slots, -1), np.zeros((2, slots, len(cliques)))
        for turn, temperature in enumerate([_COLD, *np.geomspace(_HOT, _COLD, rounds)]):
            follow(temperature)
            if len(cliques):
                carried = np.einsum("stmj,cmj->stcm", window.carried, members, optimize=True)
                on_air[:] = (carried * [time, time * time]).sum(axis=-1)
            if not (turn or (used[0] > pieces.capacity).any() or (on_air[0] > 1).any()):
                break  # nothing is ever full
            _move_prices(pieces, used, temperature)
            if len(cliques):
                _move_prices(air, on_air, temperature)
                by_mode = air.price[..., np.newaxis] * time
                window.air_price[:] = np.einsum("tcm,cmj->tmj", by_mode, members, optimize=True)
        of_modes = (window.price * widths).sum(axis=(0, 2))
        of_air = (window.air_price * window.carried[0]).sum(axis=(0, 2))
        return follow(0.0) + of_modes.sum() + air.price.sum(), of_modes, of_air


def _fastest(topology: Topology) -> Topology:
    def one_level(resource: Resource) -> Resource:
        ops = (max(resource.ops, default=0.0),) * bool(resource.ops and resource.kind == PROCESSOR)
        return replace(resource, costs=resource.costs[:1], ops=ops)

    nodes = (replace(node, resources=tuple(map(one_level, node.resources))) for node in topology.nodes)
    links = (
        replace(e, rates=(tuple(map(max, zip(*e.rates, strict=True))),)) for e in at_their_best(topology)
    )
    return replace(topology, nodes=tuple(nodes), links=tuple(links))


@compiled
def _move_prices(rows: _Rows, used: Array, temperature: float) -> None:
    """Sinkhorn's step, with momentum. It is scaled by the size of the units that use the row."""
    price, moves, capacity = rows
    for t in range(len(price)):
        for row in range(len(capacity)):
            use, old = used[0, t, row], price[t, row]
            if old > 0 or use > capacity[row]:
                move = -old / 2
                if use > 0:
                    excess = min(max(math.log(use / capacity[row]), -2.0), 2.0)
                    move = temperature * excess * use / used[1, t, row]
                price[t, row] = max(old + move + _MOMENTUM * moves[t, row], 0.0)
                moves[t, row] = price[t, row] - old


@compiled
def _follow(steps: Steps, network: _Network, window: _Window, scratch: _Scratch, temperature: float) -> float:
    """What all arrivals gain. At a temperature above 0, it also counts what they use."""
    window.used.fill(0.0)
    window.carried.fill(0.0)
    window.gained.fill(0.0)
    for t in range(len(window.arrivals)):
        for k in range(len(network.deadline)):
            flows, total = range(network.first_flow[k], network.first_flow[k + 1]), 0.0
            for f in flows:
                total += window.arrivals[t, network.flow[f]]
            if not total:
                continue
            _look_back(steps, network, window, scratch, k, t, temperature)
            if temperature:
                scratch.amount[: network.deadline[k] + 1].fill(0.0)
            for f in flows:
                arrived = window.arrivals[t, network.flow[f]]
                window.gained[network.flow[f]] += arrived * scratch.worth[0, network.source[f]]
                scratch.amount[0, network.source[f]] += arrived
            if temperature:
                _pass_on(steps, network, window, scratch, k, t, total * _NEGLIGIBLE)
    return float(window.gained.sum())


@inlined
def _look_back(
    steps: Steps, network: _Network, window: _Window, scratch: _Scratch, k: int, t: int, temperature: float
) -> None:
    """Bellman's equation for the cohort of slot t, from its deadline back. A unit that is done is worth 1."""
    worth, deadline, first = scratch.worth, network.deadline[k], network.first_step[k]
    for q in range(worth.shape[1]):
        worth[deadline, q] = steps.done[k, q]
    for age in range(deadline - 1, -1, -1):
        for q in range(worth.shape[1]):
            worth[age, q] = worth[age + 1, q]
        start = first
        while start < network.first_step[k + 1]:
            q, end = steps.queue[start], start + 1
            while end < network.first_step[k + 1] and steps.queue[end] == q:
                end += 1
            if steps.earliest[k, q] <= age <= steps.latest[k, q]:
                gains, best = scratch.chance[age, start - first : end - first], 0.0
                for i in range(start, end):
                    best = max(
                        best, _weigh(steps, network, window, scratch, i, age, t + age, gains[i - start])
                    )
                worth[age, q] += _soften(gains, best, temperature, 1 / deadline) if temperature else best
            start = end


@inlined
def _weigh(
    steps: Steps,
    network: _Network,
    window: _Window,
    scratch: _Scratch,
    i: int,
    age: int,
    t: int,
    gains: Array,
) -> float:
    """What each piece of a step `gains` over waiting, after its price. Returns the most."""
    m, count, best = steps.mode[i], _rank(steps, window, scratch, i, age, t), -math.inf
    holds = window.holds[min(t, len(window.holds) - 1), m]
    for p in range(len(gains)):
        gain, missed = 0.0, 1.0
        for place in range(count if network.widths[m, p] else 0):
            gets, missed = first_to_hold(scratch.gains[place], holds[scratch.order[place], p], missed)
            gain += gets
        gains[p] = (
            gain - steps.size[i] * window.price[min(t, len(window.price) - 1), m, p] if gain else -math.inf
        )
        best = max(best, gains[p])
    return best


@inlined
def _rank(steps: Steps, window: _Window, scratch: _Scratch, i: int, age: int, t: int) -> int:
    """List the receivers at which a unit is worth more than if it stays, from the best. Returns how many."""
    if age > steps.last[i]:
        return 0
    stays, count = scratch.worth[age + 1, steps.queue[i]], 0
    prices = window.air_price[min(t, len(window.air_price) - 1), steps.mode[i]]
    for j in range(len(prices)):
        if steps.targets[i, j] >= 0:
            gain = (
                scratch.worth[age + steps.slots[i], steps.targets[i, j]] - steps.size[i] * prices[j] - stays
            )
            if gain > 0:
                place, count = count, count + 1
                while place and scratch.gains[place - 1] < gain:
                    scratch.gains[place], scratch.order[place] = (
                        scratch.gains[place - 1],
                        scratch.order[place - 1],
                    )
                    place -= 1
                scratch.gains[place], scratch.order[place] = gain, j
    return count


@inlined
def _soften(gains: Array, best: float, temperature: float, prior: float) -> float:
    """Turn the gains into the chances of Gibbs's law, beside waiting. Returns their soft maximum.

    With a `prior` of one over the deadline, a unit that does not care acts about once in its life.
    """
    total = math.exp(-best / temperature)
    for row in gains:
        for p in range(len(row)):
            lag = (best - row[p]) / temperature
            row[p] = prior * math.exp(-lag) if lag < 20 else 0.0
            total += row[p]
    for row in gains:
        for p in range(len(row)):
            row[p] /= total
    return best + temperature * math.log(total)


@inlined
def _pass_on(
    steps: Steps, network: _Network, window: _Window, scratch: _Scratch, k: int, t: int, least: float
) -> None:
    """Move the cohort through its ages by those chances, and count what it uses."""
    amount, first = scratch.amount, network.first_step[k]
    for age in range(network.deadline[k]):
        for q in range(amount.shape[1]):
            amount[age + 1, q] += amount[age, q]
        for i in range(first, network.first_step[k + 1]):
            q, m, size = steps.queue[i], steps.mode[i], steps.size[i]
            if amount[age, q] < least or age > steps.last[i]:
                continue
            count, holds = (
                _rank(steps, window, scratch, i, age, t + age),
                window.holds[min(t + age, len(window.holds) - 1), m],
            )
            for p in range(network.widths.shape[1] if count else 0):
                sent, missed = amount[age, q] * scratch.chance[age, i - first, p], 1.0
                window.used[0, t + age, m, p] += sent * size
                window.used[1, t + age, m, p] += sent * size * size
                for j in scratch.order[: count if sent else 0]:
                    gets, missed = first_to_hold(sent, holds[j, p], missed)
                    amount[age + 1, q] -= gets
                    amount[age + steps.slots[i], steps.targets[i, j]] += gets
                    window.carried[0, t + age, m, j] += gets * size
                    window.carried[1, t + age, m, j] += gets * size * size
