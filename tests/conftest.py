"""What all tests share. With DWCNC_NO_SKIPS=1 a skip fails, so CI cannot pass on tests that never ran."""

import gc
import os
import signal
from pathlib import Path

import pytest
from matplotlib.figure import Figure

pytest_plugins = ["pytester", "tests.choosing"]

# A test that moves HOME would otherwise move the compile cache too, and compile everything again.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, under which tests that send it would never end."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests live to the end, so the collector would spend seconds on them for nothing."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(autouse=True)
def _draft_figures(request, monkeypatch):
    """Laying out a study's figures outlasts its runs. Most tests get a draft PNG and a blank PDF."""
    save = Figure.savefig

    def draft(figure, file, **options):
        figure.set_layout_engine("none")
        drawn = Figure() if options.get("format") == "pdf" else figure
        save(drawn, file, **options | {"dpi": 30, "bbox_inches": None})

    if not request.node.get_closest_marker("figures"):
        monkeypatch.setattr(Figure, "savefig", draft)


def refuse_skip(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("DWCNC_NO_SKIPS") == "1":
        report.outcome = "failed"
        report.longrepr = f"DWCNC_NO_SKIPS=1 forbids this. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return refuse_skip((yield))
