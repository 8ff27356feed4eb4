import hashlib

import numpy as np
import pytest
from scipy import stats

from dwcnc.scenario.physics import PathLoss, Physics
from dwcnc.scenario.portable import exp10, log10
from dwcnc.scenario.radio.propagation import mean_gain_db, shadowing_db

MODELS = ("power-law", "log-distance", "umi-los", "umi-nlos")


def physics(model, frequency=2.4e9, exponent=2.7, has_heights=True):
    return Physics((), (), (), None, 4.0, PathLoss(model, exponent, frequency, has_heights))


def loss(radio, one, other):
    return -mean_gain_db(radio, np.array(one, dtype=float), np.array(other, dtype=float))


def test_portable_functions_agree_with_the_library():
    x = np.concatenate([np.random.default_rng(1).uniform(-size, size, 5000) for size in (1e-6, 1, 300)])
    np.testing.assert_allclose(exp10(x), 10**x, rtol=1e-15)
    np.testing.assert_allclose(log10(10**x), np.log10(10**x), rtol=2e-15)
    assert (log10(1), exp10(0), exp10(-1e9)) == (0, 1, 0)


@pytest.mark.parametrize(("distance", "expected"), [(0.1, 20.05), (1, 40.05), (100, 94.05)])
def test_log_distance_is_free_space_up_to_a_metre(distance, expected):
    assert loss(physics("log-distance"), [0, 0, 0], [0, distance, 0]) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("umi-los", [69.8591, 88.4122, 119.3114, 147.2696]),
        ("umi-nlos", [76.7563, 107.9432, 143.1886, 167.8617]),
    ],
)
def test_urban_micro_against_ns3(model, expected):
    """The values of ns-3's ThreeGppUmiPropagationLossModelTestCase: 5 GHz, at heights of 10 and 1.5 m."""
    ground = np.array([[distance, 0, 0] for distance in (10, 100, 1000, 5000)])
    mast, terminals = [0, 0, 10], np.add(ground, [0, 0, 1.5])
    assert loss(physics(model, 5e9), mast, terminals) == pytest.approx(expected, abs=1e-3)
    assert loss(physics(model, 5e9), terminals, mast) == pytest.approx(expected, abs=1e-3)
    assert loss(physics(model, 5e9, has_heights=False), [0, 0, 0], ground) == pytest.approx(
        expected, abs=1e-3
    )


def test_a_higher_terminal_loses_less_out_of_sight():
    low, high = (loss(physics("umi-nlos"), [0, 0, 10], [200, 0, z]) for z in (5, 15))
    assert low - high == pytest.approx(0.3 * 10)


@pytest.mark.parametrize("model", MODELS)
def test_nodes_can_meet_on_the_ground(model):
    places = np.array([[0, 0, 0], [1, 0, 0], [50, 0, 0]])
    every_pair = loss(physics(model), places[:, np.newaxis], places)
    assert np.isfinite(every_pair).all()
    assert (every_pair == every_pair.T).all()
    assert (np.diff(every_pair[0]) > 0).all()


def test_shadowing_is_normal_and_belongs_to_the_pair():
    radio, pairs = physics("log-distance"), [(f"a{n}", "b") for n in range(3000)]
    draws = shadowing_db(radio, 1, pairs)
    assert stats.kstest(draws, stats.norm(scale=4).cdf).pvalue > 0.01
    assert shadowing_db(radio, 1, [("b", "a7")]) == draws[7]
    assert abs(np.corrcoef(draws, shadowing_db(radio, 2, pairs))[0, 1]) < 0.06


def test_gains_have_the_same_bits_on_every_machine():
    places = np.arange(300.0).reshape(-1, 3) * [7.3, 0.11, 0.07]
    gains = [loss(physics(model), places[0], places) for model in MODELS]
    gains.append(shadowing_db(physics("umi-los"), 1, [("a", str(n)) for n in range(100)]))
    assert hashlib.sha256(np.array(gains, dtype="<f8").tobytes()).hexdigest()[:16] == "47cfec705769d67e"
