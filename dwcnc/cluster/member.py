"""What a node and the channel server have in common: they register, stay in touch, and follow ticks."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.cargo import Hold
from dwcnc.cluster.messaging.messages import (
    BEATS_PER_TIMEOUT,
    BY_WIRE,
    CHANNEL,
    COORDINATOR,
    DROP_REASONS,
    ROUND_KINDS,
    BadMessage,
    Final,
    Heartbeat,
    Kind,
    Message,
    Post,
    Tick,
    Welcome,
    parse,
)
from dwcnc.errors import Error
from dwcnc.model.faults.timeline import Availability
from dwcnc.slot.rounds import FEEDBACK, ROUND_COUNT

EXIT_CRASHED = 75
"""The exit code of a process that was told to crash."""

_REGISTRATION_BEAT_SECONDS = 0.25
_AFTER_EVERY_SLOT = 2**63
_WITHIN_A_SLOT = frozenset([*range(1, Kind.DONE), Kind.TURN])
_ENDINGS = (Kind.CRASH, Kind.FINISH)  # these also reach a process that has not had its welcome


@dataclass(frozen=True)
class Identity:
    name: str | None
    """The node's id. None for the channel server."""
    incarnation: int
    """Larger for each later process of one name."""
    pid: int
    spare: bool = False
    patience: float = float("inf")
    """Seconds without a word from the coordinator, after which the process gives up."""
    log: Callable[[str], None] = lambda _: None


