"""How large a scenario may be. Past a limit it is refused before any costly work."""

import contextlib
import math
import resource
from pathlib import Path
from typing import Literal

from dwcnc.errors import Error
from dwcnc.system.processes import available_bytes

SlotCount = int | Literal["auto", "forever"]

MAX_FILE_BYTES = 16 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 2_000_000
"""Keys, scalars, lists and mappings in one scenario."""
MAX_ALIASED_VALUES = 200_000
"""Of those, the ones that YAML aliases copy."""
MAX_ID_LENGTH = 200

MAX_NODES = 10_000
MAX_LINKS = 500_000
MAX_COMMODITIES = 4_096
MAX_CONSUMERS = 8
"""Of one stream: its destinations, or the functions that take it. Each set of them is a commodity."""
MAX_FLOWS = 100_000
MAX_FAULTS = 10_000
MAX_WEIGHTS = 50_000_000
"""Links x commodities: the size of the neighbours' backlogs that an engine holds."""
MAX_TRACES = 64
MAX_TRACE_CHANGES = 500_000
"""Of all traced links together. The channel server is handed them in one message."""
MAX_REPORT_DELAY = 1_000
MAX_LATENCY = 1_000
MAX_UNDER_WAY = 10_000_000
"""The slots of latency of all wires x commodities: the queues inside wires."""
MAX_WEIGHT_NODES = 14
"""Under max-weight access, whose work in a slot can triple with each node."""
MAX_SINR_NODES = 700
"""The channel server is handed a gain for every pair, in one message."""
MAX_CONDITION_STATES = 16
MAX_JOINT_CONDITIONS = 64
"""The combinations of states of the conditions on one sender's links."""
MAX_BUFFER = 1e12
MAX_AGED_DEADLINE = 10_000
MAX_AGES = 200_000
"""Stages x (deadline + 1), over the flows that drop. One packet may have to list them all."""
MAX_ALL_AGES = 20_000_000
"""That, times the nodes plus the slots of latency of all wires."""
MAX_STRETCHES = 4_000_000
"""Likewise, of the records that give exact ages to data that is kept when late."""
MAX_FRAMES = 1_000_000
"""In the network at one time. Also the rows of all traces of arrivals, which a node is handed at once."""
MAX_FRAMES_A_SLOT = 10_000
"""That all flows offer together at their peak, and that one share of a resource finishes."""
MAX_PAYLOAD_BYTES = 256 * 2**20
"""That a source or a function of an app returns for one frame."""
MIN_FRAME = 1e-4
"""In units. Whole quanta would round a smaller one too much."""
MAX_LAYERS = 16
MAX_LEVELS = 16

MAX_AMOUNT = 1e6
"""Any one rate or number of operations, per slot."""
MAX_OFFERED = 1e7
"""All flows together, per slot, with on/off flows at their peak."""
MIN_SCALE = 1e-6
MAX_SCALE = 1e6
MAX_COST = 1e12
MAX_COORDINATE = 1e12
MAX_DECIBELS = 1_000
MAX_MEAN_SLOTS = 1e9
"""The mean length of an on or off period."""

MAX_SLOTS = 10**12
MAX_SEED = 2**63 - 1


BYTES_A_LINK = 1_500
"""What working a link out takes at its peak, before any array is made."""
_MIB = 2**20
_SPARE_BYTES = 300 * _MIB  # for machine code, and for writing the results


def check_memory(needed: int, what: str) -> None:
    """Refuse what this process could not hold on top of what it has. `what` needs it, as in "9 links"."""
    if needed < 16 * _MIB:
        return
    needed += _SPARE_BYTES
    free, limit = min(
        (available_bytes(), "free memory"), (_address_space_left(), "address space (ulimit -v)")
    )
    if needed > free:
        raise Error(
            f"{what} need about {needed / _MIB:,.0f} MiB more, and the limit is the {free / _MIB:,.0f} MiB "
            f"of {limit} that this machine has left: use fewer nodes, links or commodities"
        )


def _address_space_left() -> float:
    limit, used = resource.getrlimit(resource.RLIMIT_AS)[0], 0
    with contextlib.suppress(OSError):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    return math.inf if limit == resource.RLIM_INFINITY else max(limit - used, 0)
