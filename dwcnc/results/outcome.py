"""What an engine knows about a run besides its books."""

from dataclasses import dataclass
from typing import Literal

Limits = dict[str, float | None]
"""The `min_cost` and `max_load` that no policy can beat."""


@dataclass(frozen=True)
class Outcome:
    engine: Literal["cluster", "fast"]
    state: Literal["running", "finished", "interrupted", "failed"]
    slots_per_second: float | None
    startup_seconds: float | None
    emulator_messages: int | None = None
    emulator_bytes: int | None = None
    dropped: dict[str, int] | None = None
    phase_seconds: dict[str, float] | None = None
    warnings: tuple[str, ...] = ()
    bound: Limits | None = None
    """An engine waits for it only when a run ends in good order."""
