"""Finds a scenario's policy, and gives the network what that policy needs."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array
from dwcnc.model.network import RULES, Network, table_of, with_planned
from dwcnc.optimum.steady import least_cost_plan
from dwcnc.policies import baselines
from dwcnc.policies.adaptive import offers, planning
from dwcnc.policies.builtin import BUILTIN, PLANNED, is_builtin
from dwcnc.policies.interface import Policy
from dwcnc.policies.programs import PolicySource, Program
from dwcnc.policies.routes import cheapest_routes, hop_counts
from dwcnc.policies.scales import suitable_v
from dwcnc.scenario import schema
from dwcnc.scenario.keys import ScenarioError, unknown
from dwcnc.scenario.scalars import shape_of
from dwcnc.scenario.topology import PROCESSOR, RADIO, Air, Topology

_GIVE_WAY = ("dwcnc", "adaptive")
"""The names that a scenario has without anyone choosing them: the default, and what `import` writes."""


def naming_builtin(
    scenario: schema.Scenario, policy: PolicySource | None
) -> tuple[schema.Scenario, PolicySource | None]:
    """To be handed `builtin(name)` is to have that `policy.name`."""
    if not (isinstance(policy, Policy) and is_builtin(policy)):
        return scenario, policy
    if scenario.policy.name not in (policy.name, *_GIVE_WAY):
        raise InputError(f"policy.name is {scenario.policy.name!r}, and `policy` is another: give only one")
    settings = schema.PolicySettings(**scenario.policy.model_dump(exclude_unset=True) | {"name": policy.name})
    return scenario.model_copy(update={"policy": settings}), None


def choose_policy(
    settings: schema.PolicySettings, program: Program | None
) -> tuple[Policy, schema.PolicySettings]:
    """The policy, and its settings with every parameter written out."""
    if settings.name in schema.REMOVED_POLICIES and not (program or settings.sha256):
        raise ScenarioError(("policy", "name"), schema.REMOVED_POLICIES[settings.name])
    if settings.name not in BUILTIN and not program:
        raise InputError(f"this needs the code of the policy {settings.name!r}: name its file with --policy")
    if program and program.policy.name in BUILTIN:
        raise InputError(
            f"the policy's name, {program.policy.name!r}, is that of a built-in: give it another"
        )
    if program and settings.name in BUILTIN and settings.name not in _GIVE_WAY:
        raise InputError(f"policy.name is {settings.name!r}, and --policy names another: give only one")
    policy = program.policy if program else BUILTIN[settings.name]
    if policy.wraps and policy.wraps.name not in BUILTIN:
        raise InputError("a policy's `wraps` must be a built-in, such as builtin('adaptive')")
    given = settings.parameters
    if given.keys() >= schema.OLD_ADAPTIVE_PARAMETERS:
        given = {name: value for name, value in given.items() if name not in schema.OLD_ADAPTIVE_PARAMETERS}
    parameters = policy.defaults | given
    for name, value in parameters.items():
        if cause := _wrong_with(policy, name, value):
            raise ScenarioError(("policy", "parameters", name), cause)
    found = {"name": policy.name, "parameters": parameters, "sha256": program and program.sha256}
    return policy, settings.model_copy(update=found | {"files": (program and program.hashes) or None})


def _wrong_with(policy: Policy, name: str, value: Any) -> str | None:
    if name not in policy.defaults:
        return unknown(f"parameter of {policy.name}:", name, policy.defaults)
    shapes = shape_of(policy.base.parameters.get(name, policy.defaults[name])), shape_of(value)
    if shapes[0] != shapes[1]:
        wanted, got = (f"an array of {' x '.join(map(str, each))}" if each else "a number" for each in shapes)
        return f"expected {wanted}, got {got}"
    if policy.base.name in BUILTIN and name in policy.base.parameters and np.min(value) < 0:
        return f"must be at least 0, got {np.min(value):g}"
    return None


def check_fit(policy: Policy, topology: Topology) -> None:
    """Refuse a built-in that cannot work in this network."""
    name = policy.base.name
    if topology.has_graphs and not (policy.graphs and policy.base.graphs):
        index = next(flow.demand for flow in topology.flows if flow.inputs)
        cause = f"the policy {policy.name!r} is written for chains, and demands.{index} forks, joins or has "
        advice = (
            "use adaptive, dwcnc or dcnc"
            if name in PLANNED
            else "give it graphs=True once it reads view.operations"
        )
        raise ScenarioError(("policy", "name"), f"{cause}several destinations; {advice}")
    if name == "randomized" and topology.air != Air():
        cause = "randomized cannot share the air: its nodes draw on their own, and have no utility to bid"
        raise ScenarioError(("policy", "name"), cause)
    if name in PLANNED and any(link.changes for link in topology.links):
        cause = f"{name} follows a plan for fixed links, but here links change during the run"
        raise ScenarioError(("policy", "name"), cause)


def picked_v(name: str, network: Network, topology: Topology) -> float:
    """What `auto` stands for under that built-in, or under a user's policy of that name."""
    return (planning.picked_v if name == "adaptive" else suitable_v)(network, topology)


