"""The channel server's side of the slot protocol, without I/O. It reads no frame and routes nothing."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dwcnc.cluster.member import Member
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.layouts import unpack_layout
from dwcnc.cluster.messaging.messages import BadMessage, Kind, Welcome, array_of, parse
from dwcnc.jit.compiled import bound, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.air.access import EVERY_WAY, way_to_settle
from dwcnc.model.air.interference import interfere
from dwcnc.model.air.medium import Medium, bids_are_sound, new_medium
from dwcnc.model.channel import Channel, build_channel, decode, fade
from dwcnc.model.layout import Layout, channel_relinker
from dwcnc.model.network import build_network
from dwcnc.slot.optional import MECHANISMS
from dwcnc.slot.precompiling import lone_topology
from dwcnc.slot.rounds import axes_of


class ChannelCore(Member):
    """Waits for every waking node's frame or silence, then tells each what it decoded.

    If nodes contend, it first settles their bids in the same way. Link states depend on the slot alone, so
    there is nothing to commit or undo, and a new server can step in.
    """

    def _set_up(self, welcome: Welcome) -> int:
        arrays = messages.unpack_arrays(welcome.arrays)
        try:
            self._channel = Channel._make(arrays[name] for name in Channel._fields)
            self._medium = Medium._make(arrays[name] for name in Medium._fields)
        except KeyError:
            raise BadMessage from None
        self._layers, self._measured = np.zeros((2, *self._channel.links.shape), np.int64)
        self._sending = np.zeros_like(self._channel.degrees)
        self._is_shared, settle = bool(self._medium.rules[0]["shared"]), way_to_settle(self._medium.rules[0])
        channel, air = pin(self._channel), (pin(self._channel), pin(self._medium))
        self._decode = bound(decode, channel, self._sending, self._layers, self._measured)
        self._interfere = self._is_shared and bound(interfere, *air, self._sending, self._layers, numbers=1)
        self._settle = settle and bound(settle, *air, numbers=1)
        self._are_sound = settle and bound(bids_are_sound, *air, numbers=1)
        self._fade = bound(fade, channel, numbers=1)
        self._relinker: Callable[[Layout], None] | None = None
        self._frames: dict[int, bytes | None] = {}
        self._in_links: dict[int, list[tuple[int, int, bool]]] = {}
        return len(self._channel.degrees)

    def _end_attempt(self, commit: bool) -> None:
        self._frames.clear()
        self._sending.fill(0)
        if self._is_shared:
            for each in (self._medium.bids_made, self._medium.cleared, self._medium.intended):
                each.fill(0)

    def _relink(self, layout: list[bytes]) -> None:
        channel = self._channel
        present = unpack_layout(layout, self._medium.live.shape[1], *channel.laws.shape[2:])
        radios = present.links[: len(present.laws)]
        fits = (radios["sender"] >= 0) & (radios["sender"] < len(channel.degrees))
        fits &= np.maximum(radios["j"], radios["out_column"]) < channel.links.shape[1]
        if not fits.all() or present.gains.size not in (0, channel.gains.size):
            raise BadMessage
        self._relinker = self._relinker or channel_relinker(channel)
        self._relinker(present)

    def _begin(self, new_epoch: bool) -> None:
        if new_epoch:
            self._see_availability()
        self._wait_for(Kind.BID if self._settle else Kind.FRAME, set(self._in_links))

    def _see_availability(self) -> None:
        channel, availability = self._channel, self._availability
        self._in_links = {node: [] for node in range(len(channel.degrees)) if availability.awake(node)}
        self._medium.live.fill(0)
        for sender, degree in enumerate(channel.degrees.tolist()):
            links = channel.links[sender, :degree][["receiver", "markov", "condition"]].tolist()
            for j, (receiver, *memory) in enumerate(links):
                if availability.joins(sender, receiver):
                    self._in_links[receiver].append((sender, j, any(memory)))
                    self._medium.live[sender : sender + 1, j] = 1

    def _take(self, sender: int, body: Any) -> None:
        if self._step == Kind.BID:
            if body is not None:
                self._take_bids(sender, parse(tuple[bytes, bytes, bytes, bytes, bytes], body))
            return
        if self._is_shared and body is not None:
            body, level, links = parse(tuple[bytes, int, list[int]], body)
            if not (0 <= level < self._channel.powers.shape[1] and set(links) <= self._links_of(sender)):
                raise BadMessage
            self._medium.levels[sender], self._medium.intended[sender, links] = level, 1
        if not (body is None or type(body) is bytes):
            raise BadMessage
        self._frames[sender], self._sending[sender] = body, bool(body)

    def _links_of(self, sender: int) -> set[int]:
        return set(range(self._channel.degrees[sender]))

    def _take_bids(self, sender: int, parts: tuple[bytes, ...]) -> None:
        medium = self._medium
        targets = medium.bids, medium.offers, medium.joint_probability, medium.joint_holds, medium.piece_ends
        given = [array_of(part, target.dtype) for part, target in zip(parts, targets, strict=True)]
        if any(len(each) > target.shape[1] for each, target in zip(given, targets, strict=True)):
            raise BadMessage
        for each, target in zip(given, targets, strict=True):
            target[sender, : len(each)] = each
        medium.bids_made[sender] = len(given[0])
        if not (self._are_sound and self._are_sound(sender)):
            medium.bids_made[sender] = 0
            raise BadMessage

    def _finish_step(self) -> None:
        if self._step == Kind.BID:
            self._grant()
            self._wait_for(Kind.FRAME, set(self._in_links))
        else:
            self._deliver()
            self._wait_for(Kind.TICK, set())

    def _grant(self) -> None:
        assert self._settle
        self._settle(self._attempt[1])
        senders, links = self._medium.cleared.nonzero()
        reserved = list(
            zip(senders.tolist(), self._channel.links["receiver"][senders, links].tolist(), strict=True)
        )
        for node in self._in_links:
            ends = [to for by, to in reserved if by == node], [by for by, to in reserved if to == node]
            self._send(node, Kind.GRANT, (int(self._medium.granted[node]), *ends))

    def _deliver(self) -> None:
        self._fade(self._attempt[1])
        self._decode()
        if self._interfere:
            self._interfere(self._attempt[1])
        decoded, measured = self._layers.data, self._measured.data
        for receiver, links in self._in_links.items():
            body: list[Any] = [self._medium.receptions[receiver].item() if self._is_shared else (0, 0)]
            for sender, j, markov in links:
                frame, layers = self._frames[sender], decoded[sender, j]
                if markov or frame:
                    body.append(
                        (sender, layers, measured[sender, j], b"" if frame and layers <= 0 else frame)
                    )
            self._send(receiver, Kind.LAYERS, body)


def preload(mechanisms: Iterable[str] = MECHANISMS) -> type[ChannelCore]:
    """Compile or load the steps, before the process is expected to answer in time."""
    topology = lone_topology()
    network, layers = build_network(topology, seed=0), np.zeros((1, 1), np.int64)
    channel = pin(build_channel(topology, seed=0))
    medium = pin(new_medium(topology, network, axes_of(network)))
    machine_code(fade, channel, 0)
    machine_code(decode, channel, layers[0], layers, layers)
    if "changes" in mechanisms:
        channel_relinker(build_channel(topology, seed=0))
    if "air" in mechanisms:
        machine_code(interfere, channel, medium, layers[0], layers, 0)
    for step in (*EVERY_WAY, bids_are_sound) if "contention" in mechanisms else ():
        machine_code(step, channel, medium, 0)
    return ChannelCore
