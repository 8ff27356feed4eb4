"""A node's working links: they carry each round's messages between its mail and its socket.

Compiled code checks no index, so nothing reaches the mail unchecked. Single numbers go through memory views,
which are several times faster at that than arrays.
"""

import struct
from functools import cache
from typing import Any, NamedTuple

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import ROUND_KINDS, SILENCE, BadMessage, payload, words_of
from dwcnc.cluster.messaging.post import Post
from dwcnc.cluster.station import Station
from dwcnc.model.availability import Availability
from dwcnc.model.network import own_links
from dwcnc.slot.rounds import AIR, ROUNDS, axes_of

_IS_UNICAST = [each.delivery == "unicast" for each in ROUNDS]
_packer = cache(lambda count: struct.Struct(f"{count}Q").pack_into)


class Neighbor(NamedTuple):
    j: int
    """The link's place in this node's list."""
    row: int
    """The neighbour's row in the mail."""
    rank: int
    """The link's place in the neighbour's list."""


Neighbors = dict[int, Neighbor]


class Links:
    def __init__(self, station: Station, post: Post) -> None:
        self.receivers: Neighbors = {}
        self.senders: Neighbors = {}
        self.transmitters: Neighbors = {}
        """The senders that sent a frame in this slot."""
        self._station, self._post = station, post
        self._envelopes: list[bytes] = []
        mail, axes = station.world.mail, axes_of(station.world.network)
        self._states, self._longest = axes["s"], [axes[each.longest] for each in ROUNDS]
        self._below = [each.below and axes[each.below] for each in ROUNDS]
        self._words = [[row.data for row in rows] for rows in mail.words]
        self._sizes = [each.data for each in mail.sizes]
        self._to = [[row.data for row in rows] for rows in mail.to]
        self._shares, self._layers = mail.shares.data, mail.layers.data

    def see(self, availability: Availability, own: int) -> None:
        self.receivers, self.senders = (
            {
                node: Neighbor(j, row, rank)
                for j, (node, row, rank) in enumerate(links[["node", "row", "rank"]].tolist())
                if availability.joins(own, node)
            }
            for links in own_links(self._station.world.network)
        )

    def begin(self, run: int, epoch: int, slot: int, own: int) -> None:
        self._envelopes, self.transmitters = messages.envelopes(run, epoch, slot, own), {}

    def peers(self, upstream: bool, after_frame: bool) -> Neighbors:
        if upstream:
            return self.transmitters if after_frame else self.senders
        return self.receivers if self._shares[0] or not after_frame else {}

    def send(self, index: int, peers: Neighbors) -> None:
        """Each gets the round's message, or else the emulator's word that there is none."""
        envelope, send, to = self._envelopes[ROUND_KINDS[index]], self._post.send, self._to[index][0]
        if _IS_UNICAST[index]:
            for peer, (j, _, _) in peers.items():
                send(peer, envelope + (payload([self._words[index][0][j]]) if to[j] else SILENCE))
        elif peers:
            data = envelope + self.message(index)
            for peer, (j, _, _) in peers.items():
                send(peer, data if to[j] else envelope + SILENCE)

    def answer(self, index: int, sender: int, least: int) -> bool:
        """Send a unicast round's word in this node's turn, if it is at least `least`."""
        link = self.transmitters[sender]
        if speaks := self._words[index][0][link.j] >= least:
            self._to[index][0][link.j] = 1
            self.send(index, {sender: link})
        return bool(speaks)

    def take(self, index: int, sender: Neighbor, body: Any) -> None:
        (_, row, rank), words, below = sender, words_of(body), self._below[index]
        if len(words) > self._longest[index] or (_IS_UNICAST[index] and type(body) is not int):
            raise BadMessage
        try:
            if below and words and max(words) >= below:
                raise BadMessage
            _packer(len(words))(self._words[index][row], 8 * rank * _IS_UNICAST[index], *words)
        except (struct.error, TypeError):
            raise BadMessage from None
        self._sizes[index][row] = len(words)
        self._to[index][row][rank] = 1

    def message(self, index: int) -> bytes:
        return payload(self._words[index][0][: self._sizes[index][0]].tolist())

    def frame(self) -> bytes | None:
        """What the node puts on the air, with the header after it if there is one. None for silence."""
        return self._station.write_frame() + (self.message(AIR) if self._sizes[AIR][0] else b"") or None

    def take_frames(self, body: Any) -> None:
        """It lists [sender, layers, frame]. A frame is None for silence, and empty if nothing was decoded."""
        transmitters = {}
        try:
            for sender, layers, frame in body:
                link = _, row, rank = self.senders[sender]
                if not 0 <= layers < self._states or not (frame is None or type(frame) is bytes):
                    raise BadMessage
                if frame and not self._station.read_frame(row, frame):
                    raise BadMessage
                self._layers[row, rank] = layers
                if frame is not None:
                    transmitters[sender] = link
        except (TypeError, ValueError, KeyError):
            raise BadMessage from None
        self.transmitters = transmitters
        for _, row, rank in transmitters.values():
            self._to[AIR][row][rank] = 1
