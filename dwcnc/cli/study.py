"""What the commands that make many runs share: their options, and how they end."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich.console import Console

from dwcnc.cli_common import options
from dwcnc.errors import ExitCode
from dwcnc.results.printing import print_footer
from dwcnc.system.terminal import console, print_json, tell

if TYPE_CHECKING:
    from dwcnc.studies.runner import Venue
    from dwcnc.studies.stored import Sweep

Over = Annotated[
    list[str] | None,
    typer.Option("--over", metavar="KEY=A,B,C", help="A scenario key and its values. Repeat it for a grid."),
]
Cases = Annotated[
    str | None,
    typer.Option("--cases", metavar="FILE", help="A YAML or JSON file of named sets of overrides."),
]
Policies = Annotated[
    list[Path] | None,
    typer.Option("--policy", metavar="FILE.py", help="Run this file, and use its policy. Repeatable."),
]
Engine = Annotated[
    Literal["fast", "cluster"], typer.Option("--engine", help="That of simulate, or that of run.")
]
Workers = Annotated[int | None, options.count("--workers", "Runs at a time. Default: one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster for the runs.")
]
Out = Annotated[
    Path | None,
    options.out("DIR", "A new or empty folder, or this study's own to resume it. Default: under ./runs."),
]

Show = Callable[[Console, dict[str, Any]], None]


def carry_out(
    study: Callable[[Venue], Sweep],
    show: Show,
    *,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Print the result, also a partial one. A failed run makes the exit code 1."""
    from dwcnc.studies.runner import Venue

    def report(result: Sweep) -> None:
        if as_json:
            print_json(result.summary | {"path": str(result.path)})
        else:
            _print(result, show)
        if result.summary["state"] != "finished":
            tell("Not every run has finished. The same command does the rest, and keeps what is done.")

    try:
        result = study(Venue(out, workers, scheduler, tell, on_stop=report))
    except KeyboardInterrupt:
        raise typer.Exit(ExitCode.INTERRUPTED) from None
    report(result)
    if result.summary["state"] != "finished":
        raise typer.Exit(ExitCode.FAILED)


def _print(result: Sweep, show: Show) -> None:
    from dwcnc.studies.shown import as_shown

    screen, summary = console(), as_shown(result.summary)
    if not screen.is_terminal:
        screen.width = 10_000  # in a file or a pipe, a row stays on one line
    show(screen, summary)
    print_footer(summary["warnings"], result.path)
    if figures := ", ".join(f"{name}.png" for name in summary["figures"]):
        console().print(f"Figures: {figures}, and each as PDF")
