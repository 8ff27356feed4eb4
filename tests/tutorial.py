"""Follows docs/tutorial.md as a reader would."""

import re
import shlex
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/tutorial.md"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands():
    """The words of each line before the part on Compose, and that part's lines."""
    *before, last = blocks("sh")
    return [words(line) for block in before for line in block.splitlines()], last.splitlines()


def words(line):
    return shlex.split(line, comments=True)
