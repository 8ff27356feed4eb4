"""What a cluster needs of one machine, checked before anything is started."""

from __future__ import annotations

import resource
from typing import TYPE_CHECKING

from dwcnc.errors import Error
from dwcnc.scenario.limits import available_bytes

if TYPE_CHECKING:
    from dwcnc.model.network import Network

_MIB = 2**20
_SHARED_BYTES, _BYTES_A_PROCESS = 300 * _MIB, 9 * _MIB
_COPIES_OF_A_BACKLOG = 6  # heard, committed, in the mail twice, decoded, and scratch
_SPARE_FILES, _FILES_A_NODE = 64, 4  # a socket, a connection each way, and a knock


def check_resources(network: Network) -> None:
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
