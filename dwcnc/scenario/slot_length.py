"""The length of a slot, for a scenario that states none.

Every hop takes a slot, so a slot should be short beside the scenario's times. But it can only be chosen if no
number in the system counts slots, or is an amount for each.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from statistics import median_low

from dwcnc.scenario.control import with_framing
from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.quickest import Quickest, least_slack
from dwcnc.scenario.reading.overrides import apply_override
from dwcnc.scenario.reading.quantities import coarse_times, quantities_in, stated_values
from dwcnc.scenario.reading.validation import validate
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Demand, Scenario, Units
from dwcnc.scenario.schema.demands import Input
from dwcnc.scenario.schema.units import COST, FRAME_RATE, MEAN_TIME, Quantity
from dwcnc.scenario.topology import Topology, byte_times, links_by_node

_LENGTHS = [Fraction(step, 10**digits) for digits in range(7) for step in (10, 5, 2)]
"""In seconds: 10 s, 5 s, 2 s, 1 s, and so on."""
_OF_THE_RUN = (("slots",), ("warmup",))
"""A count of slots here says how long to look, and must not change what is looked at."""
_USUAL = Fraction(1, 100)
_SHORTEST, _MOST_SLOTS = Fraction(1, 10_000), 1_000_000
"""What a run can afford. Only a deadline goes past these, since its share on time would else be wrong."""
_SLOTS_OF_A_FRAME, _SLOTS_BETWEEN_FRAMES = 40, 500
"""The least on its quickest route, and the most that a run can afford from one frame to the next."""
_SHARE_OF_CONTROL = 1 / 4


def with_each_slot(scenario: Scenario) -> Iterator[Scenario]:
    """With the slot that suits it, and then with longer ones, in case that one breaks a limit of size."""
    if states_slot(scenario):
        yield scenario
        return
    first = _suitable(scenario)
    for length in reversed(_LENGTHS):
        if first <= length <= max(first, _USUAL):
            yield _with_slot(scenario, length)


def _with_slot(scenario: Scenario, length: Fraction) -> Scenario:
    units = dict(scenario.units) | {"slot_seconds": float(length)}
    return scenario.model_copy(
        update={"units": Units.model_construct(scenario.units.model_fields_set, **units)}
    )


def states_slot(scenario: Scenario) -> bool:
    """False if `load` has just chosen it. A scenario that is stored, or loaded once more, states it."""
    return "slot_seconds" in scenario.units.model_fields_set


def shared_slot(scenario: Scenario, cases: Iterable[Mapping[str, object]]) -> float:
    """One slot for all `cases`, which are overrides: the shortest that suits any, if all leave it open."""
    if states_slot(scenario) or per_slot_key(scenario):
        return scenario.units.slot_seconds
    lengths = []
    for overrides in cases:
        data = scenario.model_dump(by_alias=True, exclude_unset=True)
        with suppress(ScenarioError):  # loading the case will report it
            for name, value in overrides.items():
                apply_override(data, name, value)
            if not states_slot(case := validate(data)):
                if per_slot_key(case):
                    return float(_USUAL)
                lengths.append(_suitable(with_framing(case)))
    return float(min(lengths, default=scenario.units.slot_seconds))


def per_slot_key(scenario: Scenario) -> Key | None:
    """The first key that would mean something else if slots were shorter."""
    bare_costs, in_watts = [], False
    for key, value, kind in stated_values(scenario):
        if isinstance(value, Quantity):
            if value and value.reading.dimension is kind.also:  # the energy of one slot
                return key
            in_watts |= kind is COST
        elif kind.slot_seconds and isinstance(value, int | float) and value and key not in _OF_THE_RUN:
            if kind is not COST:
                return key
            bare_costs.append(key)
    for index, link in enumerate(scenario.links):
        if link.transition or link.condition:
            return "links", index, "transition" if link.transition else "condition"
    # A mean of bare costs is the same at any length, unless they are set against watts, a charge or a V.
    has_v = "v" in scenario.policy.model_fields_set and scenario.policy.v not in (0, "auto")
    has_battery = any(kind.battery for kind in scenario.node_types.values())
    return bare_costs[0] if bare_costs and (in_watts or has_battery or has_v) else None


def _suitable(scenario: Scenario) -> Fraction:
    """The longest slot that is short enough, among those that round the fewest times coarsely."""
    if per_slot_key(scenario):
        return _USUAL
    length = _suitable_for(scenario)
    is_timed = any(demand.has_frames or (demand.deadline and scenario.wires) for demand in scenario.demands)
    if is_timed or scenario.control.charge == "airtime":
        with suppress(ScenarioError):  # loading will report it
            topology = resolve(_with_slot(scenario, length))
            return _suitable_for(
                scenario,
                max(least_slack(topology), 0.5 if topology.framed else 1) * length if is_timed else math.inf,
                _for_frames(topology) * length,
                _for_control(topology, length),
            )
    return length


def _for_frames(topology: Topology) -> float:
    """In the topology's slots: one that rounds a frame's steps up by little, if a run can afford it."""
    flows = [flow for flow in topology.flows if flow.frames and flow.rate]
    if not flows:
        return math.inf
    least = min(
        filter(None, map(Quickest(topology, flows, step=0, share=0.5).delay, flows)), default=math.inf
    )
    between = 1 / sum(flow.count_rate for flow in flows if not flow.copy)
    trace = max(flow.frames.period for flow in flows if flow.frames)
    return max(least / _SLOTS_OF_A_FRAME, between / _SLOTS_BETWEEN_FRAMES, 3 * trace / _MOST_SLOTS)


def _for_control(topology: Topology, length: Fraction) -> float:
    """In seconds, given the topology's slot: the least that a middling radio's control leaves mostly to data.

    A slot has a report, feedback and an instruction. On a shared channel every neighbour may report and
    answer, which keeps a slot from being shorter than usual.
    """
    control, byte = topology.control, median_low([*filter(None, byte_times(topology))] or [0.0])
    if not (control.charged and byte):
        return 0.0
    message = float(length) * (control.message_time + (control.header_bytes + 1) * byte) / _SHARE_OF_CONTROL
    neighbors = max(map(len, links_by_node(topology)[0])) * (topology.air.interference != "none")
    return max(3 * message, min((2 * neighbors + 1) * message, float(_USUAL) * (1 - 1e-9)))


def _suitable_for(
    scenario: Scenario, slack: Fraction | float = math.inf, longest: float = math.inf, least: float = 0.0
) -> Fraction:
    """`slack` is what the quickest route leaves of a deadline, in seconds. A slot is a tenth of it.

    It is the `longest` that frames want, but the `least` that control does, as far as the rest allows.
    """
    times = [
        (key[-1], quantity.reading.value)
        for key, quantity in quantities_in(scenario)
        if quantity.kind.slot_seconds < 0 < quantity.reading.value
    ]
    deadline = min((time for name, time in times if name == "deadline"), default=math.inf)
    deadline = min(deadline, 2 * slack)
    # A shorter latency is lost in the slot that any hop takes.
    latency = max(
        (time for name, time in times if name == "latency" and time >= _USUAL / 10), default=math.inf
    )
    least_length = min((each for each in _LENGTHS if each >= least), default=_LENGTHS[0])
    usual = max(min(_USUAL, longest, latency / 5), least_length)
    wanted = min(deadline / 20, usual, min(_device_times(scenario), default=math.inf) / 10)
    affordable = max([_SHORTEST, *(time / _MOST_SLOTS for _, time in times)])
    shortest = min(_at_most(deadline / 10), _USUAL, *(each for each in _LENGTHS if each >= affordable))
    lengths = [each for each in _LENGTHS if shortest <= each <= max(_at_most(wanted), shortest)]
    return min(lengths, key=lambda length: len(coarse_times(scenario, length)) + _too_brief(scenario, length))


def _at_most(seconds: Fraction | float) -> Fraction:
    return next((each for each in _LENGTHS if each <= seconds), _LENGTHS[-1])


def _too_brief(scenario: Scenario, length: Fraction) -> int:
    """How many bursts and the like would have a mean of under one slot."""
    return sum(each.reading.value < length for _, each in quantities_in(scenario) if each.kind is MEAN_TIME)


def _device_times(scenario: Scenario) -> Iterator[Fraction]:
    """How soon the fastest flow fills each buffer, and the dearest level drains each battery.

    A node can pass on no more than its buffer in a slot, and spend no more than its charge.
    """
    fastest = Fraction(scenario.load) * max(
        _bits_a_second(each) for demand in scenario.demands for each in demand.feeds.values()
    )
    for kind in scenario.node_types.values():
        if kind.buffer and fastest > 0:
            unit = 1 if isinstance(kind.buffer, Quantity) else _amount(scenario.units.bits_per_unit)
            yield _amount(kind.buffer) * unit / fastest
        costs = [_amount(level.cost) for levels in (kind.processing, kind.transmission) for level in levels]
        if kind.battery and (watts := _amount(kind.battery.idle) + max(costs, default=0)) > 0:
            yield _amount(kind.battery.capacity) / watts


def _bits_a_second(demand: Demand | Input) -> Fraction:
    rate: float | Quantity = demand.rate or 0
    return _amount(rate) * (
        _amount(demand.size or 0) if isinstance(rate, Quantity) and rate.kind is FRAME_RATE else 1
    )


def _amount(value: float | Quantity) -> Fraction:
    return value.reading.value if isinstance(value, Quantity) else Fraction(value)
