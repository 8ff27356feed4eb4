"""The coordinator's half of the transaction: a slot's results are staged, then booked all at once."""

from collections.abc import Callable, Collection

import numpy as np

from dwcnc.apps.payloads import Delivery
from dwcnc.cluster.messaging.messages import BadMessage, Done, array_of
from dwcnc.errors import Error
from dwcnc.jit.arrays import Array, Block
from dwcnc.jit.compiled import bound, compiled, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.timeline import Availability
from dwcnc.model.network import Network, build_network, row_of
from dwcnc.results.frame_log import check_frames_held
from dwcnc.results.recorder import Recorder
from dwcnc.scenario.topology import Topology
from dwcnc.slot.boundaries import close_slot
from dwcnc.slot.counters import CRASH, FATES, PLACE, QUEUED, Tally, count_delays, new_delays
from dwcnc.slot.memory import CHARGE, ENDED, TAG
from dwcnc.slot.store import take_log
from dwcnc.slot.world import axes_of, lone_topology, new_world

_COUNT = np.dtype(np.int64)


@compiled
def _add_counts(words: Array, own_places: Array, places: Array, counts: Array) -> bool:
    """Add them to the node's `own_places` in the tally of all nodes. If malformed, add none and say False."""
    if len(places) != len(counts):
        return False
    for place in places:
        if place >= len(own_places):
            return False
    for index in range(len(places)):
        words[own_places[places[index]]] += counts[index]
    return True


class _StandIn:
    """A crashed node has no process to count what its sources offer, so this one sleeps in its place."""

    def __init__(self, row: Network) -> None:
        self.tally = Block(Tally, axes_of(row))
        self.world = new_world(row, self.tally.arrays)[0]
        self.close_slot = bound(close_slot, pin(self.world), numbers=1)


class _Whereabouts:
    """Which node has each frame. A node that is killed can no longer say what it has lost."""

    def __init__(self, queued: Array) -> None:
        self._rows: dict[tuple[int, int], tuple[int, ...]] = {}
        self.follow(queued)

    def follow(self, log: Array) -> Array:
        """Returns the frames that have ended."""
        for row in log.tolist():
            flow, _, _, number, *_, fate = row
            if fate == QUEUED:
                self._rows[flow, number] = row
            else:
                self._rows.pop((flow, number), None)
        ended: Array = log[log["fate"] != QUEUED]
        return ended

    def __len__(self) -> int:
        return len(self._rows)

    def queued(self) -> Array:
        rows = np.array([*self._rows.values()], ENDED)
        rows["ended"] = 0
        return rows

    def crash(self, nodes: Collection[int], slot: int) -> Array:
        lost = (rows := self.queued())[np.isin(rows["node"], [*nodes])]
        lost["ended"], lost["fate"] = slot, CRASH
        return self.follow(lost)


def compiled_steps() -> tuple[Callable[..., bool], Callable[..., None]]:
    """The machine code of `_add_counts` and `count_delays`. That of a stand-in is loaded too."""
    _StandIn(build_network(lone_topology(), seed=0))
    words, delays = np.zeros(0, _COUNT), pin(new_delays(Topology((), (), (), ())))
    return (
        machine_code(_add_counts, words, words, array_of(b"", PLACE), array_of(b"", _COUNT)),
        machine_code(count_delays, delays, np.zeros(0, TAG), 0),
    )


