"""How a cluster is run. None of this changes a result."""

from dataclasses import dataclass
from typing import Literal

from dwcnc.errors import InputError
from dwcnc.scenario.scalars import argument, as_number

GRACE_SECONDS = 30
"""Beyond its timeout, for a run that is asked to stop to write its results."""


@dataclass(frozen=True)
class ClusterOptions:
    pace: float | None = None
    """The most slots a second."""
    transport: Literal["ipc", "tcp"] = "ipc"
    """Unix sockets in a private folder, or encrypted TCP on loopback."""
    timeout: float = 3.0
    """Seconds without a sign of life after which a process counts as dead. A busy one gives such signs."""

    def __post_init__(self) -> None:
        """Any kind of number becomes a float, which is what the other processes expect to be sent."""
        object.__setattr__(self, "timeout", argument("timeout", as_number, self.timeout))
        if self.pace is not None:
            object.__setattr__(self, "pace", argument("pace", as_number, self.pace))
        if self.pace is not None and not 0.001 <= self.pace <= 1e9:
            raise InputError(f"pace must be from 0.001 to 1e9 slots a second; got {self.pace!r}")
        if not (isinstance(self.transport, str) and self.transport in ("ipc", "tcp")):
            raise InputError(f"transport must be ipc or tcp; got {self.transport!r}")
        if not 0.1 <= self.timeout <= 86_400:
            raise InputError(f"timeout must be from 0.1 to 86,400 seconds; got {self.timeout!r}")

    @property
    def seconds_to_stop(self) -> float:
        """After which a supervisor, or Docker, kills the coordinator."""
        return self.timeout + GRACE_SECONDS
