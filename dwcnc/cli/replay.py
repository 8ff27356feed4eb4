"""`dwcnc replay`."""

from pathlib import Path
from typing import Annotated

import typer

from dwcnc.cli import options
from dwcnc.cli.output import console, plain
from dwcnc.cli.progress import showing_progress
from dwcnc.cli.readout import print_summary
from dwcnc.text import counted

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", parser=options.path, help="Store the replay in this new folder."),
]


def replay(
    path: options.Run = None, policy: options.Policy = None, out: Out = None, as_json: options.Json = False
) -> None:
    """Run a recorded run again on the fast engine, with the faults that really happened.

    A run that was killed, or is still going, is replayed only as far as its last summary.
    """
    from dwcnc.engine.replay import replay_into
    from dwcnc.results.directory import RunDirectory

    original = RunDirectory.open(path)
    recorded = original.summary()
    with showing_progress(recorded["slots"], f"Replaying {original.path}") as on_progress:
        result = replay_into(original, policy, out, on_progress)
    print_summary(result.summary, result.path, as_json)
    console(stderr=True).print(plain("The digest equals the recorded one.", "green"))
    if recorded["state"] == "running":
        slots = counted(recorded["slots"], "slot")
        note = (
            f"The run was killed or is still going, so this covers only the {slots} of its last summary. "
            "Later slots and their faults were not replayed."
        )
        console(stderr=True).print(plain(note, "yellow"), soft_wrap=True)
