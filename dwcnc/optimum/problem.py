"""A network whose links keep their laws, and a demand, in the form that master problems read."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.anypaths import Anypaths, Router
from dwcnc.optimum.column_generation import Bottleneck, Master, Priced
from dwcnc.optimum.commodities import Demand, commodities_of
from dwcnc.optimum.constraints import Budget, Constraints, budgets_of
from dwcnc.optimum.joint_states import Knowledge
from dwcnc.optimum.plan import AIR, BATTERY, Activity
from dwcnc.optimum.resources import Action, Hyperarc, Modes, TimeShare, activities_of, list_resources
from dwcnc.optimum.solver import Solver
from dwcnc.scenario.topology import Topology

_Constrain = Callable[[Modes, Array, list[Budget]], Constraints]


class AirModel(NamedTuple):
    """How senders share the air. The default is a channel for each."""

    hyperarcs: list[Hyperarc] | None = None
    constraints: _Constrain = Constraints
    guide: _Constrain | None = None
    """Constraints that are much quicker to solve, and give nearly the same routes and dual prices."""


class Routing(NamedTuple):
    """One action for each queue of a traffic class."""

    traffic_class: int
    mode_prices: Array
    """Those under which it is the cheapest. Its actions are found again from them if it is used."""
    modes: Array
    time: Array
    """What the class's arrivals take of each of the `modes`."""


class Problem:
    """The demand must not be empty. A *traffic class* is all the commodities of a destination and service."""

    def __init__(
        self, topology: Topology, demand: Demand, knowledge: Knowledge, air: AirModel | None = None
    ) -> None:
        commodities, (hyperarcs, constrain, _) = commodities_of(topology), air or AirModel()
        self.topology, self.exits = topology, commodities.exits
        self.resources, self.modes = list_resources(topology, commodities, knowledge, hyperarcs)
        times = np.array([resource.time for resource in self.resources], float)
        self.constraints = constrain(self.modes, times, list(budgets_of(topology)))
        self.rate_unit = max(demand.values())
        arrivals, classes = np.zeros(self.exits.shape), commodities.traffic_class
        for queue, rate in demand.items():
            arrivals[queue] = rate / self.rate_unit
        self.arrivals = arrivals.ravel()
        """[queue], in `rate_unit`s."""
        self.sources = np.flatnonzero(arrivals)
        self.traffic_class: Array = np.tile(classes, len(arrivals))
        """[queue]"""
        self.class_rates: Array = np.bincount(classes, arrivals.sum(axis=0), len(classes))
        """[class]"""
        self.queue_rates = np.where(self.class_rates > 0, self.class_rates, 1.0)[self.traffic_class]
        """[queue]: that of its class, or else 1."""
        self.modes.allowed[:, self.class_rates[classes] == 0] = False
        self.router = Router(self.modes, commodities, self.arrivals)

    @property
    def has_joint_states(self) -> bool:
        return len({(resource.node, resource.place) for resource in self.resources}) < len(self.resources)

    @cached_property
    def quickest_paths(self) -> Anypaths:
        """Those that take the fewest slots."""
        return self.router.paths(np.ones(len(self.modes.node)))

    @cached_property
    def costs(self) -> Array:
        """[mode]: a little above its own, so that no detour is free."""
        costs = self.constraints.costs
        return np.asarray(costs + 1e-10 * (costs[costs > 0].min() if costs.any() else 1.0))

    def stranded(self) -> list[tuple[int, int]]:
        """The (node, commodity) of each demand that has no way to its end."""
        prices = self.quickest_paths.prices
        return [divmod(q, self.exits.shape[1]) for q in self.sources.tolist() if np.isinf(prices[q])]

    def paths(self, duals: Array, counts_cost: bool) -> Anypaths:
        """With the constraints priced in place of kept, all data takes its shortest anypath."""
        return self.router.paths(counts_cost * self.costs + self.constraints.mode_prices(duals))

    def demand_value(self, paths: Anypaths) -> float:
        return float(paths.prices[self.sources] @ self.arrivals[self.sources])

    def priced(self, duals: Array, paths: Anypaths) -> Priced[Anypaths]:
        return Priced(duals, self.demand_value(paths), self.constraints.capacity_value(duals), paths)

    def routings(self, paths: Anypaths) -> list[Routing]:
        """One for each class that has arrivals."""
        queues = np.flatnonzero(paths.time)
        classes, routings = self.traffic_class[queues], []
        for each in np.flatnonzero(self.class_rates).tolist():
            own = queues[classes == each]
            time = np.bincount(paths.mode[own], paths.time[own])
            routings.append(Routing(each, paths.mode_prices, np.flatnonzero(time), time[time > 0]))
        return routings


class SteadyMaster(Master[Anypaths]):
    """It has rows for some `shares` of the demand, and then the problem's constraints."""

    def __init__(self, problem: Problem, shares: Array, scale: float, cost_unit: float | None) -> None:
        super().__init__(Solver(shares, problem.constraints.capacities, cost_unit), scale)
        self.problem = problem

    @abstractmethod
    def start(self, paths: Anypaths, earlier: list[Any]) -> None:
        """With the paths, and the columns of earlier masters of its kind over the same modes."""

    @abstractmethod
    def shares(self) -> dict[Action, float]:
        """The share of all slots that each action in use takes."""

    def time_of_modes(self) -> Array:
        shares = self.shares()
        return np.bincount([each.mode for each in shares], [*shares.values()], len(self.problem.modes.node))

    def price(self, duals: Array) -> Priced[Anypaths]:
        return self.problem.priced(duals, self.problem.paths(duals, self.counts_cost))

    def activities(self) -> Iterable[Activity]:
        return activities_of(self.problem.modes, self.shares())


def dual_shares(
    resources: list[TimeShare], constraints: Constraints, duals: Array, time_of_modes: Callable[[], Array]
) -> Iterator[Bottleneck]:
    """The air's share is divided among the senders by what they pay for it."""
    duals = np.pad(duals, (0, len(constraints.capacities) - len(duals)))  # a cost may have needed cuts
    own, air = (duals * constraints.capacities)[: constraints.first_of_air], constraints.air_prices(duals)
    if air.any():
        air *= time_of_modes()
        air *= max(constraints.capacity_value(duals) - own.sum(), 0) / (air.sum() or 1)
    places = [(each.node, each.place) for each in resources]
    places += [(each.node, BATTERY) for each in constraints.budgets]
    total = own.sum() + air.sum()
    for place, share in zip(places, (own / total).tolist(), strict=True):
        yield Bottleneck(*place, share)
    for node, share in enumerate(np.bincount(constraints.modes.node, air / total).tolist()):
        yield Bottleneck(node, AIR, share)
