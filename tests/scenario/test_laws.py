import math

import numpy as np
import pytest
from scipy import stats

from dwcnc.errors import InputError
from dwcnc.scenario.loading import load
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Arrivals

THRESHOLDS_DB = [-70, -45, -40, -36, -30, 20]


def fading_link(profile, distance):
    overrides = {
        "radio.profiles.wifi": {"thresholds_db": THRESHOLDS_DB, "rates": [1, 2, 3, 4, 5, 6]} | profile,
        "links.0.decode": None,
        "nodes.0.position": [0, 0, 0],
        "nodes.1.position": [distance / 3, -2 * distance / 3, 2 * distance / 3],
    }
    return resolve(load("offload", overrides)).links[0]


def rice(factor_db):
    factor = 10 ** (factor_db / 10)
    return stats.rice(math.sqrt(2 * factor), scale=math.sqrt(0.5 / (factor + 1)))


@pytest.mark.parametrize("distance", [0.01, 21, 3000])
@pytest.mark.parametrize(
    ("profile", "amplitude"),
    [
        ({"fading": "rayleigh"}, stats.rayleigh(scale=math.sqrt(0.5))),
        *(({"fading": "rician", "rice_factor_db": db}, rice(db)) for db in (-100, 5, 20)),
        *(({"fading": "nakagami", "nakagami_m": m}, stats.nakagami(m)) for m in (0.5, 1, 3.7)),
    ],
)
def test_fading_against_scipy(profile, amplitude, distance):
    assert amplitude.moment(2) == pytest.approx(1)
    expected = amplitude.sf(np.sqrt(10 ** (np.array(THRESHOLDS_DB) / 10) * distance**3))
    assert fading_link(profile, distance).decode == pytest.approx(expected * CERTAIN, abs=1)


@pytest.mark.parametrize(
    "profile", [{"fading": "rician", "rice_factor_db": 50}, {"fading": "nakagami", "nakagami_m": 10_000}]
)
def test_the_steadiest_fading_is_a_step_at_the_mean(profile):
    assert fading_link(profile, 10 ** (42 / 30)).decode == (CERTAIN, CERTAIN, 0, 0, 0, 0)
    assert fading_link(profile, 1e-200).decode == (CERTAIN,) * 6
    assert fading_link(profile, 1e12).decode == (0,) * 6


def test_rates_from_power():
    profile = {"thresholds_db": [-10, 0], "power": [40, 80], "power_shares": [3, 1], "bandwidth": 2}
    overrides = {"radio.profiles.wifi": profile | {"outage_layer": 2}, "links.0.decode": [1, 0.5]}
    # At power 40 the layers get 30 and 10: 1 + 3 / (1 + 1), then 1 + 10. At 80: 1 + 6 / (1 + 2), then 1 + 20.
    expected = tuple(tuple(round(2 * math.log2(x), 6) for x in row) for row in [(1, 2.5, 27.5), (1, 3, 63)])
    assert resolve(load("offload", overrides)).links[0].rates == expected
    outage = resolve(load("offload", overrides | {"coding": "outage"}))
    assert outage.links[0].rates == tuple((0, 0, row[2]) for row in expected)
    for name, value, cause in [("power_shares", None, "one share for each"), ("power", 1e-9, "too small")]:
        with pytest.raises(InputError, match=cause):
            load("offload", overrides | {f"radio.profiles.wifi.{name}": value})


def markov_link(matrix):
    overrides = {"links.0.decode": None, "links.0.transition": matrix}
    return resolve(load("diamond" if len(matrix) == 2 else "offload", overrides)).links[0]


@pytest.mark.parametrize(
    ("matrix", "good"),
    [
        ([[0.75, 0.25], [0.125, 0.875]], 2 / 3),
        ([[0, 1], [1, 0]], 0.5),
        ([[0.5, 0.5], [0, 1]], 1),
        ([[1 - 2**-32, 2**-32], [3 * 2**-32, 1 - 3 * 2**-32]], 0.25),
    ],
)
def test_two_state_markov_links(matrix, good):
    link = markov_link(matrix)
    assert link.transition == tuple((row[1] * CERTAIN,) for row in matrix)
    assert link.decode == (round(good * CERTAIN),)


def test_the_stationary_law_is_the_limit_of_the_chain():
    matrix = np.random.default_rng(1).dirichlet(np.ones(4), size=4)
    limit = np.linalg.matrix_power(matrix, 1000)[0]
    assert np.array(markov_link(matrix).decode) / CERTAIN == pytest.approx(1 - limit.cumsum()[:3], abs=1e-8)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0], [0, 1]], "no single stationary law"),
        ([[1, 1e-12], [1e-12, 1]], "no single stationary law"),
        ([[0.5, 0.4], [0, 1]], "transition.0: must add up to 1, not 0.9"),
        ([[1], [1]], "needs 2 rows of 2"),
    ],
)
def test_bad_markov_links(matrix, cause):
    with pytest.raises(InputError, match=cause):
        markov_link(matrix)


def arrivals(rate, kind):
    return resolve(load("diamond", {"demands.0.rate": rate, "demands.0.arrivals": kind})).flows[0].arrivals


def onoff(on, off):
    return {"kind": "onoff", "mean_on_slots": on, "mean_off_slots": off}


@pytest.mark.parametrize("rate", [1e-8, 0.7, 6, 1234.5, 1e6])
def test_poisson_tables(rate):
    law = arrivals(rate, "poisson")
    least = law.quanta // QUANTA_PER_UNIT
    expected = stats.poisson.sf(np.arange(least - 1, least + len(law.more) + 1), rate) * CERTAIN
    assert np.abs(np.array([CERTAIN, *law.more, 0]) - expected).max() <= 1
    assert least + sum(law.more) / CERTAIN == pytest.approx(rate, rel=1e-9, abs=1e-9)
    assert law.more[-1] > 0


def test_other_arrivals():
    assert arrivals(0, "poisson") == Arrivals("poisson", 0)
    assert arrivals(0.7, "constant") == Arrivals("constant", 700_000)
    assert arrivals(2, onoff(4, 12)) == Arrivals("onoff", 8_000_000, (), 2**30, round(CERTAIN / 12), 2**30)


@pytest.mark.parametrize(
    ("rate", "kind", "cause"),
    [
        (1e-11, "poisson", "too small"),
        (1, "onoff", "mean_on_slots: onoff arrivals need"),
        (1, {"mean_on_slots": 3}, "only onoff"),
        (1e5, onoff(1, 100), "at their peak"),
    ],
)
def test_bad_arrivals(rate, kind, cause):
    with pytest.raises(InputError, match=cause):
        arrivals(rate, kind)
