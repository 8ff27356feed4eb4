"""When the next slot may begin. Time is logical, so none of this changes a result."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from dwcnc.text import amount

_NEARLY = 0.9
_LEAST_SLOTS = 10
"""Fewer say too little about the speed: the first slot alone can be slow."""


class Pacing:
    def __init__(self, pace: float | None, now: float) -> None:
        self.pace = pace
        """The most slots a second."""
        self.pause_before: int | None = None
        """The first slot that has to wait for a step, or for the pause to end."""
        self.running_seconds = 0.0
        """From the first slot's start to the last one's end, less the pauses."""
        self._next_slot_at = now
        self._paced_since = now
        self._counted_to: float | None = None
        self._slots_at: Counter[float] = Counter()
        self._seconds_at: dict[float, float] = defaultdict(float)

    @property
    def paused(self) -> bool:
        return self.pause_before is not None

    def due_at(self, slot: int) -> float:
        return math.inf if self.pause_before is not None and slot >= self.pause_before else self._next_slot_at

    def slot_begins(self, now: float) -> None:
        if self._counted_to is None:
            self._counted_to = now
        if self.pace:  # a little lateness is made up for, but a long stall brings no burst
            self._next_slot_at = max(self._next_slot_at, now - 0.5 / self.pace) + 1 / self.pace

    def slot_ends(self, slot: int, now: float) -> None:
        assert self._counted_to is not None
        self.running_seconds += now - self._counted_to
        if self.pace and not self.paused and self._paced_since <= self._counted_to:
            self._slots_at[self.pace] += 1
            self._seconds_at[self.pace] += now - self._counted_to
        self._counted_to = None if self.due_at(slot + 1) == math.inf else now

    def warnings(self) -> Iterator[str]:
        """One sentence on the last pace that was asked for and not reached, if there is one."""
        for pace, slots in reversed(self._slots_at.items()):
            if slots >= _LEAST_SLOTS and slots < _NEARLY * pace * (seconds := self._seconds_at[pace]):
                yield (
                    f"The pace of {pace:,g} slots a second was not reached: the run made "
                    f"{amount(slots / seconds)}. That changes no result, only how long the run took."
                )
                return

    def excuse_slot(self, now: float) -> None:
        """A fault has held this one up, which says nothing of the pace that the machine can keep."""
        self._paced_since = now

    def set_pace(self, pace: float | None, now: float) -> None:
        self.pace, self._next_slot_at, self._paced_since = pace, now, now

    def pause(self, slot: int, under_way: bool) -> None:
        """A slot that is under way is finished first. Heartbeats go on, so nobody is evicted or gives up."""
        if self.pause_before is None:
            self.pause_before = slot + under_way
            if not under_way:
                self._counted_to = None

    def step(self, now: float) -> None:
        """Let one more slot of a paused run go, without waiting for the pace."""
        assert self.pause_before is not None
        self.pause_before += 1
        self._next_slot_at = now

    def play(self, until: int | None = None) -> None:
        self.pause_before = until
