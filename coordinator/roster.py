"""Which process sits in each member's seat, whether it is alive, and the way to it."""

import json
from dataclasses import dataclass, field
from itertools import zip_longest

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import (
    BEATS_PER_TIMEOUT,
    CHANNEL,
    COORDINATOR,
    BadMessage,
    Heartbeat,
    Kind,
    Post,
    Statistics,
)
from dwcnc.jit.arrays import Array
from dwcnc.model.air.carrier import new_carrier
from dwcnc.model.air.medium import new_medium
from dwcnc.model.channel import build_channel
from dwcnc.model.faults.events import Sign
from dwcnc.model.network import row_of
from dwcnc.policies.view import names_of
from dwcnc.results.recorder import Recorder
from dwcnc.slot.world import axes_of


@dataclass
class Seat:
    index: int
    name: str | None
    heartbeat: Heartbeat | None = None
    """The last word from the seat's process."""
    attempt: tuple[int, int] = (0, 0)
    """The (epoch, slot) that it was in then."""
    heard_at: float = 0.0
    greeted_at: float = 0.0
    """When it last answered a knock, as a process does that is too busy to send a heartbeat."""
    ticket: int = 0
    """Of the welcome that it must hold. 0 if it is due a new one."""
    welcomed_at: float = 0.0
    ready: bool = False
    """It is alive and holds that welcome."""
    playing: bool = False
    """It has been sent a tick since."""
    spare: bool = False
    dismissed: bool = False
    """It has been told to crash."""
    state: Array | None = None
    """What it starts from, when a run is resumed."""
    statistics: Statistics = field(default_factory=lambda: Statistics(0, 0, [], []))

    @property
    def title(self) -> str:
        return "the channel server" if self.name is None else f"node {self.name!r}"


