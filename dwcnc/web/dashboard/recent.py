"""Means over the last few snapshots, so that the map shows the present and not the whole run."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

SNAPSHOTS_SPANNED = 3
LEAST_SLOTS = 10
"""A slow or stepped run looks further back: in one slot, most links carry nothing."""

Amounts = dict[str, NDArray[np.float64]]


class Recent:
    def __init__(self) -> None:
        self._kept: deque[tuple[int, Amounts]] = deque()

    def add(self, slot: int, sums: dict[str, Any]) -> None:
        """A snapshot of a run that has not moved is ignored, so a pause keeps its picture."""
        kept = self._kept
        if not kept or slot > kept[-1][0]:
            kept.append((slot, {name: np.array(rows, float) for name, rows in sums.items()}))
        while len(kept) > 1 + SNAPSHOTS_SPANNED and slot - kept[1][0] >= LEAST_SLOTS:
            kept.popleft()

    def means(self) -> tuple[int, int, Amounts]:
        """The first slot, the slot after the last, and the amounts per slot between them."""
        (start, before), (end, after) = self._kept[0], self._kept[-1]
        if start == end:  # all that is known yet is the whole run
            return 0, end, {name: sums / max(end, 1) for name, sums in after.items()}
        return start, end, {name: (sums - before[name]) / (end - start) for name, sums in after.items()}
