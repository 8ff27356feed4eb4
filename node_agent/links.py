"""A node's working links: what it sends over them, counted, and what it takes in from them, checked.

Compiled code checks no index, so nothing reaches the mail unchecked. Single numbers go through memory views,
which are several times faster at that than arrays.
"""

import struct
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import BadMessage, Kind, words_of
from dwcnc.cluster.messaging.post import Post
from dwcnc.cluster.station import Station
from dwcnc.model.availability import Availability
from dwcnc.model.network import own_links
from dwcnc.slot.memory import BACKLOG, FEEDBACK, INSTRUCTION
from node_agent.meter import Meter

_MESSAGE_TYPES = {Kind.REPORT: BACKLOG, Kind.FEEDBACK: FEEDBACK, Kind.INSTRUCTION: INSTRUCTION}
_FEEDBACK = int(Kind.FEEDBACK)


class Neighbor(NamedTuple):
    j: int
    """Its place in this node's list."""
    row: int
    """The neighbour's row in the mail."""
    rank: int
    """Its place in the neighbour's list."""


class Links:
    def __init__(self, station: Station, post: Post) -> None:
        self.receivers: dict[int, Neighbor] = {}
        self.senders: dict[int, Neighbor] = {}
        self.frames: dict[int, bytes] = {}
        """This slot's, by sender. One of which nothing could be decoded is empty."""
        self.meter = Meter(station)
        self._station, self._post = station, post
        self._envelopes: list[bytes] = []
        mail = station.mail
        self._states, self._pieces = station.network.in_pieces.shape[-1], mail.fills.shape[2] - 1
        self._degree, self._longest_report = mail.layers.shape[1], mail.reports.shape[1]
        self._reports, self._layers, self._answers = mail.reports.data, mail.layers.data, mail.answers.data
        self._report_sizes, self._grant_counts = (
            mail.outboxes["report_size"].data,
            mail.outboxes["grants"].data,
        )
        self._grants, self._granted = mail.grants.data, mail.granted.data
        self._feedback = [messages.payload([layers]) for layers in range(self._states)]

    def see(self, availability: Availability, own: int) -> None:
        self.receivers, self.senders = (
            {
                node: Neighbor(j, row, rank)
                for j, (node, row, rank) in enumerate(links[["node", "row", "rank"]].tolist())
                if availability.joins(own, node)
            }
            for links in own_links(self._station.network)
        )

    def begin(self, envelopes: list[bytes]) -> None:
        self._envelopes = envelopes
        self.frames.clear()

    def send(self, kind: Kind, links: Mapping[int, Neighbor], words: list[int] | None) -> None:
        """One message to each of `links`. Without words it is the emulator's, and says that we are silent."""
        payload = messages.SILENCE if words is None else messages.payload(words)
        data, send = self._envelopes[kind] + payload, self._post.send
        for peer in links:
            send(peer, data)
        if links and words is not None:
            self.meter.count(_MESSAGE_TYPES[kind], [link.j for link in links.values()], len(payload))

    def decoded(self, sender: int) -> int:
        link = self.senders[sender]
        return self._layers[link.row, link.rank]

    def answer(self, senders: Iterable[int]) -> None:
        envelope, send, count = self._envelopes[_FEEDBACK], self._post.send, self.meter.count
        for sender in senders:
            j, row, rank = self.senders[sender]
            payload = self._feedback[self._layers[row, rank]]
            send(sender, envelope + payload)
            count(FEEDBACK, (j,), len(payload))

    def take_report(self, receiver: int, body: Any) -> None:
        row, words = self.receivers[receiver].row, () if body is None else words_of(body)
        if len(words) > self._longest_report:
            raise BadMessage
        try:
            struct.pack_into(f"{len(words)}Q", self._reports, 8 * row * self._longest_report, *words)
        except struct.error:
            raise BadMessage from None
        self._report_sizes[row] = len(words)

    def take_layers(self, body: Any) -> None:
        """It lists [sender, layers, frame]. A frame is None if its sender was silent."""
        frames = {}
        try:
            for sender, layers, frame in body:
                _, row, rank = self.senders[sender]
                if not 0 <= layers < self._states or not (frame is None or type(frame) is bytes):
                    raise BadMessage
                self._layers[row, rank] = layers
                if frame is not None:
                    frames[sender] = frame
        except (TypeError, ValueError, KeyError):
            raise BadMessage from None
        self.frames = frames

    def take_feedback(self, receiver: int, layers: Any) -> None:
        if type(layers) is not int or not 0 <= layers < self._states:
            raise BadMessage
        j = self.receivers[receiver].j
        self._layers[0, j], self._answers[0, j] = layers, 1

    def take_instruction(self, sender: int, body: Any) -> None:
        """Only the grants for this node matter, and only then is the frame read. See `slot.forwarding`."""
        (_, row, rank), mine = self.senders[sender], []
        for grant in words_of(body):
            if type(grant) is not int:
                raise BadMessage
            if grant // self._pieces % self._degree == rank:
                mine.append(grant)
        if mine:
            shares = self._station.read_frame(row, self.frames[sender])
            if len(mine) > shares or min(mine) < 0 or max(mine) >= shares * self._degree * self._pieces:
                raise BadMessage
            for index, grant in enumerate(mine):
                self._grants[row, index] = grant
            self._grant_counts[row], self._granted[row, rank] = len(mine), 1
