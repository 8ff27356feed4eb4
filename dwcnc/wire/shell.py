"""The asyncio shell of every process: feed the core, and wake it when it asks."""

import asyncio
import math
import time
from collections.abc import Callable

from dwcnc.wire.post import Core
from dwcnc.wire.sockets import SocketPost

_LONGEST_TURN_SECONDS = 0.02  # of the loop, so that a busy run cannot starve timers, signals and commands
_MOST_OVERDUE = 1000  # messages read before a timer fires, so that a flood cannot starve it


class Shell:
    def __init__(self, core: Core, post: SocketPost) -> None:
        self._core, self._post = core, post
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
        core, until = self._core, time.monotonic() + _LONGEST_TURN_SECONDS
        while self._feed(core.awaited, until):
            if time.monotonic() > min(until, core.wake_at):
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
            if not self._feed(0, math.inf):
                break
        else:
            self._drain_soon()
        if self._core.exit_code is None:
            self._core.poll(time.monotonic())

    def _feed(self, awaited: int, until: float) -> bool:
        """Returns whether there may be more to do."""
        core, (batch, more) = self._core, self._post.incoming(awaited, until)
        now = time.monotonic()
        for data in batch:
            core.receive(data, now)
            if core.exit_code is not None:
                return False
        return more
