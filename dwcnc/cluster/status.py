"""What a run directory shows of its cluster."""

from pathlib import Path
from typing import Any

from dwcnc.errors import InputError
from dwcnc.results.directory import RUNS, RunDirectory
from dwcnc.results.files import FORMAT, json_text, read_json, write_atomically
from dwcnc.results.lock import STATUS, is_live


def write_status(folder: Path, status: dict[str, Any]) -> None:
    write_atomically(folder / STATUS, json_text({"format": FORMAT, **status}))


def read_status(folder: Path) -> dict[str, Any] | None:
    """The coordinator's last word, or None if there never was one."""
    if not (folder / STATUS).exists():
        return None
    status = read_json(folder / STATUS)
    if (
        type(status.get("slot")) is not int
        or status["slot"] < 0
        or not isinstance(status.get("processes"), list)
        or not all(
            isinstance(each, dict) and {"role", "id", "pid", "state"} <= {*each}
            for each in status["processes"]
        )
    ):
        raise InputError(f"{folder / STATUS}: damaged: it needs `slot` and `processes`")
    return status


def live_run(path: Path | None) -> RunDirectory:
    """The run in `path`, or else the newest cluster under ./runs that is running, or else the newest run."""
    if path is None:
        running = [each.parent for each in RUNS.glob(f"*/{STATUS}") if is_live(each.parent)]
        path = max(running, default=None)  # their names start with the time
    directory = RunDirectory.open(path)
    if directory.engine() != "cluster":
        raise InputError(
            f"{directory.path} is a run of the fast engine, which has no processes to show or break"
        )
    return directory


def present_status(folder: Path) -> dict[str, Any]:
    """As `read_status`, but a run whose coordinator is gone has no processes that are up."""
    live, status = is_live(folder), read_status(folder)
    if status is None:
        return {"state": "starting", "slot": 0, "processes": [], "cuts": [], "waiting_for": []}
    state, processes = status.get("state"), status["processes"]
    if not live:
        state = "killed" if state in ("starting", "running") else state
        processes = [each | {"pid": None, "state": "ended"} for each in processes]
    return {
        "state": state,
        "slot": status["slot"],
        "processes": processes,
        "cuts": status.get("cuts", []),
        "waiting_for": status.get("waiting_for", []) if live else [],
    }
