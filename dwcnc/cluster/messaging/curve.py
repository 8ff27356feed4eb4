"""Encrypts a process's sockets with CURVE, and admits only peers that hold the run's key."""

import contextlib
import hmac
import threading

import zmq
from zmq.utils import z85

from dwcnc.cluster.messaging.keys import RunKey

SEAL_BYTES = 33
"""What CURVE adds to a message: a header and a nonce of 8 bytes each, flags, and a MAC of 16."""

_AUTHENTICATOR = "inproc://zeromq.zap.01"  # where libzmq asks: ZeroMQ RFC 27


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
