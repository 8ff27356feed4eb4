"""What a user's policy has kept in each node's `view.state` when a run ends."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array
from dwcnc.results.files import remove_own, write_result

STATE = "state.npz"

FinalState = dict[str, Array]
"""By node id."""


def write_state(folder: Path, state: FinalState) -> None:
    """Without one, that of an earlier slot must not stay."""
    if not state:
        remove_own(folder / STATE)
        return
    content = io.BytesIO()
    np.savez(content, nodes=list(state), state=list(state.values()), id_lengths=[len(id) for id in state])
    write_result(folder / STATE, content.getvalue())


def read_state(folder: Path) -> FinalState:
    try:
        with np.load(io.BytesIO((folder / STATE).read_bytes()), allow_pickle=False) as stored:
            ids = stored["nodes"].tolist()
            for n, length in enumerate(stored.get("id_lengths", ())):
                ids[n] = ids[n].ljust(length, "\0")  # NumPy drops these from the end of a text
            return dict(zip(ids, stored["state"], strict=True))
    except FileNotFoundError:
        return {}
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{folder / STATE}: damaged; restore it, or make it again with: dwcnc replay DIR --out NEW"
        ) from None
