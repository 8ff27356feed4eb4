"""Which links the movement of nodes can make, and what it takes to tell when they exist."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dwcnc.scenario import limits
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.links.in_range import RANGE_SLACK, range_key
from dwcnc.scenario.links.pairs import Pair
from dwcnc.scenario.portable import exp10
from dwcnc.scenario.radio.budget import Physics, boxes_of
from dwcnc.scenario.radio.fading import GAIN_SLACK_DB
from dwcnc.scenario.radio.path_loss import POWER_LAW, PathLoss, gaps
from dwcnc.scenario.schema import MobilitySettings, Radio, Scenario
from dwcnc.scenario.topology import Mobility, Node, Topology


def resolve_mobility(scenario: Scenario, nodes: Sequence[Node], profiles: Mapping[str, Physics]) -> Mobility:
    """Unless the period is stated, it is short enough that no node crosses a link's whole reach in one."""
    radio, period = scenario.radio, (scenario.mobility or MobilitySettings()).period
    least_db = None if radio.link_min_gain_db is None else radio.link_min_gain_db - GAIN_SLACK_DB
    reach, slot_seconds = _reach(radio, profiles), scenario.units.slot_seconds
    stride = slot_seconds * max(node.motion.top_speed for node in nodes if node.motion)
    if scenario.mobility is None and reach and stride * period > reach:
        period = max(1, int(reach / stride))
    return Mobility(period, slot_seconds, reach, least_db)


def period_was_corrected(scenario: Scenario, topology: Topology) -> bool:
    """Release 0.2.0 kept the default period however fast the nodes were."""
    mobility = topology.mobility
    return bool(mobility and not scenario.mobility and mobility.period != MobilitySettings().period)


def _reach(radio: Radio, profiles: Mapping[str, Physics]) -> float | None:
    if radio.link_min_gain_db is None:
        return radio.range and radio.range * RANGE_SLACK
    physics = profiles.get(radio.default_profile or "")
    path_loss = physics.path_loss if physics else PathLoss(POWER_LAW, radio.path_loss_exponent)
    lengths = exp10(np.arange(-1500, 6500) / 500)
    too_far = lengths[path_loss.best_gain_db(lengths) < radio.link_min_gain_db - 2 * GAIN_SLACK_DB]
    return float(too_far.min(initial=lengths[-1]))


def pairs_that_may_meet(radio: Radio, nodes: Sequence[Node], mobility: Mobility) -> list[Pair]:
    """Those in which an end moves, unless they keep to places or times that are too far apart."""
    if mobility.reach is None:
        return []
    boxes, moves = boxes_of(nodes), np.array([node.motion is not None for node in nodes])
    first, last = np.array([node.motion.presence if node.motion else (0, math.inf) for node in nodes]).T
    pairs: list[Pair] = []
    for sender, node in enumerate(nodes):
        if node.radio.costs:
            may_meet = (moves | moves[sender]) & (first <= last[sender]) & (first[sender] <= last)
            may_meet &= gaps(boxes[sender], boxes) <= mobility.reach
            pairs += ((sender, other) for other in np.flatnonzero(may_meet).tolist() if other != sender)
            if len(pairs) > limits.MAX_LINKS:
                cause = (
                    f"{moves.sum():,} moving nodes could make more than {limits.MAX_LINKS:,} directed links"
                )
                raise ScenarioError(range_key(radio), f"{cause}; move fewer, or keep them to separate areas")
    return pairs
