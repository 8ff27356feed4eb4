"""How often the intervals of a failure study hold the truth, for which the mean of many seeds stands."""

from collections import Counter

import numpy as np
import pytest

import dwcnc
from dwcnc.studies.design import make_design
from dwcnc.studies.kinds.impact.effects import PairedSample
from dwcnc.studies.kinds.impact.paired_sweep import pair_up
from dwcnc.studies.kinds.impact.recovery import find_recovery
from tests.scenarios import pair

NOISY_LINK = pair(
    slots=500,
    warmup=50,
    faults=[{"slot": 100, "sleep": "b", "duration": 50}],
    radio={"default_profile": "flat", "profiles": {"flat": {"rates": [10]}}},
    links=[{"from": "a", "to": "b", "decode": [0.8]}],
    demands=[{"from": "a", "to": "b", "service": "carry", "rate": 5}],
)
KNOWN_MISSES = {
    # Means over only 50 slots are skewed, and Student's interval is then too narrow.
    *(f"before.{name}" for name in ("cost", "control_air_bytes", "delay_mean", "occupancy")),
    # Too wide, and not too narrow.
    "after.delay_mean",
}


def coverage(scenario, seeds, sizes, studies, scratch):
    """For each size of study, the share of studies whose interval of each figure held the truth."""
    design = pair_up(make_design(dwcnc.load(scenario), {}, [], seeds), [], False).timed({})
    (setting,) = design.settings
    records = [point.run(scratch) for point in design.points(setting)]

    def figures(chosen):
        (effect,) = PairedSample(setting, dict(enumerate(records[n] for n in chosen))).effects
        found = effect.estimates()
        phases = {f"{p}.{name}": found[p][name] for p in ("before", "after") for name in found[p]}
        return phases | {"effect": found["effect"]["occupancy"], "recovery": found["recovery_slots"]}

    truth, rng, shares = figures(range(seeds)), np.random.default_rng(1), {}
    for size in sizes:
        held, seen = Counter(), Counter()
        for _ in range(studies):
            for name, each in figures(rng.integers(seeds, size=size)).items():
                if each:
                    seen[name] += 1
                    held[name] += each["low"] <= truth[name]["mean"] <= (each["high"] or np.inf)
        shares[size] = {name: held[name] / seen[name] for name in seen}
    return shares


@pytest.mark.slow
def test_intervals_hold_the_truth_about_95_times_in_100(tmp_path):
    shares = coverage(NOISY_LINK, 200, [20], 400, tmp_path)[20]
    assert len(shares) == 12
    misses = {name: share for name, share in shares.items() if not 0.9 <= share <= 0.99}
    assert misses.keys() <= KNOWN_MISSES
    assert min(shares.values()) >= 0.8


@pytest.mark.slow
def test_a_phase_too_short_for_its_intervals_gets_a_warning(tmp_path):
    warnings = dwcnc.impact(NOISY_LINK, seeds=2, workers=1, out=tmp_path).summary["warnings"]
    assert any(each.startswith("`before` covers only 50 slots") for each in warnings)


@pytest.mark.slow
def test_noise_alone_seldom_passes_for_a_recovery():
    rng, edges = np.random.default_rng(1), np.arange(0, 4010, 10)

    def wandering():
        return 100 + np.lib.stride_tricks.sliding_window_view(rng.normal(size=(20, 409)), 10, axis=1).sum(
            axis=2
        )

    seen = [find_recovery(wandering(), wandering(), edges, True).slots is not None for _ in range(300)]
    assert np.mean(seen) <= 0.05


def test_a_gap_below_zero_recovers_too():
    edges = np.arange(101)
    calm = np.full((3, 100), 500.0)
    assert find_recovery(
        calm - np.maximum(0, 100 - 2 * edges[:-1]), calm, edges, True
    ).slots == pytest.approx(45)
