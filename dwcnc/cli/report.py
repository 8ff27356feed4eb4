"""`dwcnc report`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from dwcnc.cli_common import options
from dwcnc.errors import InputError
from dwcnc.system.terminal import console, plain, print_json

Folders = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="DIR...",
        parser=options.path,
        help="A run, several runs or a sweep. Default: the newest under ./runs.",
        show_default=False,
    ),
]
Out = Annotated[
    Path | None, options.out("FILE.html", "The file to write, or a folder for it. Default: the first DIR.")
]


def report(folders: Folders = None, out: Out = None, as_json: options.Json = False) -> None:
    """Write one HTML page, which works offline, about a run, several runs or a sweep."""
    from dwcnc.results.directory import MANIFEST, STUDY, newest

    path = write_report(folders or [newest(MANIFEST, STUDY)], out)
    if as_json:
        print_json({"path": str(path)})
    else:
        console().print(plain(f"Report: {path}"), soft_wrap=True)


def write_report(folders: list[Path], out: Path | None = None) -> Path:
    from dwcnc.results.files import write_atomically
    from dwcnc.web.report.page import page
    from dwcnc.web.report.subjects import read_subjects

    text = page(read_subjects(folders))
    path = _destination(out or folders[0], "report.html" if len(folders) == 1 else "side-by-side.html")
    write_atomically(path.resolve(), text.encode(errors="replace"))
    return path


def _destination(place: Path, name: str) -> Path:
    """Only a report is ever replaced."""
    from dwcnc.results.files import is_own

    try:
        is_page = place.suffix.lower() in (".html", ".htm") and not place.is_dir()
        if not is_page and place.is_file():
            raise InputError(f"--out {place}: give a folder, or a name that ends in .html")
        path = (place if is_page else place / name).absolute()
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {place}: cannot make its folder: {error.strerror or error}") from None
    if os.path.lexists(path) and not is_own(path):
        raise InputError(f"{path} is not a report, and dwcnc replaces nothing else: name another with --out")
    return path
