"""Windows of time, each with the arrivals and the links that a run could meet in it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.links.mean_laws import survey
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Flow, Link, Topology

_MANY_PASSES = 2**20


def varies(link: Link) -> bool:
    """Whether its law is not the same in every slot."""
    return bool(link.changes or link.has_memory or link.timetable)


def at_their_best(topology: Topology) -> list[Link]:
    """Each link with a steady law that it betters in no slot."""
    nearest = LinkChanges(topology).by_place.at_best() if topology.mobility else None
    found = []
    for index, link in enumerate(topology.links):
        laws = [*link.laws, *link.steady_laws, *(link.trace.laws if link.trace else ())]
        if nearest is not None:
            laws += nearest[index, :, : len(link.decode)].tolist()
        best = (max(each) if mean else 0 for mean, *each in zip(link.decode, *laws, strict=True))
        found.append(Link(link.sender, link.receiver, link.rates, tuple(best), None))
    return found


def with_best_laws(topology: Topology) -> Topology:
    """For the links whose laws change with time. Those with memory alone keep it."""
    pairs = zip(topology.links, at_their_best(topology), strict=True)
    return replace(topology, links=tuple(best if link.changes else link for link, best in pairs))


class Windows(NamedTuple):
    """Axes: window w, and slot t. The arrivals of slot t first meet the laws of slot t."""

    arrivals: Array  # [w, t, flow]
    laws: Array  # [w, t, link, l]: the probability of a state above l. With one t, they hold in every slot.
    always_there: Array  # [w, link]


def steady_window(links: Sequence[Link], flows: Sequence[Flow]) -> Windows:
    """One slot's mean arrivals, on links that keep their laws."""
    laws = np.zeros((1, 1, len(links), max((len(link.decode) for link in links), default=1)))
    for index, link in enumerate(links):
        laws[0, 0, index, : len(link.decode)] = link.decode
    arrivals = np.array([[[flow.rate for flow in flows]]])
    return Windows(arrivals, laws / CERTAIN, np.ones((1, len(links)), bool))


def draw_windows(
    topology: Topology, flows: Sequence[Flow], run: SlotCount, count: int, length: int, bursts: bool
) -> Windows:
    """Data arrives in `length` slots of each: at its mean rate, unless it has `bursts`.

    They start in equal parts of the stretch over which links change, in order, and are otherwise independent.
    """
    random, steady = np.random.default_rng(0), steady_window(topology.links, flows)
    arrivals = np.broadcast_to(steady.arrivals, (count, length, len(flows))).copy()
    clock = np.random.default_rng(1).integers(
        2**30, size=(count, 1)
    )  # one for all, as periodic flows keep step
    for index, flow in enumerate(flows if bursts else ()):
        arrivals[..., index] = _arrivals(random, flow, clock, length)
    if not any(map(varies, topology.links)):
        return Windows(arrivals, *(each.repeat(count, axis=0) for each in steady[1:]))
    span = length + max(flow.deadline or 0 for flow in flows)
    changes = LinkChanges(topology) if any(link.changes for link in topology.links) else None
    stretch, repeats = max((each.trace.period for each in topology.links if each.trace), default=1), True
    if changes:
        stretch, repeats = changes.stretch(run)
        if topology.mobility and (covered := survey(topology, run).covered) < stretch:
            stretch, repeats = covered, False
    before = 0 if repeats else length - 1  # so that the ends of the stretch count as much as its middle
    starts = ((np.arange(count) + random.random(count)) * (stretch + before) / count).astype(int) - before
    slots = starts[:, np.newaxis] + np.arange(span)
    if not repeats:
        arrivals[(slots[:, :length] < 0) | (slots[:, :length] >= stretch)] = 0
    slots = np.maximum(slots + 1, 0)
    in_a_later_pass = slots + repeats * stretch * random.integers(_MANY_PASSES, size=(count, 1))
    number = _law_numbers(random, topology, count, span)
    laws, always_there = _laws(topology, changes, slots, number)
    for index, link in enumerate(topology.links):
        own = laws[:, :, index, : len(link.decode)]
        is_there = own.any(axis=2, keepdims=True) if link.changes else True
        if link.transition:
            own[:] = is_there * CERTAIN * (number[:, :, index, np.newaxis] > 1 + np.arange(len(link.decode)))
        elif table := link.timetable:
            change = np.searchsorted(table.slots, in_a_later_pass % table.period, "right") - 1
            own[:] = is_there * np.array(table.laws)[change]
    return Windows(arrivals, laws / CERTAIN, always_there)


