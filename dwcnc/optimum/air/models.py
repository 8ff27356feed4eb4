"""Models of one shared channel: an exact one where that is known, and else inner and outer approximations."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.air.cliques import Cliques
from dwcnc.optimum.air.conflicts import Conflicts, Rule
from dwcnc.optimum.air.schedules import Greedy, Schedules, SenderSets
from dwcnc.optimum.commodities import Demand
from dwcnc.optimum.constraints import Budget, Constraints, Row
from dwcnc.optimum.problem import AirModel, Problem
from dwcnc.optimum.resources import Hyperarc, Modes
from dwcnc.scenario.topology import Topology

RULES: dict[str, Rule] = {"collision": "collision", "exclusive": "exclusive", "sinr": "half-duplex"}
"""What holds for certain under each kind of interference."""

MOST_SENDERS = 12
"""For which every set of senders is weighed."""

_MOST_HYPERARCS = 400
"""The search slows down sharply with more. Under `collision`, twelve nodes leave far fewer."""

_MOST_SUBSETS = 4_000
"""Of senders' neighbours, for an outer model to tell them all apart."""

_HYPERARCS_PER_LINK = 2
"""Of several receivers, for the greedy scheduler."""


def exact_model(topology: Topology) -> AirModel | None:
    """One that allows just what the air allows, if one is known. Some radio link must carry data."""
    conflicts = _conflicts(topology)
    if conflicts.rule == "collision":
        return _by_sender_sets(
            conflicts, math.inf if len(topology.nodes) <= MOST_SENDERS else _MOST_HYPERARCS
        )
    if conflicts.rule == "exclusive" and conflicts.has_only_single_links():
        return _by_links(conflicts)
    return None


def outer_models(topology: Topology) -> list[AirModel]:
    """Each allows all that the air allows, and perhaps more."""
    conflicts = _conflicts(topology)
    if conflicts.rule == "half-duplex" and (sets := _by_sender_sets(conflicts, _MOST_HYPERARCS)):
        return [_by_links(conflicts), sets]
    if sum(2 ** len(links) for links in conflicts.outgoing if links) > _MOST_SUBSETS:
        return [_by_links(conflicts)]
    subsets = list(conflicts.every_hyperarc())
    rows = partial(Cliques, conflicts=conflicts, hyperarcs=subsets, by_link=False)
    return [_by_links(conflicts), AirModel(subsets, rows)]


def inner_model(topology: Topology, demand: Demand) -> AirModel:
    """It allows only what the air allows, and perhaps not all of it."""
    conflicts = _conflicts(topology)
    if conflicts.rule == "half-duplex":
        outgoing = enumerate(conflicts.outgoing)
        everyone = [Hyperarc(n, tuple(link.receiver for link in links)) for n, links in outgoing if links]
        return AirModel(everyone, _one_at_a_time)
    hyperarcs = [*conflicts.single_links(), *_promising(topology, demand, conflicts)]
    return AirModel(
        hyperarcs,
        partial(Schedules, scheduler=Greedy(conflicts, hyperarcs)),
        partial(Cliques, conflicts=conflicts, hyperarcs=hyperarcs, by_link=False),
    )


def _one_at_a_time(modes: Modes, times: Array, budgets: list[Budget]) -> Constraints:
    constraints, radios = Constraints(modes, times, budgets), np.flatnonzero(modes.hyperarc >= 0)
    constraints.add_rows([Row(radios, np.ones(len(radios)), 1)])
    return constraints


def _by_sender_sets(conflicts: Conflicts, most_hyperarcs: float) -> AirModel | None:
    if sum(map(bool, conflicts.outgoing)) > MOST_SENDERS:
        return None
    sets = SenderSets(conflicts)
    fits = len(sets.hyperarcs) <= most_hyperarcs
    return AirModel(sets.hyperarcs, partial(Schedules, scheduler=sets)) if fits else None


def _by_links(conflicts: Conflicts) -> AirModel:
    links = conflicts.single_links()
    return AirModel(links, partial(Cliques, conflicts=conflicts, hyperarcs=links, by_link=True))


def _conflicts(topology: Topology) -> Conflicts:
    return Conflicts(topology, RULES[topology.air.interference])


def _promising(topology: Topology, demand: Demand, conflicts: Conflicts) -> Iterator[Hyperarc]:
    """The receivers that get most on the quickest anypaths, in growing sets. The busiest come first."""
    problem = Problem(topology, demand, "none")
    modes, count = problem.modes, len(topology.commodities)
    paths = problem.quickest_paths
    uses: Counter[Hyperarc] = Counter()
    for queue in np.flatnonzero(np.count_nonzero(paths.amounts, axis=1) > 1).tolist():
        amounts = paths.amounts[queue]
        places = np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts > amounts.max() / 20)]
        receivers = modes.receivers[paths.mode[queue], places].tolist()
        for size in range(2, len(receivers) + 1):
            uses[Hyperarc(queue // count, tuple(sorted(receivers[:size])))] += 1 + bool(paths.time[queue])
    room = [_HYPERARCS_PER_LINK * len(links) for links in conflicts.outgoing]
    for hyperarc, _ in uses.most_common():
        if room[hyperarc.sender] and conflicts.allows(hyperarc):
            room[hyperarc.sender] -= 1
            yield hyperarc
