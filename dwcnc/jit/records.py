"""Records of whole numbers, and sets of arrays that can be handled as one value."""

import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from dwcnc.jit.arrays import Array

Arrays = TypeVar("Arrays")


class Block(Generic[Arrays]):
    """Named arrays with a row for each node, all inside one buffer of 64-bit words that starts as zeros."""

    def __init__(
        self, kind: Callable[..., Arrays], rows: int, **layout: tuple[DTypeLike, *tuple[int, ...]]
    ) -> None:
        widths = [np.dtype(dtype).itemsize // 8 * math.prod(shape) for dtype, *shape in layout.values()]
        starts = [rows * sum(widths[:index]) for index in range(len(widths))]
        self._kind, self._rows, self._layout = kind, rows, layout
        self._spans = list(zip(starts, widths, strict=True))
        self.words: Array = np.zeros(rows * sum(widths), np.int64)
        self.arrays = self._name(self.words, np.dtype)

    def places(self, row: int) -> Array:
        """Where a row's words are, in the order that a block of one row has them."""
        return np.concatenate([start + row * width + np.arange(width) for start, width in self._spans])

    def name_sums(self, sums: Array) -> Arrays:
        """The same arrays over floating-point sums of `words`."""

        def as_floats(dtype: DTypeLike) -> np.dtype[Any]:
            fields = np.dtype(dtype).names
            return np.dtype([(field, np.float64) for field in fields] if fields else np.float64)

        return self._name(sums, as_floats)

    def _name(self, words: Array, type_of: Callable[[Any], np.dtype[Any]]) -> Arrays:
        arrays = {}
        for (name, (dtype, *shape)), (start, width) in zip(self._layout.items(), self._spans, strict=True):
            span = words[start : start + self._rows * width]
            arrays[name] = span.view(type_of(dtype)).reshape(self._rows, *shape)
        return self._kind(**arrays)