def with_v(
    settings: schema.PolicySettings, policy: Policy, network: Network, topology: Topology
) -> schema.PolicySettings:
    """With a number in place of `auto`."""
    if settings.v != "auto":
        return settings
    return settings.model_copy(update={"v": picked_v(policy.base.name, network, topology)})


def with_policy(
    network: Network, topology: Topology, policy: Policy, settings: schema.PolicySettings
) -> Network:
    check_fit(policy, topology)
    sized = policy
    if policy.base.name == "adaptive":
        sized = replace(policy, wraps=offers.fitted(topology)) if policy.wraps else offers.fitted(topology)
    rules = (*sized.sizes(len(network.unit)), settings.queue_order == "lifo", settings.v)
    parameters = np.concatenate([np.zeros(0), *map(np.ravel, settings.parameters.values())])
    tables = _planned(network, topology, _base_of(policy), settings)
    return with_planned(network, tables)._replace(rules=np.array([rules], RULES), parameters=parameters)


def table_fits(network: Network, policy: Policy, n: int, table: Array) -> bool:
    """Whether a node's stored table is safe to follow. Compiled code checks no index.

    It may be wider than the one that is planned now, since releases up to 0.2 padded all to one shape.
    """
    links, decide = network.nodes[n].out_links, _base_of(policy).decide
    if table.ndim != 2 or not np.isfinite(table).all():
        return False
    if decide is not baselines.randomized:
        rows, columns = table_of(network, n).shape
        steps_fit = decide is not baselines.shortest_path or (table < links).all()
        return len(table) == rows and table.shape[1] >= columns and bool(steps_fit)
    listed = table[:, baselines.FIRST_RECEIVER :]
    return bool(
        table.shape[1] >= baselines.FIRST_RECEIVER
        and (table >= 0).all()
        and (table[:, baselines.COMMODITY] < len(network.unit)).all()
        and (table[:, baselines.RECEIVERS] <= min(links, listed.shape[1])).all()
        and (listed < max(links, 1)).all()
    )


def _base_of(policy: Policy) -> Policy:
    return BUILTIN.get(policy.base.name, policy)


def _planned(
    network: Network, topology: Topology, policy: Policy, settings: schema.PolicySettings
) -> list[Array] | Array:
    if policy.decide is baselines.shortest_path:
        return cheapest_routes(network)[1][:, :, None]
    if policy.decide is baselines.hop_biased:
        return hop_counts(network)
    if policy.decide is baselines.randomized:
        return _optimal_actions(network, topology, settings.parameters["slack"])
    if policy.decide is offers.decide:
        return planning.table_of(network, topology, float(settings.v))
    return np.zeros((len(network.nodes), 0, 0))


def _optimal_actions(network: Network, topology: Topology, slack: float) -> list[Array]:
    plan = least_cost_plan(topology, slack)
    rows: list[list[list[float]]] = [[] for _ in topology.nodes]
    for n, place, level, c, share, receivers, _ in plan.activities:
        links = [network.receivers[n].tolist().index(node) for node in receivers] if place == RADIO else []
        rows[n].append([place, share, c, level, len(links), *links])
    idle: list[list[float]] = [[PROCESSOR, 0, 0, 0, 0]] * any(rows)
    return [np.array([*zip_longest(*(actions or idle), fillvalue=0)], float, ndmin=2).T for actions in rows]
