"""A node's working links: they carry each round's messages between its mail and its socket.

Compiled code checks no index, so nothing reaches the mail unchecked. Single numbers go through memory views,
which are several times faster at that than arrays.
"""

import struct
from typing import Any, NamedTuple

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import ROUND_KINDS, SILENCE, BadMessage, payload, words_of
from dwcnc.cluster.messaging.post import Post
from dwcnc.cluster.station import Station
from dwcnc.model.availability import Availability
from dwcnc.model.network import own_links
from dwcnc.slot.rounds import AIR, ROUNDS, axes_of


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
        self._words = [[row.data for row in rows] for rows in mail.words]
        self._sizes, self._to = mail.sizes.data, mail.to.data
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
        envelope, send, to = self._envelopes[ROUND_KINDS[index]], self._post.send, self._to
        words = self._words[index][0]
        shared = ROUNDS[index].delivery == "broadcast" and envelope + self.message(index)
        for peer, (j, _, _) in peers.items():
            send(peer, (shared or envelope + payload([words[j]])) if to[index, 0, j] else envelope + SILENCE)

    def take(self, index: int, sender: Neighbor, body: Any) -> None:
        (_, row, rank), words = sender, words_of(body)
        first, most = (rank, 1) if ROUNDS[index].delivery == "unicast" else (0, self._longest[index])
        if len(words) > most:
            raise BadMessage
        try:
            struct.pack_into(f"{len(words)}Q", self._words[index][row], 8 * first, *words)
        except struct.error:
            raise BadMessage from None
        self._sizes[index, row], self._to[index, row, rank] = len(words), 1

    def message(self, index: int) -> bytes:
        return payload(self._words[index][0][: self._sizes[index, 0]].tolist())

    def frame(self) -> bytes | None:
        """What the node puts on the air, with the header after it if there is one. None for silence."""
        return self._station.write_frame() + (self.message(AIR) if self._sizes[AIR, 0] else b"") or None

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
                self._layers[row, rank], self._to[AIR, row, rank] = layers, frame is not None
                if frame is not None:
                    transmitters[sender] = link
        except (TypeError, ValueError, KeyError):
            raise BadMessage from None
        self.transmitters = transmitters
