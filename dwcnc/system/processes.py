"""Starting and naming dwcnc's processes, and what the machine has for them."""

import contextlib
import math
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path


def spawn(
    module: str,
    *arguments: str,
    stdout: int = subprocess.PIPE,
    stderr: int | None = None,
    pass_fds: Sequence[int] = (),
    bufsize: int = -1,
) -> subprocess.Popen[bytes]:
    """Start one of dwcnc's modules as a process that takes orders on standard input.

    It has a session of its own, so that Ctrl-C reaches only the caller, and its work does not seem to fail.
    """
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        bufsize=bufsize,
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        pass_fds=pass_fds,
        start_new_session=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


def set_title(role: str) -> None:
    """For `ps` and `top`. Not on macOS, where setproctitle calls frameworks that crash a forked child."""
    if sys.platform != "darwin":
        from setproctitle import setproctitle

        setproctitle(f"dwcnc {role}")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available_bytes(root: Path = Path("/")) -> float:
    """The machine's free memory, or a container's limit if that is less. Infinite where neither is known."""
    known = [math.inf]
    with contextlib.suppress(OSError, ValueError, IndexError):
        known.append(1024 * int((root / "proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    with contextlib.suppress(OSError, ValueError):
        known.append(int((root / "sys/fs/cgroup/memory.max").read_text()))
    return min(known)
