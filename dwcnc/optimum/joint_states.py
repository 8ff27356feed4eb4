"""What a sender can expect of its links when it decides, given their states in the last slot."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from dwcnc.scenario.topology import CERTAIN, Link, Topology, links_by_node

MOST_JOINT_STATES = 64
"""At one sender, for an exact answer: six Markov links of two states, or three of four."""

_JOINT_STATES_PAST_THAT = 16
"""The answer is not exact anyway, and the solver's time grows faster than this number."""

Law = tuple[int, ...]
"""[l]: the chances of a state above l."""

Knowledge = Literal["none", "achievable", "optimistic"]
"""What senders use of the last slot. With `none`, every link has its stationary law. The other two differ
only at a sender past `MOST_JOINT_STATES`: its other links are ignored, or always at their most promising."""


class JointState(NamedTuple):
    """One joint state of a sender's links in the last slot: the paper's s."""

    probability: float
    laws: tuple[Law, ...]
    """Of each link's state in this slot."""


def joint_states_of(links: Sequence[Link], knowledge: Knowledge) -> list[JointState]:
    """For the outgoing links of one sender."""
    followed = set() if knowledge == "none" else _followed(links)
    choices = []
    for j, link in enumerate(links):
        laws = _next_laws(link)
        if j in followed:
            choices.append(list(laws.items()))
        else:
            choices.append([(_best_law(link) if knowledge == "optimistic" else link.decode, 1.0)])
    return [
        JointState(math.prod(probability for _, probability in joint), tuple(law for law, _ in joint))
        for joint in itertools.product(*choices)
    ]


def count_joint_states(links: Sequence[Link]) -> int:
    """How many an exact answer needs for one sender."""
    return math.prod(len(_next_laws(link)) for link in links)


def crowded_senders(topology: Topology) -> list[int]:
    """The nodes that keep the answer from being exact."""
    return [
        n
        for n, links in enumerate(links_by_node(topology)[0])
        if count_joint_states(links) > MOST_JOINT_STATES
    ]


def _next_laws(link: Link) -> dict[Law, float]:
    """The distinct laws that the last state can leave, and the share of slots with each."""
    if link.transition is None:
        return {link.decode: 1.0}
    laws: dict[Law, float] = defaultdict(float)
    states = itertools.pairwise((CERTAIN, *link.decode, 0))
    for law, (at_least, above) in zip(link.transition, states, strict=True):
        if at_least > above:
            laws[law] += (at_least - above) / CERTAIN
    return laws


def _best_law(link: Link) -> Law:
    return tuple(map(max, zip(*_next_laws(link), strict=True)))


def _followed(links: Sequence[Link]) -> set[int]:
    """As many links as fit, starting with those whose last state says most about their rate."""

    def spread(j: int) -> float:
        link = links[j]
        return float(np.diff(link.rates[-1]) @ np.subtract(_best_law(link), link.decode))

    most = MOST_JOINT_STATES if count_joint_states(links) <= MOST_JOINT_STATES else _JOINT_STATES_PAST_THAT
    followed, count = set(), 1
    for j in sorted(range(len(links)), key=spread, reverse=True):
        if count * len(_next_laws(links[j])) <= most:
            followed.add(j)
            count *= len(_next_laws(links[j]))
    return followed
