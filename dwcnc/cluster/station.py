"""One node on its own: its arrays, with the slot's steps bound to them.

A node process wakes with cold caches, where each call into NumPy costs as much as a whole compiled step. So
what a slot needs of the arrays goes through compiled code and memory views.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.network import Network, build_network, neighbors_of
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.interface import MAX_SHARES, Policy
from dwcnc.scenario.topology import Commodity, Node, Topology
from dwcnc.slot.actions import act
from dwcnc.slot.closing import close_slot
from dwcnc.slot.counts import PLACE, take_counts
from dwcnc.slot.deciding import Decider, view_of
from dwcnc.slot.feedback import hear_answers, next_turn
from dwcnc.slot.forwarding import forward
from dwcnc.slot.frames import frame_size, read_frame, write_frame
from dwcnc.slot.hearing import hear_reports
from dwcnc.slot.memory import TAG, TAGS_PER_NODE, new_mail, new_state, new_tally, new_workspace
from dwcnc.slot.reports import open_slot


class Station:
    def __init__(self, row: Network, policy: Policy = BUILTIN["dwcnc"]) -> None:
        self.network = row
        self.state = new_state(row)
        self.mail = new_mail(row, 1 + len(neighbors_of(row)))
        self.work = new_workspace(row, self.mail)
        self.tally = new_tally(row)
        network, mail = pin(row), pin(self.mail)
        arrays = (network, pin(self.state.arrays), mail, pin(self.work), pin(self.tally.arrays))
        self.open_slot = _bound(open_slot, *arrays, numbers=1)
        self.hear_reports = _bound(hear_reports, *arrays[:4], numbers=1)
        self.decide = Decider(policy, view_of(row, self.state.arrays, self.work, 0))
        self.act = _bound(act, *arrays)
        self.next_turn = _bound(next_turn, network, mail, 0)
        self.hear_answers = _bound(hear_answers, network, mail, numbers=1)
        self.forward = _bound(forward, *arrays)
        self.close_slot = _bound(close_slot, *arrays, numbers=1)

        frame = np.zeros(frame_size(self.mail, MAX_SHARES, TAGS_PER_NODE), np.int64)
        self._frame = _bytes_of(frame)
        self._write_frame = _bound(write_frame, mail, frame)
        self._read_frame = _bound(read_frame, network, mail, frame, numbers=2)
        places, counts = np.zeros(len(self.tally.words), PLACE), np.zeros_like(self.tally.words)
        self._places, self._counts = places.data, counts.data
        self._take_counts = _bound(take_counts, self.tally.words, places, counts)
        self._arrived, self._arrived_count = _bytes_of(self.work.arrived), self.work.arrived_count.data
        self._queues = self.state.arrays.queues[0].data
        self._state, self._tags_used = _bytes_of(self.state.words), self.state.arrays.status["tags_used"].data
        self._committed = _bytes_of(np.zeros_like(self.state.words))

    def write_frame(self) -> bytes:
        """Empty if the node is silent."""
        return bytes(self._frame[: 8 * self._write_frame()])

    def read_frame(self, row: int, frame: bytes) -> int:
        """Returns how many shares it has, or 0 if it is malformed."""
        size = min(len(frame), len(self._frame))
        self._frame[:size] = frame[:size]
        shares: int = self._read_frame(size // 8, row)
        return shares

    def take_tally(self) -> tuple[bytes, bytes]:
        """Empty the tally: where its words were not 0, and what they were."""
        count = self._take_counts()
        return bytes(self._places[:count]), bytes(self._counts[:count])

    def arrived_tags(self) -> bytes:
        return bytes(self._arrived[: TAG.itemsize * self._arrived_count[0]])

    def queued(self) -> int:
        return sum(self._queues)

    def commit(self) -> None:
        """Keep the state. It ends in the tags, of which those never used are still zeros."""
        end = len(self._state) - TAG.itemsize * (TAGS_PER_NODE - self._tags_used[0])
        self._committed[:end] = self._state[:end]

    def roll_back(self) -> None:
        self._state[:] = self._committed
        self.tally.words.fill(0)


def _bound(step: Callable[..., Any], *arguments: object, numbers: int = 0) -> Callable[..., Any]:
    """The step's machine code with its first arguments given. It takes `numbers` whole numbers more."""
    return partial(machine_code(step, *arguments, *[0] * numbers), *arguments)


def _bytes_of(array: Array) -> memoryview:
    return array.view(np.uint8).data


def preload(policy: Policy = BUILTIN["dwcnc"]) -> None:
    """Compile or load every step, before a process is forked or is expected to answer in time."""
    node = Node("", "", None, (), (), ())
    commodity = Commodity(0, "", 0, 1.0, None, 0.0, 1.0, frozenset())
    Station(build_network(Topology((node,), (), (commodity,), ()), seed=0), policy)
