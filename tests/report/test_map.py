"""The map in Chromium, against the tables of its run."""

import pytest

import dwcnc
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.subjects import read_subjects
from tests.browser import MAP, point_at, texts

pytestmark = [pytest.mark.browser, pytest.mark.slow]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return dwcnc.simulate("paper", slots=2000, out=tmp_path_factory.mktemp("runs") / "paper")


def narrow(figure, label):
    figure.locator("select").select_option(label)
    figure.locator(".annotation-text").get_by_text(label, exact=True).wait_for()


def number_in_key(figure, start):
    entry = next(each for each in texts(figure, ".legendtext") if each.startswith(start))
    return float(entry.removeprefix(start).split()[0])


def test_a_service_or_stage_shows_its_own_amounts_and_moves_no_node(page, show, paper):
    show(run_data(paper))
    figure, place = page.locator(MAP), point_at(page, "11")
    for label, chosen in [
        ("expand", "service == 'expand'"),
        ("compress, stage 1: input of compress.2", "service == 'compress' and stage == 1"),
    ]:
        narrow(figure, label)
        transfers = paper.transfers.query(chosen)
        pairs = ["-".join(sorted(ends)) for ends in zip(transfers.sender, transfers.receiver, strict=True)]
        widest = transfers.assign(pair=pairs).groupby("pair").carried.sum().max()
        largest = paper.functions.query(chosen).groupby("node").processed.sum().max()
        assert number_in_key(figure, "carries") == pytest.approx(widest, rel=1e-3)
        assert number_in_key(figure, "largest: processes") == pytest.approx(largest, rel=1e-3)
        assert point_at(page, "11") == pytest.approx(place, abs=1)
    with page.expect_download() as saved:
        page.click(f"{MAP} button:text('SVG')")
    assert label in saved.value.path().read_text("utf-8")


def test_maps_of_one_service_share_their_scales(page, show, paper, tmp_path):
    light = dwcnc.simulate("paper", slots=2000, overrides={"load": 0.3}, out=tmp_path / "light")
    show(read_subjects([paper.path, light.path]))
    figures = page.locator(MAP).all()
    for figure in figures:
        narrow(figure, "expand")
    assert len({number_in_key(figure, "carries") for figure in figures}) == 1


def test_a_crowd_names_the_ends_of_its_flows_where_there_is_room(page, show, faulty):
    data = run_data(faulty)
    blank = data["nodes"][0]
    crowd = [blank | {"node": f"n{each}", "x": each % 10, "y": each // 10} for each in range(100)]
    crowd.append(blank | {"node": "beside", "x": 0.1, "y": 0})
    flows = [data["flows"][0] | {"source": "n0", "destination": end} for end in ("n99", "beside")]
    show(data | {"nodes": crowd, "flows": flows, "links": [], "functions": []})
    assert texts(page, f"{MAP} .textpoint text") == ["n0", "n99"]
