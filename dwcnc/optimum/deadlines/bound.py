"""The tightest that the relaxations give in bounded time, and what they find to be in the way."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.column_generation import Bottleneck, largest_shares
from dwcnc.optimum.commodities import commodities_of
from dwcnc.optimum.deadlines.draws import with_best_laws
from dwcnc.optimum.deadlines.hindsight import Found
from dwcnc.optimum.deadlines.mean_rates import MeanRates, Solution
from dwcnc.optimum.deadlines.on_time import Sampler, Share, cells_of, least_deadline, tighter
from dwcnc.optimum.deadlines.states import count_variables, with_lasting
from dwcnc.optimum.deadlines.steps import steps_of, traffic_of
from dwcnc.optimum.plan import AIR, BATTERY
from dwcnc.optimum.resources import Modes, list_resources
from dwcnc.optimum.solver import rounded
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.topology import Flow, Topology

_MOST_BY_AGE = 8_000
"""Variables. The solver's time grows far faster than this, and exact ages then add little."""
_CELLS_A_VARIABLE = 20
"""A network whose `cells_of` are more than this is not even looked at."""
_LEAST_LOSS = 1e-4


class Effort(NamedTuple):
    work: float = 5e8
    """For each answer from drawn windows, in operations of about 10 ns."""
    variables: float = 20_000
    seconds: float = 6.0
    """For each linear program. Few that have no more `variables` take so long."""


def effort_after(run: SlotCount) -> Effort:
    """For the summary of a run of this length: at most a second or two, and less after a short one."""
    slots = run if isinstance(run, int) else math.inf
    return Effort(min(1e4 * slots, 1.2e8), min(4 * slots, _MOST_BY_AGE), 1.0)


class Deadline(NamedTuple):
    """A demand that has one."""

    flows: list[Flow]
    route: list[int]
    """The quickest of its slowest flow. Empty if that has none."""
    delay: float
    when_empty: Share

    @property
    def is_possible(self) -> bool:
        return self.when_empty.allows(self.flows[0].on_time)


class TimeBound:
    """Each answer is worked out when it is first asked for. There must be `timed_flows`."""

    def __init__(self, topology: Topology, run: SlotCount, effort: Effort) -> None:
        self.topology, self._run, self._effort, self._flows = topology, run, effort, topology.timed_flows
        self.sampler = Sampler(topology, self._flows, run, effort.work)

    @cached_property
    def _when_empty(self) -> tuple[Share, list[Deadline]]:
        numbers = np.array([flow.demand for flow in self._flows])
        own = defaultdict(list)
        for flow in self._flows:
            own[flow.demand].append(flow)
        in_all, *shares = self.sampler.when_empty(
            np.array([numbers >= 0, *(numbers == n for n in sorted(own))])
        )
        deadlines = []
        for (_, flows), share in zip(sorted(own.items()), shares, strict=True):
            quickest = (
                Quickest(self.topology, flows, share=flows[0].on_time)
                if flows[0].frames
                else self.sampler.quickest
            )
            delay = quickest.delay(slowest := max(flows, key=quickest.delay))
            deadlines.append(
                Deadline(flows, quickest.route(slowest) if delay < math.inf else [], delay, share)
            )
        return in_all, deadlines

    @property
    def deadlines(self) -> list[Deadline]:
        return self._when_empty[1]

    def least_deadline(self, deadline: Deadline) -> tuple[int, bool]:
        """For one that is not possible, though all its flows have routes."""
        return least_deadline(self.topology, deadline.flows, self._run, self._effort.work)

    @cached_property
    def programs(self) -> list[MeanRates]:
        """One that tells both ages and flows apart, if it is small enough. Else one for each that is."""
        topology, most = self.topology, self._effort.variables
        flows = [flow for flow in topology.flows if flow.rate]
        if (cells := cells_of(topology, flows)) > _CELLS_A_VARIABLE * most:
            return []
        shares, modes = list_resources(with_best_laws(topology), commodities_of(topology), "optimistic", None)
        times, quickest = np.array([each.time for each in shares]), Quickest(topology, flows, share=None)
        merged, apart = (with_lasting(topology, traffic_of(self._flows, each)) for each in (False, True))
        can_part = len(merged) < len(apart) <= len(merged) * _CELLS_A_VARIABLE * most / cells
        options = [
            (each, steps_of(topology, modes, each, quickest)) for each in [apart] * can_part + [merged]
        ]
        found = []
        for by_age, limit in (True, min(most, _MOST_BY_AGE)), (False, most):
            fitting = (each for each in options if count_variables(*each, modes, by_age) <= limit)
            if finest := next(fitting, None):
                found.append(MeanRates(topology, *finest, modes, times, by_age))
                if finest is options[0]:
                    break
        return found

    @cached_property
    def _fullest(self) -> tuple[Share, list[Bottleneck], bool]:
        """The most on time, what is full, and whether that may be only at times."""
        best = self._when_empty[0], list[Bottleneck](), False
        for program in self.programs[:1]:
            if found := program.most_on_time(self._effort.seconds):
                share = self.sampler.counted(Share(max(found.value, 0.0)))
                if share.most < best[0].at_worst - 1e-7:
                    best = share, _full(program.modes, found), program.has_pauses
        if self.drawn and self.sampler.hindsight and tighter(best[0], self.drawn[0]) is not best[0]:
            share, (_, _, of_modes, of_air) = self.drawn
            earned = _shares(self.sampler.hindsight.modes, of_modes, of_air)
            best = share, largest_shares(earned), True
        return best

    @cached_property
    def drawn(self) -> tuple[Share, Found] | None:
        return self.sampler.in_hindsight()

    @property
    def max_on_time(self) -> Share:
        return self._fullest[0]

    def full(self) -> tuple[list[Bottleneck], bool]:
        """The resources that keep data from being on time, and whether they are so only at times."""
        share, bottlenecks, at_times = self._fullest
        if share.most < self._when_empty[0].most - _LEAST_LOSS and bottlenecks:
            return bottlenecks, at_times
        for program in self.programs if all(each.is_possible for each in self.deadlines) else ():
            is_stuck = self.cheapest and math.isinf(self.cheapest[1].value)
            if is_stuck and (found := program.least_shortfall(self._effort.seconds)) and found.value > 0:
                return _full(program.modes, found), program.has_pauses
        return [], False

    @cached_property
    def cheapest(self) -> tuple[Modes, Solution] | None:
        solved = [(each.modes, each.least_cost(self._effort.seconds)) for each in self.programs]
        return max(
            ((modes, found) for modes, found in solved if found), key=lambda each: each[1].value, default=None
        )

    def limits(self, floor_at: Callable[[float], float]) -> dict[str, float | None]:
        """As results have them."""
        return {
            "max_on_time": rounded(self.max_on_time.most),
            "max_on_time_error": float(f"{self.max_on_time.error:.2g}"),
            "min_cost_on_time": rounded(self.min_cost(floor_at)),
        }

    def min_cost(self, floor_at: Callable[[float], float]) -> float:
        """Infinite if no policy can meet every `on_time`.

        `floor_at` gives the long-run bound for a share of the load. It knows more of movement and of the air.
        """
        wanted = np.average([flow.on_time for flow in self._flows], weights=self.sampler.weights)
        kept = [flow for flow in self.topology.flows if flow.rate and not flow.drops]
        is_stranded = bool(self.programs) and math.inf in map(Quickest(self.topology, kept).delay, kept)
        if (
            is_stranded
            or not all(e.is_possible for e in self.deadlines)
            or not self.max_on_time.allows(wanted)
        ):
            return math.inf
        return max(
            floor_at(least_share(self.topology)), self.cheapest[1].value if self.cheapest else 0.0, 0.0
        )


