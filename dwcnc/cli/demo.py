"""`dwcnc demo`: launch a cluster, kill one of its processes, bring it back, and say what that did."""

from __future__ import annotations

import os
import shlex
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dwcnc.cli_common import options
from dwcnc.cli_common.monitor import OnProgress, showing_progress
from dwcnc.cluster.options import ClusterOptions
from dwcnc.launcher.local import Launcher
from dwcnc.results.printing import heading, print_summary
from dwcnc.system.terminal import console, facts, plain, table, tell
from dwcnc.text import amount, size

if TYPE_CHECKING:
    import pandas as pd

    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.result import Result

VICTIM = "6"
WARMUP, KILL, RETURN, RECOVERED, END = 500, 1000, 1500, 2000, 3000
SETTINGS = {"policy": {"name": "adaptive"}, "slots": END, "warmup": WARMUP}
PHASES = {"Before": (WARMUP, KILL), f"Node {VICTIM} down": (KILL, RETURN), "After": (RECOVERED, END)}
MEASURES = {  # each column of the series, with the one that weighs its rows
    "Cost (per slot)": ("cost", "slots"),
    "Mean delay (slots)": ("delay_mean", "throughput"),
    "Source units delivered a slot": ("throughput", "slots"),
    "Control (bytes per slot)": ("control_air_bytes", "slots"),
}
BATCHES = 5


def demo(out: options.Out = None, as_json: options.Json = False) -> None:
    """Emulate the paper's network, kill a node, bring it back, and say what that did."""
    with Launcher(ClusterOptions()) as launcher:
        from dwcnc import api
        from dwcnc.results.preparing import prepare

        experiment = prepare(api.load_with("paper", SETTINGS))
        folder = api.execute(experiment, out, _breaking, launcher).path

    from dwcnc.cli.report import write_report

    result, page = api.open_run(folder), write_report([folder])
    if as_json:
        print_summary(result.summary, folder, as_json)
    else:
        _print_findings(result, page)


@contextmanager
def _breaking(directory: RunDirectory) -> Iterator[OnProgress]:
    with showing_progress(END, "Starting 13 processes (the first run compiles their code)") as show:
        script = _script(directory)

        def on_progress(slot: int) -> None:
            show(slot)
            next(script, None)

        yield on_progress


def _script(directory: RunDirectory) -> Iterator[None]:
    """It yields to wait for news. The clock is held at each event, so every demo has the same numbers."""
    from dwcnc.cluster.live import present_status, send_command
    from dwcnc.errors import InputError
    from dwcnc.model.faults.requests import commanded_event
    from dwcnc.results.fault_log import entry_of
    from dwcnc.scenario.resolve import resolve

    folder, topology = directory.path, resolve(directory.scenario())

    def victim() -> Any:
        return next(each for each in present_status(folder)["processes"] if each["id"] == VICTIM)

    def until(condition: Callable[[], bool]) -> Iterator[None]:
        while not condition():
            yield

    def run_to(slot: int) -> Iterator[None]:
        send_command(folder, {"until": slot})
        yield from until(lambda: present_status(folder)["slot"] >= slot)

    def restore() -> bool:
        event = commanded_event(topology, "restore", [VICTIM], None, None)
        try:
            send_command(folder, {"fault": entry_of(event, topology)})
        except InputError:  # its new process does not answer yet
            return False
        return True

    yield from run_to(KILL)
    pid = victim()["pid"]
    tell(f"Killing the process of node {VICTIM}, an access point: kill -9 {pid}")
    os.kill(pid, signal.SIGKILL)
    yield from until(lambda: victim()["state"] == "evicted")
    yield from run_to(RETURN)
    yield from until(restore)
    send_command(folder, {"clock": "play"})
    yield from until(lambda: victim()["state"] != "evicted")
    tell(f"Node {VICTIM} is back, with empty queues, as process {victim()['pid']}")


def _print_findings(result: Result, page: Path) -> None:
    summary, series, screen = result.summary, result.series, console()
    control, ledger = summary["control"], summary["ledger"]
    phases = [series[series["slot"].between(*slots, "left")] for slots in PHASES.values()]
    rows = [(name, *(_interval(each, *columns) for each in phases)) for name, columns in MEASURES.items()]
    slots = ("Slots", *(f"{start:,} to {end:,}" for start, end in PHASES.values()))
    backlog_share = control["by_type"]["backlog"]["air_bytes"] / control["air_bytes"]
    findings = {
        "Cost": f"With all nodes up, no policy can average under {amount(summary['bound']['min_cost'])}.",
        "Failure": f"It destroyed {ledger['lost']:,.0f} of {ledger['admitted']:,.0f} source units.",
        "Control": f"{size(control['air_bytes'])} on the air, {control['share_of_data']:.1%} as much as the "
        f"data. Reports of backlog are {backlog_share:.0%} of it.",
    }
    screen.print()
    screen.print(heading(summary, f"{END:,} slots on 13 processes, policy {summary['policy']}"), end="\n\n")
    screen.print(table(("Means, with 95% intervals", *PHASES), [slots, *rows], numbers_from=1))
    screen.print()
    screen.print(facts(findings.items()))
    screen.print()
    for line in (
        f"Report: {page}",
        f"The same failure on 20 seeds: dwcnc impact {shlex.quote(str(result.path))}",
    ):
        screen.print(plain(line), soft_wrap=True)


def _interval(rows: pd.DataFrame, column: str, weight: str) -> str:
    from dwcnc.results.batches import batch_means, margin

    batches = batch_means(rows[weight].to_numpy(), rows[column].to_numpy(), BATCHES)
    mean, half = batches.mean(), margin(batches)
    digits = 0 if half >= 5 else 1
    return f"{mean:,.{digits}f} ± {half:,.{digits}f}"
