"""Delay and on-time shares, against Little's law and on cases with known answers."""

import numpy as np
import pytest

import dwcnc
from dwcnc.results.delay import Timeliness, percentiles
from dwcnc.slot.counters import BIN_EDGES
from tests.scenarios import pair


def lines(*flows, slots=400):
    """A chain of links that never fail for each (hops, rate, deadline), so that each delay is its hops."""
    nodes, links, demands = [], [], []
    for index, (hops, rate, deadline) in enumerate(flows):
        ids = [f"{index}.{hop}" for hop in range(hops + 1)]
        nodes += [{"id": each, "type": "plain"} for each in ids]
        links += [{"from": ids[hop], "to": ids[hop + 1], "decode": [1]} for hop in range(hops)]
        flow = {"from": ids[0], "to": ids[-1], "rate": rate, "deadline": deadline}
        demands.append(pair()["demands"][0] | flow)
    return pair(capacity=1000, slots=slots, nodes=nodes, links=links, demands=demands)


def with_deadline(scenario, deadline):
    return scenario | {"demands": [scenario["demands"][0] | {"deadline": deadline}]}


def percentiles_of(delays, weights=None):
    bins = np.searchsorted(BIN_EDGES, delays, side="right") - 1
    none, histogram = np.zeros(1), np.bincount(bins, weights, len(BIN_EDGES))[None].astype(float)
    found = percentiles(histogram, none, Timeliness(none, none))
    return [found[name][0] for name in ("p50", "p95", "p99")]


@pytest.mark.slow
def test_the_sampled_mean_obeys_littles_law_on_a_long_run_of_paper():
    summary = dwcnc.simulate("paper", slots=100_000).summary
    assert (summary["settled"], summary["stable"], summary["warnings"]) == (True, True, [])
    little = summary["occupancy_source_units"] / summary["throughput"]
    assert summary["delay"]["mean"] == pytest.approx(little, rel=0.03)


def test_one_sure_hop_takes_one_slot():
    summary = dwcnc.simulate(pair()).summary
    assert summary["delay"] == {"mean": 1, "p50": 1, "p95": 1, "p99": 1, "queued_age": 1, "samples": 50}
    assert summary["on_time"] is None


def test_an_overloaded_link_delays_each_unit_by_its_place_in_the_queue():
    """With 8 in and 5 out, what leaves in slot t came in slot 5t/8, so delays are even from 750 to 1,500."""
    delay = dwcnc.simulate(pair(rate=8, slots=4000)).summary["delay"]
    expected = {"mean": 1125, "p50": 1125, "p95": 1462.5, "p99": 1492.5, "queued_age": 750}
    assert {name: delay[name] for name in expected} == pytest.approx(expected, rel=0.01)


def test_a_lossy_link_has_geometric_delays():
    """Half of the slots clear the queue, so 1 - 2^-d of the data takes at most d slots."""
    links = [{"from": "a", "to": "b", "decode": [0.5]}]
    summary = dwcnc.simulate(with_deadline(pair(capacity=1000, links=links, slots=40_000), 2)).summary
    assert summary["delay"]["mean"] == pytest.approx(2, rel=0.03)
    assert (summary["delay"]["p95"], summary["delay"]["p99"]) == (5, 7)
    assert summary["on_time"] == pytest.approx(0.75, abs=0.015)


@pytest.mark.parametrize(("deadline", "share"), [(1, 0), (2, 0.5), (3, 1)])
def test_data_that_arrives_at_its_deadline_is_on_time(deadline, share):
    """The relay pushes back in every other slot, so the data crosses in twos and waits 2 or 3 slots."""
    summary = dwcnc.simulate(lines((2, 2, deadline))).summary
    assert summary["delay"]["mean"] == pytest.approx(2.5)
    assert summary["on_time"] == pytest.approx(share, abs=0.01)


def test_flows_count_by_their_data_and_only_deadlines_make_misses():
    result = dwcnc.simulate(lines((1, 3, 1), (2, 1, 1), (1, 5, None)))
    assert result.flows["delay_mean"].tolist() == pytest.approx([1, 2.5, 1])
    assert result.flows["delay_p99"].tolist() == [1, 3, 1]
    assert result.flows["on_time"].tolist() == pytest.approx([1, 0, np.nan], nan_ok=True)
    assert result.summary["on_time"] == pytest.approx(3 / 4, abs=0.005)
    assert result.summary["delay"]["mean"] == pytest.approx((3 + 2.5 + 5) / 9)


@pytest.mark.parametrize(("deadline", "share"), [(10, 0), (1000, None)])
def test_queued_data_is_a_miss_only_once_its_deadline_has_passed(deadline, share):
    summary = dwcnc.simulate(with_deadline(pair(policy={"name": "dwcnc", "v": 1e6}), deadline)).summary
    assert (summary["throughput"], summary["on_time"]) == (0, share)


def test_short_delays_have_exact_percentiles():
    assert percentiles_of([3, 10, 40, 63], [50e6, 45e6, 3e6, 2e6]) == [3, 10, 63]


@pytest.mark.parametrize("scale", [100, 10_000, 1_000_000])
def test_long_delays_have_close_percentiles(scale):
    delays = np.ceil(np.random.default_rng(1).exponential(scale, 100_000))
    assert percentiles_of(delays) == pytest.approx(np.percentile(delays, [50, 95, 99]), rel=0.01)


def test_no_samples_have_no_percentiles():
    assert percentiles_of(np.zeros(0, int)) == [None, None, None]
