"""Theorem 2: the most that DWCNC pays and holds in the long run."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from time import thread_time

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.optimum.anypaths import Anypaths
from dwcnc.optimum.joint_states import has_memory
from dwcnc.optimum.problem import Problem
from dwcnc.optimum.solve import Optimum, rounded
from dwcnc.optimum.solver import Column, Solver
from dwcnc.scenario.radio.layers import best_rates
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Link, Topology, by_node
from dwcnc.text import listed

_TOLERANCE = 1e-6
_SECONDS = 3
"""Of processor time for the best epsilon. Any other gives a limit too, only a looser one."""
_STEADINESS = (0.7, 0.0)

Guarantee = dict[str, float | str | None]


def no_guarantee(reason: str) -> Guarantee:
    return {"cost_at_most": None, "occupancy_at_most": None, "reason": reason}


def outside_the_theorem(scenario: Scenario, topology: Topology) -> str | None:
    """Why it does not apply, if the scenario is not of the paper's model."""
    if scenario.policy.name != "dwcnc" or scenario.policy.sha256:
        return "Theorem 2 is about the policy dwcnc."
    if scenario.policy.v == "auto":
        return "It needs a number for `policy.v`. `dwcnc check` shows the one that `auto` stands for."
    control = topology.control
    unsure = (
        control.lose_backlog or control.lose_feedback or control.lose_instruction or control.delay_chances
    )
    beyond = {
        "faults": scenario.faults,
        "shared air": topology.air.interference != "none" or topology.air.access != "free",
        "movement or traces": any(link.changes or link.timetable for link in topology.links),
        "links with memory, whose bad spells may last any time": has_memory(topology),
        "on/off arrivals": any(flow.arrivals.kind == "onoff" for flow in topology.flows),
        "wires with latency": any(wire.latency for wire in topology.wires),
        "buffers, batteries or dropping": topology.has_limits,
        "control that is coarse, late, lost or charged": (
            unsure or control.threshold or control.quantum or control.period > 1 or control.units_per_byte
        ),
    }
    found = [name for name, holds in beyond.items() if holds]
    return f"Theorem 2's constant B does not cover {listed(found, len(found))}." if found else None


def drift_constant(topology: Topology, absent: Collection[int] = ()) -> float:
    """The appendix's N B, from the most that a node can send and get in a slot. Wires add their rates."""
    functions = [each for each in topology.commodities if each.function is not None]
    least_complexity = min((each.complexity for each in functions), default=math.inf)
    most_scaling, arrivals = max((each.scaling for each in functions), default=0), _most_arrivals(topology)
    sends, hears = by_node(topology, topology.links)
    wires_out, wires_in = by_node(topology, topology.wires)
    squares = []
    for n, node in enumerate(topology.nodes):
        if n not in absent:
            processed = max(node.processor.ops, default=0) / least_complexity
            out = max(map(_top_rate, sends[n]), default=0) + sum(wire.rate for wire in wires_out[n])
            into = sum(map(_top_rate, hears[n])) + sum(wire.rate for wire in wires_in[n])
            squares.append((out + processed) ** 2 + (into + most_scaling * processed + arrivals) ** 2)
    return len(squares) * max(squares, default=0) / 2


def _top_rate(link: Link) -> float:
    return max(best_rates(link))


def _most_arrivals(topology: Topology) -> float:
    """The paper's A_max, which limits the fourth moment of a node's arrivals, and so serves Poisson's too."""
    means, variances = defaultdict[int, float](float), defaultdict[int, float](float)
    for flow in topology.flows:
        means[flow.source] += flow.rate
        variances[flow.source] += flow.rate * (flow.arrivals.kind == "poisson")
    moments = (
        mean**4 + 6 * mean**2 * s + 4 * mean * s + 3 * s**2 + s
        for mean, s in zip(means.values(), variances.values(), strict=True)
    )
    return math.pow(max(moments, default=0), 0.25)


