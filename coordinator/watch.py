"""Failure detection: turns silence and stalls into faults, and returns into restores."""

from collections.abc import Callable

from coordinator.roster import Roster, Seat
from coordinator.slots import Slots
from coordinator.stalls import Probes, broken_pairs, unreachable_nodes
from dwcnc.cluster.messaging.messages import CHANNEL
from dwcnc.errors import Error
from dwcnc.model.faults.events import CHANNEL_SERVER, DETECTED, Event, Kind, Sighting, Sign

_TIMEOUTS_FOR_A_RESTART = 3
_TIMEOUTS_FOR_THE_CHANNEL = 10


class Watch:
    """Times here are on the coordinator's patient clock, which stands still while the coordinator does."""

    def __init__(self, slots: Slots, roster: Roster, inject: Callable[[Event], None], timeout: float) -> None:
        self.probes = Probes()
        self._slots, self._roster, self._inject, self._timeout = slots, roster, inject, timeout
        self._progress: object = None
        self._progress_at = 0.0
        self._stalled_slot: int | None = None
        self._missing_since: dict[int, float] = {}

    @property
    def has_stalled(self) -> bool:
        return self._stalled_slot == self._slots.books.slot

    def evict(self, seat: Seat, sign: Sign) -> None:
        self._missing_since.pop(seat.index, None)
        if seat.index == CHANNEL:
            self._roster.fence(seat)
            self._inject(
                Event(
                    self._slots.books.slot,
                    "crash",
                    "detected",
                    CHANNEL_SERVER,
                    sighting=Sighting(noticed=sign),
                )
            )
        else:
            self._detected("crash", nodes=(seat.index,), sign=sign)

    def look(self, clock: float) -> None:
        members = self._slots.members()
        for seat, sign in self._roster.lost(clock):
            if seat.playing:
                self.evict(seat, sign)
            self._roster.fence(seat)
        self._missing_since = {
            s.index: self._missing_since.get(s.index, clock) for s in members if not s.ready
        }
        missing = []
        for seat in self._slots.members():
            waited = (clock - self._missing_since.get(seat.index, clock)) / self._timeout
            if seat.index == CHANNEL and waited > _TIMEOUTS_FOR_THE_CHANNEL:
                raise Error(f"the channel server is gone, in slot {self._slots.books.slot}")
            if seat.index != CHANNEL and waited > _TIMEOUTS_FOR_A_RESTART:
                missing.append(seat)
        signs = self._roster.diagnose(missing)
        for seat in missing:
            self.evict(seat, signs.get(seat.index, "silence"))
        self._look_for_stall(clock)
        self.take_back()

    def take_back(self) -> None:
        """Restore each evicted node that has returned, and each lost link that works again."""
        timeline = self._slots.timeline
        for node in sorted(timeline.crashes_held_by(DETECTED)):
            seat = self._roster.seats[node]
            if seat.ready and not seat.spare and not self.probes.pending(CHANNEL, node):
                self._detected("restore", nodes=(node,))
        for link in sorted(timeline.cuts_held_by(DETECTED)):
            if not self.probes.pending(*link):
                self._detected("restore", links=(link,))

    def _look_for_stall(self, clock: float) -> None:
        """A slow slot is no stall while any member's heartbeat shows that it has moved."""
        slots, members = self._slots, self._slots.members()
        positions = [
            (seat.attempt, seat.heartbeat.step, seat.heartbeat.waiting_for)
            for seat in members
            if seat.heartbeat
        ]
        if not slots.under_way or (slots.attempt, positions) != self._progress:
            self._progress, self._progress_at = (slots.attempt, positions), clock
            return
        # A member that has not been heard for a while may be busy or dying, and its last word out of date.
        if clock - self._progress_at <= self._timeout or any(
            clock - s.heard_at > self._timeout / 2 for s in members
        ):
            return
        broken = broken_pairs(members, slots.attempt) if self.has_stalled else set()
        self._stalled_slot = slots.books.slot
        slots.abandon()
        unreachable = unreachable_nodes(broken)
        if any(pair[1] == CHANNEL for pair in broken):
            self.evict(self._roster.seats[CHANNEL], "unreachable")
        for node in sorted(unreachable):
            self.probes.start(CHANNEL, node)
            self.evict(self._roster.seats[node], "unreachable")
        for link in sorted(pair for pair in broken if pair[0] >= 0 and not unreachable & set(pair)):
            self.probes.start(*link)
            self._detected("cut", links=(link,), sign="unreachable")

    def _detected(
        self,
        kind: Kind,
        nodes: tuple[int, ...] = (),
        links: tuple[tuple[int, int], ...] = (),
        sign: Sign | None = None,
    ) -> None:
        self._inject(
            Event(
                self._slots.books.slot,
                kind,
                "detected",
                DETECTED,
                nodes,
                links,
                sighting=Sighting(noticed=sign),
            )
        )
