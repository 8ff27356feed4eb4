"""The best of all policies for one flow of whole units that drops late data, as a Markov decision process.

It shares no code with dwcnc. A state lists the units in the network, each as (node, slots left). An action
gives each resource some of the units at its node. The linear program is over how often each pair occurs.
"""

import math
from collections import defaultdict
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse


class Resource(NamedTuple):
    node: str
    rate: int
    cost: float
    receivers: dict[str, float]
    """Each decodes the whole transmission with this probability. The first that does keeps it."""
    latency: int = 0


def poisson(mean, most):
    """More than `most` can never be served, so they count as `most`."""
    law = [math.exp(-mean) * mean**count / math.factorial(count) for count in range(most)]
    return dict(enumerate([*law, 1 - sum(law)]))


def actions(units, resources):
    """Lists of the units that each resource takes."""
    if not resources:
        yield []
        return
    here = [unit for unit in units if unit[0] == resources[0].node]
    for taken in {each for count in range(resources[0].rate + 1) for each in combinations(here, count)}:
        left = list(units)
        for unit in taken:
            left.remove(unit)
        yield from ([taken, *others] for others in actions(left, resources[1:]))


def outcomes(resource, taken):
    """Pairs of a probability and the units afterwards."""
    missed = 1.0
    for node, chance in resource.receivers.items() if taken else ():
        yield missed * chance, [(node, left - resource.latency) for _, left in taken]
        missed *= 1 - chance
    if missed:
        yield missed, list(taken)


def best(resources, arrivals, mean, deadline, on_time=None, allowed=lambda action: True):
    """From `a` to `z`: the largest share on time, or the least cost of the share `on_time`."""
    numbers, states, entries, costs, delivered = {(): 0}, [()], defaultdict(float), [], []
    for units in states:
        for action in filter(allowed, actions(units, resources)):
            column, resting = len(costs), list(units)
            for unit in (unit for taken in action for unit in taken):
                resting.remove(unit)
            costs.append(sum(each.cost for each, taken in zip(resources, action, strict=True) if taken))
            delivered.append(0.0)
            entries[numbers[units], column] -= 1
            for joint in product(*map(outcomes, resources, action)):
                chance = math.prod(chance for chance, _ in joint)
                after = [(node, left - 1) for node, left in (*resting, *(u for _, own in joint for u in own))]
                delivered[-1] += chance * sum(node == "z" and left >= 0 for node, left in after)
                alive = [(node, left) for node, left in after if node != "z" and left > 0]
                for count, probability in arrivals.items():
                    following = tuple(sorted(alive + [("a", deadline)] * count))
                    if following not in numbers:
                        numbers[following] = len(states)
                        states.append(following)
                    entries[numbers[following], column] += chance * probability
    balance = sparse.csr_array(([*entries.values()], tuple(zip(*entries, strict=True))))
    rows = sparse.vstack([balance, np.ones((1, len(costs)))])
    program = {"A_eq": rows, "b_eq": [0] * len(states) + [1]}
    if on_time is None:
        return -optimize.linprog(-np.array(delivered), **program).fun / mean
    return optimize.linprog(costs, [-np.array(delivered)], [-on_time * mean], **program).fun