class Theorem2:
    """For a scenario of the paper's model, whose `optimum` has this `least_cost` at the `load`."""

    def __init__(
        self, topology: Topology, absent: Collection[int], optimum: Optimum, load: float, least_cost: float
    ) -> None:
        self._topology, self._optimum, self._load, self._least_cost = topology, optimum, load, least_cost
        self._constant = drift_constant(topology, absent)

    def at(self, v: float) -> Guarantee:
        if self._load >= self._optimum.max_load * (1 - _TOLERANCE):
            return no_guarantee("Theorem 2 needs a load below the largest.")
        if math.isinf(self._optimum.max_load):
            return no_guarantee("Nothing has to be carried.")
        reasons = [] if v else ["At V = 0, Theorem 2 puts no limit on the cost."]
        occupancy = math.inf
        if dead_end := self._dead_end():
            reasons.append(f"Theorem 2 puts no limit on the occupancy, since {dead_end}.")
        else:
            try:
                occupancy = self._least_occupancy(v)
            except Error:  # the bound itself matters more
                reasons.append("The solver found no epsilon, so there is no limit on the occupancy.")
        return {
            "cost_at_most": rounded(self._least_cost + self._constant / v) if v else None,
            "occupancy_at_most": rounded(occupancy),
            "reason": " ".join(reasons) or None,
        }

    @cached_property
    def _live(self) -> Array:
        """[queue]: it has a way to the end."""
        problem = self._ones(np.ones(len(self._topology.nodes) * len(self._topology.commodities), bool))
        return np.asarray(np.isfinite(problem.router.paths(np.ones(len(problem.modes.node))).prices))

    def _ones(self, queues: Array) -> Problem:
        """One unit a slot into each of these queues: the paper's vector 1."""
        commodities = self._topology.commodities
        places = (divmod(queue, len(commodities)) for queue in np.flatnonzero(queues).tolist())
        return Problem(self._topology, {(n, c): 1 / commodities[c].scale for n, c in places}, "none")

    def _dead_end(self) -> str | None:
        """A queue with no way on can take no epsilon. It needs none, unless data can reach it."""
        problem, count = self._given[0], len(self._topology.commodities)
        modes, reached = problem.modes, set(problem.sources.tolist())
        front = sorted(reached)
        for queue in front:
            n, c = divmod(queue, count)
            if not self._live[queue]:
                return f"{self._topology.describe(c)} can reach {self._topology.nodes[n].id} and never leave"
            own = (modes.node == n) & modes.allowed[:, c]
            new = set((modes.targets[own][modes.holds[own].any(axis=2)] + c).tolist()) - reached
            reached |= new
            front += sorted(new)
        return None

    @cached_property
    def _given(self) -> tuple[Problem, Array]:
        return self._optimum.fullest()

    def _least_occupancy(self, v: float) -> float:
        """The least over epsilon of (N B + V (h(lambda + epsilon 1) - h(lambda))) / epsilon.

        With t = 1 / epsilon that is one linear program: carry t lambda + 1 in t slots, at the least
        (N B - V h(lambda)) t + V cost. Its rows of demand are the chains of lambda, and then those of 1.
        """
        given, fullest = self._given
        ones, rows, chains = self._ones(self._live & ~given.exits.ravel()), given.rows, len(given.chain_rates)
        parts = ((given, self._load * given.rate_unit, 0), (ones, ones.rate_unit, chains))
        own = np.flatnonzero(given.chain_rates).tolist() if self._load else []

        def column(served: list[int], time: Array) -> Column:
            taken = rows.taken(np.arange(len(time)), time)
            used = np.flatnonzero(taken)
            entries = [*served, *(2 * chains + used).tolist()], [*[1.0] * len(served), *taken[used].tolist()]
            return Column(v * float(rows.costs @ time), *entries)

        def routings(tolls: Array) -> Iterator[Column]:
            rents = v * rows.costs + rows.rents(tolls)
            for problem, scale, first in parts if own else parts[1:]:
                paths = problem.router.paths(rents + 1e-10 * (rents.max() or 1))
                for chain, time in _by_chain(problem, paths):
                    yield column([first + chain], scale * time)

        demands = np.concatenate([np.zeros(chains), ones.chain_rates > 0])
        solver = Solver(demands, 0 * rows.times, self._constant + v * self._least_cost)
        per_slot = self._constant - v * self._least_cost * (1 - _TOLERANCE)
        limits = range(2 * chains, 2 * chains + len(rows.times))
        slots = Column(per_slot, [*own, *limits], [*[-1.0] * len(own), *(-rows.times).tolist()])
        steady = 0 * rows.times
        start = [column(own, fullest * self._load / self._optimum.max_load)] if own else []
        solver.add([slots, *start, *routings(steady)])
        deadline = thread_time() + _SECONDS
        while True:
            value, (prices, tolls) = solver.solve(), solver.duals()
            gains, better = np.concatenate([prices, -tolls]), []
            for steadiness in _STEADINESS if thread_time() < deadline else ():
                steady = steadiness * steady + (1 - steadiness) * tolls
                found = routings(steady)
                least = _TOLERANCE * value * min(1, 1 / solver.values()[0]) / chains
                if better := [each for each in found if gains[each.rows] @ each.values - each.cost > least]:
                    break
            if not better:
                return value
            solver.add(better)


def _by_chain(problem: Problem, paths: Anypaths) -> Iterator[tuple[int, Array]]:
    """The time that each chain's arrivals take of each mode."""
    queues = np.flatnonzero(paths.time)
    for chain in np.flatnonzero(problem.chain_rates).tolist():
        own = queues[problem.chain[queues] == chain]
        yield chain, np.bincount(paths.mode[own], paths.time[own], len(paths.rents))
