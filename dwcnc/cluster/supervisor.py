"""Forks processes from one that has everything loaded, replaces those that crash, and leaves none behind.

A fork takes a few MiB and milliseconds, where importing Numba takes 70 MiB and a second.
"""

import contextlib
import gc
import os
import selectors
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from dwcnc.cluster.member import EXIT_CRASHED
from dwcnc.errors import Error
from dwcnc.system.processes import set_title

_LEAST_SECONDS_BETWEEN_DEATHS = 0.2
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass(frozen=True)
class Job:
    title: str
    work: Callable[[bool], int]
    """Takes whether it replaces a process that was killed, and returns an exit code."""


class Supervisor:
    """Children end with it however it ends: each watches a pipe that only it keeps open."""

    def __init__(self) -> None:
        self.stop_requested = False
        self._children: dict[int, tuple[Job, float]] = {}
        self._lifeline, self._lifeline_end = os.pipe()
        self._signals, self._signal_end = socket.socketpair()
        self._signal_end.setblocking(False)
        self._selector = selectors.PollSelector()
        self._selector.register(self._signals, selectors.EVENT_READ)
        signal.set_wakeup_fd(self._signal_end.fileno(), warn_on_full_buffer=False)
        for number in (*_STOPS, signal.SIGCHLD):
            signal.signal(number, lambda *_: None)
        _yield_less()
        gc.freeze()  # or the collector would copy every page that it visits

    def stop_when_closed(self, descriptor: int) -> None:
        self._selector.register(descriptor, selectors.EVENT_READ)

    def start(self, job: Job, spare: bool = False) -> int:
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        try:
            pid = os.fork()
            if pid == 0:
                self._become(job, spare)
        except OSError as error:
            raise Error(f"cannot start {job.title}: {error.strerror}") from None
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        self._children[pid] = (job, time.monotonic())
        return pid

    def wait(self, timeout: float | None = None) -> list[tuple[int, Job, int]]:
        """Until something happens. Returns each child that has ended: its pid, job and exit code."""
        for key, _ in self._selector.select(timeout):
            if key.fileobj is self._signals:
                self.stop_requested |= any(number in _STOPS for number in self._signals.recv(4096))
            elif not os.read(key.fd, 4096):
                self._selector.unregister(key.fileobj)
                self.stop_requested = True
        ended = []
        while self._children and (child := os.waitpid(-1, os.WNOHANG))[0]:
            if child[0] in self._children:
                job, started = self._children.pop(child[0])
                if os.WIFSIGNALED(child[1]):  # so that one which dies at once cannot spin
                    time.sleep(max(0.0, started + _LEAST_SECONDS_BETWEEN_DEATHS - time.monotonic()))
                ended.append((child[0], job, os.waitstatus_to_exitcode(child[1])))
        return ended

    def replace(self, job: Job, exit_code: int) -> bool:
        """Start a new process for one that crashed on purpose or was killed."""
        if exit_code == EXIT_CRASHED or exit_code < 0:
            self.start(job, spare=exit_code < 0)
            return True
        return False

    def end_all(self) -> None:
        for pid in self._children:
            os.kill(pid, signal.SIGKILL)
        for pid in self._children:
            os.waitpid(pid, 0)
        self._children.clear()

    def _become(self, job: Job, spare: bool) -> NoReturn:
        exit_code = 1
        try:
            signal.set_wakeup_fd(-1)
            for number in (*_STOPS, signal.SIGCHLD):
                signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
            os.close(self._lifeline_end)
            threading.Thread(target=self._end_with_parent, daemon=True).start()
            set_title(job.title)
            exit_code = job.work(spare)
        except Error as error:
            print(f"{job.title}: {error}", file=sys.stderr)
        except BaseException:
            traceback.print_exc()
        finally:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            os._exit(exit_code)

    def _end_with_parent(self) -> None:
        os.read(self._lifeline, 1)
        os._exit(1)


def _yield_less() -> None:
    """Where there are more processes than cores, let each finish its sends before those that it woke run."""
    if hasattr(os, "SCHED_BATCH"):
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def supervise(job: Job, log: Callable[[str], None]) -> int:
    """Keep one job running until it ends by itself, or until SIGINT or SIGTERM. Returns an exit code."""
    supervisor = Supervisor()
    supervisor.start(job)
    try:
        while not supervisor.stop_requested:
            for _, _, exit_code in supervisor.wait():
                if exit_code < 0:
                    log(f"ended: killed by signal {-exit_code}")
                if not supervisor.replace(job, exit_code):
                    return exit_code
        log("ended: it was asked to stop")
        return 0
    finally:
        supervisor.end_all()
