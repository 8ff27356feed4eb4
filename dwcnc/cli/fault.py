"""`dwcnc fault`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from dwcnc.cli import options
from dwcnc.cli.output import console, plain, print_json
from dwcnc.errors import InputError
from dwcnc.scenario.limits import MAX_MEAN_SLOTS, MAX_SLOTS
from dwcnc.scenario.scalars import whole_number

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
Duration = Annotated[
    int | None, typer.Option("--duration", metavar="N", parser=options.whole, help="Restore after N slots.")
]
MeanUp = Annotated[
    float | None, typer.Option("--mean-up-slots", metavar="N", help="Churn: the mean time to failure.")
]
MeanDown = Annotated[
    float | None, typer.Option("--mean-down-slots", metavar="N", help="Churn: the mean time to repair.")
]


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
    from dwcnc.cluster.commands import send_command
    from dwcnc.cluster.status import live_run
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
