"""The paper's experiments, and the verdicts on its claims."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import dwcnc
from dwcnc.scenario.resolve import resolve
from dwcnc.studies.kinds.paper.claims import judge_claims, judge_reading
from dwcnc.studies.kinds.paper.experiments import Findings, by_destination, design_experiments, design_reading


def test_the_full_length_is_the_papers_scenario_in_a_quarter_of_an_hour():
    plan, experiments = design_experiments(quick=False)
    settings = [*plan.settings, *(each.placement for each in experiments.values())]
    reading = design_reading(quick=False)
    settings += [*reading.capacity, *reading.tradeoff, reading.placement]
    assert {setting.scenario["slots"] for setting in settings} == {10**6}
    assert len(settings) * 10**6 / (2 * 35_000) < 0.8 * 15 * 60
    for setting in plan.settings:
        undone = {"slots": "auto", "coding": "broadcast", "load": 1, "policy.v": 500}
        assert dwcnc.load(setting.scenario, undone) == plan.scenario
    for each in experiments.values():
        rates = [setting.values["rate"] for setting in each.capacity]
        assert sum(rate > each.max_rate for rate in rates) == 3


def test_a_copy_of_each_service_for_each_destination_is_the_same_network():
    paper = dwcnc.load("paper")
    split = dwcnc.load(by_destination(paper.model_dump(by_alias=True)))

    def content(scenario):
        topology = resolve(scenario)
        commodities = [replace(each, service=each.service.split("/")[0]) for each in topology.commodities]
        flows = [(flow.source, commodities[flow.commodity], flow.rate) for flow in topology.flows]
        steps = [
            (commodities[c], each.work, each.outputs[0].ratio, each.runs_at)
            for c, each in topology.operation_on.items()
        ]
        return (
            topology.nodes,
            topology.links,
            *(sorted(each, key=repr) for each in (commodities, flows, steps)),
        )

    assert content(split) == content(paper)


def found(max_rate, min_cost, tradeoff, flag="ok"):
    rows = [{"occupancy": occupancy, "cost": cost, "flag": flag} for occupancy, cost in tradeoff]
    return Findings(max_rate, min_cost, [], rows, [])


def verdicts(outage, broadcast):
    return {each.claim: each.verdict for each in judge_claims({"outage": outage, "broadcast": broadcast})}


def test_the_published_numbers_agree_with_themselves():
    outage = found(0.83, 19, [(1e5, 21), (418_000, 19.69), (1e6, 19.2)])
    broadcast = found(1.11, 17, [(3e4, 22), (71_600, 19.69), (418_000, 17.73)])
    judged = verdicts(outage, broadcast)
    undecided = {claim for claim in judged if "unction" in claim or "(1,1)" in claim or "sharply" in claim}
    assert {judged[claim] for claim in undecided} == {"undecided"}
    assert {judged[claim] for claim in judged.keys() - undecided} == {"agrees"}


def test_other_numbers_disagree_and_unsettled_runs_decide_nothing():
    outage = found(0.85, 20.2, [(1e5, 21), (418_000, 23), (1e6, 20.2)])
    broadcast = found(1.5, 14, [(3e4, 22), (71_600, 19.69), (418_000, 17.73)], "unsettled")
    judged = verdicts(outage, broadcast)
    assert judged["Largest rate, outage"] == "close"
    assert judged["Largest rate, broadcast"] == "disagrees"
    assert judged["Occupancy at cost 19.69, outage"] == "disagrees"
    assert judged["Cost falls as occupancy grows with V, outage"] == "disagrees"
    assert judged["Cost at occupancy 418,000, broadcast"] == "undecided"


def test_the_reading_changes_only_the_top_rates_and_nears_the_published_capacity():
    reading = design_reading(quick=True)
    printed = {"radio.profiles.los.rates.2": 48.3, "radio.profiles.nlos.rates.2": 27.8, "slots": "auto"}
    assert dwcnc.load(reading.tradeoff[0].scenario, printed) == dwcnc.load("paper")
    assert reading.max_rate == pytest.approx(1.094, abs=5e-4)


def test_a_reading_can_mend_a_claim_and_break_another():
    outage = found(0.83, 19, [])
    printed, reread = (
        found(rate, 14, [(1e5, 22), (418_000, cost)]) for rate, cost in [(1.5, 17.73), (1.1, 21)]
    )
    changes = {
        each.claim: each.change for each in judge_reading({"outage": outage, "broadcast": printed}, reread)
    }
    assert changes["Largest rate, broadcast"] == "mends"
    assert changes["Cost at occupancy 418,000, broadcast"] == "breaks"
    assert changes["Broadcast carries more than outage"] == "none" and "Largest rate, outage" not in changes


@pytest.mark.slow
@pytest.mark.figures
def test_quick_writes_figures_data_and_claims(command, tmp_path):
    ending = command("reproduce", "--quick", "--out", "here", "--json")
    summary, folder = json.loads(ending.out), tmp_path / "here"
    assert (ending.code, summary["figures"]) == (0, ["capacity", "tradeoff", "placement"])
    assert all(
        (folder / f"{name}.{kind}").exists() for name in summary["figures"] for kind in ("png", "pdf", "csv")
    )
    judged = {each["claim"]: each["verdict"] for each in summary["claims"]}
    assert "undecided" not in judged.values()
    assert (judged["Largest rate, outage"], judged["Largest rate, broadcast"]) == ("agrees", "disagrees")
    assert judged["Function (1,2) runs mostly at its destination, outage"] == "agrees"
    assert (folder / "claims.md").read_text().count("\n") == len(judged) + 2
    costs = pd.read_csv(folder / "tradeoff.csv").set_index(["case", "policy.v"])["cost"]
    assert [costs["broadcast", 2000], costs["outage", 10_000]] == pytest.approx([15.46, 20.19], rel=0.015)
    work = pd.read_csv(folder / "placement.csv").groupby(["case", "function"])["processed"].sum()
    assert [*work] == pytest.approx([39.2, 39.2, 39.2, 9.8] * 3, rel=0.01)
    runs = pd.read_csv(folder / "tradeoff.csv")
    assert (runs["occupancy"] < runs["occupancy_at_most"]).all()
    assert list(runs["cost"] < runs["cost_at_most"]) == list(runs["policy.v"] > 0)
    mended = {each["claim"] for each in summary["sensitivity"] if each["change"] == "mends"}
    assert mended == {"Largest rate, broadcast", "Cost at occupancy 418,000, broadcast"}
    assert pd.read_csv(folder / "sensitivity.csv").to_dict("records") == summary["sensitivity"]
    assert "0 runs to do" in command("reproduce", "--quick", "--out", "here").err
