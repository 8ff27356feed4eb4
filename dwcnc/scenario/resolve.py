"""Works a scenario out into a `Topology`, and checks every rule that joins several keys."""

from collections.abc import Collection

from dwcnc.scenario import limits
from dwcnc.scenario.air import check_access, check_sinr, resolve_air
from dwcnc.scenario.control import resolve_control, usual_amount
from dwcnc.scenario.demands import expand_demands, resolve_flows
from dwcnc.scenario.devices import check_deadlines
from dwcnc.scenario.faults import check_faults
from dwcnc.scenario.frame_checks import check_frames
from dwcnc.scenario.graphs import Graphs
from dwcnc.scenario.keys import ScenarioError, unknown
from dwcnc.scenario.links.laws import resolve_links
from dwcnc.scenario.links.markov import resolve_conditions
from dwcnc.scenario.links.pairs import find_pairs, resolve_mobility, resolve_wires
from dwcnc.scenario.nodes import layout_seed, resolve_nodes, with_wires
from dwcnc.scenario.radio.profiles import check_bandwidth_units, resolve_profiles
from dwcnc.scenario.radio.propagation import resolve_propagation
from dwcnc.scenario.reachability import check_reachable
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.schema import POLICIES, REMOVED_POLICIES, Scenario
from dwcnc.scenario.services import resolve_services
from dwcnc.scenario.topology import Topology, Wire


def resolve(scenario: Scenario) -> Topology:
    """The same topology whatever the order of the file. Raises InputError with the key at fault.

    Pydantic does not see edits inside a list or dict: after those, pass the scenario through `load`.
    """
    check_bandwidth_units(scenario)
    written, scenario = scenario, converted(scenario)
    _check_warmup(scenario)
    _check_policy(scenario)
    nodes = resolve_nodes(scenario)
    numbers = {node.id: number for number, node in enumerate(nodes)}
    requests = expand_demands(scenario, nodes)
    orders = {request.order(scenario) for request in requests if not request.inputs}
    commodities, operations, sources = resolve_services(scenario, nodes, orders)
    graphs = Graphs(scenario, nodes, commodities, operations)
    flows = resolve_flows(scenario, requests, sources, graphs)
    commodities, operations = tuple(graphs.commodities), tuple(graphs.operations)
    profiles = resolve_profiles(scenario, nodes)
    conditions = resolve_conditions(scenario)
    mobility = resolve_mobility(scenario, nodes, profiles) if any(node.motion for node in nodes) else None
    pairs = find_pairs(scenario, nodes, numbers, profiles, mobility)
    wires = resolve_wires(scenario, numbers)
    _check_size(len(pairs) + len(wires), len(commodities), scenario.control.delay.slots)
    _check_latency(wires, len(commodities))
    links = resolve_links(scenario, nodes, pairs, profiles, conditions)
    control, air = (
        resolve_control(scenario, usual_amount([*links, *wires], flows)),
        resolve_air(scenario),
    )
    needs_gains = mobility or air.interference == "sinr"
    propagation = resolve_propagation(profiles, layout_seed(scenario)) if needs_gains else None
    topology = Topology(
        with_wires(nodes, wires),
        links,
        commodities,
        flows,
        control,
        wires,
        air,
        propagation,
        conditions,
        mobility,
        operations,
    )
    check_access(topology)
    check_sinr(topology)
    if mobility:
        from dwcnc.scenario.links.mean_laws import with_mean_laws

        topology = with_mean_laws(topology, scenario.slots)
    check_reachable(scenario, topology, requests)
    check_deadlines(scenario, topology)
    check_frames(written, scenario, topology)
    check_faults(scenario, topology)
    return topology


def _check_warmup(scenario: Scenario) -> None:
    if scenario.warmup is not None and isinstance(scenario.slots, int) and scenario.warmup >= scenario.slots:
        cause = f"must be below slots ({scenario.slots}), got {scenario.warmup}"
        raise ScenarioError(("warmup",), f"{cause}; lower it, or set it to null for half the slots")


def _check_policy(scenario: Scenario) -> None:
    if scenario.policy.name not in (*POLICIES, *REMOVED_POLICIES) and not scenario.policy.sha256:
        cause = unknown("built-in policy", scenario.policy.name, POLICIES)
        raise ScenarioError(("policy", "name"), f"{cause} (a policy of your own needs only --policy FILE)")


def _check_size(links: int, commodities: int, delay: int) -> None:
    if links * commodities > limits.MAX_WEIGHTS:
        product = f"{links:,} links x {commodities:,} commodities"
        raise ScenarioError(("nodes",), f"{product} is above the limit of {limits.MAX_WEIGHTS:,}")
    if links * commodities * 2 * delay > limits.MAX_WEIGHTS:
        cause = f"the reports under way would be more than {limits.MAX_WEIGHTS:,} numbers"
        raise ScenarioError(("control", "delay", "slots"), cause)
    limits.check_memory(links * limits.BYTES_A_LINK, f"{links:,} links")


def _check_latency(wires: Collection[Wire], commodities: int) -> None:
    """A receiver keeps a set of queues for each slot of each incoming wire's latency."""
    if (slots := sum(wire.latency for wire in wires)) * commodities > limits.MAX_UNDER_WAY:
        product = f"{slots:,} slots of latency in all wires x {commodities:,} commodities"
        cause = f"{product} is above the limit of {limits.MAX_UNDER_WAY:,}; use longer slots"
        raise ScenarioError(("wires",), cause)
