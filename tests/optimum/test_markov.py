"""Links with memory: exact up to the stated number of joint states, and bracketed past it."""

from math import comb

import pytest

import dwcnc
from dwcnc.optimum import joint_states
from tests.optimum.networks import fan, paper_with_markov_links
from tests.scenarios import everything


def exact_figures(relays, rate):
    """By the number of links that were good, a slot of `fan` reaches some relay with a known chance."""
    slots = [
        (comb(relays, good) / 2**relays, 10 * (1 - 0.1**good * 0.9 ** (relays - good)))
        for good in range(relays, -1, -1)
    ]
    cost, left = 0, rate
    for share, units in slots:
        used = min(share, left / units)
        cost, left = cost + used, left - used * units
    return sum(share * units for share, units in slots) / rate, cost


@pytest.mark.parametrize("relays", [1, 2, 6])
def test_a_sender_waits_for_its_most_promising_slots(relays):
    summary = dwcnc.bound(fan(relays, rate=4.8)).summary
    assert (summary["max_load"], summary["min_cost"]) == pytest.approx(exact_figures(relays, 4.8))
    assert summary["exact"] and not summary["notes"]
    assert (summary["max_load_upper"], summary["min_cost_lower"]) == (
        summary["max_load"],
        summary["min_cost"],
    )


def test_past_the_limit_the_answer_is_bracketed_and_says_so():
    summary, (largest, cost) = dwcnc.bound(fan(7, rate=9.8)).summary, exact_figures(7, 9.8)
    assert not summary["exact"] and "more than 64 joint states at a" in summary["notes"][0]
    assert summary["max_load"] <= largest * (1 + 1e-6) < summary["max_load_upper"]
    assert summary["min_cost_lower"] < cost < summary["min_cost"]


def test_the_bracket_holds_what_a_higher_limit_finds(monkeypatch):
    exact = dwcnc.bound(everything()).summary
    monkeypatch.setattr(joint_states, "MOST_JOINT_STATES", 3)
    monkeypatch.setattr(joint_states, "_JOINT_STATES_PAST_THAT", 1)
    rough = dwcnc.bound(everything()).summary
    assert exact["exact"] and not rough["exact"]
    assert rough["max_load"] <= exact["max_load"] <= rough["max_load_upper"]
    assert rough["min_cost_lower"] <= exact["min_cost"] < rough["min_cost"]


def test_a_load_inside_the_bracket_has_only_a_lower_cost():
    summary = dwcnc.bound(fan(7, rate=9.95)).summary
    assert summary["min_cost"] is None and summary["min_cost_lower"] > 0.995


def test_chains_that_forget_at_once_do_not_count_towards_the_limit():
    summary = dwcnc.bound(fan(10, transition=[[0.5, 0.5], [0.5, 0.5]])).summary
    assert summary["exact"] and summary["max_load"] == pytest.approx(10 * (1 - 0.5**10))


@pytest.mark.slow
def test_the_papers_network_with_memory_on_every_link():
    summary = dwcnc.bound(paper_with_markov_links()).summary
    assert 1 < summary["max_load"] < summary["max_load_upper"] < 1.25 * summary["max_load"]
    assert 0.85 * summary["min_cost"] < summary["min_cost_lower"] < summary["min_cost"]
