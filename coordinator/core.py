"""The coordinator without I/O: it gathers the members, runs the slots, and winds the run up."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np

from coordinator.books import Books
from coordinator.failures import FailureDetector
from coordinator.pacing import Pacing
from coordinator.roster import Roster, Seat
from coordinator.slots import Slots
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.cargo import Hold
from dwcnc.cluster.messaging.messages import (
    BEATS_PER_TIMEOUT,
    CHANNEL,
    BadMessage,
    Final,
    Heartbeat,
    Kind,
    Post,
    parse,
)
from dwcnc.cluster.options import GRACE_SECONDS, ClusterOptions
from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.model.faults.events import DETECTED, Event
from dwcnc.model.faults.timeline import Timeline
from dwcnc.results.recorder import Recorder
from dwcnc.slot.memory import TAG

_SECONDS_FOR_THE_BUSY = GRACE_SECONDS / 2


class Phase(Enum):
    GATHERING = auto()
    RUNNING = auto()
    FINISHING = auto()


class Journal(Protocol):
    """Where the run is written down. Any method may raise Error."""

    def log(self, event: Event) -> None:
        """Keep a fault that the scenario does not plan. It takes effect only once this has returned."""

    def announce(self, event: Event) -> None:
        """Any fault, as it takes effect."""

    def slot_took(self, seconds: float) -> None:
        """From when the last committed slot was due, over all attempts at it."""

    def books_closed(self) -> None:
        """The recorder is up to date with the committed slots."""

    def wants_checkpoint(self) -> bool: ...

    def checkpoint(self, states: dict[int, bytes]) -> None:
        """The state of each node that has not crashed, after the last committed slot."""


@dataclass(frozen=True)
class Start:
    """Where a run starts from: slot 0, or the slot to which the fast engine has brought it."""

    slot: int
    recorder: Recorder
    timeline: Timeline
    states: dict[int, Array]
    queued: list[int]


class CoordinatorCore:
    def __init__(
        self,
        start: Start,
        options: ClusterOptions,
        post: Post,
        journal: Journal,
        run: int,
        now: float,
        gathering_seconds: float = 120.0,
    ) -> None:
        self.wake_at = now
        self.exit_code: int | None = None
        self.phase = Phase.GATHERING
        self.dropped = dict.fromkeys(messages.DROP_REASONS, 0)
        self.pacing = Pacing(options.pace, now)
        self.began_at: float | None = None
        self.roster = Roster(start.recorder, post, run, options.timeout)
        self.slots = Slots(Books(start.recorder, start.slot, start.queued), start.timeline, self.roster)
        self._detector = FailureDetector(self.slots, self.roster, self.inject)
        self._journal, self._timeout = journal, options.timeout
        self._last_slot = start.recorder.experiment.slots
        self._now = self._polled_at = self._next_beat_at = now
        self._clock, self._stopped_at, self._due_since = 0.0, 0.0, math.inf
        self._beats, self._hold = 0, Hold()
        self._give_up_at = self._gathering_seconds = gathering_seconds
        self._finals: dict[int, Array | None] = {}
        self._policy_states: dict[int, Array] = {}
        for node, state in start.states.items():
            self.roster.seats[node].state = state
        self.slots.see_availability()
        self._take_planned()
        for node in start.timeline.crashes_held_by(DETECTED):  # dead before, so dead until it is restored
            self.roster.seats[node].spare = True

    @property
    def awaited(self) -> int:
        return int(self.slots.under_way)

    def waiting_for(self) -> list[Seat]:
        """The members that hold the slot up: those that are busy or lost, or that have yet to join."""
        return [seat for seat in self._needed() if not seat.ready or self.roster.is_quiet(seat, self._clock)]

    def receive(self, data: bytes, now: float) -> None:
        self._now = now
        try:
            kind, run, epoch, slot, sender, body = messages.decode(data)
            if kind == Kind.PIECE and run == self.roster.run and sender in self.roster.seats:
                if not (whole := self._hold.add((kind, run, epoch, slot, sender, body))):
                    return
                kind, *_, body = whole
            if kind == Kind.HEARTBEAT:
                self._on_heartbeat(run, (epoch, slot), parse(Heartbeat, body))
            elif run != self.roster.run or sender not in self.roster.seats:
                raise BadMessage("foreign")
            elif kind == Kind.DONE:
                self.slots.take_done((epoch, slot), sender, body)
            elif kind == Kind.FINAL:
                self._on_final(sender, parse(Final, body))
            elif kind == Kind.FAILURE:
                raise Error(f"{self.roster.seats[sender].title} failed in slot {slot}: {parse(str, body)}")
            else:
                raise BadMessage
        except BadMessage as bad:
            self.dropped[bad.reason] += 1
        self._go_on()

    def poll(self, now: float) -> None:
        beat = self._timeout / BEATS_PER_TIMEOUT
        # The patient clock: however long the coordinator itself was held up, that counts as one beat at most.
        self._clock += min(now - self._polled_at, beat)
        self._now = self._polled_at = now
        if now >= self._next_beat_at:
            self._next_beat_at = now + beat
            self._beat()
        self.wake_at = self._next_beat_at
        self._go_on()

    def inject(self, event: Event) -> None:
        """Log a fault and apply it to the present slot, which starts again."""
        self._journal.log(event)
        self.slots.apply(event)
        self._journal.announce(event)
        self.pacing.excuse_slot(self._now)
        self.wake_at = self._now

    def wake_now(self) -> float:
        """For a change that may let a slot begin. Returns the time."""
        self.wake_at = self._now
        return self._now

    def stop(self) -> None:
        """Wind up after the last committed slot."""
        if self.phase == Phase.FINISHING:
            return
        self.phase, self._stopped_at = Phase.FINISHING, self._clock
        self._give_up_at = self._clock + self._timeout
        self.slots.abandon()
        self._finals = {index: None for index, seat in self.roster.seats.items() if seat.ready}
        for seat in self.roster.seats.values():
            if seat.heartbeat:
                self._send_finish(seat)
        self.slots.books.close_window()
        self._go_on()

    def _go_on(self) -> None:
        slots = self.slots
        if self.phase == Phase.FINISHING:
            if self._clock > self._give_up_at or all(tags is not None for tags in self._finals.values()):
                self._end()
            return
        if slots.complete:
            self.pacing.slot_ends(slots.books.slot, self._now)
            self._journal.slot_took(self._now - min(self._due_since, self._now))
            self._due_since = math.inf
            if slots.commit():
                self._journal.books_closed()
            if slots.states is not None:
                self._journal.checkpoint(slots.states)
            self._take_planned()
        if not slots.under_way:
            self._try_to_begin()

    def _needed(self) -> list[Seat]:
        """To begin, a run needs every member, even one that starts out crashed."""
        return list(self.roster.seats.values()) if self.phase == Phase.GATHERING else self.slots.members()

    def _try_to_begin(self) -> None:
        if self.slots.books.slot == self._last_slot and self.phase == Phase.RUNNING:
            self.stop()
            return
        if self._now < (due_at := self.pacing.due_at(self.slots.books.slot)):
            self.wake_at = min(self.wake_at, due_at)
            return
        if self.phase == Phase.RUNNING:
            self._due_since = min(self._due_since, self._now)
        if all(seat.ready for seat in self._needed()):
            if self.phase == Phase.GATHERING:
                self.phase, self.began_at = Phase.RUNNING, self._now
                self._try_to_begin()
                return
            self.pacing.slot_begins(self._now)
            self.slots.begin(self._detector.has_stalled, self._journal.wants_checkpoint())
            if self.slots.complete:  # every node has crashed
                self.wake_at = self._now

    def _take_planned(self) -> None:
        if self.slots.books.slot != self._last_slot:
            for event in self.slots.take_planned():
                self._journal.announce(event)

    def _beat(self) -> None:
        self._beats += 1
        if self.phase == Phase.RUNNING:
            self._detector.look(self._clock)
        elif self.phase == Phase.FINISHING:
            self._wait_for_the_busy()
        elif self._clock > self._give_up_at:
            missing = ", ".join(seat.title for seat in self.roster.seats.values() if not seat.ready)
            raise Error(f"waited {self._gathering_seconds:g} s for these to register: {missing}")
        for index, seat in self.roster.seats.items():
            # One that is not busy, but whose heartbeats get lost, thus connects anew or gives up.
            if seat.ready and not self.roster.is_silent(seat, self._clock):
                probes = self._detector.probes.targets(index) if self._beats % 2 else []
                self.roster.send(seat, Kind.BEAT, self.slots.attempt, self.roster.addresses(probes))

    def _wait_for_the_busy(self) -> None:
        """A node's last word completes the result, but a policy that never returns must not block Ctrl-C."""
        late = [self.roster.seats[index] for index, tags in self._finals.items() if tags is None]
        if len(self.roster.diagnose(late)) < len(late):
            self._give_up_at = min(self._clock, self._stopped_at + _SECONDS_FOR_THE_BUSY) + self._timeout

    def _on_heartbeat(self, run: int, attempt: tuple[int, int], heartbeat: Heartbeat) -> None:
        seat = self.roster.seat_of(heartbeat, self._clock)
        if self.phase == Phase.FINISHING:  # a death or a return during shutdown is no fault
            self.roster.post.connect(seat.index, heartbeat.address)
            self._send_finish(seat)
            return
        last = seat.heartbeat
        moved = last and (heartbeat.incarnation, heartbeat.address) != (last.incarnation, last.address)
        if last and moved and seat.playing:
            self._detector.evict(seat, "unreachable" if heartbeat.incarnation == last.incarnation else "exit")
        elif moved:
            self.roster.fence(seat)
        if seat.heartbeat is None and self.phase == Phase.GATHERING:
            self._give_up_at = self._clock + self._gathering_seconds
        self.roster.greet(seat, heartbeat, run, self.slots.epoch, self._clock)
        seat.attempt = attempt
        self._detector.probes.heard(seat.index, heartbeat.pinged_by)

    def _on_final(self, sender: int, final: Final) -> None:
        if sender not in self._finals:
            raise BadMessage("stale")
        self._policy_states[sender] = messages.array_of(final.policy_state, np.dtype(float))
        self._finals[sender] = self.slots.books.checked_tags(final.queued_tags)
        self.roster.seats[sender].statistics = final.statistics

    def _end(self) -> None:
        tags = [tags for index, tags in sorted(self._finals.items()) if tags is not None and index != CHANNEL]
        self.slots.books.recorder.keep_queued(np.concatenate([np.zeros(0, TAG), *tags]))
        self._keep_policy_states()
        self.exit_code = 0

    def _keep_policy_states(self) -> None:
        """A crash leaves zeros. That of a node that did not answer is unknown."""
        recorder = self.slots.books.recorder
        network = recorder.experiment.network
        rows = np.full((len(network.nodes), network.rules[0]["kept"]), np.nan)
        for n, row in enumerate(rows):
            if n in self.slots.availability.crashed:
                row[:] = 0
            elif len(self._policy_states.get(n, ())) == len(row) > 0:
                row[:] = self._policy_states[n]
        recorder.keep_state(rows)

    def _send_finish(self, seat: Seat) -> None:
        self.roster.send(seat, Kind.FINISH, self.slots.attempt, self.slots.committed_epoch)
