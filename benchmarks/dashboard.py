"""What watching costs: the speed of `dwcnc run paper` alone, with a client that polls, and with Chromium.

python benchmarks/dashboard.py [SLOTS [ROUNDS]]
"""

import contextlib
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable

from overhead import row
from playwright.sync_api import sync_playwright

SECONDS_BETWEEN_POLLS = 0.5
Watcher = Callable[[str, subprocess.Popen[str]], None]


def poll(address: str, run: subprocess.Popen[str]) -> None:
    """Asks for what the page asks for, as a browser on another machine would."""
    root, token = address.split("/?token=")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.addheaders = [("X-Dwcnc-Token", token)]
    drawn = 0
    while run.poll() is None:
        with contextlib.suppress(OSError):  # the server ends with the run
            if (edition := json.load(opener.open(f"{root}/run/now"))["edition"]) != drawn:
                opener.open(f"{root}/run/results").read()
                drawn = edition
        time.sleep(SECONDS_BETWEEN_POLLS)
    assert drawn, "no results were served"


def measure(slots: int, watch: Watcher | None) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "dwcnc", "run", "paper", f"--slots={slots}", f"--out={folder}"]
        command += ["--json", "--dashboard"] if watch else ["--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            assert run.stderr
            if watch:
                watch(run.stderr.readline().split()[-1], run)
            summary = json.loads(run.communicate()[0])
    return summary["timing"]["slots_per_second"], summary["digest"]


def main(slots: int = 4000, rounds: int = 5) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def show(address: str, run: subprocess.Popen[str]) -> None:
            with contextlib.closing(browser.new_page()) as page:
                page.goto(address)
                run.wait()

        watchers = {"Nobody": None, "A client that polls": poll, "Headless Chromium": show}
        runs = [[measure(slots, watch) for watch in watchers.values()] for _ in range(rounds)]
    assert len({digest for each in runs for _, digest in each}) == 1
    row("Watched by", "Slots/s", "Range", "Of the round's unwatched run")
    for index, name in enumerate(watchers):
        rates = [each[index][0] for each in runs]
        ratio = statistics.median(each[index][0] / each[0][0] for each in runs)
        row(name, f"{statistics.median(rates):.0f}", f"{min(rates):.0f} to {max(rates):.0f}", f"{ratio:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
