"""The caller's side of a cluster on this machine: check that it fits, give the order, and wait."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import pickle
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from dwcnc.engine.stopping import handling
from dwcnc.errors import Error, InputError, raise_any_error
from dwcnc.system.processes import available_bytes, spawn

if TYPE_CHECKING:
    from dwcnc.cluster.options import ClusterOptions
    from dwcnc.model.network import Network
    from dwcnc.policies.programs import Program
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.experiment import Experiment

_MIB = 2**20
_SHARED_BYTES, _BYTES_A_PROCESS = 300 * _MIB, 9 * _MIB
_COPIES_OF_A_BACKLOG = 6  # heard, committed, in the mail twice, decoded, and scratch
_SPARE_FILES, _FILES_A_NODE = 64, 4  # a socket, a connection each way, and a knock


class Order(NamedTuple):
    """What the supervisor is sent. It answers in JSON lines: a `slot`, a `notice`, a `state` or an error."""

    folder: Path
    options: ClusterOptions
    nodes: list[str]
    policy: str
    mechanisms: Iterable[str]
    program: bytes
    """A user's policy and app, or None. Pickled apart, since they may import from `import_path`."""
    import_path: list[str]
    launched_at: float


class Launcher:
    """Make one before reading the scenario: the cluster's supervisor loads its code meanwhile."""

    def __init__(self, options: ClusterOptions) -> None:
        self._options, self._supervisor = options, spawn("dwcnc.launcher")
        self._reaper = threading.Thread(target=self._reap, daemon=True)
        self._reaper.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """It is still there if nothing was launched, or if a second Ctrl-C would not wait for the results."""
        with contextlib.suppress(BrokenPipeError), self._supervisor:
            self._supervisor.kill()
        self._reaper.join()

    def _reap(self) -> None:
        """End what the supervisor leaves. A stopped process cannot see it die, and holds its pipes open."""
        self._supervisor.wait()
        with contextlib.suppress(OSError):
            os.killpg(self._supervisor.pid, signal.SIGKILL)

    def launch(
        self, directory: RunDirectory, experiment: Experiment, on_progress: Callable[[int], None] | None
    ) -> None:
        """Take the run in `directory` to its end. Ctrl-C or an Error is raised once every process is gone.

        Faults are told to the logger `dwcnc` as they happen.
        """
        from dwcnc.slot.optional import mechanisms_of

        order = Order(
            directory.path,
            self._options,
            [node.id for node in experiment.topology.nodes],
            experiment.policy.name,
            mechanisms_of(experiment.network),
            _pickled(experiment.program, experiment.app and experiment.app.program),
            sys.path if experiment.program or experiment.app else [],
            time.monotonic(),
        )
        with handling(signal.default_int_handler, signal.SIGTERM):
            news = self._follow(order, on_progress)
        raise_any_error(news)
        if news.get("state") == "interrupted":
            raise KeyboardInterrupt
        if "state" not in news:
            raise Error(f"the cluster's supervisor died (exit code {self._supervisor.returncode})")

    def _follow(self, order: Order, on_progress: Callable[[int], None] | None) -> dict[str, Any]:
        """Give the order, and gather the supervisor's news. Returns when it has ended."""
        supervisor, news = self._supervisor, dict[str, Any]()
        assert supervisor.stdin and supervisor.stdout
        try:
            with contextlib.suppress(BrokenPipeError):  # it has died, which its silence will show
                supervisor.stdin.write(pickle.dumps(order))
                supervisor.stdin.flush()
            for item in map(json.loads, filter(bytes.strip, supervisor.stdout)):
                news.update(item)
                if "notice" in item:
                    logging.getLogger("dwcnc").warning("%s", item["notice"])
                if "slot" in item and on_progress:
                    on_progress(item["slot"])
                if "state" in item or "error" in item:
                    break
        finally:
            if "slot" not in news and sys.exc_info()[0]:
                supervisor.terminate()  # it may still be compiling, and not yet watching its input
            supervisor.send_signal(signal.SIGCONT)  # in case it was stopped
            with contextlib.suppress(BrokenPipeError):
                supervisor.communicate()  # closing its input stops the run
        return news


def _pickled(policy: Program | None, app: Program | None) -> bytes:
    try:
        return pickle.dumps((policy, app))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"the {' or the '.join(['policy'] * bool(policy) + ['app'] * bool(app))} cannot be sent "
            f"to other processes ({error}): put it in a file"
        ) from None


def check_resources(network: Network) -> None:
    """Call before anything is started or written."""
    nodes, links = len(network.nodes), len(network.out_links.values)
    files, most_files = _SPARE_FILES + _FILES_A_NODE * nodes, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if most_files != resource.RLIM_INFINITY and files > most_files:
        raise Error(
            f"a cluster of {nodes:,} nodes needs {files:,} open files in one process, and the hard limit is "
            f"{most_files:,}: raise it (ulimit -Hn), or use dwcnc simulate"
        )
    backlogs = 8 * _COPIES_OF_A_BACKLOG * links * len(network.unit)
    needed, available = _SHARED_BYTES + (nodes + 2) * _BYTES_A_PROCESS + backlogs, available_bytes()
    if needed > available:
        raise Error(
            f"a cluster of {nodes:,} nodes needs about {needed / _MIB:,.0f} MiB of memory, and "
            f"{available / _MIB:,.0f} MiB is available: use several hosts, or dwcnc simulate"
        )
