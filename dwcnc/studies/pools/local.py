"""Runs points in worker processes on this machine.

Unlike a pool from `multiprocessing`, it never imports the user's script again, and a worker that dies takes
only its own point with it.
"""

import contextlib
import pickle
import selectors
import subprocess
from collections import deque
from collections.abc import Iterator, Sequence

from dwcnc.errors import Error
from dwcnc.studies.point import Point, Record
from dwcnc.system.processes import spawn
from dwcnc.text import counted

SECONDS_TO_STOP = 3


class _Worker:
    def __init__(self) -> None:
        try:
            self._process = spawn("dwcnc.studies.pools.worker")
        except OSError as error:
            raise Error(f"cannot start a worker: {error.strerror}; try fewer --workers") from None
        assert self._process.stdin and self._process.stdout
        self._orders, self.answers = self._process.stdin, self._process.stdout

    def send(self, point: Point) -> None:
        with contextlib.suppress(BrokenPipeError):  # `receive` reports its death
            pickle.dump(pickle.dumps(point), self._orders)
            self._orders.flush()

    def receive(self) -> Record:
        try:
            record: Record = pickle.load(self.answers)
        except (EOFError, pickle.UnpicklingError):
            self.ask_to_stop()
            code = self.wait()
            cause = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
            return Record(error=f"its worker {cause}")
        return record

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask_to_stop(self) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._orders.close()

    def wait(self) -> int:
        self.answers.close()
        try:
            return self._process.wait(SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait()


class LocalPool:
    """Workers start when they are first needed, and serve until `close`."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._workers: list[_Worker] = []

    def describe(self) -> str:
        return f"with up to {counted(self._size, 'local worker')}"

    def run(self, points: Sequence[Point]) -> Iterator[tuple[int, Record]]:
        waiting, busy = deque(enumerate(points)), dict[_Worker, int]()
        with selectors.DefaultSelector() as selector:
            while waiting or busy:
                while waiting and len(busy) < self._size:
                    worker = self._idle_worker(busy)
                    busy[worker], point = waiting.popleft()
                    worker.send(point)
                    selector.register(worker.answers, selectors.EVENT_READ, worker)
                for ready, _ in selector.select():
                    selector.unregister(ready.fileobj)
                    yield busy.pop(ready.data), ready.data.receive()

    def close(self) -> None:
        for worker in self._workers:
            worker.ask_to_stop()
        while self._workers:
            self._workers.pop().wait()

    def _idle_worker(self, busy: dict[_Worker, int]) -> _Worker:
        for worker in self._workers:
            if worker not in busy and worker.is_alive():
                return worker
        self._workers.append(_Worker())
        return self._workers[-1]
