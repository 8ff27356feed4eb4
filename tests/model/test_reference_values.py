"""The paper's network under DWCNC, against the means that a separate implementation gave."""

import pytest

from tests.choosing import split
from tests.engine.harness import finish

COST_AND_OCCUPANCY = {
    ("broadcast", 100): (25.5, 12_900),
    ("broadcast", 500): (21.05, 29_300),
    ("broadcast", 2000): (15.46, 114_500),
    ("broadcast", 5000): (14.74, 300_000),
    ("broadcast", 10_000): (14.61, 607_000),
    ("outage", 100): (25.1, 20_100),
    ("outage", 500): (21.33, 56_200),
    ("outage", 2000): (20.28, 218_000),
    ("outage", 5000): (20.20, 549_000),
    ("outage", 10_000): (20.19, 1_100_000),
}
QUICK = ("broadcast", 2000)
SLOW, _ = split(COST_AND_OCCUPANCY.keys() - {QUICK}, __name__)
"""The commit picks a share of them, as it does of seeds."""


@pytest.mark.parametrize(
    ("coding", "v"),
    [QUICK, *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW)],
)
def test_means_over_the_second_half_of_300_000_slots(coding, v):
    series = finish("paper", {"slots": 300_000, "coding": coding, "policy.v": v}).recorder.series
    half = series[series["start"] >= 150_000]
    assert half["slots"].sum() == 150_000
    cost, occupancy = (half[name].sum() / 150_000 for name in ("cost", "occupancy"))
    assert cost == pytest.approx(COST_AND_OCCUPANCY[coding, v][0], rel=0.015)
    assert occupancy == pytest.approx(COST_AND_OCCUPANCY[coding, v][1], rel=0.05)
