"""Theorem 2: the most that DWCNC pays and holds in the long run."""

import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.optimum.anypaths import queue_fed
from dwcnc.optimum.column_generation import Effort, Master, Optimum, Priced, generate_columns
from dwcnc.optimum.joint_states import has_memory
from dwcnc.optimum.problem import Problem
from dwcnc.optimum.solver import Column, Solver, rounded
from dwcnc.optimum.steady import SteadyOptimum
from dwcnc.scenario.radio.layers import best_rates
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Link, Topology, by_node
from dwcnc.text import listed

_TOLERANCE = 1e-6
_EFFORT = Effort(seconds=3)
"""For the best epsilon. Any other gives a limit too, only a looser one."""


def guarantee(scenario: Scenario, optimum: Optimum, absent: Collection[int]) -> dict[str, float | str | None]:
    if reason := _outside_the_model(scenario, optimum.topology) or _not_interior(optimum, scenario.load):
        return {"cost_at_most": None, "occupancy_at_most": None, "reason": reason}
    assert isinstance(optimum, SteadyOptimum)
    topology, v, occupancy = optimum.topology, float(scenario.policy.v), math.inf
    constant, reasons = (
        drift_constant(topology, absent),
        [] if v else ["At V = 0, Theorem 2 puts no limit on the cost."],
    )
    everywhere = _ones(topology, np.ones(optimum.problem.arrivals.size, bool))
    live = np.isfinite(everywhere.quickest_paths.prices)
    if dead_end := _dead_end(optimum.problem, live):
        reasons.append(f"Theorem 2 puts no limit on the occupancy, since {dead_end}.")
    else:
        try:
            ones = _ones(topology, live & ~everywhere.exits.ravel())
            master = _EpsilonMaster(optimum, scenario.load, ones, constant, v)
            occupancy = generate_columns(master, master.first, _EFFORT).value
        except Error:  # the bound itself matters more
            reasons.append("The solver found no epsilon, so there is no limit on the occupancy.")
    return {
        "cost_at_most": rounded(optimum.cost(scenario.load) + constant / v) if v else None,
        "occupancy_at_most": rounded(occupancy),
        "reason": " ".join(reasons) or None,
    }


def _not_interior(optimum: Optimum, load: float) -> str | None:
    if load >= optimum.max_load * (1 - _TOLERANCE):
        return "Theorem 2 needs a load below the largest."
    return "Nothing has to be carried." if math.isinf(optimum.max_load) else None


def _outside_the_model(scenario: Scenario, topology: Topology) -> str | None:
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
        "frames": topology.framed,
        "copies or joins": topology.has_graphs,
        "wires with latency": any(wire.latency for wire in topology.wires),
        "buffers, batteries or dropping": topology.has_limits,
        "control that is coarse, late, lost or charged": (
            unsure or control.threshold or control.quantum or control.period > 1 or control.charged
        ),
    }
    found = [name for name, holds in beyond.items() if holds]
    return f"Theorem 2's constant B does not cover {listed(found, len(found))}." if found else None


def drift_constant(topology: Topology, absent: Collection[int] = ()) -> float:
    """The appendix's N B, from the most that a node can send and get in a slot. Wires add their rates."""
    least_work = min((each.work for each in topology.operations), default=math.inf)
    most_scaling = max((sum(part.ratio for part in each.outputs) for each in topology.operations), default=0)
    arrivals = _most_arrivals(topology)
    sends, hears = by_node(topology, topology.links)
    wires_out, wires_in = by_node(topology, topology.wires)
    squares = []
    for n, node in enumerate(topology.nodes):
        if n not in absent:
            processed = max(node.processor.ops, default=0) / least_work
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


def _ones(topology: Topology, queues: Array) -> Problem:
    """One unit a slot into each of these queues: the paper's vector 1."""
    places = (divmod(queue, len(topology.commodities)) for queue in np.flatnonzero(queues).tolist())
    return Problem(topology, {(n, c): 1 / topology.commodities[c].scale for n, c in places}, "none")


