"""The progress of a run, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from dwcnc.cli.output import console, plain, prints_aside

SECONDS_BETWEEN_LINES = 10

OnProgress = Callable[[int], None]


@contextmanager
def showing_progress(slots: int | None, note: str) -> Iterator[OnProgress]:
    """Show `note` until the first call, and from then on the slots done. `slots` is None without an end.

    Standard output is kept for the result meanwhile.
    """
    screen = console(stderr=True)

    def describe(done: int) -> str:
        return f"slot {done:,} of {slots:,}" if slots else f"slot {done:,}; Ctrl-C stops"

    with prints_aside():
        if screen.is_interactive:
            with _bar(screen, slots, note, describe) as advance:
                yield advance
        else:
            yield _log_lines(screen, note, describe)


@contextmanager
def _bar(
    screen: Console, slots: int | None, note: str, describe: Callable[[int], str]
) -> Iterator[OnProgress]:
    columns = [progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False)]
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(note, total=slots, start=False)
        clock = progress.TimeRemainingColumn() if slots else progress.TimeElapsedColumn()
        running = (*columns, progress.BarColumn(), clock)

        def advance(done: int) -> None:
            bar.columns = running
            bar.start_task(task)
            bar.update(task, completed=done, description=describe(done))

        yield advance


def _log_lines(screen: Console, note: str, describe: Callable[[int], str]) -> OnProgress:
    """A file or a pipe gets a line now and then in place of a bar."""
    screen.print(plain(note), soft_wrap=True)
    last = time.monotonic()

    def advance(done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            screen.print(describe(done))

    return advance
