"""Cases side by side, and the search for equal cost."""

import json

import pytest

import dwcnc
from dwcnc.studies.kinds.equal_cost import MOST_TRIES, TOLERANCE, CostSearch, Try

SHORT = ("--slots", 4000, "--seeds", 2)


def test_presets_are_compared_on_the_same_draws(pool, command):
    ending = command("compare", "diamond", "standard", "lean", *SHORT, "--out", "here")
    assert ending.code == 0
    lines = {line.split("(")[0].strip(): line for line in ending.out.splitlines()}
    assert {"Cost above the least", "Throughput", "Mean delay", "Delivered"} <= set(lines)
    assert "Longest recovery" not in lines and "n/a" not in lines["Cost above the least"]
    assert lines["Control on the air"].split()[-1].startswith("-")
    assert [(point.scenario["control"]["preset"], point.seed) for point in pool.ran] == [
        (preset, seed) for preset in ("standard", "lean") for seed in (1, 2)
    ]


def test_a_built_in_waits_for_its_pilots_and_a_file_runs_as_written(pool, command):
    pool.stop_after = 0
    for source, slots in ("paper", []), ("pair.json", [100]):
        summary = json.loads(command("compare", source, "standard", "lean", "--json").out)
        assert (summary["slots"], len(summary["seeds"])) == (slots, 5)


def test_another_policy_does_not_get_the_parameters_of_the_scenarios(pool, command):
    own = ("--set", "policy={name: hop-biased, parameters: {bias: 3}}")
    pool.stop_after = 0
    assert command("compare", "diamond", "hop-biased", "dwcnc", *own).code == 130


def test_a_comparison_makes_no_guess_at_a_recovery(pool, command, tmp_path):
    cut = "[{slot: 2500, cut: [camera, north], duration: %d}]"
    (tmp_path / "cases.yaml").write_text(f"brief: {{faults: {cut % 100}}}\nlong: {{faults: {cut % 400}}}")
    line = ("compare", "diamond", "--cases", "cases.yaml", *SHORT, "--set", "demands.0.arrivals=constant")
    line = (*line, "--set", "links.0.decode=[1]", "--set", "links.1.decode=[0.1]", "--out", "here")
    assert "Longest recovery" not in command(*line).out
    (difference,) = dwcnc.open_sweep("here").summary["differences"]
    with pytest.raises(KeyError, match=r"throughput_dip was removed.*dwcnc impact"):
        difference["throughput_dip"]


def test_a_case_that_changes_nothing_is_pointed_out(pool, command):
    summary = json.loads(command("compare", "pair.json", "standard", "dwcnc", "--json").out)
    assert any(each.startswith("Exactly the same as standard: dwcnc") for each in summary["warnings"])


def test_equal_cost_finds_a_v_and_says_when_there_is_none(pool, command, tmp_path):
    (tmp_path / "cases.yaml").write_text("first: {policy.v: 60}\nfar: {policy.v: 5}\nheavy: {load: 2}")
    line = ("compare", "diamond", "--cases", "cases.yaml", "--equal-cost", *SHORT, "--out", "here")
    summary = json.loads(command(*line, "--json").out)
    first, far, _ = summary["means"]
    assert (first["policy.v"], far["flag"]) == (60, "ok")
    assert far["cost"] == pytest.approx(first["cost"], rel=TOLERANCE)
    assert [row["matched"] for row in summary["matches"]] == [True, False]
    assert summary["warnings"][0].startswith("heavy is NOT at equal cost")
    ran = len(pool.ran)
    assert "NO" in command(*line).out.split()
    assert len(pool.ran) == ran, "a search resumes like any sweep"


def test_a_stated_cost_moves_the_first_case_too(pool, command):
    cost = dwcnc.simulate("diamond", slots=2000, overrides={"policy.v": 70}).summary["cost"]
    line = (
        "compare",
        "diamond",
        "standard",
        "dwcnc",
        "--cost",
        cost,
        "--slots",
        2000,
        "--seeds",
        1,
        "--json",
    )
    summary = json.loads(command(*line).out)
    assert [(row["target"], row["matched"]) for row in summary["matches"]] == [(cost, True)] * 2
    assert summary["means"][0]["cost"] == pytest.approx(cost, rel=TOLERANCE)


@pytest.mark.slow
def test_no_cost_is_reached_by_leaving_data_in_the_queues(pool, command):
    """DCNC's least cost here is 1.68, but a run that is still filling gets below that."""
    line = ("compare", "diamond", "dcnc", "shortest-path", "--set", "load=0.7", "--set", "policy.v=6400")
    summary = json.loads(command(*line, "--cost", 1.59, "--slots", 10_000, "--seeds", 1, "--json").out)
    assert [row["matched"] for row in summary["matches"]] == [False, False]
    assert all(row["delivered"] > 0.99 for row in summary["means"])


def test_a_search_starts_from_the_v_that_auto_picks(pool, command):
    line = ("compare", "diamond", "standard", "lean", "--equal-cost", "--set", "policy.v=auto")
    first, _ = json.loads(command(*line, "--slots", 20, "--seeds", 1, "--json").out)["means"]
    alone = dwcnc.simulate("diamond", slots=20, overrides={"policy.v": "auto"})
    assert first["policy.v"] == alone.scenario.policy.v


def test_nothing_is_matched_to_a_cost_that_has_not_settled(pool, command):
    line = ("compare", "diamond", "standard", "lean", "--equal-cost", "--slots", 20, "--seeds", 1, "--json")
    (match,) = json.loads(command(*line).out)["matches"]
    assert (match["matched"], match["target"], len(pool.ran)) == (False, None, 2)


def falling(v):
    """Settles up to V = 50,000. Beyond that it looks cheaper than its least cost of 10."""
    return Try(v, 10 + 10 / (1 + v / 300), "ok") if v <= 50_000 else Try(v, 9.5, "unsettled")


@pytest.mark.parametrize("start", [0, 1, 500, 1e6])
@pytest.mark.parametrize(
    ("run", "target", "note"),
    [
        (falling, 15, "It costs"),
        (falling, 10.2, "It costs"),
        (falling, 9.5, "in runs of this length"),
        (falling, 25, "it is cheaper at every V"),
        (lambda v: Try(v, 12, "ok"), 11, "whatever V is"),
        (lambda v: Try(v, 11, "unstable"), 11, "it is unstable"),
        (lambda v: Try(v, 11, "unsettled"), 11, "settles at no V"),
        (lambda v: Try(v, None, "failed"), 11, "a run failed"),
    ],
)
def test_the_search_ends_and_never_matches_a_flagged_run(start, run, target, note):
    search = CostSearch(target, [run(start)])
    while (v := search.next_v()) is not None:
        search.tries.append(run(v))
    assert note in search.note()
    assert search.matched() == (note == "It costs")
    assert len({each.v for each in search.tries}) == len(search.tries) <= MOST_TRIES
