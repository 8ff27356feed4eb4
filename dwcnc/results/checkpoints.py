"""Checkpoints, so that `resume` and `explain` need not replay a run from its start.

They are only a cache. One that is damaged, or was made by other code or from other inputs, is passed over.
`SLOT.npz` has the network's state at the start of that slot, and `latest.npz` has the books as well.
A user's files in their folder are left alone, whatever their names.
"""

import contextlib
import hashlib
import io
import logging
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.model.faults.events import Event
from dwcnc.results.directory import SCENARIO, TABLES
from dwcnc.results.experiment import Experiment
from dwcnc.results.files import is_own, remove_own, write_atomically
from dwcnc.results.policy_tables import POLICY_TABLES
from dwcnc.results.spool import Mark, Spool, reaches

Saved = Mapping[str, Array]

SECONDS_APART = 5.0
MOST_BYTES = 500 * 2**20
"""Past this, every other checkpoint is deleted."""
_STATE = ("slot", "state", "holds", "links", "degrees", "conditions", "frames")
_log = logging.getLogger("dwcnc")


class Checkpoints:
    def __init__(self, run: Path, tell: Callable[[str], None] = _log.warning) -> None:
        self.run, self._folder, self._tell = run, run / "checkpoints", tell
        self._latest, self._spool = self._folder / "latest.npz", self._folder / "frames.part.csv"
        self._written_at, self._least_seconds, self._thinned = time.monotonic(), 0.0, 0

    def is_due(self, slowness: float = 1) -> bool:
        """`slowness` is how many times longer this run takes than a replay of it."""
        seconds = max(SECONDS_APART * slowness * 2**self._thinned, self._least_seconds)
        return time.monotonic() - self._written_at >= seconds

    def write(self, saved: Saved, logged: Sequence[Event]) -> None:
        """A run matters more than its cache, so this never fails, and takes at most 2% of the time."""
        began, slot = time.monotonic(), int(saved["slot"])
        with contextlib.suppress(OSError, Error):
            self._folder.mkdir(exist_ok=True)
            state = {name: saved[name] for name in _STATE if name in saved}
            for path, arrays in ((self._folder / f"{slot}.npz", state), (self._latest, saved)):
                if os.path.lexists(path) and not is_own(path):
                    continue
                content = io.BytesIO()
                np.savez_compressed(content, origin=self._origin(slot, logged), **arrays)  # type: ignore[arg-type]
                write_atomically(path, content.getvalue())
            states = [path for _, path in self._states()]
            if sum(path.stat().st_size for path in states) > MOST_BYTES:
                self._thinned += 1
                for path in states[1::2]:
                    path.unlink()
        self._written_at = time.monotonic()
        self._least_seconds = 50 * (self._written_at - began)

    def latest(self, logged: Sequence[Event]) -> Saved | None:
        """All that a run needs to go on. Without that it starts again, and so do its checkpoints."""
        saved = self._first_sound([self._latest] if is_own(self._latest) else [], logged)
        if saved and "spool" in saved and not reaches(self._spool, _mark(saved)):
            self._tell(
                f"The rows in {self._spool} are damaged or gone, so the run is replayed from its start."
            )
            saved = None
        if not saved:
            for path in (self._latest, *(path for _, path in self._states())):
                remove_own(path)
        return saved

    def spool(self, experiment: Experiment, saved: Saved | None) -> Spool | None:
        """For the frames, if it has any, of a run that goes on from what `latest` gave."""
        return Spool(self._spool, _mark(saved) if saved else (0, 0)) if experiment.topology.framed else None

    def state_by(self, slot: int, logged: Sequence[Event]) -> Saved | None:
        """The last state that is no later than `slot`, without the books."""
        return self._first_sound([path for start, path in self._states() if start <= slot], logged)

    def _states(self) -> list[tuple[int, Path]]:
        """From the newest."""
        paths = (path for path in self._folder.glob("*.npz") if path.stem.isdecimal() and is_own(path))
        return sorted(((int(path.stem), path) for path in paths), reverse=True)

    def _first_sound(self, paths: list[Path], logged: Sequence[Event]) -> Saved | None:
        for path in paths:
            try:
                with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as stored:
                    saved = dict(stored)
                if saved["origin"] == self._origin(int(saved["slot"]), logged):
                    return saved
            except (
                OSError,
                EOFError,
                KeyError,
                TypeError,
                ValueError,
                RuntimeError,
                zipfile.BadZipFile,
                zlib.error,
            ):
                self._tell(f"The checkpoint {path} is damaged, so its slots are replayed.")
                continue
            self._tell(
                f"The checkpoint {path} is from another release of dwcnc, or the run's files were edited, "
                "so the run is replayed from its start."
            )
            break
        return None

    def _origin(self, slot: int, logged: Sequence[Event]) -> str:
        """Names all that the state at `slot` depends on."""
        origin = hashlib.sha256(_release() + repr([each for each in logged if each.slot < slot]).encode())
        for path in (self.run / name for name in (SCENARIO, TABLES, POLICY_TABLES)):
            origin.update(path.read_bytes() if path.exists() else b"")
        return origin.hexdigest()


def _mark(saved: Saved) -> Mark:
    size, crc = saved["spool"].tolist()
    return size, crc


@cache
def _release() -> bytes:
    """The source itself, since a clone changes without a new version number."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
