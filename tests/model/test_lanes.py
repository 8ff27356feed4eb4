"""Vector lanes and pinned tuples mean in compiled code what they mean in Python."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from dwcnc.jit import lanes
from dwcnc.jit.arrays import record
from dwcnc.jit.compiled import machine_code
from dwcnc.jit.lanes import LANES, lanes_at
from dwcnc.jit.pinning import pin


def use_every_operation(row, start, value, place, out):
    one, other = lanes_at(row, start), lanes_at(row, 0)
    mixed = lanes.larger(one * other - value, 0.3 + one) + lanes.smaller(one, value) * lanes.spread(0.7)
    mixed *= 1.1 - other
    lanes.put_lanes(out, 1, mixed)
    found = lanes.find_lane(one, value), lanes.count_ahead(one, value, place)
    return *found, lanes.largest_lane(mixed), lanes.add_lanes(value, mixed)


def test_compiled_lanes_give_the_bits_that_numpy_gives():
    compiled, rng, seen = numba.njit(use_every_operation), np.random.default_rng(1), set()
    for _ in range(500):
        values = rng.normal(size=4)  # few, so that there are ties
        row = np.append(rng.choice(values, rng.integers(1, 20)), [np.nan] * LANES)[:-LANES]
        arguments = row, rng.integers(len(row) + 2), rng.choice(values), rng.integers(-9, 18)
        ours, theirs = np.zeros((2, LANES + 2))
        found = compiled(*arguments, ours)
        assert found == use_every_operation(*arguments, theirs)
        assert ours.tolist() == theirs.tolist()
        seen.add(found[0])
    assert seen == set(range(LANES + 1))


class Inner(NamedTuple):
    records: np.ndarray
    clock: np.ndarray


class Outer(NamedTuple):
    factor: float
    inner: Inner
    cube: np.ndarray


@numba.njit
def scale(rows, index):
    row = rows[index]
    row.inner.records[-1].b += row.inner.clock
    return row.factor * row.cube[1, :, 1].sum() + row.cube.size


def test_pinned_rows_share_their_arrays_with_python():
    clock = np.zeros((), np.int64)
    rows = [
        Outer(n / 2, Inner(np.zeros(n, record("a b")), clock), np.arange(6.0 * n).reshape(2, n, 3))
        for n in (1, 4, 2)
    ]
    pinned = pin(rows)
    code = machine_code(scale, pinned, 0)
    for index, row in enumerate(rows):
        clock[()] = 7 + index
        assert code(pinned, index) == row.factor * row.cube[1, :, 1].sum() + row.cube.size
    assert [row.inner.records[-1].tolist() for row in rows] == [(0, 7), (0, 8), (0, 9)]


def test_an_array_with_gaps_cannot_be_pinned():
    with pytest.raises(ValueError, match="of Inner is not contiguous"):
        pin(Inner(np.zeros(6)[::2], np.zeros(())))
