"""The channel server's side of the slot protocol, without I/O. It reads no frame and routes nothing."""

from typing import Any

import numpy as np

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.member import Member
from dwcnc.cluster.messaging.messages import BadMessage, Kind, Welcome
from dwcnc.jit.compiled import machine_code
from dwcnc.model.channel import CHANGE, FADING, Channel, draw_layers


class ChannelCore(Member):
    """Waits for every waking node's frame or silence, then tells each what it decoded.

    Link states depend on the slot alone, so there is nothing to commit or undo, and a new server can step in.
    """

    def _set_up(self, welcome: Welcome) -> int:
        try:
            self._channel = Channel(**messages.unpack_arrays(welcome.arrays))
        except TypeError:
            raise BadMessage from None
        self._layers = np.zeros(self._channel.links.shape, np.int64)
        self._draw_layers = machine_code(draw_layers, self._channel, 0, self._layers)
        self._frames: dict[int, bytes | None] = {}
        self._in_links: dict[int, list[tuple[int, int, bool]]] = {}
        return len(self._channel.degrees)

    def _end_attempt(self, commit: bool) -> None:
        self._frames.clear()

    def _begin(self, new_epoch: bool) -> None:
        if new_epoch:
            self._see_availability()
        self._wait_for(Kind.FRAME, set(self._in_links))

    def _see_availability(self) -> None:
        channel, availability = self._channel, self._availability
        self._in_links = {node: [] for node in range(len(channel.degrees)) if availability.awake(node)}
        for sender, degree in enumerate(channel.degrees.tolist()):
            for j, (receiver, markov) in enumerate(
                channel.links[sender, :degree][["receiver", "markov"]].tolist()
            ):
                if availability.joins(sender, receiver):
                    self._in_links[receiver].append((sender, j, bool(markov)))

    def _take(self, sender: int, body: Any) -> None:
        if not (body is None or type(body) is bytes):
            raise BadMessage
        self._frames[sender] = body

    def _finish_step(self) -> None:
        self._draw_layers(self._channel, self._attempt[1], self._layers)
        layers: Any = self._layers.tolist()
        frames = self._frames
        for receiver, links in self._in_links.items():
            receptions = [
                (
                    sender,
                    layers[sender][j],
                    b"" if frames[sender] and not layers[sender][j] else frames[sender],
                )
                for sender, j, markov in links
                if markov or frames[sender]
            ]
            self._send(receiver, Kind.LAYERS, receptions)
        self._wait_for(Kind.TICK, set())


def preload() -> type[ChannelCore]:
    """Compile or load the draws, before the process is expected to answer in time."""
    links, chances = np.zeros((0, 1), FADING), np.zeros((0, 1, 1, 1), np.int64)
    channel = Channel(np.zeros(0, np.int64), links, chances, np.zeros(0, CHANGE))
    machine_code(draw_layers, channel, 0, np.zeros((0, 1), np.int64))
    return ChannelCore
