"""A node's working links: they carry each round's messages between its mail and its socket.

Compiled code checks no index, so nothing reaches the mail unchecked. Single numbers go through memory views,
which are several times faster at that than arrays.
"""

import struct
from functools import cache
from typing import Any, Literal, NamedTuple

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import (
    BY_WIRE,
    ROUND_KINDS,
    SILENCE,
    BadMessage,
    Post,
    payload,
    words_of,
)
from dwcnc.model.faults.timeline import Availability
from dwcnc.model.network import own_links
from dwcnc.slot.rounds import ROUNDS
from node_agent.station import Station

_IS_UNICAST = [each.delivery == "unicast" for each in ROUNDS]
_IS_WIRED = [each.over == "wire" for each in ROUNDS]
_packer = cache(lambda count: struct.Struct(f"{count}Q").pack_into)


class Neighbor(NamedTuple):
    j: int
    """The link's place in this node's list."""
    row: int
    """The neighbour's row in the mail."""
    rank: int
    """The link's place in the neighbour's list."""
    node: int
    wired: int


Neighbors = dict[int, Neighbor]
"""By the sender that their messages name."""


class Links:
    def __init__(self, station: Station, post: Post) -> None:
        self.receivers: dict[str, Neighbors] = {}
        self.senders: dict[str, Neighbors] = {}
        """Both by a round's `over`."""
        self._station, self._network, self._post = station, station.world.network, post
        self._envelopes: list[list[bytes]] = []
        self._has_wires, boxes = self._network.most[0].wires > 0, station.world.boxes
        self._alphabets = [each.alphabet and int(station.axes[each.alphabet]) for each in ROUNDS]
        self._words = [[row.data for row in box.words] for box in boxes]
        self._sizes = [box.sizes.data for box in boxes]
        self.to = [[row.data for row in box.to] for box in boxes]
        """Each round's `Mailbox.to`."""

    def see(self, availability: Availability, own: int) -> None:
        for found, links in zip((self.receivers, self.senders), own_links(self._network), strict=True):
            found["all"] = {
                node + BY_WIRE * wired: Neighbor(j, row, rank, node, wired)
                for j, (row, rank, node, wired) in enumerate(links[["row", "rank", "node", "wired"]].tolist())
                if availability.joins(own, node)
            }
            found["medium"] = {}
            for over, wired in (("radio", 0), ("wire", 1)):
                found[over] = {peer: link for peer, link in found["all"].items() if link.wired == wired}

    def begin(self, run: int, epoch: int, slot: int, own: int) -> None:
        self.receivers["sending"], self.senders["sending"] = {}, {}
        self._envelopes = [messages.envelopes(run, epoch, slot, own)]
        if self._has_wires:
            self._envelopes.append(messages.envelopes(run, epoch, slot, own + BY_WIRE))

    def send(self, index: int, peers: Neighbors) -> None:
        """Each gets the round's message, or else the emulator's word that there is none."""
        kind, envelopes, send, to = ROUND_KINDS[index], self._envelopes, self._post.send, self.to[index][0]
        if _IS_WIRED[index]:
            for link in peers.values():
                packet = self._station.write_packet(self._wire_packet(link, "out"))
                send(link.node, envelopes[1][kind] + messages.pack(packet or None))
        elif _IS_UNICAST[index]:
            for j, _, _, node, wired in peers.values():
                send(
                    node, envelopes[wired][kind] + (payload([self._words[index][0][j]]) if to[j] else SILENCE)
                )
        elif peers:
            data = self.message(index)
            for j, _, _, node, wired in peers.values():
                send(node, envelopes[wired][kind] + (data if to[j] else SILENCE))

    def answer(self, index: int, sender: int, least: int) -> bool:
        """Send a unicast round's word in this node's turn, if it is at least `least`."""
        link = self.senders["sending"][sender]
        if speaks := self._words[index][0][link.j] >= least:
            self.to[index][0][link.j] = 1
            self.send(index, {sender: link})
        return bool(speaks)

    def take(self, index: int, sender: Neighbor, body: Any) -> None:
        if _IS_WIRED[index]:
            if type(body) is not bytes or not self._station.read_packet(
                self._wire_packet(sender, "in"), body
            ):
                raise BadMessage
            return
        row, rank, words, alphabet = sender.row, sender.rank, words_of(body), self._alphabets[index]
        if len(words) > len(self._words[index][row]) or (_IS_UNICAST[index] and type(body) is not int):
            raise BadMessage
        try:
            if alphabet and words and max(words) >= alphabet:
                raise BadMessage
            _packer(len(words))(self._words[index][row], 8 * rank * _IS_UNICAST[index], *words)
        except (struct.error, TypeError):
            raise BadMessage from None
        self._sizes[index][row] = len(words)
        self.to[index][row][rank] = 1

    def message(self, index: int) -> bytes:
        return payload(self._words[index][0][: self._sizes[index][0]].tolist())

    def _wire_packet(self, link: Neighbor, end: Literal["in", "out"]) -> int:
        wires = self._network.in_wires if end == "in" else self._network.out_wires
        return int(wires[0, link.j - self._network.nodes[0][f"{end}_radios"]]["packet"])
