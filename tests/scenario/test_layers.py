import math

import numpy as np
import pytest
from scipy import optimize, special

from dwcnc.scenario.physics import Fading
from dwcnc.scenario.radio.layers import best_layers, layer_rates
from dwcnc.scenario.topology import CERTAIN
from tests.scenario.radios import NO_BUDGET, links

BEST = {
    10: {1: 1.56938, 2: 1.61787, 3: 1.62836, 4: 1.63218, 16: 1.63690},
    20: {1: 3.67182, 2: 3.88211, 3: 3.93221, 4: 3.95108, 16: 3.97496},
    30: {1: 6.26623, 2: 6.71630, 3: 6.82995, 4: 6.87379, 16: 6.93034},
}


def bits_per_hertz(snr_db, count, coding="broadcast"):
    profile = NO_BUDGET | {"power": 1000 * 10 ** (snr_db / 10), "layers": {"count": count, "distance": 10}}
    link = links({"coding": coding}, 10, **profile)[0]
    return np.diff(link.rates[0]) @ link.decode / CERTAIN / profile["bandwidth"]


@pytest.mark.parametrize("snr_db", BEST)
def test_rayleigh_layers_reach_the_known_best(snr_db):
    found = {count: bits_per_hertz(snr_db, count) for count in BEST[snr_db]}
    assert found == pytest.approx(BEST[snr_db], abs=1e-5)
    s = 2 / (1 + math.sqrt(1 + 4 * 10 ** (snr_db / 10)))
    continuum = (2 * special.exp1(s) - 2 * special.exp1(1) - math.exp(-s) + math.exp(-1)) / math.log(2)
    assert 0.999 * continuum < found[16] < continuum


def test_outage_coding_gets_the_best_single_layer():
    assert bits_per_hertz(20, 3, "outage") == pytest.approx(BEST[20][1], abs=1e-5)


@pytest.mark.parametrize("snr_db", [0, 25])
@pytest.mark.parametrize(
    "fading",
    [Fading("rician", 6), Fading("rician", 30), Fading("nakagami", 0.5), Fading("nakagami", 4)],
    ids=str,
)
def test_a_general_solver_does_no_better(fading, snr_db):
    def mean_rate(margins, shares):
        return fading.tail(np.array(margins)) @ np.diff(
            [0, *layer_rates(10 ** (snr_db / 10), 1, shares, margins)]
        )

    def shortfall(x):
        return -mean_rate(np.sort(x[:3]), np.exp([0, *x[3:]]))

    solved = -optimize.minimize(shortfall, [-6, -3, -1, -2, -4], bounds=[(-30, 5)] * 5).fun
    assert solved * (1 - 1e-6) < mean_rate(*best_layers(fading, snr_db, 3)) < solved * 1.02


@pytest.mark.parametrize("snr_db", [-500, -20, 60, 500])
@pytest.mark.parametrize(
    "fading", [Fading("rayleigh"), Fading("rician", 50), Fading("nakagami", 1e4)], ids=str
)
def test_extreme_designs_are_well_formed(fading, snr_db):
    margins, shares = best_layers(fading, snr_db, 16)
    assert list(margins) == sorted(margins)
    assert len(margins) == len(shares)
    assert min(shares) > 0
    assert sum(shares) == pytest.approx(1)


def test_a_design_does_not_hang_on_the_last_bits_of_a_library():
    class Elsewhere(Fading):
        def tail(self, margin_db):
            return super().tail(margin_db) * (
                1 + 1e-15 * np.random.default_rng(1).normal(size=len(margin_db))
            )

    for law in [("rayleigh",), ("rician", 6), ("nakagami", 3)]:
        assert best_layers(Elsewhere(*law), 15, 16) == best_layers(Fading(*law), 15, 16)
