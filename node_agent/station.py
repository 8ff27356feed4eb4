"""One node on its own: its arrays, with the slot's steps bound to them.

A node process wakes with cold caches, where each call into NumPy costs as much as a whole compiled step. So
what a slot needs of the arrays goes through compiled code and memory views.
"""

from collections.abc import Iterable

import numpy as np

from dwcnc.cluster.messaging.layouts import unpack_layout
from dwcnc.cluster.messaging.messages import BadMessage
from dwcnc.jit.arrays import Array, Block
from dwcnc.jit.compiled import bound, compiled
from dwcnc.jit.pinning import pin
from dwcnc.model.network import Network, build_network, own_links
from dwcnc.policies.interface import MAX_SHARES, Policy
from dwcnc.policies.view import NO_NAMES, Names
from dwcnc.scenario.limits import MAX_FRAMES_A_SLOT
from dwcnc.slot import store
from dwcnc.slot.boundaries import close_slot, open_slot
from dwcnc.slot.counters import PLACE, Tally
from dwcnc.slot.deciding import Views
from dwcnc.slot.forwarding import next_turn
from dwcnc.slot.links import availability_setter, relinker
from dwcnc.slot.memory import HELD, QUEUED_TAG, TAG
from dwcnc.slot.optional import MECHANISMS, link_steps
from dwcnc.slot.precompiling import share_the_compiling
from dwcnc.slot.rounds import read_round, write_round
from dwcnc.slot.world import axes_of, lone_topology, new_world
from node_agent.packets import packet_size, read_packet, write_packet

IDLE = Policy(lambda view: None, name="idle")
"""For loading the steps before the policy is known."""


class Station:
    def __init__(self, row: Network, policy: Policy, names: Names = NO_NAMES) -> None:
        self._row, self.axes = row, axes_of(row)
        self._tally = Block(Tally, self.axes)
        self.world, self.state = new_world(row, self._tally.arrays)
        world, work = pin(self.world), self.world.work
        self.set_availability = availability_setter(world)
        self.open_slot = bound(open_slot, world, numbers=1)
        self.write_round = bound(write_round, world, numbers=2)
        self.read_round = bound(read_round, world, numbers=2)
        self._views = Views(self.world, policy, names)
        self.decide = self._views.decider(0)
        self._relink = relinker(self.world, self.state, row) if row.changes[0] else None
        self.next_turn = bound(next_turn, world, 0)
        self.close_slot = bound(close_slot, world, numbers=1)

        most_tags = self.axes["held_tag"]
        self._pinned, self._has_frames = world, row.framing.size > 0
        self.world.store.counts["logs_comings"] = 1
        self._kept_frames = store.held(self.world, world)
        in_a_packet = most_tags + self._has_frames * MAX_SHARES * MAX_FRAMES_A_SLOT
        packet = np.zeros(packet_size(self.world.mail, MAX_SHARES, in_a_packet), np.int64)
        self._packet = _bytes_of(packet)
        self._write_packet = bound(write_packet, pin(self.world.mail), packet, numbers=1)
        self._read_packet = bound(read_packet, world, packet, most_tags, numbers=2)
        places, counts = np.zeros(len(self._tally.words), PLACE), np.zeros_like(self._tally.words)
        self._places, self._counts = places.data, counts.data
        self._take_counts = bound(_take_counts, self._tally.words, places, counts)
        self._arrived, self._arrived_count = _bytes_of(work.arrived), work.arrived_count.data
        self._queues = self.state.arrays.queues[0].data
        self._tags_used = self.state.arrays.status["tags_used"].data
        self.charge = self.state.arrays.charge[0]
        self._state, self._committed = self.state.words.data, np.zeros_like(self.state.words).data

    def relink(self, parts: list[bytes]) -> None:
        """Take in the links that exist from now on, or raise BadMessage."""
        layout, own = unpack_layout(parts, self.axes["law"], self.axes["s"] - 1), self._row.nodes[0].index
        ends = ("sender", "out_column", "in_column"), ("receiver", "in_column", "out_column")
        for possible, (end, column, rank) in zip(own_links(self._row), ends, strict=True):
            links = layout.links[layout.links[end] == own]
            if len(links) > len(possible) or (links[column] >= len(possible)).any():
                raise BadMessage
            if (possible["rank"][links[column]] != links[rank]).any():
                raise BadMessage
        if self._relink:
            self._relink(layout)
            self._views.follow_links()
            self.decide = self._views.decider(0)

    def write_packet(self, index: int) -> bytes:
        """Empty if there is none."""
        return bytes(self._packet[: 8 * self._write_packet(index)])

    def read_packet(self, index: int, packet: bytes) -> bool:
        """False if it is malformed."""
        size = min(len(packet), len(self._packet))
        self._packet[:size] = packet[:size]
        is_sound: bool = self._read_packet(size // 8, index)
        return is_sound

    def take_tally(self) -> tuple[bytes, bytes]:
        """Empty the tally: where its words were not 0, and what they were."""
        count = self._take_counts()
        return bytes(self._places[:count]), bytes(self._counts[:count])

    def arrived_tags(self) -> bytes:
        return bytes(self._arrived[: TAG.itemsize * self._arrived_count[0]])

    def frame_log(self) -> bytes:
        """Empty it: the frames that came or ended here."""
        return store.take_log(self.world).tobytes() if self._has_frames else b""

    def save(self) -> bytes:
        """The state, and then the frames."""
        return self.state.words.tobytes() + store.held(self.world, self._pinned).tobytes()

    def restore(self, words: Array) -> None:
        """From what `save` gave, or raise ValueError."""
        self.state.words[:], own = words[: len(self._state)], words[len(self._state) :].view(HELD)
        places = own["node"] - self._row.nodes[0].index, own["queue"], own["holder"]
        sizes = 1, len(self.world.store.lines.values), 1 + len(self.world.store.begun.values)
        if len(own):
            np.ravel_multi_index(places, sizes)  # refuses an index that is out of range
        store.replace_all(self.world, self._pinned, own)

    def queued(self) -> int:
        return sum(self._queues)

    def commit(self) -> None:
        """Keep the state. Most of it is tags that were never used, which need no copying."""
        tags = self.state.spans["tags"]
        unused = tags.start + QUEUED_TAG.itemsize // 8 * (1 + self._tags_used[0])
        self._committed[:unused] = self._state[:unused]
        self._committed[tags.stop :] = self._state[tags.stop :]
        if self._has_frames:
            self._kept_frames = store.held(self.world, self._pinned)

    def roll_back(self) -> None:
        self._state[:] = self._committed
        self._tally.words.fill(0)
        store.replace_all(self.world, self._pinned, self._kept_frames)


@compiled
def _take_counts(words: Array, places: Array, counts: Array) -> int:
    """Empty a node's tally into the places and counts of the words that are not 0, and return how many."""
    size = 0
    for place in range(len(words)):
        places[size], counts[size] = place, words[place]
        size += words[place] != 0
        words[place] = 0
    return size


def _bytes_of(array: Array) -> memoryview:
    return array.view(np.uint8).data


def preload(policy: Policy, mechanisms: Iterable[str] = MECHANISMS) -> None:
    """Compile or load every step, before a process is forked or is expected to answer in time."""
    share_the_compiling(policy)
    station = Station(build_network(lone_topology(), seed=0), policy)
    link_steps(station.world, mechanisms)
    if "frames" in mechanisms:
        store.load_steps(pin(station.world))
    if "graphs" in mechanisms:
        Views(station.world, policy).link_graph_steps()
    if "changes" in mechanisms:
        relinker(station.world, station.state, station.world.network)
