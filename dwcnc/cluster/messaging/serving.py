"""A node or the channel server as a process."""

import contextlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass

import uvloop

from dwcnc.cluster.messaging.keys import RunKey
from dwcnc.cluster.messaging.member import Identity, Member
from dwcnc.cluster.messaging.post import EXIT_CRASHED, Post
from dwcnc.cluster.messaging.shell import Shell
from dwcnc.cluster.messaging.sockets import SocketPost
from dwcnc.errors import Error
from dwcnc.slot.deciding import PolicyFailure

MakeCore = Callable[[Identity, Post, float], Member]


@dataclass(frozen=True)
class Posting:
    """Where a member serves."""

    name: str | None
    coordinator: str
    listen: str | None = None
    patience: float = float("inf")
    key: RunKey | None = None


def serve_member(make_core: MakeCore, posting: Posting, spare: bool) -> int:
    """Until the run ends; returns the exit code."""
    identity = Identity(posting.name, time.time_ns(), os.getpid(), spare, posting.patience)

    async def serve(post: SocketPost) -> int:
        core = make_core(identity, post, time.monotonic())
        try:
            return await Shell(core, post).run()
        except Exception as error:
            core.report_failure(str(error) if isinstance(error, Error) else repr(error))
            if isinstance(error, PolicyFailure):  # the coordinator says it once, for all nodes
                return 1
            raise

    with contextlib.closing(SocketPost(posting.listen, posting.coordinator, posting.key)) as post:
        exit_code: int = uvloop.run(serve(post))
        if exit_code == EXIT_CRASHED:
            os._exit(exit_code)  # a crash flushes nothing
        return exit_code
