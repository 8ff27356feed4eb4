"""The asyncio shell of every process: feed the core, and wake it when it asks."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Protocol

from dwcnc.cluster.messaging.sockets import SocketPost

_MOST_OVERDUE = 1000  # messages read before a timer fires, so that a flood cannot starve it


class Core(Protocol):
    """A process without its I/O: messages and the time go in, and messages come out through a `Post`."""

    wake_at: float
    """When `poll` is next due."""
    exit_code: int | None
    """Set when the process is to end."""

    @property
    def awaited(self) -> int:
        """How many messages are due shortly, and may be handed over together. Only speed depends on it."""

    def receive(self, data: bytes, now: float) -> None: ...

    def poll(self, now: float) -> None: ...


class Shell:
    def __init__(self, core: Core, post: SocketPost, longest_turn: float = 0.5) -> None:
        """`longest_turn` is the most seconds that the loop's other work, or a message out of turn, waits."""
        self._core, self._post, self._longest_turn = core, post, longest_turn
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[int] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf
        self._next_drain: asyncio.Handle | None = None

    async def run(self) -> int:
        """Until the core ends; returns its exit code. An exception from the core is raised here."""
        self._loop.add_reader(self._post.fileno(), self.call, self._drain)
        self.call(self._wake)
        try:
            return await self._ended
        finally:
            self._loop.remove_reader(self._post.fileno())

    def call(self, action: Callable[[], object]) -> None:
        """Do something to the core, then see whether it has ended or wants another time to wake."""
        if self._ended.done():
            return
        try:
            action()
        except Exception as error:
            self._ended.set_exception(error)
            return
        if self._core.exit_code is not None:
            self._ended.set_result(self._core.exit_code)
        elif self._core.wake_at < self._timer_at:
            if self._timer:
                self._timer.cancel()
            self._timer_at = self._core.wake_at
            self._timer = self._loop.call_later(self._timer_at - time.monotonic(), self.call, self._wake)

    def _drain(self) -> None:
        """Stay with a slot that is under way, and hand the core a step's messages together.

        Going back to the event loop after each message would cost more than the message does.
        """
        core, post, turn_ends = self._core, self._post, time.monotonic() + self._longest_turn
        while core.exit_code is None:
            awaited, until = core.awaited, min(turn_ends, core.wake_at)
            batch = post.gather(awaited, until) if awaited else post.take()
            if not batch:
                return
            if self._feed(batch) > until:
                self._drain_soon()
                return

    def _drain_soon(self) -> None:
        """The socket will not signal again for what is left in it."""
        if self._next_drain:
            self._next_drain.cancel()
        self._next_drain = self._loop.call_soon(self.call, self._drain)

    def _wake(self) -> None:
        self._timer_at = math.inf
        for _ in range(_MOST_OVERDUE):  # judge nobody's silence while their messages wait here
            if self._core.exit_code is not None or not (batch := self._post.take()):
                break
            self._feed(batch)
        else:
            self._drain_soon()
        if self._core.exit_code is None:
            self._core.poll(time.monotonic())

    def _feed(self, batch: list[bytes]) -> float:
        """Returns the time at which the core took it."""
        core, now = self._core, time.monotonic()
        for data in batch:
            core.receive(data, now)
            if core.exit_code is not None:
                break
        return now
