"""The channel server's side of the slot protocol, without I/O. It reads no frame and routes nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.member import Member
from dwcnc.cluster.messaging.messages import BadMessage, Kind, Welcome
from dwcnc.jit.compiled import machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.channel import Channel, build_channel, decode, fade
from dwcnc.scenario.topology import Topology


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
        self._decoded = self._layers.data
        self._sending, self._pinned = np.zeros_like(self._channel.degrees), pin(self._channel)
        self._fade, self._decode = _compiled_steps()
        self._frames: dict[int, bytes | None] = {}
        self._in_links: dict[int, list[tuple[int, int, bool]]] = {}
        return len(self._channel.degrees)

    def _end_attempt(self, commit: bool) -> None:
        self._frames.clear()
        self._sending.fill(0)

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
        self._frames[sender], self._sending[sender] = body, bool(body)

    def _finish_step(self) -> None:
        self._fade(self._pinned, self._attempt[1])
        self._decode(self._pinned, self._sending, self._layers)
        for receiver, links in self._in_links.items():
            receptions = []
            for sender, j, markov in links:
                frame, layers = self._frames[sender], self._decoded[sender, j]
                if markov or frame:
                    receptions.append((sender, layers, b"" if frame and not layers else frame))
            self._send(receiver, Kind.LAYERS, receptions)
        self._wait_for(Kind.TICK, set())


def _compiled_steps() -> tuple[Callable[..., None], Callable[..., None]]:
    channel, layers = pin(build_channel(Topology((), (), (), ()), seed=0)), np.zeros((1, 1), np.int64)
    return machine_code(fade, channel, 0), machine_code(decode, channel, layers[0], layers)


def preload() -> type[ChannelCore]:
    """Compile or load the draws, before the process is expected to answer in time."""
    _compiled_steps()
    return ChannelCore
