"""How long a stretch of a run must be to have met all that the scenario can bring.

A run cannot show this by itself: a link that stays good throughout looks like one that never fails.
"""

import math
from collections.abc import Iterator

import numpy as np

from dwcnc.optimum.joint_states import probabilities, relaxation_slots
from dwcnc.results.experiment import Experiment
from dwcnc.scenario.topology import CERTAIN, Topology

LEAST_SLOTS = 100
LEAST_CYCLES = 20
FEW_SAMPLES = 100
NEARLY_A_PASS = 0.95
RARE_STATE = 0.01
"""A link's state with a smaller share of the slots changes its capacity too little to wait for."""


def least_slots(experiment: Experiment) -> tuple[float, str | None]:
    """The slots, and what changes so slowly that it needs them, if anything does."""
    slots, what = max([(LEAST_SLOTS, None), *_needs(experiment)], key=lambda need: need[0])
    return round(slots, 6), what


def is_sparse(experiment: Experiment, slots: int) -> bool:
    """Whether too little arrives in the second half of so many slots to give a delay."""
    return 0 < sum(flow.count_rate for flow in experiment.topology.flows) * slots / 2 < 2 * FEW_SAMPLES


def links_repeat(topology: Topology) -> bool:
    """If not, the bound is for the run's own stretch, and says nothing of the long run."""
    if not any(link.changes for link in topology.links):
        return True
    from dwcnc.scenario.links.changing import LinkChanges

    return LinkChanges(topology).stretch(None)[1]


def end_of_routes(topology: Topology) -> int:
    """The slots after which every route that does not repeat has ended. 0 if there is none."""
    ends = [node.motion.settles for node in topology.nodes if node.motion]
    seconds = max(filter(math.isfinite, ends), default=0)
    return math.floor(round(seconds / topology.mobility.slot_seconds, 6)) if topology.mobility else 0


def _needs(experiment: Experiment) -> Iterator[tuple[float, str]]:
    topology = experiment.topology
    ids = [repr(node.id) for node in topology.nodes]
    for link in {(each.transition, id(each.trace)): each for each in topology.links}.values():
        name = f"the link from {ids[link.sender]} to {ids[link.receiver]}"
        if link.transition:
            yield LEAST_CYCLES * _cycle((link.steady_laws or link.laws)[0], link.transition), name
        elif link.trace and link.trace.slots[1:]:
            yield NEARLY_A_PASS * link.trace.period, f"the trace of {name}"
    for each in topology.conditions:
        yield LEAST_CYCLES * _cycle(each.stationary, each.transition), f"the condition {each.name!r}"
    if topology.mobility:
        yield from _movement(topology, topology.mobility.slot_seconds)
    for flow in topology.flows:
        if flow.frames and flow.rate and flow.arrivals.kind == "trace":
            slots = NEARLY_A_PASS * max(flow.frames.period, flow.frames.start)
            yield slots, f"the trace of arrivals at {ids[flow.source]}"
        elif flow.frames and flow.rate:
            yield LEAST_CYCLES / flow.count_rate, f"the flow of frames from {ids[flow.source]}"
        if (law := flow.arrivals).turns_on and law.turns_off:
            cycle = CERTAIN / law.turns_on + CERTAIN / law.turns_off
            yield (
                LEAST_CYCLES * cycle,
                f"the on/off flow from {ids[flow.source]} to {topology.name_of(flow.destinations)}",
            )


def _movement(topology: Topology, slot_seconds: float) -> Iterator[tuple[float, str]]:
    """Many round trips or random legs, or the whole of a route that ends."""
    from dwcnc.scenario.motion import Waypoint

    linked = {end for link in topology.links if link.changes for end in (link.sender, link.receiver)}
    for node in (topology.nodes[n] for n in sorted(linked)):
        if motion := node.motion:
            if isinstance(motion, Waypoint):
                seconds = LEAST_CYCLES * motion.brisk_leg
            else:
                seconds = (
                    LEAST_CYCLES * motion.seconds[-1] if motion.repeats else NEARLY_A_PASS * motion.settles
                )
            yield float(seconds / slot_seconds), f"the position of {node.id!r}"


def _cycle(stationary: tuple[int, ...], transition: tuple[tuple[int, ...], ...]) -> float:
    """The mean slots between visits to a state, or those in which the chain forgets its state, if more."""
    shares = probabilities(stationary)
    entries = shares * (1 - probabilities(transition).diagonal())
    visited = entries[(shares >= RARE_STATE) & (entries > 0)]
    # Four relaxation times are one cycle of a chain with two equally likely states.
    return float(np.max(1 / visited, initial=4 * relaxation_slots(transition))) if len(visited) else 0.0
