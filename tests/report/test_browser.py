"""The `page` fixture also fails each of these on an error in the console."""

import pytest
from playwright.sync_api import expect

import dwcnc
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.study_data import study_data
from dwcnc.web.report.subjects import read_subjects
from tests.browser import MAP, point_at, texts
from tests.report.samples import LINK, SCRIPT, TAGS, unstarted
from tests.scenarios import pair

pytestmark = [pytest.mark.browser, pytest.mark.slow]

PATIENCE_MS = 60_000
PAST_A_DOUBLE_CLICK = "(plot) => Date.now() - plot._mouseDownTime > plot._context.doubleClickDelay"


def test_a_run_with_faults(page, show, faulty):
    show(run_data(faulty))
    assert texts(page, f"{MAP} .textpoint") == ["camera", "north", "server", "south"]
    assert "crash north" in texts(page, "[data-figure=throughput] .annotation-text")
    assert "crash north" in texts(page, "[data-figure=control] .annotation-text")
    assert set(texts(page, "[data-figure=control] .legendtext")) == {
        "backlog",
        "feedback",
        "instruction",
        "all",
    }
    assert texts(page, "[data-figure=occupancy] .ytitle") == ["Occupancy (source units)"]
    assert texts(page, ".warnings li") == [each.replace("`", "") for each in faulty.summary["warnings"]] != []
    assert "No interference" in page.inner_text(".assumptions")
    assert f"{faulty.summary['ledger']['admitted']:,.0f}" in page.inner_text(".ledger")
    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as saved:
            page.click(f"{MAP} button:text('{kind}')")
        assert saved.value.path().read_bytes().startswith(start)

    page.select_option(f"{MAP} select", "detect, stage 1: results")
    point_at(page, "camera")
    expect(page.locator(f"{MAP} .hovertext")).to_contain_text("Backlog: 0 units", timeout=PATIENCE_MS)


def test_names_stay_text(page, show, hostile):
    show(run_data(hostile))
    assert page.inner_text("h1") == hostile.summary["scenario"]
    assert page.title().startswith(hostile.summary["scenario"])
    assert set(texts(page, f"{MAP} .textpoint")) == {SCRIPT, TAGS, "__proto__"}
    assert LINK in texts(page, f"{MAP} .legendtext")
    assert texts(page, "[data-figure=placement] .ytick") == ["<i>s</i>: <br>"]
    assert f"crash {TAGS}" in texts(page, "[data-figure=cost] .annotation-text")
    point_at(page, TAGS)
    expect(page.locator(f"{MAP} .hovertext")).to_contain_text(f"{TAGS}Type: {LINK}", timeout=PATIENCE_MS)
    assert page.locator("main img, main i, main .cartesianlayer a, main .infolayer a").count() == 0


def test_an_empty_run_fills_in_keeps_its_zoom_and_reports_clicks(page, show, faulty, tmp_path):
    empty = run_data(unstarted(tmp_path / "run"))
    show(empty)
    assert "Nothing was measured" in page.text_content("[data-figure=cost]")
    start = """(run) => {
        window.clicks = [];
        window.view = dwcnc.runView(document.querySelector("main"), { onClick: (each) => clicks.push(each) });
        return view.draw(run);
    }"""
    page.evaluate(start, empty)
    data = run_data(faulty)
    page.evaluate("(run) => view.draw(run)", data)
    expect(page.locator(f"{MAP} .legendtext").first).to_contain_text("carries", timeout=PATIENCE_MS)
    for count, nodes in enumerate((["north"], ["camera", "south"]), 1):
        place = point_at(page, *nodes)
        expect(page.locator(f"{MAP} .hovertext")).to_contain_text(nodes[-1], timeout=PATIENCE_MS)
        page.mouse.click(*place)
        page.wait_for_function(PAST_A_DOUBLE_CLICK, arg=page.query_selector(f"{MAP} .plot"))
        assert page.evaluate("clicks.length") == count
    assert page.evaluate("clicks") == [{"node": "north"}, {"link": ["camera", "south"]}]

    cost = page.locator("[data-figure=cost] .plot")
    cost.scroll_into_view_if_needed()
    cost.get_by_text("crash north").wait_for()
    cost.locator(".nsewdrag").first.drag_to(
        cost, source_position={"x": 100, "y": 50}, target_position={"x": 400, "y": 180}, force=True
    )
    page.wait_for_selector("[data-figure=cost] .zoombox", state="detached")
    zoom = cost.evaluate("(plot) => plot.layout.xaxis.range")
    assert 0 < zoom[0] < zoom[1] < 3000
    live = {"down": ["north"], "asleep": ["south"], "cuts": [["south", "camera"]]}
    page.evaluate("(run) => view.draw(run)", data | {"live": live})
    assert cost.evaluate("(plot) => plot.layout.xaxis.range") == zoom
    page.locator(MAP).scroll_into_view_if_needed()
    page.locator(MAP).get_by_text("north (down)").wait_for()
    assert {"down", "asleep", "cut"} <= set(texts(page, f"{MAP} .legendtext"))
    assert "north (down)" in texts(page, f"{MAP} .textpoint")


