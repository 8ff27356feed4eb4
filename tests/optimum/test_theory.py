"""Theorem 2: DWCNC carries every load inside the bound, at a cost that nears it as V grows."""

from itertools import pairwise

import pytest

import dwcnc
from tests.optimum.networks import fan
from tests.scenarios import everything

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("scenario", "overrides", "slots"),
    [
        ("diamond", {"policy.v": 20}, 40_000),
        ("offload", {"policy.v": 20}, 40_000),
        pytest.param(everything(), {}, 100_000, marks=slow),
        pytest.param("paper", {"policy.v": 100}, 400_000, marks=slow),
        pytest.param("paper", {"policy.v": 100, "coding": "outage"}, 400_000, marks=slow),
    ],
)
def test_dwcnc_is_stable_just_below_the_largest_load_and_unstable_just_above(scenario, overrides, slots):
    largest = dwcnc.bound(scenario, overrides=overrides).summary["max_load"]
    below, above = (
        dwcnc.simulate(scenario, slots=slots, overrides=overrides | {"load": share * largest}).summary
        for share in (0.95, 1.05)
    )
    assert (below["stable"], above["stable"]) == (True, False)


@pytest.mark.parametrize(
    ("scenario", "weights", "slots"),
    [
        ("offload", (10, 300, 10_000), 40_000),
        (fan(2, rate=4), (10, 200, 4000), 60_000),
    ],
)
def test_the_gap_falls_and_occupancy_grows_with_v(scenario, weights, slots):
    """For `paper`, tests/model/test_reference_values.py has the very numbers."""
    runs = [dwcnc.simulate(scenario, slots=slots, overrides={"policy.v": v}).summary for v in weights]
    for low, high in pairwise(runs):
        assert high["bound"]["gap"] < low["bound"]["gap"]
        assert high["occupancy"] > 1.5 * low["occupancy"]
    assert abs(runs[-1]["bound"]["gap"]) < 0.015
