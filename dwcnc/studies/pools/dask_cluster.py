"""Runs points on a Dask cluster. Its workers need dwcnc, but no folder of ours."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from dwcnc.errors import Error, InputError
from dwcnc.scenario.scalars import describe
from dwcnc.studies.point import Point, Record
from dwcnc.text import counted


class DaskPool:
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
        programs = {id(point.program): point.program for point in points}
        pickled = {
            key: self._client.submit(bytes, pickle.dumps(each), pure=False) for key, each in programs.items()
        }
        indices = {}
        for index, point in enumerate(points):
            bare, program = pickle.dumps(replace(point, traces={}, program=None)), pickled[id(point.program)]
            traces = {name: sent_once[name] for name in point.traces}
            indices[self._client.submit(task, bare, traces, program, pure=False, priority=-index)] = index
        for future in self._dask.as_completed(indices, loop=self._client.loop):
            if future.status not in ("finished", "error", "lost", "pending"):
                raise Error(f"lost the Dask scheduler at {self._address}")
            try:
                record = pickle.loads(future.result())
            except Exception as error:
                record = Record(error=f"on the Dask cluster: {type(error).__name__}: {error}")
            yield indices.pop(future), record

    def close(self) -> None:
        self._client.close()


def _task() -> Callable[[bytes, dict[str, bytes], bytes], bytes]:
    """An inner function travels as code and not by name, so the scheduler does not import dwcnc."""

    def dwcnc_point(point: bytes, traces: dict[str, bytes], program: bytes) -> bytes:
        from dwcnc.studies.point import attempt

        return pickle.dumps(
            attempt(replace(pickle.loads(point), traces=traces, program=pickle.loads(program)))
        )

    return dwcnc_point
