"""Under NUMBA_BOUNDSCHECK=1, which `make test-indices` sets, compiled code refuses an index out of range.

Each wrong index here still lies inside a larger array, so that it does no harm where nothing checks it.
"""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from dwcnc.jit import cache, lanes
from dwcnc.jit import compiled as jit
from dwcnc.jit.calls import call_at
from dwcnc.jit.pinning import pin


class Rows(NamedTuple):
    cells: np.ndarray


def element(rows, index):
    rows.cells[1, index] = 1.0


def stored_lanes(rows, index):
    lanes.put_lanes(rows.cells[1], index, lanes.spread(1.0))


def loaded_lanes(rows, index):
    rows.cells[1, 0] = lanes.largest_lane(lanes.lanes_at(rows.cells[1], index))


def copied_row(rows, index):
    lanes.copy_row(rows.cells[1], rows.cells[0, :index])


def through_a_helper(rows, index):
    helper(rows, index)


def through_an_address(address, rows, index):
    call_at(address, rows, index)


@jit.inlined
def helper(rows, index):
    rows.cells[1, index] = 1.0


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Turns the checks on or off as the variable would, with one cache for both."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "cache_folder", cache.cache_folder.__wrapped__)
    return lambda is_on: monkeypatch.setattr(numba.config, "BOUNDSCHECK", int(is_on))


@pytest.mark.parametrize(
    ("step", "last_right", "wrong"),
    [
        (element, 9, 10),
        (through_a_helper, 9, 10),
        (stored_lanes, 2, 3),
        (stored_lanes, 0, -1),
        (loaded_lanes, 0, -1),
        (copied_row, 10, 9),
    ],
)
def test_a_wrong_index_is_refused_by_a_step_and_by_one_that_calls_it(check, step, last_right, wrong):
    check(True)
    rows, step = pin(Rows(np.zeros((3, 10)))), jit.compiled(step)
    by_address = jit.bound(jit.compiled(through_an_address), jit.address_of(step, rows, 0), rows, numbers=1)
    for call in (jit.bound(step, rows, numbers=1), by_address):
        call(last_right)
        with pytest.raises(IndexError):
            call(wrong)


def test_the_cache_keeps_code_with_and_without_checks_apart(check):
    def overruns(is_checked):
        check(is_checked)
        cells, step = np.zeros((3, 10)), jit.compiled(element)
        try:
            jit.bound(step, pin(Rows(cells)), 10)()
        except IndexError:
            assert is_checked
        return bool(cells[2, 0]), bool(step.stats.cache_hits)

    assert [overruns(False), overruns(True)] == [(True, False), (False, False)]
    assert [overruns(False), overruns(True)] == [(True, True), (False, True)]
