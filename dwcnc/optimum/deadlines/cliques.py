"""A shared air, as sets of links that all conflict. Their senders must take turns."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.air.conflicts import Claim, Conflicts, clique_grower
from dwcnc.optimum.air.models import RULES
from dwcnc.optimum.deadlines.steps import Steps
from dwcnc.optimum.resources import Hyperarc, Modes
from dwcnc.scenario.topology import RADIO, Link, Topology

_MOST_CLIQUES = 40


def cliques_of(topology: Topology, modes: Modes, steps: Steps, always_there: Iterable[Link]) -> Array:
    """[clique, mode, receiver]: whether that link is in it. Only links that are `always_there` spoil others.

    One grows from each link, as long as there is room. Links that bring data nearer to its end join first.
    """
    step, j = np.nonzero((steps.targets >= 0) & (modes.place[steps.mode] == RADIO)[:, np.newaxis])
    if topology.air.interference == "none" or not len(step):
        return np.zeros((0, *modes.receivers.shape), bool)
    nodes, owner = len(topology.nodes), steps.traffic[step]
    numbers = modes.node[:, np.newaxis] * nodes + modes.receivers
    gains = steps.latest[owner, steps.targets[step, j]] > steps.latest[owner, steps.queue[step]]
    links, which = np.unique(numbers[steps.mode[step], j], return_inverse=True)
    links = links[np.argsort(-np.bincount(which, gains), kind="stable")]
    conflicts = Conflicts(replace(topology, links=tuple(always_there)), RULES[topology.air.interference])
    grow = clique_grower([_claim(conflicts, *divmod(link, nodes)) for link in links.tolist()])
    found: dict[frozenset[int], None] = {}
    covered: set[int] = set()
    for only_new in True, False:
        for first in range(len(links)):
            if len(found) < _MOST_CLIQUES and not (only_new and first in covered):
                found[clique := frozenset(grow(first))] = None
                covered |= clique
    is_link = (modes.place == RADIO)[:, np.newaxis] & modes.holds.any(axis=2)
    shared = [links[[*each]] for each in found if len(set(links[[*each]] // nodes)) > 1]
    return np.array([np.isin(numbers, each) & is_link for each in shared], bool).reshape(-1, *is_link.shape)


def _claim(conflicts: Conflicts, sender: int, receiver: int) -> Claim:
    """Under `collision` a receiver hears one sender at a time, also over links that come and go."""
    takes, forbids = conflicts.claim(Hyperarc(sender, (receiver,)))
    ear = (conflicts.rule == "collision") << (len(conflicts.outgoing) + receiver)
    return Claim(takes | ear, forbids | ear)


def time_on_air(cliques: Array, widths: Array, holds: Array) -> Array:
    """[..., clique, mode]: the least slots that it takes to get a unit to some receiver in the clique.

    It is 0 where none can be. `holds` is [..., mode, receiver, piece].
    """
    missed = np.einsum(
        "cmj,...mjp->...cmp", 1.0 * cliques, np.log(np.maximum(1 - holds, 1e-300)), optimize=True
    )
    rates = (-np.expm1(missed) * widths).sum(axis=-1)
    return np.asarray(np.divide(1, rates, out=np.zeros_like(rates), where=rates > 0))
