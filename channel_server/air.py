"""The channel on its own: its arrays, with the steps that sense, grant, fade and interfere bound to them.

Compiled code checks no index, so nothing that a node sends reaches the arrays unchecked.
"""

from collections.abc import Callable, Iterable

import numpy as np

from dwcnc.cluster.messaging.layouts import unpack_layout
from dwcnc.cluster.messaging.messages import BadMessage, array_of
from dwcnc.jit.arrays import Ragged
from dwcnc.jit.compiled import bound, compiled, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.air.access import EVERY_WAY, way_to_settle
from dwcnc.model.air.carrier import Carrier, new_carrier, sense
from dwcnc.model.air.medium import Medium, interfere, new_medium
from dwcnc.model.channel import Channel, build_channel, decode, fade
from dwcnc.model.faults.timeline import Availability
from dwcnc.model.layout import Layout, channel_relinker
from dwcnc.model.network import build_network
from dwcnc.slot.world import axes_of, lone_topology

InLink = tuple[int, int, bool]
"""Its sender, its place in `layers` and `measured`, and whether its receiver measures its state."""


class Air:
    def __init__(self, channel: Channel, medium: Medium, carrier: Carrier) -> None:
        self._carrier, self.senses = carrier, carrier.senses
        self._channel, self._medium, rules = channel, medium, medium.rules[0]
        self.nodes, self.is_shared, self.contends = (
            len(channel.degrees),
            bool(rules.shared),
            bool(rules.contends),
        )
        by_link = np.zeros((2, len(channel.links.values)), np.int64)
        self.layers, self.measured = (each.data for each in by_link)
        """Of every link in this slot, as in a `Mail`."""
        layers, measured = (pin(Ragged(each, channel.links.starts)) for each in by_link)
        self.sending = np.zeros_like(channel.degrees)
        both, settle = (pin(channel), pin(medium)), way_to_settle(rules)
        self._fade = bound(fade, both[0], numbers=1)
        self._decode = bound(decode, both[0], self.sending, layers, measured)
        if self.is_shared:
            self._interfere = bound(interfere, *both, self.sending, layers, numbers=1)
        if len(self.senses):
            self.sense = bound(sense, both[0], pin(carrier))
        if settle:
            self._settle, self._are_sound = (
                bound(step, *both, numbers=1) for step in (settle, _bids_are_sound)
            )
        self._relinker: Callable[[Layout], None] | None = None

    def clear(self) -> None:
        """Forget what the nodes have said in this slot."""
        self.sending.fill(0)
        self.senses.fill(0)
        if self.is_shared:
            for each in (self._medium.bids_made, self._medium.cleared.values, self._medium.intended.values):
                each.fill(0)

    def relink(self, parts: list[bytes]) -> None:
        channel = self._channel
        layout = unpack_layout(parts, *channel.laws.values.shape[1:])
        radios = layout.links[: len(layout.laws)]
        if not ((radios["sender"] >= 0) & (radios["sender"] < self.nodes)).all():
            raise BadMessage
        fits = radios["out_column"] < channel.links.lengths[radios["sender"]]
        if not fits.all() or layout.gains.size not in (0, channel.gains.size):
            raise BadMessage
        self._relinker = self._relinker or channel_relinker(channel)
        self._relinker(layout)

    def see(self, availability: Availability) -> dict[int, list[InLink]]:
        """Note which links work. Returns the incoming ones of each node that is awake."""
        channel, lives = (
            self._channel,
            [each for each in (self._medium.live, self._carrier.working) if len(each)],
        )
        in_links = {node: list[InLink]() for node in range(self.nodes) if availability.awake(node)}
        self._carrier.carrier_rules["knows_links"] = 0
        for live in lives:
            live.values.fill(0)
        for sender, degree in enumerate(channel.degrees.tolist()):
            links = channel.links[sender, :degree][["receiver", "markov", "condition"]].tolist()
            for j, (receiver, *memory) in enumerate(links):
                if availability.joins(sender, receiver):
                    in_links[receiver].append((sender, channel.links.starts.item(sender) + j, any(memory)))
                    for live in lives:
                        live[sender, j] = 1
        return in_links

    def take_bids(self, sender: int, parts: tuple[bytes, ...]) -> None:
        medium = self._medium
        arrays = medium.bids, medium.offers, medium.joint_probability, medium.joint_holds, medium.piece_ends
        rows = [each[sender] for each in arrays]
        given = [array_of(part, row.dtype) for part, row in zip(parts, rows, strict=True)]
        if any(len(each) > len(row) for each, row in zip(given, rows, strict=True)):
            raise BadMessage
        for each, row in zip(given, rows, strict=True):
            row[: len(each)] = each
        medium.bids_made[sender] = len(given[0])
        if not self._are_sound(sender):
            medium.bids_made[sender] = 0
            raise BadMessage

    def grant(self, slot: int) -> list[tuple[int, list[int], list[int]]]:
        """For each node: its bid that won, the receivers that it reserves, and those that reserve it."""
        self._settle(slot)
        grants = [(bid, list[int](), list[int]()) for bid in self._medium.granted.tolist()]
        senders, links = self._medium.cleared.nonzero()
        receivers = self._channel.links["receiver"][senders, links]
        for sender, receiver in zip(senders.tolist(), receivers.tolist(), strict=True):
            grants[sender][1].append(receiver)
            grants[receiver][2].append(sender)
        return grants

    def take_intent(self, sender: int, level: int, links: list[int]) -> None:
        """On a shared air: the level at which a node sends, and the links that its packet is meant for."""
        degree = self._channel.degrees.item(sender)
        if not (0 <= level < self._channel.powers.shape[1] and all(0 <= j < degree for j in links)):
            raise BadMessage
        self._medium.levels[sender], self._medium.intended[sender, links] = level, 1

    def propagate(self, slot: int) -> None:
        """Fill in `layers` and `measured`, for those that are `sending`."""
        self._fade(slot)
        self._decode()
        if self.is_shared:
            self._interfere(slot)

    def receptions(self, sender: int) -> tuple[int, int]:
        """How many receivers its packet was meant for, and at how many interference spoilt it."""
        counts: tuple[int, int] = self._medium.receptions[sender].item() if self.is_shared else (0, 0)
        return counts


@compiled
def _bids_are_sound(channel: Channel, medium: Medium, n: int) -> bool:
    levels = medium.sizes[n].levels
    for bid in medium.bids[n, : medium.bids_made[n, 0]]:
        if not (0 <= bid.level < levels and 0 <= bid.first <= bid.end <= len(medium.offers[n])):
            return False
        for offer in medium.offers[n, bid.first : bid.end]:
            if not 0 <= offer.link < channel.degrees[n]:
                return False
    return True


def load_steps(mechanisms: Iterable[str]) -> None:
    """Compile or load what these mechanisms need."""
    topology = lone_topology()
    network, channel = build_network(topology, seed=0), build_channel(topology, seed=0)
    medium = new_medium(topology, network, axes_of(network))
    carrier = new_carrier(topology, channel)
    air, both = Air(channel, medium, carrier), (pin(channel), pin(medium))
    if "airtime" in mechanisms:
        machine_code(sense, both[0], pin(carrier))
    if "changes" in mechanisms:
        channel_relinker(channel)
    if "air" in mechanisms:
        machine_code(interfere, *both, air.sending, pin(medium.live), 0)
    for step in (*EVERY_WAY, _bids_are_sound) if "contention" in mechanisms else ():
        machine_code(step, *both, 0)