class QuickestOnly(TimeBound):
    """The programs by age cannot follow a graph. This knows only that data needs time for its route."""

    def __init__(self, topology: Topology, run: SlotCount, effort: Effort) -> None:
        self.topology, self._flows = topology, topology.timed_flows
        self.programs, self.drawn, own = [], None, defaultdict(list)
        for flow in self._flows:
            own[flow.demand].append(flow)
        self._weights = dict(zip(topology.flows, _frame_rates(topology), strict=True))
        deadlines = []
        for _, flows in sorted(own.items()):
            quickest, share = Quickest(topology, flows, share=flows[0].on_time), self._in_time(flows)
            delay = quickest.delay(slowest := max(flows, key=quickest.delay))
            deadlines.append(
                Deadline(flows, quickest.route(slowest) if delay < math.inf else [], delay, share)
            )
        self._when_empty = self._in_time(self._flows), deadlines

    def _in_time(self, flows: list[Flow]) -> Share:
        quickest = Quickest(self.topology, flows)
        in_time = [quickest.delay(flow) <= (flow.deadline or 0) for flow in flows]
        return Share(float(np.average(in_time, weights=[self._weights[flow] for flow in flows])))

    def least_deadline(self, deadline: Deadline) -> tuple[int, bool]:
        return int(deadline.delay), False

    def min_cost(self, floor_at: Callable[[float], float]) -> float:
        return (
            floor_at(least_share(self.topology)) if all(e.is_possible for e in self.deadlines) else math.inf
        )


def _frame_rates(topology: Topology) -> list[float]:
    """What each flow counts for in a share on time."""
    has_fluid = not all(flow.frames for flow in topology.flows)
    return [flow.rate if has_fluid else flow.count_rate for flow in topology.flows]


def time_bound(topology: Topology, run: SlotCount, effort: Effort) -> TimeBound:
    return (QuickestOnly if topology.has_graphs else TimeBound)(topology, run, effort)


def least_share(topology: Topology) -> float:
    """Every flow has at least this much delivered. A demand may drop all that it can from one of its own."""
    counts = Counter((flow.demand, flow.data_on_time) for flow in topology.flows if flow.drops)
    return min((max(1 - count * (1 - on_time), 0.0) for (_, on_time), count in counts.items()), default=1.0)


def _full(modes: Modes, found: Solution) -> list[Bottleneck]:
    return largest_shares(_shares(modes, found.of_modes, found.of_air, found.of_batteries))


def _shares(
    modes: Modes, of_modes: Array, of_air: Array, of_batteries: Sequence[float] | Array = ()
) -> Iterator[Bottleneck]:
    total = of_modes.sum() + of_air.sum() + sum(of_batteries) or 1.0
    for n, place, own, air in zip(modes.node.tolist(), modes.place.tolist(), of_modes, of_air, strict=True):
        yield from (Bottleneck(n, place, float(own / total)), Bottleneck(n, AIR, float(air / total)))
    yield from (Bottleneck(n, BATTERY, float(each / total)) for n, each in enumerate(of_batteries))
