"""What compiled code works on: records, and sets of arrays that are each declared once, with their axes.

    class State(NamedTuple):
        queues: Array = array("n c")
        heard: Ragged = ragged("n j c", float)

    state = allocate(State, {"n": 3, "c": 48, "j": [1000, 1, 1]})

Each row of a ragged array has its own length, so one node with many links costs the others nothing. Nothing
here imports Numba.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Record = Any
"""One element of an array of records. Its fields are attributes."""

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])
Lengths = Mapping[str, Any]
"""By the name of the axis: a number, or one for each row. Where rows cannot differ, the largest counts."""


class _Record(np.void):  # type: ignore[misc]
    """Gives Python the attributes that compiled code has. `numpy.record` takes several times as long."""

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def record(whole: str, real: str = "") -> np.dtype[np.void]:
    """The type of a record of 64-bit integers and then floats, each named in one string."""
    kinds = ((whole, np.int64), (real, np.float64))
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    assert not any(hasattr(np.void, name) for name, _ in fields), "NumPy's own attribute would hide a field"
    dtype: np.dtype[np.void] = np.dtype((_Record, np.dtype(fields, align=True)))
    return dtype


class Ragged(np.lib.mixins.NDArrayOperatorsMixin):
    """An array whose second axis has its own length in each row, stored as compressed sparse rows are.

    `a[n]` is a plain array, and `a[n, j]` is `a[n][j]`, with no negative index. That works in compiled code
    too, once it is pinned. In Python, arithmetic and the methods here give what padding with zeros would.
    """

    _fields = ("values", "starts")

    def __init__(self, values: Array, starts: Array) -> None:
        self.values = values
        """The rows, end to end."""
        self.starts = starts
        """Row n is from `starts[n]` to `starts[n + 1]`."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __iter__(self) -> Iterator[Array]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            return Ragged(self.values[index], self.starts)
        cells, place = self._locate(index)
        return cells[place]

    def __setitem__(self, index: Any, value: Any) -> None:
        cells, place = self._locate(index)
        cells[place] = value

    def _locate(self, index: Any) -> tuple[Array, Any]:
        n, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(n, int | np.integer):
            return self.values[self.starts[n] : self.starts[n + 1]], tuple(rest)
        return self.values, (self.starts[:-1][n] + rest[0], *rest[1:])

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> "Ragged":
        return Ragged(getattr(function, method)(*map(cells_of, operands), **options), self.starts)

    def __repr__(self) -> str:
        return f"Ragged({self.tolist()})"

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def sum(self, axis: int | tuple[int, ...] | None = None, where: Any = True) -> Any:
        """Over all axes, or some after the first. The result is ragged unless the second is among them."""
        values = self.values if where is True else np.where(cells_of(where), self.values, 0)
        if axis is None:
            return values.sum()
        axes = np.atleast_1d(axis) % (1 + values.ndim)
        values = values.sum(axis=tuple(axes[axes != 1] - 1))
        if 1 not in axes:
            return Ragged(values, self.starts)
        sums, filled = np.zeros((len(self), *values.shape[1:]), values.dtype), self.lengths > 0
        sums[filled] = np.add.reduceat(values, self.starts[:-1][filled])
        return sums

    def max(self, initial: float = 0) -> Any:
        return self.values.max(initial=initial)

    def any(self) -> bool:
        return bool(self.values.any())

    def nonzero(self) -> tuple[Array, ...]:
        places, *others = self.values.nonzero()
        n = self.starts.searchsorted(places, "right") - 1
        return n, places - self.starts[n], *others

    def ravel(self) -> Array:
        return self.values.ravel()

    def tolist(self) -> list[Any]:
        return [row.tolist() for row in self]

    def copy(self) -> "Ragged":
        return Ragged(self.values.copy(), self.starts)


def cells_of(each: Array | Ragged) -> Array:
    return each.values if isinstance(each, Ragged) else each


def starts_of(lengths: Any) -> Array:
    """Arrays whose rows are equally long share these, which keeps them in the processor's cache."""
    return _starts(np.asarray(lengths, np.int64).tobytes())


@lru_cache(maxsize=64)
def _starts(lengths: bytes) -> Array:
    return np.append(0, np.frombuffer(lengths, np.int64).cumsum())


