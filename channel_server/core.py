"""The channel server's side of the slot protocol, without I/O. It reads no packet and routes nothing."""

from collections.abc import Iterable
from typing import Any

from channel_server.air import Air, InLink, load_steps
from dwcnc.cluster.member import Member
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import BadMessage, Kind, Welcome, parse, sense_of
from dwcnc.jit.arrays import put_together
from dwcnc.model.air.carrier import Carrier
from dwcnc.model.air.medium import Medium
from dwcnc.model.channel import Channel
from dwcnc.slot.optional import MECHANISMS


class ChannelCore(Member):
    """Waits for every waking node's packet or silence, then tells each what it decoded.

    Before that it may tell them whether the air is clear, and settle their bids. Link states depend on the
    slot alone and nodes carry their own debts, so there is nothing to undo, and a new server can step in.
    """

    def _set_up(self, welcome: Welcome) -> int:
        arrays = messages.unpack_arrays(welcome.arrays)
        try:
            self._air = Air(
                put_together(Channel, arrays), put_together(Medium, arrays), put_together(Carrier, arrays)
            )
        except (KeyError, ValueError):
            raise BadMessage from None
        self._packets: dict[int, bytes | None] = {}
        self._in_links: dict[int, list[InLink]] = {}
        return self._air.nodes

    def _end_attempt(self, commit: bool) -> None:
        self._packets.clear()
        self._air.clear()

    def _relink(self, layout: list[bytes]) -> None:
        self._air.relink(layout)

    def _begin(self, new_epoch: bool) -> None:
        if new_epoch:
            self._in_links = self._air.see(self._availability)
        self._wait_for(Kind.SENSE if len(self._air.senses) else self._first_action, set(self._in_links))

    @property
    def _first_action(self) -> Kind:
        return Kind.BID if self._air.contends else Kind.FRAME

    def _take(self, sender: int, body: Any) -> None:
        if self._step == Kind.SENSE:
            self._air.senses[sender] = sense_of(body)[0]
            return
        if self._step == Kind.BID:
            if body is not None:
                self._air.take_bids(sender, parse(tuple[bytes, bytes, bytes, bytes, bytes], body))
            return
        if self._air.is_shared and body is not None:
            body, level, links = parse(tuple[bytes, int, list[int]], body)
            self._air.take_intent(sender, level, links)
        if not (body is None or type(body) is bytes):
            raise BadMessage
        self._packets[sender], self._air.sending[sender] = body, bool(body)

    def _finish_step(self) -> None:
        if self._step == Kind.SENSE:
            self._air.sense()
            for node in self._in_links:
                self._send(node, Kind.CLEAR, self._air.senses[node].tobytes())
            self._wait_for(self._first_action, set(self._in_links))
        elif self._step == Kind.BID:
            grants = self._air.grant(self._attempt[1])
            for node in self._in_links:
                self._send(node, Kind.GRANT, grants[node])
            self._wait_for(Kind.FRAME, set(self._in_links))
        else:
            self._deliver()
            self._wait_for(Kind.TICK, set())

    def _deliver(self) -> None:
        air = self._air
        air.propagate(self._attempt[1])
        for receiver, links in self._in_links.items():
            body: list[Any] = [air.receptions(receiver)]
            for sender, link, is_measured in links:
                packet, layers = self._packets[sender], air.layers[link]
                if is_measured or packet:
                    body.append(
                        (sender, layers, air.measured[link], b"" if packet and layers <= 0 else packet)
                    )
            self._send(receiver, Kind.LAYERS, body)


def preload(mechanisms: Iterable[str] = MECHANISMS) -> type[ChannelCore]:
    """Compile or load the steps, before the process is expected to answer in time."""
    load_steps(mechanisms)
    return ChannelCore
