"""What the charts and tables say, in Chromium."""

import pytest

from dwcnc.web.report.data import run_data
from tests.browser import texts

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_a_dip_is_given_only_if_it_is_beyond_noise(page, show, faulty, monkeypatch):
    crash = faulty.summary["faults"][0] | {"on_time_dip": None}
    effects = [(0.23, 0), (0.004, 120), (0.5, 120), (0.5, None), (None, None)]
    faults = [crash | {"throughput_dip": dip, "recovery_slots": slots} for dip, slots in effects]
    monkeypatch.setattr(faulty, "summary", faulty.summary | {"faults": faults})
    show(run_data(faulty))
    rows = page.locator("tr", has_text="crash north").all()
    assert [texts(row, "td")[4:] for row in rows] == [
        ["within noise", ""],
        ["within noise", ""],
        ["50.0%", "120"],
        ["50.0%", "not seen"],
        ["n/a", "n/a"],
    ]


def test_a_long_tail_does_not_squeeze_the_delays(page, show, faulty):
    bins = [(10, 10, 0.6, 0.6), (20, 20, 0.3, 0.9), (2900, 3100, 0.1, 1.0)]
    columns = ("delay_from", "delay_to", "share", "cumulative_share")
    show(run_data(faulty) | {"delays": [dict(zip(columns, each, strict=True)) for each in bins]})
    histogram = page.locator("[data-figure=delay-distribution]")
    assert histogram.locator(".plot").evaluate("(plot) => plot.layout.xaxis.range[1]") < 200
    assert texts(histogram, ".note") == [
        "The axis covers 90.0% of the data. The rest took up to 3,000 slots."
    ]
    assert texts(page, "[data-figure=delay-cumulative] .xtitle") == ["Delay (slots, log scale)"]


def test_a_fault_that_runs_share_is_named_once(page, show, faulty):
    one, other = (run_data(faulty) | {"label": label} for label in "ab")
    other["summary"]["faults"] = [each for each in other["summary"]["faults"] if each["kind"] != "cut"]
    show({"kind": "runs", "name": "two", "runs": [one, other]})
    names = texts(page, "[data-figure=cost] .annotation-text")
    assert names == ["crash north", "cut camera\N{EN DASH}south (a)", "warm-up"]


def test_functions_are_placed_in_the_order_of_the_nodes(page, show, faulty):
    data = run_data(faulty)
    ids = [node["node"] for node in data["nodes"]]
    rising = [data["functions"][0] | {"node": node, "share": rank / 10} for rank, node in enumerate(ids, 1)]
    show(data | {"functions": rising})
    assert texts(page, "[data-figure=placement] .xtick") == ids
