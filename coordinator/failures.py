"""Failure detection: turns silence and stalls into faults, and returns into restores.

A member that neither sends heartbeats nor answers a knock has crashed. If a slot stalls although all are
alive, it is tried again, and if it stalls again, what each member waits for shows which links are broken.
"""

from collections.abc import Callable, Iterable

from coordinator.roster import Roster, Seat
from coordinator.slots import Slots
from dwcnc.cluster.messaging.messages import CHANNEL, COORDINATOR, Kind
from dwcnc.errors import Error
from dwcnc.model.faults import events
from dwcnc.model.faults.events import CHANNEL_SERVER, DETECTED, Event, Sighting, Sign

_TIMEOUTS_FOR_A_RESTART = 3
_TIMEOUTS_FOR_THE_CHANNEL = 10


class FailureDetector:
    """Times here are on the coordinator's patient clock, which stands still while the coordinator does."""

    def __init__(self, slots: Slots, roster: Roster, inject: Callable[[Event], None]) -> None:
        self.probes = Probes()
        self._slots, self._roster, self._inject, self._timeout = slots, roster, inject, roster.timeout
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
            self._detected("crash", sign=sign, hold=CHANNEL_SERVER)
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
        signs = self._roster.diagnose(missing) if missing else {}
        for seat in missing:
            self.evict(seat, signs.get(seat.index, "silence"))
        self._look_for_stall(clock)
        self._take_back()

    def _take_back(self) -> None:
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
        broken = _broken_pairs(members, slots.attempt) if self.has_stalled else set()
        self._stalled_slot = slots.books.slot
        slots.abandon()
        unreachable = {node for hub, node in broken if hub in (CHANNEL, COORDINATOR) and node != CHANNEL}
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
        kind: events.Kind,
        nodes: tuple[int, ...] = (),
        links: tuple[tuple[int, int], ...] = (),
        sign: Sign | None = None,
        hold: str = DETECTED,
    ) -> None:
        slot = self._slots.books.slot
        self._inject(Event(slot, kind, "detected", hold, nodes, links, sighting=Sighting(noticed=sign)))


def _broken_pairs(members: Iterable[Seat], attempt: tuple[int, int]) -> set[tuple[int, int]]:
    """The pairs, lower first, of which one has sent a message that the other still waits for.

    A member that waits for a peer who is itself held up is not at fault, and neither is that peer.
    """
    steps: dict[int, int] = {}
    waits: dict[int, list[int]] = {}
    broken = set()
    for seat in members:
        assert seat.heartbeat is not None
        if seat.attempt != attempt:
            broken.add((COORDINATOR, seat.index))
            continue
        steps[seat.index] = Kind.DONE if seat.heartbeat.step == Kind.TICK else seat.heartbeat.step
        waits[seat.index] = seat.heartbeat.waiting_for
    for member, peers in waits.items():
        # Each message is sent on reaching the step that waits for its kind, or on passing it.
        broken |= {
            (min(member, peer), max(member, peer)) for peer in peers if steps.get(peer, -1) >= steps[member]
        }
    return broken


class Probes:
    """Pairs that could not reach each other keep pinging, and count as mended once both have been heard."""

    def __init__(self) -> None:
        self._unheard: set[tuple[int, int]] = set()  # (who listens, for whom)

    def start(self, one: int, other: int) -> None:
        self._unheard |= {(one, other), (other, one)}

    def heard(self, member: int, peers: list[int]) -> None:
        self._unheard -= {(member, peer) for peer in peers}

    def pending(self, one: int, other: int) -> bool:
        return (one, other) in self._unheard or (other, one) in self._unheard

    def targets(self, member: int) -> list[int]:
        return sorted(listener for listener, peer in self._unheard if peer == member)
