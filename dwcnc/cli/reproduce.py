"""`dwcnc reproduce`."""

from collections import Counter
from functools import partial
from typing import Annotated, Any

import typer
from rich.console import Console

from dwcnc.cli import study
from dwcnc.cli_common import options
from dwcnc.results.printing import heading
from dwcnc.system.terminal import console, plain, table

_STYLES = {"agrees": "green", "close": "", "disagrees": "bold red", "undecided": "bold yellow"}


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Shorter runs than the paper's million slots: about a minute.")
    ] = False,
    workers: study.Workers = None,
    scheduler: study.Scheduler = None,
    out: study.Out = None,
    as_json: options.Json = False,
) -> None:
    """Redo the paper's experiments, and set each of its claims beside our value."""
    from dwcnc.studies.paper import reproduce as paper

    experiments = partial(paper.reproduce, quick)
    study.carry_out(experiments, _show, out=out, workers=workers, scheduler=scheduler, as_json=as_json)


def _show(_: Console, summary: dict[str, Any]) -> None:
    """On a screen of the usual width, since claims are sentences that can wrap."""
    from dwcnc.studies.labels import length_of_runs

    screen, claims = console(), summary["claims"]
    screen.print(heading(summary, f"{len(summary['runs'])} runs of {length_of_runs(summary)}"))
    if not claims:
        return
    rows = [
        [plain(each["verdict"], _STYLES[each["verdict"]]), each["claim"], each["paper"], each["ours"]]
        for each in claims
    ]
    counts = Counter(each["verdict"] for each in claims)
    screen.print()
    screen.print(table(["Verdict", "Claim", "Paper", "Ours"], rows))
    screen.print()
    screen.print(f"Verdicts: {', '.join(f'{name} {counts[name]}' for name in _STYLES if counts[name])}.")
    screen.print()
    screen.print("Sensitivity case: broadcast with the third layer's increment as its top rate.")
    screen.print("It is a fit, and no proof.")
    for change in "mends", "breaks":
        changed = [each for each in summary["sensitivity"] if each["change"] == change]
        rows = [[each[key] for key in ("claim", "paper", "as_printed", "reread")] for each in changed]
        screen.print()
        screen.print(
            table([f"It {change}", "Paper", "As printed", "Reread"], rows) if rows else f"It {change} none."
        )
    screen.print()
    screen.print("Rates above the capacity are run on purpose, and are among any flagged runs below.")
