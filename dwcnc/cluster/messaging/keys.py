"""The key of a run: one CURVE key pair that all of its processes share, and nobody else has."""

import contextlib
import ipaddress
import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from dwcnc.errors import InputError

KEY_FILE = "run.key"
KEY_HELP = f"Default: ~/.config/dwcnc/{KEY_FILE}"

_KEY_LENGTH = 40


@dataclass(frozen=True)
class RunKey:
    """Both halves are Z85 text. The file holds the secret half, from which the other follows."""

    public: bytes
    secret: bytes = field(repr=False)


def new_key() -> RunKey:
    return RunKey(*zmq.curve_keypair())


def users_key_file() -> Path:
    """Where the programs that one user starts by hand find the same key."""
    home = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")  # noqa: PTH111
    return Path(home, "dwcnc", KEY_FILE)


def ensure_key(path: Path) -> RunKey:
    """The key in `path`. If there is no such file, a new key, which only its owner can read."""
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            # A link replaces nothing, and shows processes that start together either no key or all of it.
            with (
                tempfile.NamedTemporaryFile(dir=path.parent, buffering=0) as draft,
                contextlib.suppress(FileExistsError),
            ):
                draft.write(new_key().secret + b"\n")
                os.link(draft.name, path)
    except OSError as error:
        raise InputError(f"cannot write the key {path}: {error.strerror or error}") from None
    return read_key(path)


def read_key(path: Path) -> RunKey:
    try:
        with path.open("rb") as file:
            secret = file.read(2 * _KEY_LENGTH).strip()
    except OSError as error:
        raise InputError(f"cannot read the key {path}: {error.strerror or error}") from None
    try:
        if len(secret) == _KEY_LENGTH and set(secret) <= set(z85.Z85CHARS):
            return RunKey(zmq.curve_public(secret), secret)
    except zmq.ZMQError:
        pass
    raise InputError(f"{path}: not the key of a run: copy the file that the coordinator made")


def is_local(address: str) -> bool:
    """Whether only this machine can reach it. Any name but localhost might lead elsewhere."""
    if address.startswith("ipc://"):
        return True
    host = address.removeprefix("tcp://").rpartition(":")[0]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


if __name__ == "__main__":  # for the compose files
    ensure_key(Path(sys.argv[1]))