def _dead_end(problem: Problem, live: Array) -> str | None:
    """A queue that is not `live` has no way on, and can take no epsilon. It needs none if no data comes."""
    topology, modes, reached = problem.topology, problem.modes, set(problem.sources.tolist())
    front = sorted(reached)
    for queue in front:
        n, c = divmod(queue, len(topology.commodities))
        if not live[queue]:
            return f"{topology.describe(c)} can reach {topology.nodes[n].id} and never leave"
        own = np.flatnonzero((modes.node == n) & modes.allowed[:, c])
        mode, receiver = np.nonzero(modes.holds[own].any(axis=2))
        new = set(queue_fed(modes, own[mode], receiver, c).tolist()) - reached
        reached |= new
        front += sorted(new)
    return None


class _EpsilonMaster(Master[list[Column]]):
    """The least over epsilon of (N B + V (h(lambda + epsilon 1) - h(lambda))) / epsilon.

    With t = 1 / epsilon that is one linear program: carry t lambda + 1 in t slots, at the least
    (N B - V h(lambda)) t + V cost. Its rows of demand are the classes of lambda, and then those of 1. Its
    first column is t, and the others are routings. As t has no limit, prices give no Lagrangian bound.
    """

    smoothing = (0.7, 0.0)

    def __init__(self, optimum: SteadyOptimum, load: float, ones: Problem, constant: float, v: float) -> None:
        given, least_cost, times = optimum.problem, optimum.cost(load), optimum.problem.constraints.capacities
        self._constraints, self._v, self._classes = given.constraints, v, len(given.class_rates)
        self._demands = [(given, load * given.rate_unit, 0)] if load else []
        self._demands.append((ones, ones.rate_unit, self._classes))
        """Each with its scale and its first row."""
        shares = np.concatenate([np.zeros(self._classes), ones.class_rates > 0])
        super().__init__(Solver(shares, 0 * times, constant + v * least_cost), 1.0)
        own = np.flatnonzero(given.class_rates).tolist() if load else []
        rows = [*own, *range(len(shares), len(shares) + len(times))]
        per_slot = constant - v * least_cost * (1 - _TOLERANCE)
        slots = Column(per_slot, rows, [*[-1.0] * len(own), *(-times).tolist()])
        time = optimum.fullest.time_of_modes() * load / optimum.max_load
        start = [self._column(own, np.arange(len(time)), time)] if own else []
        self.first = self.price(0 * times)
        self.solver.add_columns([slots, *start, *self.first.best])

    def price(self, duals: Array) -> Priced[list[Column]]:
        prices = self._v * self._constraints.costs + self._constraints.mode_prices(duals)
        columns = [
            self._column([first + routing.traffic_class], routing.modes, scale * routing.time)
            for problem, scale, first in self._demands
            for routing in problem.routings(problem.router.paths(prices + 1e-10 * (prices.max() or 1)))
        ]
        return Priced(duals, 0.0, math.inf, columns)

    def add_columns(self, priced: Priced[list[Column]]) -> bool:
        prices, duals = self.solver.duals()
        signed = np.concatenate([prices, -duals])
        least = _TOLERANCE * self.solver.value * min(1, 1 / self.solver.values()[0]) / self._classes
        better = [each for each in priced.best if each.cost - signed[each.rows] @ each.values < -least]
        self.solver.add_columns(better)
        return bool(better)

    def _column(self, served: list[int], modes: Array, time: Array) -> Column:
        usage = self._constraints.usage(modes, time)
        rows = [*served, *(self.solver.demands + np.flatnonzero(usage)).tolist()]
        cost = self._v * float(self._constraints.costs[modes] @ time)
        return Column(cost, rows, [*[1.0] * len(served), *usage[usage != 0].tolist()])
