"""Reads the tables of a study that are too large for its summary."""

from __future__ import annotations

import io
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dwcnc.errors import InputError
from dwcnc.results.files import read_text
from dwcnc.results.table_files import COLUMNS
from dwcnc.studies.grid import shown
from dwcnc.studies.measures import Summary

if TYPE_CHECKING:
    import pandas as pd

_KINDS = COLUMNS["series"] | COLUMNS["flows"] | {"case": str, "seed": int, "with": str}


def read_table(summary: Summary, path: Path) -> pd.DataFrame:
    """Empty if the study has no such table. Ids stay text, even `007` and `NA`. Raises InputError."""
    import pandas as pd

    if not path.exists():
        return pd.DataFrame()
    kinds: Any = defaultdict(lambda: float, _KINDS | dict.fromkeys(summary["keys"], str))
    try:
        frame = pd.read_csv(io.StringIO(read_text(path)), dtype=kinds, keep_default_na=False, na_values=[""])
        for name in (name for name in frame if kinds[name] is str):
            frame[name] = frame[name].fillna("").str.removeprefix("'")
        for key in summary["keys"]:
            values = {shown(row[key]): row[key] for row in summary["means"]}
            frame[key] = [values.get(cell, cell) for cell in frame[key]]
    except (KeyError, ValueError) as error:
        raise damaged(path, error) from None
    return frame


def damaged(path: Path, error: Exception) -> InputError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
    return InputError(
        f"{path}: damaged: {cause}; the study's command with this folder as --out writes it anew"
    )
