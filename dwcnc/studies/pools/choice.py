"""What a pool does, and which one a study gets."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing
from typing import Protocol
from dwcnc.errors import InputError
from dwcnc.scenario.scalars import whole_number
from dwcnc.studies.point import Engine, Point, Record
from dwcnc.studies.pools.dask_cluster import DaskPool
from dwcnc.studies.pools.local import LocalPool
from dwcnc.system.processes import usable_cores

MOST_WORKERS = 4096


class Pool(Protocol):
    def describe(self) -> str:
        """Where the points run, as the end of a sentence."""

    def run(self, points: Sequence[Point]) -> Iterator[tuple[int, Record]]:
        """Start the points in order, and give each one's index and record as it ends."""

    def close(self) -> None:
        """Stop whatever still runs."""


def open_pool(engine: Engine, workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler is not None:
        if workers is not None:
            raise InputError("give either workers or a scheduler: a Dask cluster has its own workers")
        return closing(DaskPool(scheduler))
    if workers is None:
        workers = 1 if engine == "cluster" else usable_cores()  # one cluster already uses every core
    return closing(LocalPool(whole_number("workers", workers, 1, MOST_WORKERS)))
