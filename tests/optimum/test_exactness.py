"""`exact` means exact, and no run beats `max_load_upper`."""

import pytest

import dwcnc
from dwcnc.optimum.joint_states import best_phases
from dwcnc.scenario.topology import CERTAIN, Timetable
from tests.optimum.networks import fan
from tests.scenarios import pair

IN_TURN, TOGETHER = ((1, 0), (0, 1)), ((1, 1), (0, 0))


def traced(folder, deliveries, load):
    """Two links of rate 10 that each work half of the time, for a flow of 6."""
    rows = [f"{t / 100},a,r{n},{each}\n" for t, row in enumerate(deliveries) for n, each in enumerate(row)]
    (folder / "t.csv").write_text("time,sender,receiver,delivery\n" + "".join(rows))
    scenario = fan(2, rate=6, load=load, slots=4000, traces={"t": {"file": str(folder / "t.csv")}})
    scenario["links"][:2] = [{"from": "a", "to": f"r{n}", "trace": "t"} for n in range(2)]
    return scenario


@pytest.mark.parametrize(
    ("deliveries", "estimate", "upper"), [(IN_TURN, 1.25, 10 / 6), (TOGETHER, 5 / 6, 5 / 6)]
)
def test_traces_are_not_exact_and_the_upper_limit_follows_their_timetable(
    tmp_path, deliveries, estimate, upper
):
    summary = dwcnc.bound(traced(tmp_path, deliveries, 0.5)).summary
    assert not summary["exact"]
    assert (summary["max_load"], summary["max_load_upper"]) == pytest.approx((estimate, upper))
    assert summary["min_cost_lower"] == pytest.approx(0.3)


def test_links_that_take_turns_carry_more_than_their_averages(tmp_path):
    summary = dwcnc.simulate(traced(tmp_path, IN_TURN, 1.5)).summary
    assert (summary["stable"], summary["warnings"], summary["bound"]["gap"]) == (True, [], None)
    assert summary["bound"]["max_load"] == pytest.approx(10 / 6)


def test_links_that_fade_together_carry_less(tmp_path):
    scenario = traced(tmp_path, TOGETHER, 1)
    assert dwcnc.bound(scenario).summary["min_cost"] is None
    assert dwcnc.simulate(scenario).summary["stable"] is False


def test_too_many_phases_are_rounded_up():
    chances = [n * CERTAIN // 1000 for n in range(1000)]
    phases = best_phases([Timetable(1000, tuple(range(1000)), tuple(zip(chances)))], 16)
    assert 1 < len(phases) <= 16 and sum(share for share, _ in phases) == pytest.approx(1)
    assert 0.5 < sum(share * laws[0][0] for share, laws in phases) / CERTAIN < 0.65


def test_periodic_chains_keep_step_too():
    alone, two = (dwcnc.bound(fan(count, [[0, 1], [1, 0]])).summary for count in (1, 2))
    assert alone["exact"] and alone["max_load"] == pytest.approx(5)
    assert not two["exact"] and two["max_load_upper"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (pair(faults=[{"slot": 5, "crash": "b"}]), "leave out the faults"),
        (pair(control={"loss": {"instruction": 0.1}}), "pay less because it loses data"),
        (pair(control={"charge": "airtime"}), "control is free"),
        (fan(2, control={"backlog": {"period": 5}}), "prompt"),
    ],
)
def test_what_the_program_leaves_out_makes_it_inexact(scenario, words):
    summary = dwcnc.bound(scenario).summary
    assert not summary["exact"] and words in summary["notes"][0]
