"""Which programs to solve for a network: the exact one, or else some that lie on either side of it.

One *restriction* allows only what a policy can do, so its values can be attained. *Relaxations* allow all of
that and perhaps more, so no policy can beat any of them. An exact program is both.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dwcnc.optimum.column_generation import Effort, Optimum
from dwcnc.optimum.commodities import Demand
from dwcnc.optimum.joint_states import MOST_JOINT_STATES, crowded_senders, has_memory, senders_in_step
from dwcnc.optimum.left_out import NOT_EXACT, note_on_links_in_step
from dwcnc.optimum.multicast import MOST_RECEIVERS
from dwcnc.optimum.steady import steady_optimum
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.radio.layers import carries_data
from dwcnc.scenario.topology import Topology
from dwcnc.text import MOST_NAMED, listed

if TYPE_CHECKING:
    from dwcnc.optimum.changing.periods import Stretch

_EFFORT_ON_AIR, _EFFORT_OVER_PERIODS = Effort(seconds=3), Effort(seconds=10)
_MOST_WEIGHTS, _MOST_LINKS = 20_000_000, 2_000_000
"""Summed over the periods."""
_FEWEST_PERIODS, _MOST_PERIODS = 8, 50_000
_GAP = 3e-6
"""A few times the tolerance of any search."""

_REASONS_ON_AIR = {
    "collision": "under collision, the network has too many sets of senders to weigh them all",
    "exclusive": "under exclusive, a sender on links that fade may pick any set of receivers",
    "sinr": "under sinr, the values that can be attained let one node send at a time, and the limits only "
    "keep a node from receiving while it sends",
}
_MANY_RECEIVERS = f"of a sender's receivers, only the best {MOST_RECEIVERS} are weighed in all their sets"
_MEMORY_ON_AIR = "on a shared channel, the values that can be attained make no use of the links' last states"
_REASONS_OVER_PERIODS = {
    "collision": "under collision with over {most_senders} senders, the values that can be attained use "
    "single links chosen greedily, and the limits give each sender its own channel",
    "exclusive": "under exclusive, the values that can be attained use single links chosen greedily",
    "sinr": "under sinr, the values that can be attained let one node send at a time",
}


class Bracket(NamedTuple):
    restriction: Optimum
    max_load_upper: float
    cost: float
    cost_floor: float
    """Each is infinite if its side cannot carry the load."""
    doubts: list[str]
    """Notes on why the values are not exact."""
    floor_at: Callable[[float], float]
    """The `cost_floor` at any load."""


class _Programs(NamedTuple):
    restriction: Optimum
    relaxations: list[Optimum]
    reasons: list[str]
    """Why they may differ."""
    notes: Sequence[str] = ()


def bracket(topology: Topology, demand: Demand, slots: SlotCount, load: float) -> Bracket:
    changes = follows_changes(topology, demand)
    if changes and topology.has_graphs:
        programs, changes = _on_average(topology, demand), False
    elif changes:
        programs = _over_periods(topology, demand, slots)
    else:
        programs = (_on_air if needs_the_air(topology, demand) else _steady)(topology, demand)
    restriction, relaxations, reasons, notes = programs
    upper = min(each.max_load_upper for each in relaxations)

    def floor_at(load: float) -> float:
        return max(each.cost_floor(load) for each in relaxations)

    floor = floor_at(load)
    cost = restriction.cost(load) if math.isfinite(floor) else math.inf
    if not (meets(restriction.max_load, upper) and meets(floor, cost)):
        if relaxations == [restriction]:
            reasons = [
                _MANY_RECEIVERS if topology.has_graphs else "the search over the periods ran out of time"
            ]
    elif changes:
        reasons, upper, floor = [], min(restriction.max_load, upper), max(cost, floor)
    doubts = list(note_on_links_in_step(topology))
    if reasons:
        doubts.append(
            f"These are bounds, not exact values: {'; and '.join(reasons)}. A policy can attain max_load and "
            "min_cost; none can beat max_load_upper or min_cost_lower."
        )
    return Bracket(restriction, upper, cost, floor, [*doubts, *notes], floor_at)


def meets(lower: float, upper: float) -> bool:
    return lower >= upper * (1 - _GAP)


def needs_the_air(topology: Topology, demand: Demand) -> bool:
    """Whether interference can make any difference."""
    return topology.air.interference != "none" and bool(demand) and any(map(carries_data, topology.links))


def follows_changes(topology: Topology, demand: Demand) -> bool:
    """Whether movement or a known trace can make any difference."""
    changes = any(link.changes for link in topology.links)
    return changes and bool(demand) and any(map(carries_data, topology.links))


def _steady(topology: Topology, demand: Demand) -> _Programs:
    restriction, reasons = steady_optimum(topology, demand, "achievable"), []
    if crowded := crowded_senders(topology):
        names = listed((topology.nodes[n].id for n in crowded), MOST_NAMED)
        reasons.append(
            f"a sender's Markov links and conditions have more than {MOST_JOINT_STATES} joint states "
            f"at {names}"
        )
    is_exact = not crowded and not senders_in_step(topology)
    relaxation = restriction if is_exact else steady_optimum(topology, demand, "optimistic")
    return _Programs(restriction, [relaxation], reasons)


def _on_air(topology: Topology, demand: Demand) -> _Programs:
    from dwcnc.optimum.air.models import exact_model, inner_model, outer_models

    reasons = [_MEMORY_ON_AIR] * has_memory(topology)
    if exact := exact_model(topology):
        restriction, outer = steady_optimum(topology, demand, "none", air=exact), [exact]
        if not reasons:
            return _Programs(restriction, [restriction], [])
    else:
        restriction = steady_optimum(topology, demand, "none", _EFFORT_ON_AIR, inner_model(topology, demand))
        outer = outer_models(topology)
        reasons.insert(0, _REASONS_ON_AIR[topology.air.interference])
    # A channel for each is a relaxation too, and knows best what broadcast is worth.
    relaxations = [
        steady_optimum(topology, demand, "optimistic", _EFFORT_ON_AIR, air) for air in (*outer, None)
    ]
    return _Programs(restriction, relaxations, reasons)


def _on_average(topology: Topology, demand: Demand) -> _Programs:
    from dwcnc.optimum.deadlines.draws import with_best_laws

    note = (
        f"{NOT_EXACT} with copies or joins, max_load and min_cost use each link's average over time, and may "
        "err either way. No policy can beat max_load_upper or min_cost_lower, with links at their best."
    )
    relaxation = steady_optimum(with_best_laws(topology), demand, "optimistic")
    programs = (_on_air if needs_the_air(topology, demand) else _steady)(topology, demand)
    return _Programs(programs.restriction, [relaxation], [], [note])


def _over_periods(topology: Topology, demand: Demand, slots: SlotCount) -> _Programs:
    from dwcnc.optimum.air.models import MOST_SENDERS
    from dwcnc.optimum.changing.master import changing_optimum
    from dwcnc.optimum.changing.periods import most_joint_states, periods_of, stretch_of, weights_per_period
    from dwcnc.optimum.changing.pricing import schedulers_of

    most = min(
        _MOST_WEIGHTS // weights_per_period(topology), _MOST_LINKS // len(topology.links), _MOST_PERIODS
    )
    stretch = stretch_of(topology, slots, max(most, _FEWEST_PERIODS))
    periods, (inner, outer), reasons = periods_of(topology, stretch), schedulers_of(topology), []
    if inner != outer:
        reasons.append(_REASONS_OVER_PERIODS[topology.air.interference].format(most_senders=MOST_SENDERS))
    if most_joint_states(topology) > MOST_JOINT_STATES:
        reasons.append(f"Markov links and conditions have more than {MOST_JOINT_STATES} joint states")
    restriction = relaxation = changing_optimum(
        topology, demand, periods, "achievable", inner, _EFFORT_OVER_PERIODS
    )
    if reasons or senders_in_step(topology):
        relaxation = changing_optimum(topology, demand, periods, "optimistic", outer, _EFFORT_OVER_PERIODS)
    return _Programs(restriction, [relaxation], reasons, list(_notes_on(stretch)))


def _notes_on(stretch: "Stretch") -> Iterator[str]:
    if not stretch.repeats:
        yield (
            f"{NOT_EXACT} the links do not repeat, so they are for the run's own stretch of "
            f"{stretch.slots:,} slots, as if it came again and again. A run may carry less, since data "
            "cannot use a link that is past. Another stretch or seed may give more or less."
        )
    if stretch.is_sample:
        yield (
            f"These are estimates, which may err either way: they rest on the links at "
            f"{len(stretch.starts):,} times in the first {stretch.slots:,} slots."
        )
