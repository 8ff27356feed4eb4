"""With DWCNC_NO_SKIPS=1 a skipped test fails, so that CI cannot pass on tests that it never ran."""

import os
import signal
from pathlib import Path

import pytest

pytest_plugins = ["pytester", "tests.choosing"]

# A test that moves HOME would otherwise move the compile cache too, and compile everything again.
os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, under which tests that send it would never end."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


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
