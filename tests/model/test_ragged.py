"""A ragged array stands for one that is padded with zeros, in Python and in compiled code."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from dwcnc.jit.arrays import (
    Array,
    Block,
    Ragged,
    allocate,
    array,
    bytes_of,
    lengths_of,
    put_together,
    ragged,
    record,
    taken_apart,
)
from dwcnc.jit.pinning import pin

LENGTHS = {"n": 4, "j": np.array([2, 0, 3, 0]), "c": 2}


class Sample(NamedTuple):
    own: Array = array("n c")
    cells: Ragged = ragged("n j c", float)
    records: Ragged = ragged("n j", record("a b"))


def filled():
    sample, padded = allocate(Sample, LENGTHS), np.zeros((4, 3, 2))
    sample.cells.values.flat = np.arange(10) % 7
    for n, row in enumerate(sample.cells):
        padded[n, : len(row)] = row
    return sample, padded


@pytest.mark.parametrize("axis", [None, 1, 2, -1, (1, 2)])
def test_sums_are_those_of_the_padded_array(axis):
    sample, padded = filled()
    ours, theirs = (2 * sample.cells).sum(axis), (2 * padded).sum(axis)
    if isinstance(ours, Ragged):
        assert ours.tolist() == [row[:j].tolist() for row, j in zip(theirs, LENGTHS["j"], strict=True)]
    else:
        assert np.array_equal(ours, theirs)


def test_places_are_those_of_the_padded_array():
    sample, padded = filled()
    assert np.array_equal(sample.cells.nonzero(), padded.nonzero())
    assert np.array_equal(sample.cells[padded.nonzero()], padded[padded.nonzero()])
    with pytest.raises(IndexError):
        sample.cells[0, 2]


def shuffle(sample, n):
    sample.cells[n, 1, 0] += sample.cells[0, 1].sum() + len(sample.cells[n])
    sample.records[n, 1].b = len(sample.cells[n, 1:])
    return sample.cells[n][1, 0]


def test_compiled_code_indexes_it_as_python_does():
    ours, theirs = filled()[0], filled()[0]
    assert numba.njit(shuffle)(pin(ours), 2) == shuffle(theirs, 2) == 14
    assert [each.tolist() for each in ours] == [each.tolist() for each in theirs]


def test_it_survives_a_file(tmp_path):
    sample = filled()[0]
    np.savez(tmp_path / "sample", **taken_apart(sample._asdict()))
    with np.load(tmp_path / "sample.npz") as parts:
        again = put_together(Sample, parts)
    assert again.cells.tolist() == sample.cells.tolist()
    assert again.records[2, 0].a == 0
    assert lengths_of(again)["j"].tolist() == [2, 0, 3, 0]


def test_a_row_of_a_block_is_laid_out_as_a_block_of_that_row_alone():
    whole, alone = Block(Sample, LENGTHS), Block(Sample, {"n": 1, "j": 3, "c": 2})
    assert whole.words.nbytes == bytes_of(Sample, LENGTHS)
    whole.words[:] = 1 + np.arange(len(whole.words))
    alone.words[:] = whole.words[whole.places(2)]
    assert [each[0].tolist() for each in alone.arrays] == [each[2].tolist() for each in whole.arrays]
    whole.clear(2)
    assert np.flatnonzero(whole.words == 0).tolist() == whole.places(2).tolist()
