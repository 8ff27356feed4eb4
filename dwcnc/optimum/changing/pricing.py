"""The pricing step where links change: Theorem 1's variables, and their best values at given prices.

A *variable* is the time that a resource gives to a commodity at a level, or what a link carries of one. A
*subproblem* shares out the time of a processor or a wire; or of a radio, or the air, in a block of periods.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from dwcnc.jit.arrays import Array
from dwcnc.optimum.air.models import MOST_SENDERS
from dwcnc.optimum.anypaths import queue_fed
from dwcnc.optimum.changing.max_weight import (
    ALL,
    BEST_SET,
    GREEDY_LINKS,
    Prices,
    Scheduler,
    Scratch,
    Totals,
    decide,
)
from dwcnc.optimum.changing.periods import Periods, radios_of
from dwcnc.optimum.column_generation import Priced
from dwcnc.optimum.constraints import spending
from dwcnc.optimum.joint_states import Knowledge
from dwcnc.optimum.plan import Activity
from dwcnc.optimum.problem import Problem
from dwcnc.scenario.topology import RADIO, Topology

_MOST_BLOCKS = 16
"""More need fewer rounds, but make each slower."""
_MOST_FOR_SIMPLEX = 40_000
"""Links x levels x commodities x mean degree."""


def schedulers_of(topology: Topology) -> tuple[Scheduler, Scheduler]:
    """An inner one, which allows only what the air allows, and an outer one, which allows all of that."""
    kind, few = topology.air.interference, len({link.sender for link in topology.links}) <= MOST_SENDERS
    outer = Scheduler(BEST_SET, kind == "collision") if few and kind != "none" else Scheduler(ALL)
    if kind == "none" or (kind == "collision" and few):
        return outer, outer
    if kind == "sinr":
        return Scheduler(BEST_SET, most_senders=1), outer
    return Scheduler(GREEDY_LINKS, kind == "collision"), outer


class Variables:
    """The links' come first, then the radios' time, and then the time of processors and wires."""

    def __init__(
        self, topology: Topology, mean: Problem, periods: Periods, knowledge: Knowledge, scheduler: Scheduler
    ) -> None:
        """The problem with `mean` links has the processors and wires, and tells which queues lead on."""
        self.mean, self._periods, self._scheduler = mean, periods, scheduler
        self.on_air = scheduler.search != ALL
        # Under `exclusive`, a link that never fades ends the list of receivers, even if sent alone.
        is_exclusive = topology.air.interference == "exclusive"
        ends_lists = is_exclusive and any(link.never_fades for link in topology.links)
        self._alone = scheduler if ends_lists else Scheduler(ALL)
        self._radios = radios = radios_of(topology, knowledge, self.on_air)
        self._live = np.isfinite(mean.quickest_paths.prices) & (mean.class_rates[mean.traffic_class] > 0)
        modes, (nodes, count), levels = mean.modes, mean.exits.shape, len(radios.widths)
        radio_costs = np.zeros((levels, nodes))
        for n, node in enumerate(topology.nodes):
            radio_costs[: len(node.radio.costs), n] = node.radio.costs[:levels]

        self._shapes = (levels, len(topology.links), count), (levels, nodes, count)
        (link_level, link, carried), (level, sender, sent) = (
            np.indices(shape).reshape(3, -1) for shape in self._shapes
        )
        mode, worked = np.nonzero(modes.allowed & (modes.place != RADIO)[:, np.newaxis])
        self.node = np.concatenate([radios.sender[link], sender, modes.node[mode]])
        self.place = np.concatenate([np.full(len(link) + len(sender), RADIO), modes.place[mode]])
        self._level = np.concatenate([link_level, level, modes.level[mode]])
        self._commodity = np.concatenate([carried, sent, worked])
        self.costs = np.concatenate([0.0 * link, radio_costs[level, sender], modes.cost[mode]])
        self._is_time = np.arange(len(self.node)) >= len(link)
        self.steady = np.arange(len(link) + len(sender), len(self.node))
        """The variables of processors and wires."""
        over_links = radios.receiver[link] * count + modes.becomes[0, carried]
        self._target = np.concatenate([over_links, sender * count + sent, queue_fed(modes, mode, 0, worked)])
        moved = modes.widths[mode, 0] / modes.size[modes.processes[mode], worked]
        self._moved = np.concatenate([np.ones(len(link)), np.zeros(len(sender)), moved])
        self.net_outflow = self._net_outflow()
        """[variable, queue]: what it takes out, less what it puts in."""
        self.budgets = mean.constraints.budgets
        self.spending = sparse.csr_array(
            spending(self.budgets, self.node, self.place, self.costs, self._is_time).T
        )
        """[variable, budget]"""

        self.is_large = len(link) * len(topology.links) / nodes > _MOST_FOR_SIMPLEX
        self._of_radios = self._number_radios(topology)
        """[block, node]: its subproblem."""
        self.of_steady = self._of_radios.max() + 1 + np.unique(modes.resource[mode], return_inverse=True)[1]
        self.subproblems = int(self.of_steady.max(initial=self._of_radios.max())) + 1

    def _net_outflow(self) -> sparse.csr_array:
        exits, every = self.mean.exits, np.arange(len(self.node))
        source, shape = self.node * exits.shape[1] + self._commodity, (len(every), exits.size)
        moved = self._moved * (self._live[source] & self._live[self._target])
        inflow = sparse.csr_array((moved * ~exits.ravel()[self._target], (every, self._target)), shape)
        return sparse.csr_array((moved, (every, source)), shape) - inflow

    def _number_radios(self, topology: Topology) -> Array:
        """Radios that share the air are one subproblem in each block. One with fixed links has one in all."""
        count = 1 if self.is_large else min(len(self._periods.shares), _MOST_BLOCKS)
        nodes, blocks = len(topology.nodes), np.arange(count)[:, np.newaxis]
        changes = np.bincount(self._radios.sender, [each.changes for each in topology.links], nodes) > 0
        names = blocks + np.zeros(nodes, int) if self.on_air else blocks * changes * nodes + np.arange(nodes)
        return np.asarray(np.unique(names, return_inverse=True)[1].reshape(names.shape))

    def price(self, duals: Array, counts_cost: bool) -> Priced[sparse.csr_array]:
        """With conservation of flow and the budgets priced in place of kept, each subproblem stands alone."""
        prices, of_budgets = np.split(duals, [self.mean.exits.size])
        best = self._best(prices, self._lagrangian_costs(duals, counts_cost), self._scheduler)
        earned = float((best @ self.gains(duals, counts_cost)).sum() + of_budgets.sum())
        return Priced(duals, self.demand_value(duals), earned, best)

    def demand_value(self, duals: Array) -> float:
        return float(duals[: self.mean.exits.size] @ (self.mean.arrivals * self.mean.rate_unit))

    def gains(self, duals: Array, counts_cost: bool) -> Array:
        """[variable]: the fall in price of what it moves, less what it takes."""
        falls = self.net_outflow @ duals[: self.mean.exits.size]
        return np.asarray(falls - self._lagrangian_costs(duals, counts_cost))

    def _lagrangian_costs(self, duals: Array, counts_cost: bool) -> Array:
        return np.asarray(counts_cost * self.costs + self.spending @ duals[self.mean.exits.size :])

    def each_alone(self, prices: Array) -> tuple[Array, sparse.csr_array]:
        """Subproblems, and in each what one resource would do if it were free and nothing interfered."""
        best, nodes = self._best(prices, 0 * self.costs, self._alone).tocoo(), len(self.mean.exits)
        owners, row = np.unique(best.row * nodes + self.node[best.col], return_inverse=True)
        return owners // nodes, sparse.csr_array((best.data, (row, best.col)), (len(owners), best.shape[1]))

    def _best(self, prices: Array, costs: Array, scheduler: Scheduler) -> sparse.csr_array:
        """[subproblem, variable]: its solution, with these `prices` of queues and `costs` of variables."""
        amounts = self._best_of_radios(prices, costs, scheduler)
        block, used = np.nonzero(amounts)
        gains = (self.net_outflow @ prices - costs)[self.steady]
        ranked = np.lexsort((-gains, self.of_steady))
        top = ranked[np.unique(self.of_steady[ranked], return_index=True)[1]]
        top = top[gains[top] > 0]
        rows = np.concatenate([self._of_radios[block, self.node[used]], self.of_steady[top]])
        values = np.concatenate([amounts[block, used], np.ones(len(top))])
        return sparse.csr_array(
            (values, (rows, np.concatenate([used, self.steady[top]]))), (self.subproblems, len(self.node))
        )

    def _best_of_radios(self, prices: Array, costs: Array, scheduler: Scheduler) -> Array:
        """[block, variable]"""
        radios, exits, blocks = self._radios, self.mean.exits, len(self._of_radios)
        queues = np.where(self._live, prices, np.inf).reshape(exits.shape)  # no way on, so never fed
        queues[exits] = 0  # their rows are empty, so a solver may give them any price
        order = np.array([np.lexsort((each[radios.receiver], radios.sender)) for each in queues.T])
        sending = costs[self._is_time][: np.prod(self._shapes[1])].reshape(self._shapes[1])[..., 0].copy()
        totals = Totals(*(np.zeros((blocks, *shape)) for shape in self._shapes))
        noise, chosen, best = np.zeros((3, len(exits)), np.int64)
        scratch = Scratch(noise, chosen, best, np.zeros(len(exits)), np.zeros(len(radios.sender)))
        decide(self._periods, radios, Prices(queues, sending, order), scratch, totals, scheduler)
        return np.hstack([each.reshape(blocks, -1) for each in totals])

    def activities(self, amounts: Array) -> Iterator[Activity]:
        """Summed over the periods, so a transmission's receivers are in no order of priority."""
        carried: dict[tuple[int, int, int, int], dict[int, float]] = {}
        receiver = self._target // self.mean.exits.shape[1]
        facts = np.column_stack([self.node, self.place, self._level, self._commodity])
        for variable in np.flatnonzero(amounts > 0).tolist():
            (n, place, k, c), amount = facts[variable].tolist(), float(amounts[variable])
            own = carried.setdefault((n, place, k, c), {})
            if moved := float(self._moved[variable]):
                own[int(receiver[variable])] = amount * moved
            if self._is_time[variable]:
                yield Activity(n, place, k, c, amount, tuple(own), tuple(own.values()))