class Roster:
    def __init__(self, recorder: Recorder, post: Post, run: int, timeout: float) -> None:
        experiment, self._charge = recorder.experiment, recorder.charge
        self.seats = {n: Seat(n, node.id) for n, node in enumerate(experiment.topology.nodes)}
        self.seats[CHANNEL] = Seat(CHANNEL, None)
        self._by_name = {seat.name: seat for seat in self.seats.values()}
        self.post, self.run, self.timeout = post, run, timeout
        self._experiment = experiment
        self._names = names_of(experiment.topology)._asdict() if experiment.program else {}
        self._tickets = 0
        self._departed = Statistics(0, 0, [], [])

    def encode(self, kind: Kind, attempt: tuple[int, int], body: object) -> bytes:
        return messages.encode(kind, self.run, *attempt, COORDINATOR, body)

    def send(self, seat: Seat, kind: Kind, attempt: tuple[int, int], body: object) -> None:
        self.post.send(seat.index, self.encode(kind, attempt, body))

    def addresses(self, peers: list[int]) -> list[tuple[int, str]]:
        seats = (self.seats[peer] for peer in peers)
        return [(seat.index, seat.heartbeat.address) for seat in seats if seat.ready and seat.heartbeat]

    def seat_of(self, heartbeat: Heartbeat, clock: float) -> Seat:
        seat = self._by_name.get(heartbeat.name)
        if seat is None:
            raise BadMessage("foreign")
        messages.checked_address(heartbeat.address)
        last = seat.heartbeat
        if last and heartbeat.incarnation < last.incarnation and not self.is_silent(seat, clock):
            raise BadMessage("stale")
        return seat

    def is_silent(self, seat: Seat, clock: float) -> bool:
        return seat.heartbeat is None or clock - seat.heard_at > self.timeout

    def is_quiet(self, seat: Seat, clock: float) -> bool:
        """It has missed two heartbeats, which leaves time for several knocks before it is silent."""
        return seat.ready and clock - seat.heard_at > 2 * self.timeout / BEATS_PER_TIMEOUT

    def lost(self, clock: float) -> list[tuple[Seat, Sign]]:
        """Knock at the quiet ones. Returns those that have given no sign of life for a whole timeout."""
        quiet = [seat for seat in self.seats.values() if self.is_quiet(seat, clock)]
        signs = self.diagnose(quiet)
        for seat in quiet:
            if seat.index not in signs:
                seat.greeted_at = clock
        dead = (seat for seat in quiet if clock - max(seat.heard_at, seat.greeted_at) > self.timeout)
        return [(seat, signs[seat.index]) for seat in dead]

    def diagnose(self, seats: list[Seat]) -> dict[int, Sign]:
        return self.post.diagnose([seat.index for seat in seats])

    def greet(self, seat: Seat, heartbeat: Heartbeat, run: int, epoch: int, clock: float) -> None:
        """Take in a heartbeat or a registration, and answer it if the process is due a welcome."""
        if seat.heartbeat is None or heartbeat.incarnation != seat.heartbeat.incarnation:
            self._departed = _added(self._departed, seat.statistics)
            seat.spare = heartbeat.spare or (seat.spare and seat.heartbeat is None)
            seat.dismissed = False
            self.fence(seat)
        if seat.dismissed:
            self.send(seat, Kind.CRASH, (epoch, 0), heartbeat.incarnation)
            return
        seat.heartbeat, seat.heard_at, seat.statistics = heartbeat, clock, heartbeat.statistics
        if seat.ticket and (run, heartbeat.ticket) == (self.run, seat.ticket):
            seat.ready = True
        elif not seat.ticket or (not seat.ready and clock - seat.welcomed_at > self.timeout):
            self._welcome(seat, heartbeat, epoch, clock)

    def fence(self, seat: Seat) -> None:
        """Whatever the seat's process holds is void: it takes part again only after a new welcome."""
        seat.ticket, seat.ready, seat.playing = 0, False, False

    def dismiss(self, seat: Seat, epoch: int) -> None:
        """End the seat's process."""
        self.fence(seat)
        if seat.heartbeat:
            seat.dismissed = True
            self.send(seat, Kind.CRASH, (epoch, 0), seat.heartbeat.incarnation)

    def statistics(self) -> Statistics:
        """The sums over every member's processes, living and dead."""
        total = self._departed
        for seat in self.seats.values():
            total = _added(total, seat.statistics)
        return total

    def _welcome(self, seat: Seat, heartbeat: Heartbeat, epoch: int, clock: float) -> None:
        experiment = self._experiment
        if seat.index == CHANNEL:
            channel = build_channel(experiment.topology, experiment.scenario.seed)
            arrays = channel._asdict() | new_carrier(experiment.topology, channel)._asdict()
            arrays |= new_medium(
                experiment.topology, experiment.network, axes_of(experiment.network)
            )._asdict()
        else:
            arrays = row_of(experiment.network, seat.index)._asdict() | {"charge": self._charge[seat.index]}
            arrays |= {f"names.{key}": each for key, each in self._names.items()}
        if seat.state is not None:
            arrays["state"] = seat.state
        self._tickets += 1
        seat.ticket, seat.welcomed_at = self._tickets, clock
        code, app = experiment.scenario.policy.model_dump(include={"name", "sha256"}), experiment.app
        code |= {"app": [app.program.sha256, app.recipes]} if app and seat.index != CHANNEL else {}
        settings = json.dumps(code).encode()
        packed = messages.pack_arrays(arrays)
        welcome = messages.Welcome(
            heartbeat.incarnation, seat.ticket, seat.index, self.timeout, settings, packed
        )
        self.post.connect(seat.index, heartbeat.address, afresh=True)
        self.send(seat, Kind.WELCOME, (epoch, 0), welcome)


def _added(one: Statistics, other: Statistics) -> Statistics:
    dropped = [a + b for a, b in zip_longest(one.dropped, other.dropped, fillvalue=0)]
    seconds = [a + b for a, b in zip_longest(one.step_seconds, other.step_seconds, fillvalue=0.0)]
    return Statistics(one.messages + other.messages, one.bytes + other.bytes, dropped, seconds)
