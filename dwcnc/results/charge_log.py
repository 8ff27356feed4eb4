"""The batteries over a run: how long they lasted, and samples of their charge."""

from collections.abc import Container

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.slot.resources import affords

MOST_SAMPLES = 512


class ChargeLog:
    """When it fills up, every other sample goes, so that a long run keeps its whole shape."""

    def __init__(self, batteries: Array) -> None:
        self._batteries = batteries.ravel()
        self.nodes: Array = self._batteries["capacity"].nonzero()[0]
        """Those that have a battery."""
        self.finite = {
            n for n in self.nodes.tolist() if self._batteries[n].harvest <= self._batteries[n].idle
        }
        """Those of them that have no harvest to work on. The others are meant to run low."""
        self.rows = np.zeros((MOST_SAMPLES * bool(len(self.nodes)), 1 + len(self.nodes)))
        """A slot, and each charge at its start. Those that are not in use yet have slot 0, like the first."""
        self.rows[:1, 1:] = self._batteries["capacity"][self.nodes]

    @property
    def samples(self) -> Array:
        return self.rows[: 1 + np.count_nonzero(self.rows[:, 0])]

    def add(self, slot: int, charge: Array) -> None:
        """The newest sample replaces the one before, if that came too soon to be kept."""
        if not len(self.nodes):
            return
        count = len(self.samples)
        if count > 1 and self.rows[count - 1, 0] - self.rows[count - 2, 0] < slot / MOST_SAMPLES:
            count -= 1
        if count == MOST_SAMPLES:
            self.rows[: count // 2], count = self.rows[::2].copy(), count // 2
            self.rows[count:] = 0
        self.rows[count] = slot, *(self._batteries["capacity"] - charge["spent"].ravel())[self.nodes]

    def ran_out(self, charge: Array, slots: int) -> dict[int, int]:
        """By node: the first slot, up to `slots`, whose charge was below idling and its cheapest level."""
        found = {}
        for n, battery in zip(self.nodes.tolist(), self._batteries[self.nodes], strict=True):
            if not affords(battery["capacity"], battery["idle"] + battery["cheapest"]):
                found[n] = 0
            elif 0 < (slot := charge["low_from"][n].item()) <= slots:
                found[n] = slot
        return found

    def spent(self, charge: Array, slots: int) -> list[tuple[int, int]]:
        """The finite batteries that ran out, as slots and nodes, in order."""
        return sorted((slot, n) for n, slot in self.ran_out(charge, slots).items() if n in self.finite)

    def lifetime(self, charge: Array, slots: int) -> int | None:
        return min(self.ran_out(charge, slots).values(), default=None)

    def next_to_run_out(self, among: Container[int]) -> tuple[int, float] | None:
        """The node, and the slot in which it will, if the drain of the run's second half goes on."""
        if not len(self.nodes):
            return None
        middle, last = self.samples[len(self.samples) // 2 - 1], self.samples[-1]
        drains = middle[1:] - last[1:]
        left = [
            (last[0] + (last[0] - middle[0]) * charge / drain, n)
            for n, charge, drain in zip(self.nodes.tolist(), last[1:], drains, strict=True)
            if drain > 1e-12 * charge and n in among  # less is rounding
        ]
        return min(left)[::-1] if left else None
