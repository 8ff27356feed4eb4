"""The live page in Chromium, on real processes."""

import psutil
import pytest

from tests.browser import MAP, point_at
from tests.cluster.processes import is_gone
from tests.dashboard.runs import WatchedRun
from tests.deploy.written import line_of
from tests.real_units import with_a_cloud
from tests.report.test_movement import SHOWS
from tests.scenario.moving import ferry

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def open_page(page, run):
    page.goto(run.client.address)
    page.locator(f"{MAP} .textpoint").first.wait_for()


def choose(page, nodes, fault):
    page.mouse.click(*point_at(page, *nodes))
    page.locator(".menu button", has_text=fault).click()


def wait_for_label(page, label):
    page.locator(MAP).get_by_text(label, exact=True).first.wait_for()


@pytest.mark.parametrize("pacing", [["--pace=20"], []], ids=["paced", "unpaced"])
def test_a_click_crashes_a_real_process_and_the_run_replays(page, tmp_path, pacing):
    with WatchedRun(tmp_path, line_of(["a", "b", "c"]), "--slots=forever", *pacing) as run:
        open_page(page, run)
        process = psutil.Process(run.process("b")["pid"])
        choose(page, ["b"], "Crash")
        run.wait_for(lambda: is_gone(process))
        wait_for_label(page, "b (down)")
        page.get_by_role("cell", name="crash b").wait_for()
        choose(page, ["b"], "Restore")
        wait_for_label(page, "b")

        choose(page, ["a", "b"], "Cut")
        wait_for_label(page, "cut")
        choose(page, ["a", "b"], "Restore")
        choose(page, ["c"], "Sleep")
        wait_for_label(page, "c (asleep)")
        page.get_by_role("button", name="Restore all").click()
        wait_for_label(page, "c")

        page.get_by_label("Pace").select_option("5")
        run.wait_for(lambda: run.client.now()["pace"] == 5)
        page.get_by_role("button", name="Pause").click()
        page.get_by_role("button", name="Play").wait_for()
        assert "running" not in page.inner_text("header")
        slot = run.client.now()["slot"]
        page.get_by_role("button", name="Step").click()
        page.wait_for_function(
            "slot => +document.querySelector('.clock').textContent.replace(/\\D/g, '') > slot", arg=slot
        )
        page.get_by_role("button", name="Play").click()
        run.wait_for_slot(slot + 5)

        assert page.errors == []
        summary = run.interrupt()
        page.get_by_text("The run has ended").wait_for()
        assert all("net::ERR_" in error for error in page.errors)
        page.errors.clear()
    assert [(fault["kind"], fault["targets"], fault["origin"]) for fault in summary["faults"]] == [
        (kind, [target], "command")
        for broken, target in [("crash", "b"), ("cut", ["a", "b"]), ("sleep", "c")]
        for kind in (broken, "restore")
    ]


def test_names_stay_text(page, tmp_path):
    name = "<b id=made>x</b>"
    scenario = line_of(["a", name]) | {"name": "<i id=made>&amp;"}
    with WatchedRun(tmp_path, scenario, "--slots=forever", "--pace=5") as run:
        open_page(page, run)
        page.mouse.click(*point_at(page, name))
        assert page.locator(".menu h3").text_content() == f"Node {name}"
        page.locator(".menu button", has_text="Sleep").click()
        page.locator(".news", has_text=name).wait_for()
        assert page.locator("h1").text_content() == scenario["name"]
        assert page.locator("#made").count() == 0

        assert page.errors == []
        page.goto(run.client.address.partition("?")[0])
        page.get_by_text("open the whole address").wait_for()
        assert page.get_by_role("button", name="Pause").is_disabled()
        assert page.inner_text("main") == ""
        page.errors.clear()


def test_the_live_map_shows_what_wires_carry_in_real_units(page, tmp_path):
    with WatchedRun(tmp_path, with_a_cloud(), "--slots=forever", "--pace=100") as run:
        open_page(page, run)
        wait_for_label(page, "wire")
        page.wait_for_function(
            r"""(map) => document.querySelector(map).data.find((each) => each.name === "links")
                .hovertext.some((text) => /Wire.*: [1-9][\d.]* [kM]bit/.test(text))""",
            arg=f"{MAP} .plot",
        )
        page.mouse.click(*point_at(page, "west", "cloud"))
        page.locator(".menu button", has_text="Cut").click()
        wait_for_label(page, "cut")
        page.goto("about:blank")  # or it would log the end of its server as an error
        run.interrupt()


def test_the_live_map_follows_a_ferry_and_its_links(page, tmp_path):
    scenario = ferry({"path": [[0, 0, 20], [1, 0, 20], [1.5, 100, 20]]}, policy={"name": "dwcnc", "v": 0})
    scenario["node_types"]["relay"]["battery"] = {"capacity": 1e4}
    with WatchedRun(tmp_path, scenario, "--slots=forever", "--pace=1") as run:
        open_page(page, run)
        page.wait_for_function(SHOWS, arg=[f"{MAP} .plot", 0, "af"])
        run.client.order(pace=100)
        page.wait_for_function(SHOWS, arg=[f"{MAP} .plot", 100, "bf"])
        page.get_by_role("heading", name="Batteries").wait_for()
        choose(page, ["b", "f"], "Cut")
        wait_for_label(page, "cut")
        page.goto("about:blank")
        run.interrupt()
