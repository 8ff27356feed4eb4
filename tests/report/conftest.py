import pytest

import dwcnc
from dwcnc.web.report.page import page as html
from tests.browser import chromium, page  # noqa: F401
from tests.cli.conftest import command  # noqa: F401
from tests.report.samples import FAULTS, marked_up


@pytest.fixture
def show(page, tmp_path):  # noqa: F811
    """Opens a report from a file, and checks that it asked for nothing else."""
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    path = tmp_path / "report.html"

    def open_report(data):
        path.write_text(html(data), "utf-8")
        page.goto(path.as_uri())
        assert page.wait_for_selector("body[data-state]").get_attribute("data-state") == "drawn"

    yield open_report
    assert {url for url in requests if not url.startswith(("blob:", "data:"))} == {path.as_uri()}


@pytest.fixture(scope="session")
def faulty(tmp_path_factory):
    """The diamond, which has no positions, with a crash and a cut."""
    out = tmp_path_factory.mktemp("runs") / "faulty"
    return dwcnc.simulate("diamond", slots=3000, overrides={"faults": FAULTS}, out=out)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    return dwcnc.simulate(marked_up(), out=tmp_path_factory.mktemp("runs") / "<i>hostile")


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    return dwcnc.sweep(
        "diamond",
        over={"policy.v": [1, 100]},
        cases={"plain": {}, "<b>light</b>": {"load": 0.5}},
        seeds=2,
        slots=2000,
        workers=1,
        out=tmp_path_factory.mktemp("sweep"),
    )
