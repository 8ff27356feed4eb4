"""What a node tells the channel server, and what it is told: airtime, bids, packets and layers."""

from collections.abc import Callable
from typing import Any, NamedTuple

from dwcnc.cluster.messaging.messages import BadMessage, parse, sense_of
from dwcnc.model.air.medium import NO_BID
from dwcnc.model.channel import NO_PACKET
from dwcnc.slot.memory import present_rates
from dwcnc.slot.rounds import AIR, RTS
from node_agent.links import Links
from node_agent.station import Station


class Exchange(NamedTuple):
    ask: Callable[[], object]  # makes the node's message
    take: Callable[[Any], None]  # takes in the answer


class Antenna:
    def __init__(self, station: Station, links: Links) -> None:
        self._station, self._links, world = station, links, station.world
        self._work, self._mail, self._states = world.work, world.mail, station.axes["s"]
        self._is_shared = bool(world.network.air["shared"][0])
        self._shares, self._header_sizes = world.mail.shares.data, world.boxes[AIR].sizes.data
        self._layers = [row.data for row in world.mail.layers]
        self._measured = [row.data for row in world.mail.measured]
        self.exchanges = {
            "carrier": Exchange(world.state.senses.tobytes, self._take_sense),
            "access": Exchange(self._bids, self._take_grant),
            "fading": Exchange(self._packet, self._take_packets),
        }
        """By a round's `channel`."""

    def _take_sense(self, body: Any) -> None:
        self._station.world.state.senses[:] = sense_of(body)

    def _bids(self) -> list[bytes] | None:
        """With the odds and rates that the channel needs to weigh them again."""
        work, made = self._work, self._work.bids_made.item()
        if not made:
            return None
        offers = work.offers[0, : work.bids[0, made - 1]["end"]]
        odds = work.joint_probability, present_rates(self._station.world, 0).joint_holds
        return [each.tobytes() for each in (work.bids[0, :made], offers, *odds, work.piece_ends)]

    def _take_grant(self, body: Any) -> None:
        """The bid that won, the receivers that it has reserved, and the senders that have reserved it."""
        granted, receivers, senders = parse(tuple[int, list[int], list[int]], body)
        outgoing, incoming = self._links.receivers["radio"], self._links.senders["radio"]
        if not NO_BID <= granted < self._work.bids_made.item():
            raise BadMessage
        if not (set(receivers) <= outgoing.keys() and set(senders) <= incoming.keys()):
            raise BadMessage
        self._work.granted[0] = granted
        for receiver in receivers:
            self._links.to[RTS][0][outgoing[receiver].j] = 1
        for sender in senders:
            self._links.to[RTS][incoming[sender].row][incoming[sender].rank] = 1

    def _packet(self) -> object:
        """What the node puts on the air, with the header after it if there is one. None for silence.

        On a shared air the channel also needs the level and the intended links, since it reads no packet.
        """
        if not self._shares[0]:
            return None
        self._links.receivers["sending"] = self._links.receivers["radio"]
        packet = self._station.write_packet(0) + (self._links.message(AIR) if self._header_sizes[0] else b"")
        if not self._is_shared:
            return packet
        return packet, int(self._mail.levels[0]), self._work.intended[0].nonzero()[0].tolist()

    def _take_packets(self, body: Any) -> None:
        """How the node's own packet fared, and then [sender, layers, measured, packet] by incoming link.

        A packet is None for silence, and empty if nothing was decoded.
        """
        transmitters = {}
        try:
            (intended, spoilt), *receptions = body
            for sender, layers, measured, packet in receptions:
                link = _, row, rank, _, _ = self._links.senders["radio"][sender]
                if not (NO_PACKET <= layers < self._states and 0 <= measured < self._states):
                    raise BadMessage
                if packet is not None:
                    if type(packet) is not bytes or (packet and not self._station.read_packet(row, packet)):
                        raise BadMessage
                    transmitters[sender] = link
                self._layers[row][rank], self._measured[row][rank] = layers, measured
            if self._is_shared:
                self._work.receptions[0] = intended, spoilt
        except (TypeError, ValueError, KeyError, OverflowError):
            raise BadMessage from None
        self._links.senders["sending"] = transmitters
        for _, row, rank, _, _ in transmitters.values():
            self._links.to[AIR][row][rank] = 1
