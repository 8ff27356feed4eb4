"""What a cluster needs of one machine, checked before anything is started."""

from __future__ import annotations

import contextlib
import math
import resource
from pathlib import Path
from typing import TYPE_CHECKING

from dwcnc.errors import Error

if TYPE_CHECKING:
    from dwcnc.model.network import Network

_MIB = 2**20
_SHARED_BYTES, _BYTES_A_PROCESS = 300 * _MIB, 9 * _MIB
_COPIES_OF_A_BACKLOG = 6  # heard, committed, in the mail twice, decoded, and scratch
_SPARE_FILES, _FILES_A_NODE = 64, 4  # a socket, a connection each way, and a knock


def check_resources(network: Network) -> None:
    nodes, degree = network.out_links.shape
    files, most_files = _SPARE_FILES + _FILES_A_NODE * nodes, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if most_files != resource.RLIM_INFINITY and files > most_files:
        raise Error(
            f"a cluster of {nodes:,} nodes needs {files:,} open files in one process, and the hard limit is "
            f"{most_files:,}: raise it (ulimit -Hn), or use dwcnc simulate"
        )
    backlogs = 8 * _COPIES_OF_A_BACKLOG * degree * len(network.unit)
    needed, available = _SHARED_BYTES + (nodes + 2) * (_BYTES_A_PROCESS + backlogs), available_bytes()
    if needed > available:
        raise Error(
            f"a cluster of {nodes:,} nodes needs about {needed / _MIB:,.0f} MiB of memory, and "
            f"{available / _MIB:,.0f} MiB is available: use several hosts, or dwcnc simulate"
        )


def available_bytes(root: Path = Path("/")) -> float:
    """The machine's free memory, or a container's limit if that is less. Infinite where neither is known."""
    known = [math.inf]
    with contextlib.suppress(OSError, ValueError, IndexError):
        known.append(1024 * int((root / "proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]))
    with contextlib.suppress(OSError, ValueError):
        known.append(int((root / "sys/fs/cgroup/memory.max").read_text()))
    return min(known)
