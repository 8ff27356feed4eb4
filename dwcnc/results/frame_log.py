"""The books of frames: their exact delays, where their time went, and the rows of the table `frames`."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from dwcnc.apps.payloads import Delivery
from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.network import frame_weights
from dwcnc.results.frame_table import ROWS_AT_ONCE, FrameTable, Hashes, rows_text, starts_of_rows
from dwcnc.results.outputs import Outputs
from dwcnc.results.spool import Spool
from dwcnc.scenario.limits import MAX_FLOWS, MAX_FRAMES, MAX_SLOTS
from dwcnc.scenario.topology import Topology
from dwcnc.slot.counters import CRASH, DELIVERED, FATES, QUEUED, Delays, count_frames
from dwcnc.slot.memory import ENDED, TAG

TIMES = ("waiting", "sending", "on_wires", "computing")
"""What a frame's delay is made of."""


def check_frames_held(count: int, slot: int) -> None:
    if count > MAX_FRAMES:
        raise Error(
            f"stopped after {slot:,} slots with more than {MAX_FRAMES:,} frames queued, the most that dwcnc "
            "holds: lower `load` or `policy.v`, or give nodes a `buffer`"
        )


class FrameLog:
    """It keeps no rows unless it is told to."""

    def __init__(self, topology: Topology, delays: Delays, has_app: bool) -> None:
        self.is_used = bool(topology.framed)
        self.queued: Callable[[], Array] = lambda: np.zeros(0, ENDED)
        """Gives the frames that are in the network. The engine sets it."""
        self._topology, self._delays, self._weights = topology, delays, np.array(frame_weights(topology))
        self._hashes: Hashes | None = {} if has_app else None
        self.outputs: Outputs | None = None
        """The results of an app, if rows are kept."""
        self._waiting: list[Array] = []
        self._waiting_rows = 0
        self._chunks: list[Array] | None = None
        self._spool: Spool | None = None
        flows = len(topology.flows) * self.is_used
        self._books = {
            "frame_rows": np.zeros(3, np.int64),  # rows, chunks, and the last row's fate
            "frame_fates": np.zeros(len(FATES), np.int64),
            "frame_sums": np.zeros((2 + len(TIMES), flows)),  # by flow: frames, quanta, and the TIMES
            "frame_delays": np.zeros((2, 0), np.int64),  # flow x MAX_SLOTS + delay, rising; and how many
        }
        self._names = "", list[str]()
        if self.is_used:
            self._count = machine_code(count_frames, pinned := pin(delays), np.zeros(0, ENDED), self._weights)
            self._pinned, self._names = pinned, starts_of_rows(topology, has_app)

    def keep_rows(self, spool: Spool | None = None, folder: Path | None = None) -> None:
        """From here on: in the spool, or in memory. Results go into the folder, or a passing file."""
        self._spool, self._chunks = spool, None if spool else []
        self.outputs = None if self._hashes is None else Outputs(folder)

    def share_rows(self, other: "FrameLog") -> None:
        """For one that was restored from the other."""
        if other._chunks is not None:
            self._chunks = other._chunks[: self._books["frame_rows"][1]]
            self._hashes, self.outputs = other._hashes, other.outputs

    def add_results(self, delivered: Iterable[Delivery]) -> None:
        """Before their frames are added."""
        for flow, number, content in delivered:
            if self.outputs and self._hashes is not None:
                self._hashes[flow, number] = self.outputs.add(content)

    def add(self, ended: Array) -> None:
        """The frames that ended in some whole slots, or in a crash."""
        self._count(self._pinned, ended, self._weights)
        self._waiting.append(ended)
        self._waiting_rows += len(ended)
        if self._waiting_rows >= ROWS_AT_ONCE and len(ended) and ended["fate"][-1] != CRASH:
            self._catch_up()

    def measure_anew(self) -> None:
        """Once the delays have a new `since`."""
        self._books["frame_sums"].fill(0)
        self._books["frame_delays"] = np.zeros((2, 0), np.int64)

    def fates(self) -> dict[str, int]:
        """How many frames met each, over the whole run."""
        counts = self._current("frame_fates").tolist()
        return dict(zip(FATES, counts, strict=True)) | {FATES[QUEUED]: len(self.queued())}

    def sums(self) -> dict[str, Array]:
        """[flow], over the frames delivered after warm-up: `frames`, `quanta`, and each of TIMES."""
        return dict(zip(("frames", "quanta", *TIMES), self._current("frame_sums"), strict=True))

    def delays(self) -> tuple[Array, Array, Array]:
        """Of the same frames, in order: a flow, a delay, and how many of its frames had that."""
        keys, counts = self._current("frame_delays")
        return keys // MAX_SLOTS, keys % MAX_SLOTS, counts

    def queued_tags(self) -> Array:
        frames = self.queued()
        tags = np.zeros(len(frames), TAG)
        tags["flow"], tags["admitted"] = frames["flow"], frames["admitted"]
        tags["weight"] = self._weights[frames["flow"]]
        return np.sort(tags, order=["flow", "admitted"])

    def table(self) -> FrameTable:
        """As it stands now."""
        (rows, _, fate), queued = self._current("frame_rows").tolist(), _in_order(self.queued())
        last = FATES[QUEUED] if len(queued) else FATES[fate] if rows else "fate"
        chunks, end = [*(self._chunks or ()), queued], {"rows": rows + len(queued), "last_cell": last}
        return FrameTable(*self._names, self._spool, chunks, end, self._hashes)

    def save(self) -> dict[str, Array]:
        if not self.is_used:
            return {}
        self._catch_up()
        return self._books | {"spool": np.array(self._spool.mark if self._spool else (0, 0))}

    def restore(self, saved: Mapping[str, Array]) -> None:
        if self.is_used:
            self._books = {name: saved[name].copy() for name in self._books}
            self._waiting, self._waiting_rows = [], 0
            self.share_rows(self)

    def _current(self, name: str) -> Array:
        self._catch_up()
        return self._books[name]

    def _catch_up(self) -> None:
        if not self._waiting_rows:
            return
        ended, books = (
            _in_order(np.concatenate([*map(_words, self._waiting)]).view(ENDED).ravel()),
            self._books,
        )
        self._waiting, self._waiting_rows = [], 0
        rows, chunks, _ = books["frame_rows"]
        books["frame_rows"][:] = rows + len(ended), chunks + 1, ended["fate"][-1]
        books["frame_fates"] += np.bincount(ended["fate"], minlength=len(FATES))
        if self._spool:
            self._spool.append(rows_text(self._names[1], ended, self._hashes))
            for each in ended[["flow", "number"]].tolist() if self._hashes else ():
                self._hashes.pop(each, None)  # type: ignore[union-attr]
        elif self._chunks is not None:
            self._chunks.append(ended)
        own = _picked(
            ended, np.flatnonzero((ended["fate"] == DELIVERED) & (ended["ended"] >= self._delays.since[0]))
        )
        delays, busy = own["ended"] - own["admitted"], [own[name] for name in TIMES[1:]]
        for sums, values in zip(
            books["frame_sums"], (None, own["quanta"], delays - sum(busy), *busy), strict=True
        ):
            sums += np.bincount(own["flow"], values, len(sums))
        new = np.unique(own["flow"] * MAX_SLOTS + delays, return_counts=True)
        keys, counts = np.hstack([books["frame_delays"], new])
        keys, places = np.unique(keys, return_inverse=True)
        books["frame_delays"] = np.array([keys, np.bincount(places, counts).astype(np.int64)])


def _in_order(frames: Array) -> Array:
    """A crash comes at the start of its slot."""
    first = (2 * frames["ended"] + (frames["fate"] != CRASH)) * MAX_FLOWS + frames["flow"]
    return _picked(frames, np.lexsort((frames["number"], first)))


def _words(frames: Array) -> Array:
    """NumPy copies rows of numbers several times as fast as records."""
    return frames.view(np.int64).reshape(-1, ENDED.itemsize // 8)


def _picked(frames: Array, rows: Array) -> Array:
    return _words(frames).take(rows, axis=0).view(ENDED).ravel()
