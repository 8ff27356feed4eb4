"""A set of arrays that can be copied, sent or added up as one."""

import math
from collections.abc import Callable
from typing import Any, Generic

import numpy as np

from dwcnc.jit.arrays import Array, Arrays, Lengths, declarations


class Block(Generic[Arrays]):
    """Declared arrays of 64-bit values, each with a row for each node, inside one buffer of zeros."""

    def __init__(self, kind: type[Arrays], lengths: Lengths) -> None:
        self._kind: Any = kind
        self._lengths, self._rows = lengths, lengths["n"]
        self.spans: dict[str, range] = {}
        """Where each array is in `words`."""
        end = 0
        for name, each in declarations(kind).items():
            self.spans[name] = range(
                end, end := end + each.dtype.itemsize // 8 * math.prod(each.shape(lengths))
            )
        self.words: Array = np.zeros(end, np.int64)
        self.arrays = self._name(self.words, np.dtype)
        self._by_row = [
            self.words[s.start : s.stop].reshape(self._rows, -1) for s in self.spans.values() if s
        ]

    def places(self, row: int) -> Array:
        """Where a row's words are, in the order that a block of one row has them."""
        widths = ((span.start, len(span) // self._rows) for span in self.spans.values())
        return np.concatenate([start + row * width + np.arange(width) for start, width in widths])

    def clear(self, row: int) -> None:
        for rows in self._by_row:
            rows[row] = 0

    def name_sums(self, sums: Array) -> Arrays:
        """The same arrays over floating-point sums of `words`."""
        return self._name(sums, lambda dtype: [(name, float) for name in dtype.names or ()] or float)

    def _name(self, words: Array, type_of: Callable[[np.dtype[Any]], Any]) -> Arrays:
        named: Arrays = self._kind._make(
            words[span.start : span.stop].view(type_of(each.dtype)).reshape(each.shape(self._lengths))
            for span, each in zip(self.spans.values(), declarations(self._kind).values(), strict=True)
        )
        return named