class Member(ABC):
    """A subclass does the work of a slot: it says what it waits for, and is handed those messages alone."""

    def __init__(self, identity: Identity, post: Post, now: float) -> None:
        self.wake_at = now
        self.exit_code: int | None = None
        self.dropped = dict.fromkeys(DROP_REASONS, 0)
        self._identity, self._post = identity, post
        self._run = self._ticket = self._index = 0
        self._attempt = (0, _AFTER_EVERY_SLOT)  # (epoch, slot)
        self._availability, self._checkpoint = Availability(), False
        self._step: int = Kind.TICK
        self._waiting_for: set[int] = set()
        self._early: deque[Message] = deque(maxlen=64)
        self._hold = Hold()
        self._last_tick: tuple[Any, Tick] | None = None
        self._pinged_by: set[int] = set()
        self._timeout = BEATS_PER_TIMEOUT * _REGISTRATION_BEAT_SECONDS
        self._silent_beats = 0
        self._now = self._step_began = now
        self._step_seconds = [0.0] * Kind.DONE

    @property
    def awaited(self) -> int:
        return 1

    @abstractmethod
    def _set_up(self, welcome: Welcome) -> int:
        """Start afresh, and return how many peers there are."""

    @abstractmethod
    def _end_attempt(self, commit: bool) -> None:
        """Keep or undo what the last attempt did."""

    @abstractmethod
    def _relink(self, layout: list[bytes]) -> None:
        """Take in the links that exist from this epoch on, or raise BadMessage."""

    @abstractmethod
    def _begin(self, new_epoch: bool) -> None:
        """Start on the slot in `_attempt`. `_availability` can differ only in a new epoch."""

    @abstractmethod
    def _take(self, sender: int, body: Any) -> None:
        """Take in a message that this step waits for, or raise BadMessage."""

    @abstractmethod
    def _finish_step(self) -> None:
        """All of this step's messages are in: act, and call `_wait_for`."""

    def _take_turn(self, sender: int, body: Any) -> None:
        raise BadMessage

    def _left_over(self) -> tuple[bytes, bytes]:
        """At the end of the run: the tags that are still queued, and the policy's state."""
        return b"", b""

    def receive(self, data: bytes, now: float) -> None:
        self._now = now
        try:
            self._sort(messages.decode(data))
        except BadMessage as bad:
            self.dropped[bad.reason] += 1

    def _sort(self, message: Message) -> None:
        try:
            kind, run, epoch, slot, sender, body = message
            if (
                kind == self._step
                and (epoch, slot) == self._attempt
                and sender in self._waiting_for
                and run == self._run
            ):
                self._take(sender, body)
                self._waiting_for.remove(sender)
                if not self._waiting_for:
                    self._go_on()
            elif run != self._run and kind != Kind.WELCOME and (self._ticket or kind not in _ENDINGS):
                raise BadMessage("foreign")
            elif kind == Kind.PIECE:
                if whole := self._hold.add(message):
                    self._sort(whole)
            elif kind not in _WITHIN_A_SLOT:
                self._obey(kind, run, (epoch, slot), sender, body)
            elif kind == Kind.TURN and (epoch, slot) == self._attempt and self._step >= ROUND_KINDS[FEEDBACK]:
                self._take_turn(sender, body)
            elif (epoch, slot) > self._attempt or ((epoch, slot) == self._attempt and kind > self._step > 0):
                self.dropped["stale"] += len(self._early) == self._early.maxlen
                self._early.append(message)
            else:
                raise BadMessage("stale")
        except BadMessage as bad:
            self.dropped[bad.reason] += 1

    def poll(self, now: float) -> None:
        """Silence is counted in beats, so that a process that was itself stopped blames nobody."""
        beat = self._timeout / BEATS_PER_TIMEOUT
        self.wake_at = now + beat
        self._silent_beats += 1
        if self._silent_beats * beat > max(self._identity.patience, 3 * self._timeout):
            causes = "" if self._ticket else ": it is not there, or has another key"
            raise Error(f"no word from the coordinator for {self._silent_beats * beat:.0f} s{causes}")
        if self._silent_beats % BEATS_PER_TIMEOUT == 0:
            self._post.find_coordinator()
        self._beat()

    def report_failure(self, cause: str) -> None:
        self._send(COORDINATOR, Kind.FAILURE, cause)

    def _send(self, peer: int, kind: int, body: object) -> None:
        self._post.send(peer, messages.encode(kind, self._run, *self._attempt, self._index, body))

    def _wait_for(self, step: int, senders: set[int]) -> None:
        self._step_seconds[self._step] += self._now - self._step_began
        self._step, self._waiting_for, self._step_began = step, senders, self._now

    def _go_on(self) -> None:
        while self._step and not self._waiting_for:
            self._finish_step()
        if self._early:
            early = list(self._early)
            self._early.clear()
            for message in early:
                self._sort(message)

    def _obey(self, kind: int, run: int, attempt: tuple[int, int], sender: int, body: Any) -> None:
        if kind == Kind.WELCOME:
            self._on_welcome(run, attempt[0], parse(Welcome, body))
        elif not self._ticket and kind in _ENDINGS:
            self.exit_code = 0 if kind == Kind.FINISH else EXIT_CRASHED
        elif not self._ticket:
            raise BadMessage("foreign")
        elif kind == Kind.TICK:
            self._on_tick(attempt, body)
        elif kind == Kind.BEAT:
            for peer, address in parse(list[tuple[int, str]], body):
                self._post.connect(peer, messages.checked_address(address), afresh=True)
                self._send(peer, Kind.PING, None)
        elif kind == Kind.PING:
            if len(self._pinged_by) < (self._early.maxlen or 0):
                self._pinged_by.add(sender)
            return
        elif kind == Kind.CRASH:
            if parse(int, body) != self._identity.incarnation:
                raise BadMessage("stale")
            self.exit_code = EXIT_CRASHED
        elif kind == Kind.FINISH:
            self._end_attempt(commit=self._attempt == (parse(int, body), attempt[1] - 1))
            self._wait_for(Kind.TICK, set())
            self._send(COORDINATOR, Kind.FINAL, Final(*self._left_over(), self._statistics()))
            self.exit_code = 0
        else:
            raise BadMessage
        self._silent_beats = 0

    def _on_welcome(self, run: int, epoch: int, welcome: Welcome) -> None:
        if welcome.incarnation != self._identity.incarnation:
            raise BadMessage("foreign")
        if run == self._run and welcome.ticket <= self._ticket:
            raise BadMessage("stale")
        if not welcome.timeout > 0:
            raise BadMessage
        peers = self._set_up(welcome)
        self._run, self._ticket = run, welcome.ticket
        self._index, self._timeout = welcome.seat, welcome.timeout
        self._attempt = (epoch, _AFTER_EVERY_SLOT)
        self._early, self._hold = deque(maxlen=64 + ROUND_COUNT * peers), Hold()
        self._wait_for(Kind.TICK, set())
        self._beat()
        self.wake_at = self._now + self._timeout / BEATS_PER_TIMEOUT

    def _on_tick(self, attempt: tuple[int, int], body: Any) -> None:
        if attempt <= self._attempt:
            raise BadMessage("stale")
        if not self._last_tick or body != self._last_tick[0]:
            self._last_tick = body, parse(Tick, body)
        tick, new_epoch = self._last_tick[1], attempt[0] != self._attempt[0]
        commit = self._attempt == (tick.committed_epoch, attempt[1] - 1) and self._step == Kind.TICK
        follows = commit or self._attempt[1] in (attempt[1], _AFTER_EVERY_SLOT) or self._index == CHANNEL
        if not (follows and 0 <= attempt[1] < 2**62):  # only the channel server can miss a slot
            raise BadMessage
        if self._attempt[1] == _AFTER_EVERY_SLOT:
            self._step_began = self._now  # waiting to join is no part of a slot
            self._identity.log(f"joined the run at slot {attempt[1]:,}")
        for peer, address in tick.addresses:
            self._post.connect(peer, messages.checked_address(address), tick.reconnect)
        if new_epoch:
            self._availability = Availability(
                frozenset(tick.crashed), frozenset(tick.asleep), frozenset(tick.cuts)
            )
        self._end_attempt(commit)
        if new_epoch and tick.layout:
            self._relink(tick.layout)
        self._attempt, self._checkpoint = attempt, tick.checkpoint
        self._begin(new_epoch)
        self._go_on()

    def _beat(self) -> None:
        me = self._identity
        peers = {peer - BY_WIRE * (peer >= BY_WIRE) for peer in self._waiting_for}
        progress = (self._step, sorted(peers), sorted(self._pinged_by))
        process = (me.name, me.incarnation, self._post.address, me.pid, me.spare)
        heartbeat = Heartbeat(*process, self._ticket, *progress, self._statistics())
        self._pinged_by.clear()
        self._send(COORDINATOR, Kind.HEARTBEAT, heartbeat)

    def _statistics(self) -> messages.Statistics:
        self.dropped["unsent"] = self._post.unsent
        seconds = [] if self._index == CHANNEL else self._step_seconds
        return messages.Statistics(
            self._post.messages_sent, self._post.bytes_sent, list(self.dropped.values()), seconds
        )
