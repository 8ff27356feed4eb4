"""How a command prints and exits. A user's text is never read as markup or as terminal codes."""

import io
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, redirect_stdout

from rich.console import Console
from rich.table import Table
from rich.text import Text

from dwcnc.errors import Error, ExitCode, InputError, raise_on_ctrl_c
from dwcnc.text import printable

WIDEST = 110


def console(stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    screen.width = min(screen.width, WIDEST)
    return screen


def plain(text: object, style: str = "") -> Text:
    """Text as it was typed, with anything unprintable spelt out."""
    return Text(printable(str(text)), style)


def tell(line: str | Text) -> None:
    """On standard error, and on one line however long, so that editors can follow a file and line number."""
    console(stderr=True).print(plain(line) if isinstance(line, str) else line, soft_wrap=True)


def facts(rows: Iterable[tuple[str, str]]) -> Table:
    """Labelled lines, aligned. A long one wraps under itself."""
    table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
    table.add_column(style="cyan", no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(plain(label), plain(value))
    return table


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], numbers_from: int | None = None
) -> Table:
    """Columns from `numbers_from` on are aligned to the right."""
    grid = Table(box=None, padding=(0, 0, 0, 2), header_style="cyan")
    for index, heading in enumerate(headings):
        is_text = numbers_from is None or index < numbers_from
        grid.add_column(plain(heading), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else plain(cell) for cell in row))
    return grid


def prints_aside() -> AbstractContextManager[object]:
    """Around code that runs a policy. What that prints goes to standard error, and not into the result."""
    return redirect_stdout(sys.stderr)


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), flush=True)


def exit_with(command: Callable[[], object]) -> None:
    """Run a Typer app. Always ends in SystemExit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        raise_on_ctrl_c()
        command()
    except Error as error:
        lines = Text("\n").join(plain(line) for line in str(error).split("\n"))
        tell(Text.assemble(("error: ", "bold red"), lines))
        sys.exit(ExitCode.BAD_INPUT if isinstance(error, InputError) else ExitCode.FAILED)
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)
