"""Paths as people type them."""

import os
from pathlib import Path


def user_path(written: str | os.PathLike[str]) -> Path:
    """With a leading ~ as the home folder. One that names no user stays as it is, as in a shell."""
    try:
        return Path(os.path.expanduser(written))  # noqa: PTH111 (pathlib's also expands ./~)
    except ValueError:  # a NUL in the user's name, which opening the path reports
        return Path(written)
