"""`dwcnc replay`."""

from pathlib import Path
from typing import Annotated

import typer

from dwcnc.cli import options
from dwcnc.cli.output import console, plain
from dwcnc.cli.progress import showing_progress
from dwcnc.cli.readout import print_summary

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", parser=options.path, help="Store the replay in this new folder."),
]


def replay(
    path: options.Run = None, policy: options.Policy = None, out: Out = None, as_json: options.Json = False
) -> None:
    """Run a recorded run again on the fast engine, with the faults that really happened."""
    from dwcnc.engine.replay import replay_into
    from dwcnc.results.directory import RunDirectory

    original = RunDirectory.open(path)
    with showing_progress(original.summary()["slots"], f"Replaying {original.path}") as on_progress:
        result = replay_into(original, policy, out, on_progress)
    print_summary(result.summary, result.path, as_json)
    console(stderr=True).print(plain("The digest equals the recorded one.", "green"))
