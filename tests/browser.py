"""Fixtures for headless Chromium. Import both `chromium` and `page` into a conftest.py."""

import shutil

import pytest

PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
MAP = "[data-figure=network]"


@pytest.fixture(scope="module")
def chromium():
    """Closed with its module, because Playwright's event loop would be in the way of async tests."""
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    if program is None:
        pytest.skip(f"needs Chromium on the PATH, as one of: {', '.join(PROGRAMS)}")
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright: run `make setup`")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """Fails the test if the console showed an error. A test that expects some clears `page.errors`."""
    context = chromium.new_context(viewport={"width": 1280, "height": 1000})
    context.set_default_timeout(90_000)
    page = context.new_page()
    errors = page.errors = []
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    context.close()
    assert errors == []


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def point_at(page, *nodes):
    """Move the mouse to a node of the map, or to the middle of two. Returns the place, for a click."""
    plot = page.locator(f"{MAP} .plot").first
    plot.scroll_into_view_if_needed()
    place = plot.evaluate(
        """(plot, ids) => {
            const nodes = plot.data.find((trace) => trace.name === "nodes" && trace.customdata);
            const at = ids.map((id) => nodes.customdata.findIndex((each) => each.node === id));
            const mean = (values) => at.reduce((sum, index) => sum + values[index], 0) / at.length;
            const box = plot.getBoundingClientRect(), { xaxis, yaxis } = plot._fullLayout;
            return [
                box.left + xaxis._offset + xaxis.l2p(mean(nodes.x)),
                box.top + yaxis._offset + yaxis.l2p(mean(nodes.y)),
            ];
        }""",
        list(nodes),
    )
    page.mouse.move(*place)
    return place
