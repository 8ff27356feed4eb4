"""No tile, map or chart stands in for a mean that a run withholds."""

import pytest

import dwcnc
from dwcnc.studies.showing.charts import measure_charts, tradeoff_charts
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.study_data import study_data
from tests.browser import MAP, texts
from tests.results.test_length import auto, low_cap, noisy  # noqa: F401
from tests.studies.conftest import pool  # noqa: F401

pytestmark = pytest.mark.usefixtures("low_cap")
FILLING = auto(policy={"name": "dwcnc", "v": 1e9})


def hover_of_nodes(page):
    drawn = page.locator(f"{MAP} .plot").evaluate("(plot) => plot.data")
    return next(each["hovertext"] for each in drawn if each.get("name") == "nodes")


def test_the_answers_say_why_there_are_none():
    _, *tiles = run_data(dwcnc.simulate(FILLING))["headlines"]
    assert {(each["value"], each["note"]) for each in tiles} == {("n/a", "The queues had not settled")}


def test_the_delay_of_a_stated_stretch_of_an_overload_is_no_long_run_value():
    delay = run_data(dwcnc.simulate(noisy(6), slots=2000))["headlines"][2]
    assert delay["value"] != "n/a" and delay["note"].startswith("Only in these slots")


@pytest.mark.browser
@pytest.mark.slow
def test_a_run_at_the_cap_draws_only_its_series(page, show):
    show(run_data(dwcnc.simulate(FILLING)))
    for name in ("delay-distribution", "delay-cumulative", "placement", "overhead"):
        assert texts(page, f"[data-figure={name}] .annotation-text") == ["The queues had not settled"]
    assert all("Backlog: n/a" in each and "Cost, all services: n/a" in each for each in hover_of_nodes(page))


@pytest.mark.browser
@pytest.mark.slow
def test_the_map_of_an_overload_has_traffic_and_no_backlog(page, show):
    show(run_data(dwcnc.simulate(noisy(6))))
    assert texts(page, f"{MAP} .legendtext")[0].startswith("carries 4")
    assert all("Backlog: n/a" in each for each in hover_of_nodes(page))
    assert page.locator(f"{MAP} .colorbar").count() == 0
    assert texts(page, "[data-figure=delay-distribution] .annotation-text") == ["The queues grow without end"]


def test_a_curve_claims_nothing_about_a_setting_without_means(pool):  # noqa: F811
    study = dwcnc.sweep(auto(), over={"policy.v": [0, 100, 1e9]})
    assert tradeoff_charts(study.summary)[0].x.title.endswith("as V goes from 0 to 100")
    assert "missing for 1 of 3 settings" in study_data(study)["sections"][0]["note"]
    study.summary["means"][-1]["policy.v"] = 50
    (curve,) = measure_charts(study.summary, "policy.v")[0].series
    assert [each and each[0] for each in curve.solid] == [0, None, 100]
