"""A node or the channel server as a process."""

import contextlib
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import uvloop

from dwcnc.cluster.messaging.keys import RunKey
from dwcnc.cluster.messaging.member import Identity, Member
from dwcnc.cluster.messaging.post import EXIT_CRASHED, Post
from dwcnc.cluster.messaging.shell import Shell
from dwcnc.cluster.messaging.sockets import SocketPost
from dwcnc.errors import Error
from dwcnc.slot.deciding import PolicyFailure

MakeCore = Callable[[Identity, Post, float], Member]
_ENDINGS = {0: "the run is over", EXIT_CRASHED: "it was told to crash"}


@dataclass(frozen=True)
class Posting:
    """Where a member serves."""

    name: str | None
    coordinator: str
    listen: str | None = None
    patience: float = float("inf")
    key: RunKey | None = None
    logs: bool = False
    """On standard error, for a process that has a terminal or a container to itself."""

    @property
    def title(self) -> str:
        return "channel server" if self.name is None else f"node {self.name!a}"

    def log(self, text: str) -> None:
        if self.logs:
            now = datetime.now().astimezone().isoformat(timespec="milliseconds")
            print(f"{now} {self.title}: {text}", file=sys.stderr, flush=True)


def serve_member(make_core: MakeCore, posting: Posting, spare: bool) -> int:
    """Until the run ends; returns the exit code."""
    identity = Identity(posting.name, time.time_ns(), os.getpid(), spare, posting.patience, posting.log)
    posting.log(f"started as process {identity.pid}, and looks for the coordinator at {posting.coordinator}")

    async def serve(post: SocketPost) -> int:
        core = make_core(identity, post, time.monotonic())
        try:
            return await Shell(core, post).run()
        except Exception as error:
            posting.log("ended: it failed")
            core.report_failure(str(error) if isinstance(error, Error) else repr(error))
            if isinstance(error, PolicyFailure):  # the coordinator says it once, for all nodes
                return 1
            raise

    with contextlib.closing(SocketPost(posting.listen, posting.coordinator, posting.key)) as post:
        exit_code: int = uvloop.run(serve(post))
        posting.log(f"ended: {_ENDINGS.get(exit_code, 'it failed')}")
        if exit_code == EXIT_CRASHED:
            os._exit(exit_code)  # a crash flushes nothing
        return exit_code
