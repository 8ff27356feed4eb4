"""An emulator of wireless computing networks.

Every node process imports this package, so its names are loaded only when they are first used.
"""

import sys
from importlib import import_module

from dwcnc.errors import Error, InputError

if sys.platform == "win32":  # every program starts here, before an import of `fcntl` or `uvloop` can fail
    sys.exit("dwcnc needs Linux or macOS. On Windows, run `wsl --install`, and install dwcnc inside WSL.")

TYPE_CHECKING = False  # `typing` is slow to load, and the command cannot yet handle Ctrl-C
if TYPE_CHECKING:
    from dwcnc import app as app
    from dwcnc import env as env
    from dwcnc import policy as policy
    from dwcnc.api import bound, open_run, replay, run, simulate
    from dwcnc.importing.from_networkx import from_networkx
    from dwcnc.optimum.bound import Bound
    from dwcnc.results.result import Result
    from dwcnc.scenario.loading import load
    from dwcnc.scenario.schema import Scenario
    from dwcnc.stepping import Simulation
    from dwcnc.studies.kinds.impact.study import impact
    from dwcnc.studies.kinds.plan.study import plan
    from dwcnc.studies.kinds.sweep import sweep
    from dwcnc.studies.stored import Sweep, open_sweep

__all__ = [
    "Bound",
    "Error",
    "InputError",
    "Result",
    "Scenario",
    "Simulation",
    "Sweep",
    "bound",
    "from_networkx",
    "impact",
    "load",
    "open_run",
    "open_sweep",
    "plan",
    "replay",
    "run",
    "simulate",
    "sweep",
]

_HOMES = {
    "api": "bound open_run replay run simulate",
    "importing.from_networkx": "from_networkx",
    "optimum.bound": "Bound",
    "results.result": "Result",
    "scenario.loading": "load",
    "scenario.schema": "Scenario",
    "stepping": "Simulation",
    "studies.kinds.impact.study": "impact",
    "studies.kinds.plan.study": "plan",
    "studies.kinds.sweep": "sweep",
    "studies.stored": "Sweep open_sweep",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("dwcnc")
        if name in ("app", "env", "policy"):
            return import_module(f"dwcnc.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"dwcnc.{home}"), name)
        raise AttributeError(f"module 'dwcnc' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

else:
    __version__: str
