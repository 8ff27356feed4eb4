"""Movement and batteries on the pages."""

import pytest

import dwcnc
from dwcnc.web.report.places import Animation
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.subjects import read_subjects
from tests.browser import MAP, texts
from tests.mechanisms.test_limits import link
from tests.scenario.moving import ferry, resolved, swarm
from tests.scenario.test_movement import CARS

SHOWS = """([plot, x, links]) => {
    const { data } = document.querySelector(plot);
    const named = (name) => data.find((each) => each.name === name);
    return named("nodes").x[2] === x && [...new Set(named("links").customdata.map((each) => [...each.link].sort().join("")))].join() === links;
}"""  # noqa: E501


def test_frames_have_the_places_and_the_links_of_their_time():
    data = run_data(dwcnc.simulate(ferry(), slots=4000))
    frames = {frame["slot"]: frame for frame in data["movement"]["frames"]}
    assert list(frames) == [*range(0, 4000, 10)] and not data["movement"]["cut"]
    assert frames[1000] == {"slot": 1000, "places": [[0, 0], [100, 0], [50, 0]], "links": []}
    assert frames[1600]["links"] == [[1, 2, 0.776], [2, 1, 0.776]]  # exp(-20^3 / 10^4.5)
    assert "do not move" not in " ".join(data["assumptions"])


def test_a_long_run_is_played_smoothly_from_its_start():
    film = Animation(resolved(swarm())).film(10**6)
    assert film["cut"] and len(film["frames"]) == 600
    assert film["frames"][1]["slot"] == 60  # 9 m of 90, at 15 m/s


def test_a_run_at_rest_has_no_frames_and_no_charges(faulty):
    data = run_data(faulty)
    assert data["movement"] is data["charges"] is None
    assert "do not move" in " ".join(data["assumptions"])


@pytest.mark.browser
@pytest.mark.slow
def test_the_slider_and_the_button_play_the_movement(page, show, tmp_path, faulty):
    (tmp_path / "cars.xml").write_text(CARS)
    result = dwcnc.simulate(ferry({"file": str(tmp_path / "cars.xml")}), slots=400, out=tmp_path / "run")
    show(run_data(result))
    for frame, x, links in [(0, None, ""), (10, 0, "af"), (15, 50, ""), (19, 90, "bf")]:
        page.get_by_label("Time").fill(str(frame))
        page.wait_for_function(SHOWS, arg=[f"{MAP} .plot", x, links])
    page.get_by_role("button", name="Play").click()
    page.wait_for_function(SHOWS, arg=[f"{MAP} .plot", None, ""])
    page.get_by_role("button", name="Play").wait_for()
    show(read_subjects([faulty.path, result.path]))
    assert page.locator(".player").count() == 1


@pytest.mark.browser
@pytest.mark.slow
def test_charges_and_losses_are_drawn_only_where_there_are_some(page, show):
    show(run_data(dwcnc.simulate(link({"battery": {"capacity": 700}}, {"deadline": 6, "late": "drop"}))))
    charges = page.locator("[data-figure=charge] .plot").evaluate("(plot) => plot.data[0].y")
    assert (charges[0], charges[-1]) == (100, 0)
    assert "ran out in slot 351" in page.inner_text("[data-figure=charge]")
    assert texts(page, "[data-figure=throughput] .legendtext") == ["delivered", "offered", "lost"]
    assert "+ expired" in page.inner_text(".ledger")
    show(run_data(dwcnc.simulate(link())))
    assert not any(word in page.inner_text("body") for word in ("Batteries", "expired", "Play"))
