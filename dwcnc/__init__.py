"""An emulator of wireless computing networks.

Every node process imports this package, so its names are loaded only when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dwcnc.errors import Error, InputError

if TYPE_CHECKING:
    from dwcnc.api import bound, open_run, replay, run, simulate
    from dwcnc.importing.from_networkx import from_networkx
    from dwcnc.optimum.bound import Bound
    from dwcnc.results.result import Result
    from dwcnc.scenario.loading import load
    from dwcnc.scenario.schema import Scenario
    from dwcnc.studies.stored import Sweep, open_sweep
    from dwcnc.studies.sweeps import sweep

__all__ = [
    "Bound",
    "Error",
    "InputError",
    "Result",
    "Scenario",
    "Sweep",
    "bound",
    "from_networkx",
    "load",
    "open_run",
    "open_sweep",
    "replay",
    "run",
    "simulate",
    "sweep",
]

_HOMES = {
    "Bound": "dwcnc.optimum.bound",
    "Result": "dwcnc.results.result",
    "Scenario": "dwcnc.scenario.schema",
    "Sweep": "dwcnc.studies.stored",
    "bound": "dwcnc.api",
    "from_networkx": "dwcnc.importing.from_networkx",
    "load": "dwcnc.scenario.loading",
    "open_run": "dwcnc.api",
    "open_sweep": "dwcnc.studies.stored",
    "replay": "dwcnc.api",
    "run": "dwcnc.api",
    "simulate": "dwcnc.api",
    "sweep": "dwcnc.studies.sweeps",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("dwcnc")
        if name not in _HOMES:
            raise AttributeError(f"module 'dwcnc' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

else:
    __version__: str
