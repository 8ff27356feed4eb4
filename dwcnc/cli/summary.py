"""How a command that runs a scenario ends: with the summary, and an exit code."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from dwcnc.cli.output import ExitCode, console
from dwcnc.cli.readout import print_summary
from dwcnc.errors import Error, InputError

if TYPE_CHECKING:
    from dwcnc.results.directory import RunDirectory


@contextmanager
def ending_with_summary(directory: RunDirectory, as_json: bool) -> Iterator[None]:
    """Print whatever result the block leaves in `directory`, also if it is interrupted or fails."""
    try:
        yield
    except KeyboardInterrupt:
        if directory.has_results():
            print_summary(directory.summary(), directory.path, as_json)
        else:
            console(stderr=True).print("Interrupted before the first slot.")
        raise typer.Exit(ExitCode.INTERRUPTED) from None
    except Error as error:
        if directory.has_results():
            print_summary(directory.summary(), directory.path, as_json)
        if not isinstance(error, InputError):
            resume = f"dwcnc resume {shlex.quote(str(directory.path))}"
            advice = f"Once the cause is gone: {resume}"
            if directory.scenario().policy.sha256:
                advice = f"A changed policy needs a new run. After any other cause: {resume} --policy FILE"
            raise Error(f"{error}\n{advice}") from None
        raise
    summary = directory.summary()
    print_summary(summary, directory.path, as_json)
    if any(fault["origin"] == "detected" for fault in summary["faults"]):
        raise typer.Exit(ExitCode.PROCESS_DIED)
