"""A run from the outside: the status that its coordinator writes, and the commands that it takes."""

import json
import socket
from pathlib import Path
from typing import Any

from dwcnc.errors import Error, InputError, raise_any_error
from dwcnc.results.directory import RUNS, RunDirectory
from dwcnc.results.files import FORMAT, json_text, read_json, write_atomically
from dwcnc.results.lock import STATUS, is_live

Json = dict[str, Any]

_SECONDS_FOR_AN_ANSWER = 60


def write_status(folder: Path, status: Json) -> None:
    write_atomically(folder / STATUS, json_text({"format": FORMAT, **status}))


def read_status(folder: Path) -> Json | None:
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


def present_status(folder: Path) -> Json:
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


def send_command(folder: Path, command: Json) -> Json:
    """Ask the coordinator: a line of JSON each way, over a Unix socket that only its user can reach."""
    status = read_status(folder)
    if status and not is_live(folder):
        raise InputError(f"{folder} is not running")
    if not (status and isinstance(status.get("commands"), str)):
        raise InputError(f"{folder} takes no commands yet: it is still starting")
    try:
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(_SECONDS_FOR_AN_ANSWER)
            line.connect(status["commands"])
            line.sendall(json.dumps(command).encode() + b"\n")
            with line.makefile("rb") as answers:
                answer: Json = json.loads(answers.readline() or b'{"error": "the run ended first"}')
    except OSError as error:
        raise Error(
            f"cannot reach the coordinator of {folder}: {error.strerror or error}. "
            "If it is in a container, use: docker compose exec coordinator dwcnc ..."
        ) from None
    raise_any_error(answer)
    return answer
