"""While too much is late, cost counts for less: one of Neely's virtual queues, for `on_time`.

Data is often made late at one node and expires at another, so the highest alarm spreads by the reports.
Where nodes contend for the air there is none, since only its cost keeps them from wasting it.
"""

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.policies.adaptive.memory import Report, kept, planned, read, steps, whole
from dwcnc.policies.interface import price_of
from dwcnc.policies.view import View

_FIELDS = len(Report._fields)
_LEVELS = 127
"""They fit one word of a report. An alarm loses one a hop, so it cannot keep itself up in a loop."""
_SLOTS_LATE = 2.5
"""So much of a flow, and at least one frame, takes the alarm from 0 to 1."""
_CAUTION = 6
"""It sinks so much slower than a step may lose data, since lateness comes in bursts once V is too high."""
_DEADLINES_TO_START = 5
"""Routes are still being found, so what is late says nothing about V."""
_LEAST_PENALTY = 3
"""In deadlines."""


@compiled
def _thrift(view: View, c: int) -> float:
    """The share of V that counts. Only its powers of ten matter, so it falls steeply."""
    calm = 1 - whole(view.report[_FIELDS * len(view.backlog)]) / _LEVELS
    return calm * calm * calm


@inlined
def price_for(view: View, c: int, resource: int, level: int) -> float:
    """The paper's V w, for serving that commodity."""
    cost: float = view.costs[resource, level]
    saved = (1 - _thrift(view, c)) * view.v * cost if planned(view).slack[c] else 0.0
    return price_of(view, cost) - saved


@inlined
def penalty_of(view: View, c: int) -> float:
    """For being late."""
    penalty: float = max(planned(view).penalty[c] * _thrift(view, c), _LEAST_PENALTY * planned(view).slack[c])
    return penalty


@inlined
def _span(view: View, c: int) -> float:
    slots: float = max(_SLOTS_LATE, planned(view).frame[c] / planned(view).flow[c])
    return slots


@compiled
def follow_alarm(view: View) -> None:
    """A queue's own alarm sinks with the share that one step may lose."""
    own, place, level = kept(view).alarm, _FIELDS * len(view.backlog), 0.0
    for c in range(len(view.backlog)):
        if own[c]:
            own[c] = max(own[c] - planned(view).risk[c] / _span(view, c) / _CAUTION, 0.0)
            level = max(level, int(own[c] * _LEVELS))
    for j in range(len(view.heard.usable)):
        level = max(level, whole(view.heard.report[j, place]) - 1 if view.heard.usable[j] else 0.0)
    view.report[place] = steps(level)


@compiled
def count_late(view: View, c: int) -> None:
    """What has its last slot now, and will not be delivered in it. Call it after all decisions."""
    s, plan, own = view.scratch, planned(view), kept(view)
    is_last_step = whole(read(view, view.report).least[c]) == 1
    moved = view.backlog[c] / plan.scale[c] - s.queued[c] if is_last_step else 0.0
    late = max(view.expiring[c, 0] / plan.scale[c] - moved, 0.0)
    for r, begun in enumerate(view.begun[: len(view.resources) if plan.frame[c] else 0, c]):
        arrives = begun["left"] / plan.scale[c] <= s.rate[r, c] and not s.onward[r, c]
        late += begun["units"] / plan.scale[c] if begun["slots_left"] == 1 and not arrives else 0.0
    if own.age[c] > _DEADLINES_TO_START * view.expiring.shape[1]:
        own.alarm[c] = min(own.alarm[c] + late / plan.flow[c] / _span(view, c), 1.0)
