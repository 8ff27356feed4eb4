"""Works out how senders share the channel, and puts that in words."""

from dwcnc.scenario import limits
from dwcnc.scenario.chances import chances
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Air, Topology

_INTERFERENCE = {
    "none": "no sender disturbs another",
    "exclusive": "a node takes part in at most one transmission a slot",
    "collision": "a receiver decodes only if it does not send, and only one node with a link to it does",
    "sinr": "a node cannot receive while it sends, and the power of all other senders adds to its noise",
}
_ACCESS = {
    "free": "every node may send in every slot",
    "aloha": "a node with something to send does so with probability {probability:g}",
    "tdma": "nodes that could disturb each other take fixed turns",
    "greedy": "bids win from the highest utility down",
    "max-weight": "the best set of bids wins, and finding it costs nothing",
}


def resolve_air(scenario: Scenario) -> Air:
    if (settings := scenario.air) is None:
        return Air()
    interferes = settings.interference != "none"
    access = settings.access or ("greedy" if interferes else "free")
    if not interferes and access not in ("aloha", "tdma"):
        return Air()  # no bid conflicts with another, so all are granted
    return Air(settings.interference, access, chances(settings.aloha_probability) * (access == "aloha"))


def check_access(topology: Topology) -> None:
    if topology.air.access == "max-weight":
        radios = len({end for link in topology.links for end in (link.sender, link.receiver)})
        if radios > limits.MAX_WEIGHT_NODES:
            cause = f"max-weight takes at most {limits.MAX_WEIGHT_NODES} nodes with radio links"
            raise ScenarioError(("air", "access"), f"{cause}, and there are {radios:,}; use greedy")


def check_sinr(topology: Topology) -> None:
    """Interference is a power times a gain, so every link needs both."""
    if topology.air.interference != "sinr":
        return
    assert topology.propagation
    key = ("air", "interference")
    ids = [node.id for node in topology.nodes]
    names = topology.propagation.names
    if len(ids) > limits.MAX_SINR_NODES:
        raise ScenarioError(key, f"sinr takes at most {limits.MAX_SINR_NODES:,} nodes; use collision")
    for link in topology.links:
        if link.profile is None:
            name = f"the link from {ids[link.sender]!r} to {ids[link.receiver]!r}"
            cause = f"sinr needs each link's gain from positions and fading, but {name} has a law of its own"
            raise ScenarioError(key, f"{cause}; use collision")
        if not topology.propagation.profiles[link.profile].powers:
            cause = f"sinr needs `tx_power` or `power`, but profile {names[link.profile]!r} gives `rates`"
            raise ScenarioError(key, f"{cause}; use collision")


def air_name(scenario: Scenario) -> str | None:
    """None if each sender has a channel of its own."""
    air = resolve_air(scenario)
    return None if air == Air() else f"interference {air.interference}, {air.access} access"


def interference_rule(scenario: Scenario) -> str:
    return _INTERFERENCE[resolve_air(scenario).interference]


def access_rule(scenario: Scenario) -> str:
    probability = scenario.air and scenario.air.aloha_probability
    return _ACCESS[resolve_air(scenario).access].format(probability=probability)
