"""What the charts and tables say, in Chromium."""

import pytest

from dwcnc.web.report.run_data import run_data
from tests.browser import texts

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_the_table_of_faults_points_to_impact(page, show, faulty):
    show(run_data(faulty))
    before = faulty.summary["faults"][0]["throughput_before"]
    assert texts(page.locator("tr", has_text="crash north").first, "td")[4:] == [f"{before:.4g}"]
    assert "dwcnc impact" in texts(page, ".card code")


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
