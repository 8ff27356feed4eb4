"""The limits of devices: buffers, batteries, and the ages that deadlines need."""

from collections.abc import Iterator

from dwcnc.scenario import limits
from dwcnc.scenario.ages import ages_of, has_parcels, places_of
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.schema.nodes import NodeType
from dwcnc.scenario.topology import Battery, Topology


def resolve_battery(kind: NodeType, name: str) -> Battery | None:
    if (given := kind.battery) is None:
        return None
    if given.idle > given.capacity:
        cause = f"a slot's {given.idle:g} is more than the capacity of {given.capacity:g}"
        raise ScenarioError(("node_types", name, "battery", "idle"), f"{cause}, so it could never wake")
    return Battery(given.capacity, given.harvest, given.idle)


def has_harvest(topology: Topology) -> bool:
    return any(node.battery and node.battery.harvest for node in topology.nodes)


def limit_warnings(scenario: Scenario, topology: Topology) -> Iterator[str]:
    useless = set()
    for node in topology.nodes:
        cheapest = min((cost for resource in node.resources for cost in resource.costs), default=0)
        if node.battery and node.battery.capacity < node.battery.idle + cheapest:
            useless.add(node.type)
    for kind in sorted(useless):
        yield (
            f"Even when full, the battery of node type {kind!r} cannot pay for one slot of work. "
            "Raise its `capacity`, or use shorter slots."
        )
    if scenario.policy.queue_order == "lifo" and any(flow.drops for flow in topology.flows):
        yield "`queue_order: lifo` does not apply under `late: drop`, where the most urgent goes first."
    if scenario.policy.queue_order == "lifo" and topology.has_graphs:
        yield "`queue_order: lifo` does not apply to data that is copied or joined: the oldest goes first."


def check_deadlines(scenario: Scenario, topology: Topology) -> None:
    """Exact ages take a number for each slot of a deadline, in every queue that the flow can reach."""
    for index, demand in enumerate(scenario.demands):
        if demand.late == "drop" and demand.deadline is None:
            raise ScenarioError(("demands", index, "late"), "drop needs a deadline")
        if demand.on_time is not None and demand.deadline is None:
            raise ScenarioError(("demands", index, "on_time"), "it needs a deadline")
        if (
            demand.late == "drop"
            and not demand.has_frames
            and (demand.deadline or 0) > limits.MAX_AGED_DEADLINE
        ):
            cause = (
                f"with `late: drop` it is at most {limits.MAX_AGED_DEADLINE:,} slots, got {demand.deadline:,}"
            )
            raise ScenarioError(("demands", index, "deadline"), f"{cause}; use longer slots")
    ages = sum(ages_of(topology, filter(has_parcels, topology.flows)))
    if ages > (most := min(limits.MAX_AGES, limits.MAX_ALL_AGES // places_of(topology))):
        cause = f"the flows that drop have {ages:,} ages (stages x slots of deadline)"
        raise ScenarioError(
            ("demands",), f"{cause}, above the limit of {most:,}; use longer slots or fewer flows"
        )
