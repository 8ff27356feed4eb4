"""How a node takes in a change of the nodes and links that work."""

from dwcnc.model.availability import Availability
from dwcnc.model.network import Network
from dwcnc.slot.memory import State


def apply_availability(network: Network, state: State, availability: Availability) -> None:
    """Mark who is awake and which links work. What was known over a link that is down is forgotten.

    A link that returns starts with a full report.
    """
    for n, node in enumerate(network.nodes):
        own = int(node["index"])
        state.status[n]["awake"] = availability.awake(own)
        listeners = state.in_live[n].copy()
        for live, links in (
            (state.out_live[n], network.out_links[n, : node["out_links"]]),
            (state.in_live[n], network.in_links[n, : node["in_links"]]),
        ):
            live[: len(links)] = [availability.joins(own, other) for other in links["node"].tolist()]
        if (state.in_live[n] > listeners).any():
            state.status[n]["last_full"] = 0
    for known in (state.heard_from, state.heard_layers, state.late_reports):
        known[state.out_live == 0] = 0
    state.last_layers[state.in_live == 0] = 0
