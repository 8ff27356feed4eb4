"""`dwcnc status` and `fault`, which look at a live run and break it."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.text import Text

from dwcnc.cli_common import options
from dwcnc.errors import InputError
from dwcnc.scenario.limits import MAX_MEAN_SLOTS, MAX_SLOTS
from dwcnc.scenario.scalars import whole_number
from dwcnc.system.terminal import console, plain, print_json, table

_STYLES = {"up": "green", "crashed": "red", "evicted": "red", "asleep": "yellow"}

Kind = Annotated[
    Literal["crash", "sleep", "cut", "partition", "churn", "restore"],
    typer.Argument(metavar="KIND", help="crash, sleep, cut, partition, churn or restore."),
]
Targets = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="TARGET...",
        help="Node ids. A cut takes two; a partition takes groups, as in 1,2,3 4,5. "
        "Without any, churn and restore take all.",
    ),
]
Run = Annotated[
    Path | None,
    typer.Option(
        "--run", metavar="DIR", parser=options.path, help="Default: the newest live run under ./runs."
    ),
]
Duration = Annotated[int | None, options.count("--duration", "Restore after N slots.")]
MeanUp = Annotated[
    float | None, typer.Option("--mean-up-slots", metavar="N", help="Churn: the mean time to failure.")
]
MeanDown = Annotated[
    float | None, typer.Option("--mean-down-slots", metavar="N", help="Churn: the mean time to repair.")
]


def status(path: options.Run = None, as_json: options.Json = False) -> None:
    """Show a live run's slot, its processes, and any that the slot waits for."""
    from dwcnc.cluster.live import live_run, present_status

    directory = live_run(path)
    found = present_status(directory.path)
    if as_json:
        print_json(found | {"path": str(directory.path)})
        return
    screen = console()
    heading = plain(f": {found['state']}, at slot {found['slot']:,}")
    screen.print(Text.assemble(plain(directory.path, "bold"), heading, "\n"), soft_wrap=True)
    rows = (
        (each["role"], each["id"], each["pid"] or "", plain(each["state"], _STYLES.get(each["state"], "")))
        for each in found["processes"]
    )
    screen.print(table(("Role", "Id", "Pid", "State"), rows))
    if found["waiting_for"]:
        screen.print(plain("The slot waits for: " + ", ".join(found["waiting_for"])))
    if found["cuts"]:
        screen.print(plain("Cut: " + ", ".join(" - ".join(link) for link in found["cuts"])))


def fault(
    kind: Kind,
    targets: Targets = None,
    path: Run = None,
    duration: Duration = None,
    mean_up: MeanUp = None,
    mean_down: MeanDown = None,
    as_json: options.Json = False,
) -> None:
    """Break something in a live run, or restore it."""
    from dwcnc.cluster.live import live_run, send_command
    from dwcnc.model.faults.requests import commanded_event
    from dwcnc.results.fault_log import entry_of
    from dwcnc.scenario.resolve import resolve

    means = (mean_up or 0, mean_down or 0) if kind == "churn" else None
    if means and not all(1 <= mean <= MAX_MEAN_SLOTS for mean in means):
        raise InputError(f"churn needs --mean-up-slots and --mean-down-slots, from 1 to {MAX_MEAN_SLOTS:g}")
    if not means and (mean_up, mean_down) != (None, None):
        raise InputError("--mean-up-slots and --mean-down-slots are only for churn")
    if duration is not None:
        whole_number("--duration", duration, 1, MAX_SLOTS)
    if kind == "restore" and duration:
        raise InputError("a restore has no --duration")
    directory = live_run(path)
    topology = resolve(directory.scenario())
    event = commanded_event(topology, kind, targets or (), duration, means)
    answer = send_command(directory.path, {"fault": entry_of(event, topology)})
    if as_json:
        print_json({"slot": answer["slot"], "kind": kind})
    else:
        console().print(plain(answer["notice"]))
