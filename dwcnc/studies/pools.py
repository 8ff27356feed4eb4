"""Where points run: in worker processes on this machine, or on a Dask cluster."""

import contextlib
import pickle
import selectors
import subprocess
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from typing import Any, Protocol

from dwcnc.errors import Error, InputError
from dwcnc.scenario.scalars import describe, whole_number
from dwcnc.studies.point import Engine, Point, Record
from dwcnc.system.processes import spawn, usable_cores
from dwcnc.text import counted

MOST_WORKERS = 4096
SECONDS_TO_STOP = 3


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


class LocalPool:
    """Workers start when they are first needed, and serve until `close`.

    Unlike a pool from `multiprocessing`, it never imports the user's script again, and a worker that dies
    takes only its own point with it.
    """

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

    def _idle_worker(self, busy: dict["_Worker", int]) -> "_Worker":
        for worker in self._workers:
            if worker not in busy and worker.is_alive():
                return worker
        self._workers.append(_Worker())
        return self._workers[-1]


class _Worker:
    def __init__(self) -> None:
        try:
            self._process = spawn("dwcnc.studies.worker")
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


class DaskPool:
    """Its workers need dwcnc, but no folder of ours."""

    def __init__(self, address: str) -> None:
        if not (isinstance(address, str) and address.strip()):  # Dask would start a cluster of its own
            got = "nothing" if isinstance(address, str) else describe(address)
            raise InputError(f"scheduler: expected an address such as tcp://HOST:8786, got {got}")
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'dwcnc[dask]'") from None
        self._dask: Any = distributed
        self._address = address
        try:
            self._client = self._dask.Client(address, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"scheduler: expected an address such as tcp://HOST:8786; {error}") from None
        except OSError as error:
            raise Error(f"cannot reach the Dask scheduler at {address}: {error}") from None

    def describe(self) -> str:
        workers = len(self._client.nthreads())
        now = f"has {counted(workers, 'worker')}" if workers else "has no workers yet: waiting for one"
        return f"on the Dask cluster at {self._address}, which {now}"

    def run(self, points: Sequence[Point]) -> Iterator[tuple[int, Record]]:
        """Dask itself gives the point of a worker that dies to another."""
        task = _task()
        contents = {name: content for point in points for name, content in point.traces.items()}
        sent_once = {name: self._client.submit(bytes, each, pure=False) for name, each in contents.items()}
        programs = {id(each): each for point in points for each in (point.program, point.app)}
        pickled = {
            key: self._client.submit(bytes, pickle.dumps(each), pure=False) for key, each in programs.items()
        }
        indices = {}
        for index, point in enumerate(points):
            bare = pickle.dumps(replace(point, traces={}, program=None, app=None))
            code = pickled[id(point.program)], pickled[id(point.app)]
            traces = {name: sent_once[name] for name in point.traces}
            indices[self._client.submit(task, bare, traces, *code, pure=False, priority=-index)] = index
        for future in self._dask.as_completed(indices, loop=self._client.loop):
            lost, answer = Error(f"lost the Dask scheduler at {self._address}"), None
            if future.status not in ("finished", "error", "lost", "pending"):
                raise lost
            try:
                record = pickle.loads(answer := future.result())
            except Exception as error:
                if answer is None and future.status != "error":  # it ended, but cannot be fetched any more
                    raise lost from error
                record = Record(error=f"on the Dask cluster: {type(error).__name__}: {error}")
            yield indices.pop(future), record

    def close(self) -> None:
        self._client.close()


def _task() -> Callable[[bytes, dict[str, bytes], bytes, bytes], bytes]:
    """An inner function travels as code and not by name, so the scheduler does not import dwcnc."""

    def dwcnc_point(point: bytes, traces: dict[str, bytes], program: bytes, app: bytes) -> bytes:
        from dwcnc.studies.point import attempt

        return pickle.dumps(
            attempt(
                replace(
                    pickle.loads(point), traces=traces, program=pickle.loads(program), app=pickle.loads(app)
                )
            )
        )

    return dwcnc_point
