"""Whether a run directory is in use, and the claim that makes it so.

`flock` settles that where it works. On a folder that a virtual machine shares, as under Docker Desktop, it
can succeed for everyone. So there are two more signs of life: a coordinator's command socket, and a heartbeat
in the lock file, which is all that crosses from a container to its host.
"""

import errno
import fcntl
import itertools
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dwcnc.errors import Error, InputError

LOCK, STATUS = ".lock", "status.json"

SECONDS_BETWEEN_BEATS = 0.5
SECONDS_OF_SILENCE = 5.0
"""A holder whose heartbeat stands still this long is dead."""
_LARGEST_CLOCK_ERROR_SECONDS = 600


@contextmanager
def hold_lock(folder: Path) -> Iterator[None]:
    """Claim the run during the block. The claim ends however the process does."""
    try:
        lock = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except OSError as error:
        cause = "it is a symbolic link; remove it" if error.errno == errno.ELOOP else error.strerror or error
        raise Error(f"cannot write {folder / LOCK}: {cause}") from None
    try:
        if not _take(lock) or _shows_life(folder):
            raise InputError(f"{folder} is still running")
        with _beating(lock, folder):
            yield
    finally:
        os.close(lock)


def is_live(folder: Path) -> bool:
    """It takes a few seconds to be sure of a run that was lately killed in another container."""
    with suppress(OSError), (folder / LOCK).open("rb") as lock:
        if _is_refused(lock.fileno(), fcntl.LOCK_SH):
            return True
    return _shows_life(folder)


def _take(lock: int) -> bool:
    for _ in range(10):  # `is_live` holds the lock for a moment
        if not _is_refused(lock, fcntl.LOCK_EX):
            return True
        time.sleep(0.02)
    return False


def _is_refused(lock: int, mode: int) -> bool:
    try:
        fcntl.flock(lock, mode | fcntl.LOCK_NB)
    except OSError as error:  # any other error is from a file system without locks
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def _beating(lock: int, folder: Path) -> Iterator[None]:
    """Keep the holder and a rising count in the lock file, and leave it empty."""
    holder = {"machine": _machine(), "pid": os.getpid(), "folder": str(folder.absolute())}
    beats, released = itertools.count(), threading.Event()

    def beat() -> None:
        with suppress(OSError):
            os.pwrite(lock, json.dumps(holder | {"beat": next(beats)}).encode(), 0)

    def keep_beating() -> None:
        while not released.wait(SECONDS_BETWEEN_BEATS):
            beat()

    def clear() -> None:
        with suppress(OSError):
            os.ftruncate(lock, 0)

    clear()
    beat()
    heart = threading.Thread(target=keep_beating, daemon=True)
    heart.start()
    try:
        yield
    finally:
        released.set()
        heart.join()
        clear()


def _shows_life(folder: Path) -> bool:
    holder = _fields(folder / LOCK)
    if holder.get("machine") == _machine() and _has_let_go(holder, folder):
        return False
    return _takes_commands(folder) or _beats(folder / LOCK)


def _has_let_go(holder: dict[str, Any], folder: Path) -> bool:
    """A holder on this machine has ended, or else `folder` is only a copy of the one that it holds."""
    with suppress(OSError, KeyError, TypeError, ValueError, OverflowError):
        try:
            os.kill(holder["pid"], 0)
        except ProcessLookupError:
            return True
        return not folder.samefile(holder["folder"])
    return False


def _takes_commands(folder: Path) -> bool:
    """The kernel accepts the connection, so a coordinator that is busy or stopped counts too."""
    if not isinstance(address := _fields(folder / STATUS).get("commands"), str):
        return False
    with socket.socket(socket.AF_UNIX) as line:
        line.setblocking(False)
        try:
            line.connect(address)
        except (OSError, ValueError) as error:
            return isinstance(error, BlockingIOError)  # others are waiting in line
    return True


def _beats(lock: Path) -> bool:
    """Waits for a change. A recent time would prove little, since the holder has another clock."""
    with suppress(OSError):
        first, deadline = lock.read_bytes(), time.monotonic() + SECONDS_OF_SILENCE
        if first and time.time() - lock.stat().st_mtime < _LARGEST_CLOCK_ERROR_SECONDS:
            while (now := lock.read_bytes()) == first and time.monotonic() < deadline:
                time.sleep(0.05)
            return now not in (first, b"")
    return False


def _fields(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(fields := json.loads(path.read_bytes()), dict):
            return fields
    return {}


def _machine() -> str:
    """Equal for processes to which a pid means the same. Each container counts as a machine."""
    name = socket.gethostname()
    with suppress(OSError):
        name += f" {Path('/proc/self/ns/pid').readlink()}"
        name += f" {Path('/proc/sys/kernel/random/boot_id').read_text().strip()}"
    return name