def _arrivals(random: np.random.Generator, flow: Flow, clock: Array, length: int) -> Array | float:
    """[window, slot]. Each window starts at its slot of the `clock`."""
    law, frames, count = flow.arrivals, flow.frames, len(clock)
    if law.kind == "poisson":
        return random.poisson(flow.count_rate, (count, length)) * (frames.mean if frames else 1)
    is_on = np.ones((count, length), int)
    if law.kind == "onoff":
        is_on = _chain(random, [law.starts_on], [[law.turns_on], [CERTAIN - law.turns_off]], count, length)
        clock = random.integers(2**30, size=(count, 1)) if frames else clock
    if not frames:
        return np.asarray(is_on * flow.rate * CERTAIN / law.starts_on) if law.kind == "onoff" else flow.rate
    ticks = np.pad(is_on, ((0, 0), (1, 0))).cumsum(axis=1)
    passes, time = np.divmod(clock + ticks - 1e-5 - frames.start, frames.period)
    so_far = np.cumsum([0, *frames.sizes]) / QUANTA_PER_UNIT
    in_pass = so_far[np.searchsorted(frames.times, time, "right")]
    return np.asarray(np.diff((passes - passes[:, :1]) * so_far[-1] + in_pass))


def _chain(
    random: np.random.Generator,
    first: Sequence[int],
    onward: Sequence[Sequence[int]],
    count: int,
    length: int,
) -> Array:
    """[window, slot]: the states of a Markov chain. Its laws are the chances of a state above each."""
    strata = random.permuted(np.tile(np.arange(count), (length, 1)), axis=1)  # a Latin hypercube
    draws = (strata + random.random(strata.shape))[..., np.newaxis] * (CERTAIN / count)
    laws = np.array([*onward, first])
    states = np.full((length + 1, count), -1)
    for t in range(length):
        states[t + 1] = (draws[t] < laws[states[t]]).sum(axis=1)
    return states[1:].T


def _law_numbers(random: np.random.Generator, topology: Topology, count: int, span: int) -> Array:
    """[window, slot, link]: 1 + the state of its condition, or of a Markov link itself. Otherwise 0."""
    number = np.zeros((count, span, len(topology.links)), np.int8)
    shared = [_chain(random, each.stationary, each.transition, count, span) for each in topology.conditions]
    for index, link in enumerate(topology.links):
        if link.transition:
            stationary, *onward = link.steady_laws or link.laws
            number[..., index] = 1 + _chain(random, stationary, onward, count, span)
        elif link.condition is not None:
            number[..., index] = 1 + shared[link.condition]
    return number


def _laws(
    topology: Topology, changes: LinkChanges | None, slots: Array, number: Array
) -> tuple[Array, Array]:
    """In chances. A Markov link or a traced one has its mean law, where it exists."""
    links, given = topology.links, changes or LinkChanges(topology)
    laws = np.zeros((*number.shape, given.by_place.shape[1]))
    always_there = np.ones((len(slots), len(links)), bool)
    number = number * np.array([link.condition is not None for link in links])
    for w, own in enumerate(slots):
        t = 0
        while t < len(own):
            present, following = given.at(int(own[t])), changes and changes.next_change(int(own[t]))
            end = int(own.searchsorted(following)) if following else len(own)
            rows = np.arange(len(present.links))
            laws[w, t:end][:, present.links] = present.laws[rows, number[w, t:end][:, present.links]]
            always_there[w] &= np.bincount(present.links, minlength=len(links)) > 0
            t = end
    return laws, always_there
