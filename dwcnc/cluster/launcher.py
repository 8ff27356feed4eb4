"""Runs a cluster on this machine, and waits for it."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

from dwcnc.engine.stopping import handling
from dwcnc.errors import Error, InputError
from dwcnc.spawning import spawn

if TYPE_CHECKING:
    from dwcnc.cluster.options import ClusterOptions
    from dwcnc.policies.programs import Program
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.experiment import Experiment

logger = logging.getLogger("dwcnc")


class Launcher:
    """Make one before reading the scenario: the cluster's supervisor loads its code meanwhile."""

    def __init__(self, options: ClusterOptions) -> None:
        self._options, self._supervisor = options, spawn("coordinator.local")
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

        order = {
            "directory": str(directory.path),
            "options": asdict(self._options),
            "nodes": [node.id for node in experiment.topology.nodes],
            "policy": experiment.policy.name,
            "mechanisms": mechanisms_of(experiment.network),
            "program": _pickled(experiment.program),
            "path": sys.path if experiment.program else [],
            "launched_at": time.monotonic(),
        }
        with handling(signal.default_int_handler, signal.SIGTERM):
            news = self._follow(order, on_progress)
        if "error" in news:
            raise (InputError if news.get("input") else Error)(news["error"])
        if news.get("state") == "interrupted":
            raise KeyboardInterrupt
        if "state" not in news:
            raise Error(f"the cluster's supervisor died (exit code {self._supervisor.returncode})")

    def _follow(self, order: dict[str, Any], on_progress: Callable[[int], None] | None) -> dict[str, Any]:
        """Give the order, and gather the supervisor's news. Returns when it has ended."""
        supervisor, news = self._supervisor, dict[str, Any]()
        assert supervisor.stdin and supervisor.stdout
        try:
            with contextlib.suppress(BrokenPipeError):  # it has died, which its silence will show
                supervisor.stdin.write(json.dumps(order).encode() + b"\n")
                supervisor.stdin.flush()
            for item in map(json.loads, filter(bytes.strip, supervisor.stdout)):
                news.update(item)
                pass_on(item, on_progress)
                if "state" in item or "error" in item:
                    break
        finally:
            if "slot" not in news and sys.exc_info()[0]:
                supervisor.terminate()  # it may still be compiling, and not yet watching its input
            supervisor.send_signal(signal.SIGCONT)  # in case it was stopped
            with contextlib.suppress(BrokenPipeError):
                supervisor.communicate()  # closing its input stops the run
        return news


def _pickled(program: Program | None) -> str:
    try:
        return pickle.dumps(program).hex()
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"the policy cannot be sent to other processes ({error}): put it in a file"
        ) from None


def pass_on(item: dict[str, Any], on_progress: Callable[[int], None] | None) -> None:
    """Show the user a piece of the coordinator's news."""
    if "notice" in item:
        logger.warning("%s", item["notice"])
    if "slot" in item and on_progress:
        on_progress(item["slot"])
