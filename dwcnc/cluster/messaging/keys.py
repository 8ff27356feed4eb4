"""The key of a run: one CURVE key pair that all of its processes share, and nobody else has."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from dwcnc.errors import Error, InputError

KEY_FILE = "run.key"

_KEY_LENGTH = 40


@dataclass(frozen=True)
class RunKey:
    """Both halves are Z85 text. The file holds the secret half, from which the other follows."""

    public: bytes
    secret: bytes = field(repr=False)


def make_key(path: Path) -> RunKey:
    """A new key, in a new file that only its owner can read."""
    key = RunKey(*zmq.curve_keypair())
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(key.secret + b"\n")
    except OSError as error:
        raise Error(f"cannot write the key {path}: {error.strerror or error}") from None
    return key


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