def test_a_live_page_draws_a_chart_only_in_sight_and_then_the_latest(page, show, faulty):
    data = run_data(faulty)
    show(data)
    page.set_viewport_size({"width": 1280, "height": 600})
    page.evaluate(
        '() => void (window.view = dwcnc.runView(document.querySelector("main"), { onClick() {} }))'
    )
    page.evaluate("(run) => view.draw(run)", data)
    page.locator(f"{MAP} .textpoint").first.wait_for()
    page.evaluate("(run) => view.draw(run)", data | {"functions": []})
    assert page.locator(".js-plotly-plot").count() == 1
    page.locator("[data-figure=placement]").scroll_into_view_if_needed()
    page.get_by_text("Nothing was processed").wait_for()


def test_runs_side_by_side(page, show, faulty, hostile):
    show(read_subjects([faulty.path, hostile.path]))
    assert texts(page, "[data-figure=cost] .legendtext") == ["faulty", "<i>hostile"]
    assert page.locator(MAP).count() == 2
    page.click("nav button:text-is('faulty')")
    page.wait_for_selector("[data-figure=overhead] .bars")
    assert page.inner_text("h1") == "diamond"


def test_warnings_show_code_as_code_and_names_as_typed(page, show, sweep, tmp_path):
    names = ["it`s (", "`<i>b`"]
    runs = [dwcnc.simulate(pair(), overrides={"load": 3}, out=tmp_path / name) for name in names]
    warning = runs[0].summary["warnings"][0]
    show(read_subjects([run.path for run in runs]))
    assert {f"{name}: {warning.replace('`', '')}" for name in names} <= set(texts(page, ".warnings li"))
    assert texts(page, ".warnings li:first-child code") == ["load", "dwcnc bound"]

    means = [row | {"case": names[row["case"] == "plain"]} for row in sweep.summary["means"]]
    changes = {"means": means, "warnings": [f"{names[0]}; {names[1]}: lower `<i>v</i>`, or `"]}
    show(study_data(dwcnc.Sweep(sweep.summary | changes, sweep.path)))
    assert texts(page, ".warnings li") == ["it`s (; `<i>b`: lower <i>v</i>, or `"]
    assert texts(page, ".warnings code") == ["<i>v</i>"]
    assert page.locator("main i").count() == 0


def test_a_sweep(page, show, sweep):
    show(study_data(sweep))
    assert texts(page, "[data-figure=cost] .legendtext") == ["plain", "<b>light</b>", "bound"]
    costs = page.locator("[data-figure=cost] .plot").evaluate("(plot) => plot.data[0].y")
    assert costs == [row["cost"] for row in sweep.summary["means"] if row["case"] == "plain"]
    assert page.locator("[data-figure=cost-delay] .point").count() == 4


def test_a_sweep_that_has_no_results_yet_claims_none(page, show, sweep):
    begun = sweep.summary | {"state": "running", "runs": [], "means": [], "differences": []}
    show(study_data(dwcnc.Sweep(begun, sweep.path)))
    assert texts(page, ".value") == ["? None yet"]
    assert page.locator("figure").count() == 0


def test_cases_without_a_grid_are_bars(page, show, tmp_path):
    cases = {"<b>a</b>": {}, "2020-01-01": {"load": 0.5}}
    show(study_data(dwcnc.sweep("diamond", cases=cases, slots=50, workers=1, out=tmp_path / "sweep")))
    assert texts(page, "[data-figure=cost] .ytick") == list(cases)
    assert "Differences" in texts(page, "h2")