class Books:
    def __init__(self, recorder: Recorder, slot: int, queued: list[int]) -> None:
        """`queued` is each node's quanta at the start of `slot`."""
        self.recorder = recorder
        self.slot = slot
        """The first slot that is not committed."""
        self.results: list[Delivery] = []
        """Of an app, in this attempt."""
        self._queued = queued
        self._places = [recorder.tally.places(n) for n in range(len(queued))]
        self._window_end: int | None = None
        self._charge_bytes = recorder.charge[0].nbytes
        self._events: list[Event] = []
        self._counts = np.zeros_like(recorder.tally.words)
        self._results: dict[int, tuple[int, bytes, bytes]] = {}
        self._logs: dict[int, Array] = {}
        self._frames = _Whereabouts(recorder.frames.queued())
        recorder.frames.queued = self._frames.queued
        self._stand_ins: dict[int, _StandIn] = {}
        self._add_counts, self._count_delays = compiled_steps()
        self._delays = pin(recorder.delays)
        tally = recorder.tally.arrays
        self._totals = (
            tally.counters["admitted"].data,
            tally.counters["delivered"].data,
            tally.lost.ravel().data,
        )

    def stage_event(self, event: Event) -> None:
        self._events.append(event)

    def stage(self, node: int, done: Done) -> None:
        if done.queued < 0 or len(done.charge) != self._charge_bytes:
            raise BadMessage
        if done.arrived:
            self.checked_tags(done.arrived)
        places, counts = array_of(done.places, PLACE), array_of(done.counts, _COUNT)
        log = self._checked_log(done.frames) if done.frames else None
        if not self._add_counts(self._counts, self._places[node], places, counts):
            raise BadMessage
        if log is not None:
            self._logs[node] = log
        self._results[node] = done.queued, done.arrived, done.charge

    def checked_tags(self, data: bytes) -> Array:
        tags, flows = array_of(data, TAG), len(self.recorder.delays.flows)
        if len(tags) and not all(-flows <= flow < flows for flow in tags["flow"].tolist()):
            raise BadMessage
        return tags

    def _checked_log(self, data: bytes) -> Array:
        log, flows = array_of(data, ENDED), len(self.recorder.delays.flows)
        if not all(
            0 <= log[key].min() <= log[key].max() < end
            for key, end in (("flow", flows), ("fate", len(FATES)))
        ):
            raise BadMessage
        return log

    def abandon(self) -> None:
        """Forget an attempt's results. The slot's faults stand."""
        self._counts.fill(0)
        self._results.clear()
        self._logs.clear()
        self.results.clear()

    def commit(self, availability: Availability) -> bool:
        """Book the slot. Returns whether that brought the recorder up to date."""
        recorder = self.recorder
        if not all(event.under_churn for event in self._events):
            self.close_window()
        for event in self._events:
            recorder.book_fault(event, [self._queued[node] for node in event.crashed])
            for node in event.crashed:
                self._queued[node] = 0
            if event.crashed and self._frames:
                recorder.frames.add(self._frames.crash(event.crashed, self.slot))
        if self._window_end is None:
            self._window_end = recorder.open_window()
        arrived = bytearray()
        for node in sorted(self._results):
            self._queued[node], tags, charge = self._results[node]
            if charge:
                recorder.charge[node] = array_of(charge, CHARGE)
            arrived += tags
        self._count_delays(self._delays, np.frombuffer(arrived, TAG), self.slot)
        for node in availability.crashed:
            self._refuse_arrivals(node)
        if self._logs:
            recorder.frames.add_results(sorted(self.results))
            recorder.frames.add(
                self._frames.follow(np.concatenate([self._logs[n] for n in sorted(self._logs)]))
            )
        recorder.tally.words += self._counts
        self._events.clear()
        self.abandon()
        self.slot += 1
        self._check_ledger()
        check_frames_held(len(self._frames), self.slot)
        if self.slot == self._window_end:
            self.close_window()
        return self._window_end is None

    def close_window(self) -> None:
        self._window_end = None
        self.recorder.close_window(self.slot, sum(self._queued))

    def _refuse_arrivals(self, node: int) -> None:
        if node not in self._stand_ins:
            self._stand_ins[node] = _StandIn(row_of(self.recorder.experiment.network, node))
        stand_in = self._stand_ins[node]
        stand_in.close_slot(self.slot)
        self._counts[self._places[node]] += stand_in.tally.words
        stand_in.tally.words.fill(0)
        if len(refused := take_log(stand_in.world)):
            self._logs[node] = refused

    def _check_ledger(self) -> None:
        admitted, delivered, lost = map(sum, self._totals)
        if self.recorder.ledger["queued"] + admitted != sum(self._queued) + delivered + lost:
            raise Error(f"the ledger does not balance after slot {self.slot - 1}, which is a bug in dwcnc")
