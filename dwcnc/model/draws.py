"""Keyed draws: each is a function of a key and a slot, and of nothing that happened in the run."""

from collections.abc import Callable

import numpy as np

from dwcnc.jit.arrays import Record
from dwcnc.jit.compiled import compiled, inlined

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


@compiled
def mix(key: int, value: int) -> int:
    """A new key from a key and a number: output `value` of the SplitMix64 generator seeded with `key`."""
    bits = np.uint64(np.int64(key)) + (np.uint64(np.int64(value)) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@compiled
def draw(key: int, slot: int) -> int:
    """A uniform number below `CERTAIN`. An event with c chances happens when the draw is below c."""
    return (mix(key, slot) >> 32) & 0xFFFFFFFF


@compiled
def uniform(key: int, slot: int) -> float:
    """The same draw as a number in [0, 1)."""
    return draw(key, slot) / 2.0**32


def _fate(chances: str, purpose: int) -> Callable[[Record, Record, int], bool]:
    """Whether it strikes a link's control message in a slot. A wire is reliable.

    Both ends have the link's key, so either can tell.
    """

    def strikes(control: Record, link: Record, slot: int) -> bool:
        struck: bool = (
            control[chances] > 0 and not link.wired and draw(mix(link.key, purpose), slot) < control[chances]
        )
        return struck

    return inlined(strikes)


report_is_lost, report_is_late = _fate("lose_backlog", 0), _fate("delay_chances", 1)
feedback_is_lost, instruction_is_lost = _fate("lose_feedback", 2), _fate("lose_instruction", 3)
hello_is_lost, request_is_lost = _fate("lose_backlog", 4), _fate("lose_backlog", 5)
