"""The key of a run: one CURVE key pair that all of its processes share, and nobody else has.

A socket that is guarded with it is encrypted, and admits only peers that hold it too.
"""

import contextlib
import hmac
import ipaddress
import os
import sys
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path

import zmq
from zmq.utils import z85

from dwcnc.errors import InputError

KEY_FILE = "run.key"
KEY_HELP = f"Default: ~/.config/dwcnc/{KEY_FILE}"
SEAL_BYTES = 33
"""What CURVE adds to a message: a header and a nonce of 8 bytes each, flags, and a MAC of 16."""

_KEY_LENGTH = 40
_AUTHENTICATOR = "inproc://zeromq.zap.01"  # where libzmq asks: ZeroMQ RFC 27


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


def member_key(coordinator: str, given: Path | None) -> RunKey:
    """A member may start before a coordinator on its own machine, and then makes the key for both."""
    if given is not None:
        return read_key(given)
    path = users_key_file()
    if not (is_local(coordinator) or os.access(path, os.F_OK)):
        raise InputError(
            f"{coordinator} takes only processes that have its key: copy the file that the coordinator names "
            f"to {path}, or give it with --key"
        )
    return ensure_key(path)


def is_local(address: str) -> bool:
    """Whether only this machine can reach it. Any name but localhost might lead elsewhere."""
    if address.startswith("ipc://"):
        return True
    host = address.removeprefix("tcp://").rpartition(":")[0]
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def guard_inbox(inbox: zmq.Socket[bytes], key: RunKey) -> None:
    """Call before binding. Without an authenticator, CURVE admits anyone who knows the public key."""
    # A shadow context, so that destroying the real one leaves this socket for its own thread to close.
    requests: zmq.Socket[bytes] = zmq.Context.shadow(inbox.context.underlying).socket(zmq.REP)
    requests.setsockopt(zmq.LINGER, 0)
    requests.bind(_AUTHENTICATOR)
    threading.Thread(target=_authenticate, args=(requests, z85.decode(key.public)), daemon=True).start()
    inbox.setsockopt(zmq.ZAP_DOMAIN, b"dwcnc")
    inbox.setsockopt(zmq.CURVE_SERVER, 1)
    inbox.setsockopt(zmq.CURVE_SECRETKEY, key.secret)


def guard_outlet(outlet: zmq.Socket[bytes], key: RunKey) -> None:
    """Call before connecting."""
    outlet.setsockopt(zmq.CURVE_SERVERKEY, key.public)
    outlet.setsockopt(zmq.CURVE_PUBLICKEY, key.public)
    outlet.setsockopt(zmq.CURVE_SECRETKEY, key.secret)


def _authenticate(requests: zmq.Socket[bytes], admitted: bytes) -> None:
    """Answer for each new connection, until the context ends. The peer has proved that the key is its own."""
    with requests, contextlib.suppress(zmq.ContextTerminated):
        while True:
            version, number, _, _, _, mechanism, *credentials = requests.recv_multipart()
            known = mechanism == b"CURVE" and hmac.compare_digest(b"".join(credentials), admitted)
            requests.send_multipart([version, number, b"200" if known else b"400", b"", b"", b""])


if __name__ == "__main__":  # for the compose files
    ensure_key(Path(sys.argv[1]))
