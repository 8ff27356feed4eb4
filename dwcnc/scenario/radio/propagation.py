"""The gains between nodes. During a run they come from arithmetic and stored tables alone."""

from collections.abc import Mapping, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from dwcnc.scenario.chances import layout_draw, tail_chances
from dwcnc.scenario.physics import GAIN_SLACK_DB, POWER_LAW, Physics, Propagation, distances
from dwcnc.scenario.portable import LN_10, Floats, exp10, log10
from dwcnc.scenario.topology import CERTAIN, Node, Topology

STEPS_PER_DB, LOWEST_DB, HIGHEST_DB = 20, -70, 20
MARGINS_DB = np.arange(LOWEST_DB * STEPS_PER_DB, HIGHEST_DB * STEPS_PER_DB + 1) / STEPS_PER_DB
_QUANTILES = 4096


def positions_of(nodes: Sequence[Node]) -> Floats:
    """[node][3], with z = 0 on a plane. NaN for a node without a position, which is in range of no other."""
    return np.array([(*node.position, 0.0)[:3] if node.position else (np.nan,) * 3 for node in nodes])


def boxes_of(nodes: Sequence[Node]) -> Floats:
    """[node][lowest, highest][3]: what each never leaves."""
    places = zip(nodes, positions_of(nodes), strict=True)
    return np.array([node.motion.box if node.motion else (place, place) for node, place in places])


def mean_gain_db(physics: Physics, one: Floats, other: Floats) -> Floats:
    """Between positions [..., 3], before shadowing. The same bits on every machine."""
    heights = one[..., 2], other[..., 2]
    return physics.path_loss.gain_db(distances(one, other), np.maximum(*heights), np.minimum(*heights))


def shadowing_db(physics: Physics, layout_seed: int, pairs: Sequence[tuple[str, str]]) -> Floats:
    """What each pair of ids adds to its mean gain, both ways. The same bits on every machine."""
    if not physics.shadowing:
        return np.zeros(len(pairs))
    points = {ends: _point_in_disc(layout_seed, ends) for ends in {tuple(sorted(pair)) for pair in pairs}}
    x, square = np.array([points[tuple(sorted(pair))] for pair in pairs]).reshape(-1, 2).T
    return np.asarray(physics.shadowing * x * np.sqrt(-2 * LN_10 * log10(square) / square))


def _point_in_disc(layout_seed: int, ends: tuple[str, ...]) -> tuple[float, float]:
    """For Marsaglia's polar method: one coordinate, and the squared radius."""
    points = (
        [2 * layout_draw(layout_seed, "shadowing", *ends, attempt, axis) - 1 for axis in (0, 1)]
        for attempt in count()
    )
    return next((x, x * x + y * y) for x, y in points if x * x + y * y < 1)


def link_gains_db(
    physics: Physics, nodes: Sequence[Node], layout_seed: int, pairs: Sequence[tuple[int, int]]
) -> Floats:
    """The mean gains of links between nodes that stand still, with shadowing."""
    ends = positions_of(nodes)[np.array(pairs, dtype=np.intp).reshape(-1, 2)]
    if physics.path_loss.model == POWER_LAW and not physics.shadowing and physics.design_distance is None:
        # Released digests rest on NumPy's rounding here, and on there being no least distance.
        gains = -10 * physics.path_loss.exponent * np.log10(np.hypot.reduce(ends[:, 0] - ends[:, 1], axis=1))
        return np.asarray(gains)
    ids = [(nodes[sender].id, nodes[receiver].id) for sender, receiver in pairs]
    return mean_gain_db(physics, ends[:, 0], ends[:, 1]) + shadowing_db(physics, layout_seed, ids)


def fading_profiles(profiles: Mapping[str, Physics]) -> list[str]:
    return sorted(name for name, physics in profiles.items() if physics.fading)


def resolve_propagation(profiles: Mapping[str, Physics], layout_seed: int) -> Propagation:
    names = fading_profiles(profiles)
    fadings = (fading for name in names if (fading := profiles[name].fading))
    tails = tuple(tuple(tail_chances(fading.tail(MARGINS_DB)).tolist()) for fading in fadings)
    return Propagation(tuple(names), tuple(profiles[name] for name in names), tails, layout_seed)


class TabledTail:
    """`Fading.tail` in chances, by straight lines through the stored table. No fading stays an exact step."""

    def __init__(self, propagation: Propagation, profile: int) -> None:
        fading = propagation.profiles[profile].fading
        self._is_step = not fading or fading.law == "none"
        self._chances = np.array(propagation.tails[profile], float)
        self._slopes = np.append(np.diff(self._chances), 0)

    def __call__(self, margins_db: Floats) -> NDArray[np.int64]:
        if self._is_step:
            return (margins_db <= GAIN_SLACK_DB) * np.int64(CERTAIN)
        steps = (margins_db.clip(LOWEST_DB, HIGHEST_DB) - LOWEST_DB) * STEPS_PER_DB
        below = steps.astype(np.int64)
        chances = self._chances.take(below) + (steps - below) * self._slopes.take(below)
        return np.asarray(np.rint(chances), dtype=np.int64)


def gain_quantiles(propagation: Propagation, profile: int) -> Floats:
    """The gain over its mean that is reached with each of evenly spaced probabilities, from 0 to 1."""
    fading = propagation.profiles[profile].fading
    if not fading or fading.law == "none":
        return np.ones(_QUANTILES + 1)
    rising, ratios = np.array(propagation.tails[profile][::-1], float), exp10(MARGINS_DB[::-1] / 10)
    wanted = np.clip(np.arange(_QUANTILES + 1), 1 / 8, _QUANTILES - 1 / 8) * (CERTAIN / _QUANTILES)
    high = np.searchsorted(rising, wanted).clip(1, len(rising) - 1)
    share = ((wanted - rising[high - 1]) / np.maximum(rising[high] - rising[high - 1], 1)).clip(0, 1)
    return np.asarray(ratios[high - 1] + share * (ratios[high] - ratios[high - 1]))


class Paths:
    """From every node to every other, linked or not. Without a link, the sender's first link has the say."""

    def __init__(self, topology: Topology) -> None:
        assert topology.propagation
        self._physics, ids = topology.propagation.profiles, [node.id for node in topology.nodes]
        self.profiles = np.full((len(ids), len(ids)), -1)
        """[sender, receiver]. -1 if the sender has no link."""
        for link in reversed(topology.links):
            self.profiles[link.sender] = link.profile
        for link in topology.links:
            self.profiles[link.sender, link.receiver] = link.profile
        np.fill_diagonal(self.profiles, -1)
        self._shadowing = np.zeros(self.profiles.shape)
        for index, physics in enumerate(self._physics):
            if physics.shadowing:
                pairs = [
                    (ids[one], ids[other]) for one, other in np.argwhere(self.profiles == index).tolist()
                ]
                seed = topology.propagation.layout_seed
                self._shadowing[self.profiles == index] = shadowing_db(physics, seed, pairs)

    def gains(self, positions: Floats) -> Floats:
        """Mean gains, as ratios, between positions [node, 3]. A node at NaN reaches nobody."""
        gains, placed = np.zeros(self.profiles.shape), ~np.isnan(positions[:, 0])
        for index, physics in enumerate(self._physics):
            ends = np.nonzero((self.profiles == index) & placed & placed[:, None])
            gains_db = mean_gain_db(physics, positions[ends[0]], positions[ends[1]]) + self._shadowing[ends]
            gains[ends] = exp10(gains_db / 10)
        return gains
