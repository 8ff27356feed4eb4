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
from concurrent.futures import ThreadPoolExecutor

import psutil
from bare_cluster import cpu_seconds
from overhead import row
from playwright.sync_api import sync_playwright
from real_cluster import status_at

SECONDS_BETWEEN_POLLS, POLLS_A_DRAWING = 0.5, 10
Watcher = Callable[[str, subprocess.Popen[str]], None]


def poll(address: str, run: subprocess.Popen[str]) -> None:
    """Asks for what the page asks for, as a browser on another machine would."""
    root, token = address.split("/?token=")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.addheaders = [("X-Dwcnc-Token", token)]
    drawn = 0
    for count, _ in enumerate(iter(lambda: run.poll() is None, False)):
        with contextlib.suppress(OSError):  # the server ends with the run
            edition = json.load(opener.open(f"{root}/run/now"))["edition"]
            if edition != drawn and count % POLLS_A_DRAWING == 0:
                opener.open(f"{root}/run/results").read()
                drawn = edition
        time.sleep(SECONDS_BETWEEN_POLLS)
    assert drawn, "no results were served"


def steady_state(run: subprocess.Popen[str], folder: str, slots: int) -> tuple[float, float]:
    """Once the page has loaded: slots a second, and the share of the machine's work that is not the run's.

    The share is far less noisy than the rate.
    """
    marks = []
    for slot in (0.25 * slots, 0.95 * slots):
        status, machine = status_at(run, folder, slot), psutil.cpu_times()
        own = cpu_seconds([psutil.Process(each["pid"]) for each in status["processes"]])
        busy = machine.user + machine.nice + machine.system + machine.softirq
        marks.append((time.perf_counter(), status["slot"], own, busy))
    seconds, passed, own, busy = (end - start for start, end in zip(*marks, strict=True))
    return passed / seconds, 1 - own / busy


def measure(slots: int, watch: Watcher | None) -> tuple[float, float, str]:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as beside:
        command = [sys.executable, "-m", "dwcnc", "run", "paper", f"--slots={slots}", f"--out={folder}"]
        command += ["--json", "--dashboard"] if watch else ["--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
            assert run.stderr
            measured = beside.submit(steady_state, run, folder, slots)
            if watch:
                watch(run.stderr.readline().split()[-1], run)
            return *measured.result(), json.loads(run.communicate()[0])["digest"]


def main(slots: int = 4000, rounds: int = 5) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def show(address: str, run: subprocess.Popen[str]) -> None:
            with contextlib.closing(browser.new_page()) as page:
                page.goto(address)
                run.wait()

        watchers = {"Nobody": None, "A client that polls": poll, "Headless Chromium": show}
        runs = [[measure(slots, watch) for watch in watchers.values()] for _ in range(rounds)]
    assert len({digest for each in runs for *_, digest in each}) == 1
    row("Watched by", "Slots/s", "Range", "Of the round's unwatched run", "CPU outside the run")
    for index, name in enumerate(watchers):
        rates = [each[index][0] for each in runs]
        ratio = statistics.median(each[index][0] / each[0][0] for each in runs)
        outside = statistics.median(each[index][1] for each in runs)
        middle, span = f"{statistics.median(rates):.0f}", f"{min(rates):.0f} to {max(rates):.0f}"
        row(name, middle, span, f"{ratio:.2f}", f"{outside:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
