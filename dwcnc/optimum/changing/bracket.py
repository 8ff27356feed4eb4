"""The optimum over the periods, or the programs that lie on either side of it."""

from collections.abc import Iterator

from dwcnc.optimum.air.sharings import MOST_SENDERS
from dwcnc.optimum.changing.max_weight import ALL, BEST_SET, GREEDY_LINKS, Schedule
from dwcnc.optimum.changing.periods import Stretch, periods_of, stretch_of
from dwcnc.optimum.changing.radios import deciding_together
from dwcnc.optimum.changing.search import ChangingOptimum, Effort
from dwcnc.optimum.changing.uses import Uses
from dwcnc.optimum.demand import Demand
from dwcnc.optimum.joint_states import MOST_JOINT_STATES, count_joint_states, senders_in_step
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.topology import Topology

_EFFORT = Effort(seconds=10)
_MOST_WEIGHTS, _MOST_LINKS = 20_000_000, 2_000_000
"""Summed over the periods. A link has a weight for each commodity and joint state."""
_FEWEST_PERIODS, _MOST_PERIODS = 8, 50_000

_CHEAP_ROUNDS, _CHEAP_QUEUES, _CHEAP_WEIGHTS, _CHEAP_PERIODS = 150, 60, 400_000, 5_000

_REASONS = {
    "collision": f"under collision with over {MOST_SENDERS} senders, the values that can be attained use "
    "single links chosen greedily, and the limits give each sender its own channel",
    "exclusive": "under exclusive, the values that can be attained use single links chosen greedily",
    "sinr": "under sinr, the values that can be attained let one node send at a time",
}


def bracket(
    topology: Topology, demand: Demand, slots: SlotCount
) -> tuple[ChangingOptimum, ChangingOptimum, list[str], list[str]]:
    """What can be attained, what cannot be beaten, why they may differ, and notes on their stretch."""
    (safe, generous), states = _schedules(topology), _joint_states(topology)
    most = min(_MOST_WEIGHTS // _weights(topology), _MOST_LINKS // len(topology.links), _MOST_PERIODS)
    stretch = stretch_of(topology, slots, max(most, _FEWEST_PERIODS))
    periods, reasons = periods_of(topology, stretch), []
    if safe != generous:
        reasons.append(_REASONS[topology.air.interference])
    if states > MOST_JOINT_STATES:
        reasons.append(f"Markov links and conditions have more than {MOST_JOINT_STATES} joint states")
    optimum = ideal = ChangingOptimum(Uses(topology, demand, periods, "achievable", safe), _EFFORT)
    if reasons or senders_in_step(topology):
        ideal = ChangingOptimum(Uses(topology, demand, periods, "optimistic", generous), _EFFORT)
    return optimum, ideal, reasons, list(_averages(stretch))


def cheap_optimum(
    topology: Topology, demand: Demand, slots: SlotCount, seconds: float
) -> ChangingOptimum | None:
    """What cannot be beaten, if one small program over every period gives it. Its searches may end early."""
    safe, generous = _schedules(topology)
    if safe != generous or _joint_states(topology) > MOST_JOINT_STATES:
        return None
    most = min(_CHEAP_WEIGHTS // _weights(topology), _CHEAP_PERIODS)
    if not most or len(topology.nodes) * len(topology.commodities) > _CHEAP_QUEUES:
        return None
    if (stretch := stretch_of(topology, slots, most)).is_sample:
        return None
    uses = Uses(topology, demand, periods_of(topology, stretch), "optimistic", safe)
    return ChangingOptimum(uses, Effort(seconds, _CHEAP_ROUNDS))


def _schedules(topology: Topology) -> tuple[Schedule, Schedule]:
    """One that allows only what the air allows, and one that allows all of that."""
    kind, few = topology.air.interference, len({link.sender for link in topology.links}) <= MOST_SENDERS
    generous = Schedule(BEST_SET, kind == "collision") if few and kind != "none" else Schedule(ALL)
    if kind == "none" or (kind == "collision" and few):
        return generous, generous
    if kind == "sinr":
        return Schedule(BEST_SET, most_senders=1), generous
    return Schedule(GREEDY_LINKS, kind == "collision"), generous


def _joint_states(topology: Topology) -> int:
    """The most that senders who decide together have."""
    groups = deciding_together(topology, topology.air.interference != "none")
    return max(
        count_joint_states([link for own in group.values() for link in own], topology.conditions)
        for group in groups
    )


def _weights(topology: Topology) -> int:
    return len(topology.links) * len(topology.commodities) * min(_joint_states(topology), MOST_JOINT_STATES)


def _averages(stretch: Stretch) -> Iterator[str]:
    if not stretch.repeats:
        yield (
            f"These are not exact values: the links do not repeat, so they are for the run's own stretch of "
            f"{stretch.slots:,} slots, as if it came again and again. A run may carry less, since data "
            "cannot use a link that is past. Another stretch or seed may give more or less."
        )
    if stretch.is_sample:
        yield (
            f"These are estimates, which may err either way: they rest on the links at "
            f"{len(stretch.starts):,} times in the first {stretch.slots:,} slots."
        )