class Declaration(NamedTuple):
    axes: list[str]
    dtype: np.dtype[Any]
    is_ragged: bool = False

    def starts(self, lengths: Lengths) -> Array:
        """Of each row, along the first axis of its cells."""
        rows, each = (
            _length(self.axes[0], lengths),
            np.asarray(lengths[self.axes[1]] if self.is_ragged else 1),
        )
        return starts_of(each[:rows] if each.ndim else np.full(rows, each))

    def shape(self, lengths: Lengths) -> tuple[int, ...]:
        """Of its cells."""
        if self.is_ragged:
            return self.starts(lengths).item(-1), *(_length(axis, lengths) for axis in self.axes[2:])
        return tuple(_length(axis, lengths) for axis in self.axes)

    def bytes(self, lengths: Lengths) -> int:
        return self.dtype.itemsize * math.prod(self.shape(lengths))

    def of(self, cells: Array, lengths: Lengths) -> Array | Ragged:
        return Ragged(cells, self.starts(lengths)) if self.is_ragged else cells


def _length(axis: str, lengths: Lengths) -> int:
    length = int(axis) if axis.isdigit() else lengths[axis]
    return length if isinstance(length, int) else int(np.max(length, initial=0))


def array(axes: str, dtype: DTypeLike = np.int64) -> Any:
    """Declares a field of a named tuple. An axis is a name or a number."""
    return Declaration(axes.split(), np.dtype(dtype))


def ragged(axes: str, dtype: DTypeLike = np.int64) -> Any:
    """Likewise, for a `Ragged`."""
    return Declaration(axes.split(), np.dtype(dtype), is_ragged=True)


def declarations(kind: Any) -> dict[str, Declaration]:
    found: dict[str, Declaration] = kind._field_defaults
    return found


def allocate(kind: type[Arrays], lengths: Lengths, **given: Array | Ragged) -> Arrays:
    """All zeros, but for the arrays that are `given`."""
    make: Any = kind
    arrays: Arrays = make._make(
        given[name] if name in given else each.of(np.zeros(each.shape(lengths), each.dtype), lengths)
        for name, each in declarations(kind).items()
    )
    return arrays


def bytes_of(kind: Any, lengths: Lengths) -> int:
    """What `allocate` would take."""
    return sum(each.bytes(lengths) for each in declarations(kind).values())


def lengths_of(arrays: tuple[Any, ...]) -> dict[str, Any]:
    lengths: dict[str, Any] = {}
    for declared, each in zip(declarations(arrays).values(), arrays, strict=True):
        shape = (len(each), each.lengths, *each.values.shape[1:]) if declared.is_ragged else each.shape
        lengths.update(zip(declared.axes, shape, strict=True))
    return lengths


def taken_apart(arrays: Mapping[str, Array | Ragged]) -> dict[str, Array]:
    """As plain arrays, for a file or a message."""
    starts = {f"{name}.starts": each.starts for name, each in arrays.items() if isinstance(each, Ragged)}
    return {name: cells_of(each) for name, each in arrays.items()} | starts


def put_together(kind: type[Arrays], parts: Mapping[str, Array]) -> Arrays:
    """From `taken_apart`. NumPy's file format keeps only the fields of a record, so its type is restored."""
    fields: list[Array | Ragged] = []
    for name, each in declarations(kind).items():
        cells = parts[name].view(each.dtype)
        fields.append(Ragged(cells, parts[f"{name}.starts"]) if each.is_ragged else cells)
    return kind(*fields)


class Block(Generic[Arrays]):
    """Declared arrays that can be copied, sent or added up as one.

    They have 64-bit values and a row for each node, and lie inside one buffer of zeros.
    """

    def __init__(self, kind: type[Arrays], lengths: Lengths) -> None:
        self._kind, self._lengths = kind, lengths
        self.spans: dict[str, range] = {}
        """Where each array is in `words`."""
        end, starts = 0, []
        for name, each in declarations(kind).items():
            width = each.dtype.itemsize // 8 * math.prod(each.shape(lengths)[1:])
            starts.append(end + width * each.starts(lengths))
            self.spans[name] = range(end, end := starts[-1].item(-1))
        self._starts = np.array(starts).T  # [row, array]
        self.words: Array = np.zeros(end, np.int64)
        self.arrays = self._name(self.words, np.dtype)

    def places(self, row: int) -> Array:
        """Where a row's words are, in the order that a block of one row has them."""
        return np.concatenate([np.arange(*span) for span in self._starts[row : row + 2].T.tolist()])

    def clear(self, row: int) -> None:
        for start, end in self._starts[row : row + 2].T.tolist():
            self.words[start:end] = 0

    def name_sums(self, sums: Array) -> Arrays:
        """The same arrays over floating-point sums of `words`."""
        return self._name(sums, lambda dtype: [(name, float) for name in dtype.names or ()] or float)

    def _name(self, words: Array, type_of: Callable[[np.dtype[Any]], Any]) -> Arrays:
        fields = []
        for span, each in zip(self.spans.values(), declarations(self._kind).values(), strict=True):
            cells = words[span.start : span.stop].view(type_of(each.dtype))
            fields.append(each.of(cells.reshape(each.shape(self._lengths)), self._lengths))
        return self._kind(*fields)
