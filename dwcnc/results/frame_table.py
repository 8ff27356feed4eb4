"""The table `frames` as CSV text. It can have many millions of rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.results.spool import Spool
from dwcnc.results.table_files import ALL_COLUMNS, csv_row
from dwcnc.scenario.topology import QUANTA_PER_UNIT, Topology
from dwcnc.slot.counters import DELIVERED, FATES, QUEUED

ROWS_AT_ONCE = 8192
_COMMA, _POINT, _NEWLINE, _ZERO = b",.\n0"
_DECIMALS, _FATES = len(str(QUANTA_PER_UNIT)) - 1, len(FATES)
_LONGEST_CELLS = 5 * 20 + max(map(len, FATES)) + 2
_DIGITS = 64

Hashes = dict[tuple[int, int], str]
"""Of an app's results, by flow and number."""


@dataclass(frozen=True)
class FrameTable:
    """The table's CSV text, which is made as it is read. Frames come in the order in which they ended."""

    header: str
    starts: list[str]
    """[flow]: the cells that name it."""
    spool: Spool | None
    chunks: list[Array]
    end: dict[str, Any]
    hashes: Hashes | None

    def rows(self) -> Iterator[bytes]:
        yield from self.spool.read() if self.spool else ()
        for chunk in self.chunks:
            for first in range(0, len(chunk), ROWS_AT_ONCE):
                yield rows_text(self.starts, chunk[first : first + ROWS_AT_ONCE], self.hashes)

    def __str__(self) -> str:
        return self.header + b"".join(self.rows()).decode()


def starts_of_rows(topology: Topology, has_app: bool) -> tuple[str, list[str]]:
    """The header, and each flow's cells. Flows that share their names are told apart by a column `repeat`."""
    columns, repeats = [*ALL_COLUMNS["frames"]], any(flow.repeat and flow.frames for flow in topology.flows)
    names = (
        [
            topology.source_of(flow),
            topology.name_of(flow.destinations),
            flow.service,
            *[str(flow.repeat)] * repeats,
        ]
        for flow in topology.flows
    )
    return csv_row(
        [*columns[:3], *["repeat"] * repeats, *columns[3:-1], *["sha256"] * has_app, columns[-1]]
    ) + "\n", [*map(csv_row, names)]


def rows_text(starts: list[str], frames: Array, hashes: Hashes | None) -> bytes:
    """Python's own formatting would take longer than the frames took to simulate."""
    words = [each.encode() for each in (*starts, *FATES)]
    ends = np.cumsum([0, *map(len, words)])
    text = np.empty(np.diff(ends)[frames["flow"]].sum() + (_LONGEST_CELLS + _DIGITS) * len(frames), np.uint8)
    delivered = frames[frames["fate"] == DELIVERED][["flow", "number"]].tolist() if hashes else ()
    digits = np.frombuffer("".join(hashes[each] for each in delivered).encode() if hashes else b"", np.uint8)
    size = _write_rows(
        frames, np.frombuffer(b"".join(words), np.uint8), ends, text, hashes is not None, digits
    )
    return text[:size].tobytes()


@compiled
def _write_rows(frames: Array, words: Array, ends: Array, text: Array, has_app: bool, digits: Array) -> int:
    at = hashed = 0
    for frame in frames:
        at = _write_word(words, ends, frame.flow, text, at, _COMMA)
        at = _write_number(frame.number, 1, text, at, _COMMA)
        units, quanta = divmod(frame.quanta, QUANTA_PER_UNIT)
        at = _write_number(units, 1, text, at, _POINT if quanta else _COMMA)
        at = _write_number(quanta, _DECIMALS, text, at, _COMMA) if quanta else at
        at = _write_number(frame.admitted, 1, text, at, _COMMA)
        at = _write_number(frame.ended, int(frame.fate != QUEUED), text, at, _COMMA)
        for _ in range(_DIGITS if has_app and frame.fate == DELIVERED else 0):
            text[at], at, hashed = digits[hashed], at + 1, hashed + 1
        text[at], at = _COMMA, at + has_app
        at = _write_word(words, ends, len(ends) - 1 - _FATES + frame.fate, text, at, _NEWLINE)
    return at


@inlined
def _write_word(words: Array, ends: Array, index: int, text: Array, at: int, mark: int) -> int:
    for letter in words[ends[index] : ends[index + 1]]:
        text[at], at = letter, at + 1
    text[at] = mark
    return at + 1


@inlined
def _write_number(number: int, least_digits: int, text: Array, at: int, mark: int) -> int:
    digits, rest = 0, number
    while rest > 0 or digits < least_digits:
        digits, rest = digits + 1, rest // 10
    for place in range(digits):
        text[at + digits - 1 - place], number = _ZERO + number % 10, number // 10
    text[at + digits] = mark
    return at + digits + 1
