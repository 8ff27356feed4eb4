"""A node or the channel server as a process, and the command line that starts one."""

import argparse
import contextlib
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import uvloop

from dwcnc.apps.payloads import AppFailure
from dwcnc.cluster.member import EXIT_CRASHED, Identity, Member
from dwcnc.cluster.messaging.keys import KEY_HELP, RunKey, member_key
from dwcnc.cluster.messaging.messages import Post
from dwcnc.cluster.messaging.shell import Shell
from dwcnc.cluster.messaging.sockets import SocketPost, user_address
from dwcnc.cluster.supervisor import Job, supervise
from dwcnc.errors import Error, ExitCode, InputError
from dwcnc.formats.text import user_path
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


def member_job(make_core: MakeCore, posting: Posting) -> Job:
    return Job(posting.title, partial(_serve, make_core, posting))


def _serve(make_core: MakeCore, posting: Posting, spare: bool) -> int:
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
            if isinstance(error, PolicyFailure | AppFailure):  # the coordinator says it once, for all nodes
                return 1
            raise

    with contextlib.closing(SocketPost(posting.listen, posting.coordinator, posting.key)) as post:
        exit_code: int = uvloop.run(serve(post))
        posting.log(f"ended: {_ENDINGS.get(exit_code, 'it failed')}")
        if exit_code == EXIT_CRASHED:
            os._exit(exit_code)  # a crash flushes nothing
        return exit_code


def member_parser(program: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m {program}", description=description)
    parser.add_argument(
        "--coordinator", type=_address, required=True, metavar="ADDRESS", help="where it listens"
    )
    parser.add_argument(
        "--listen",
        type=_address,
        metavar="ADDRESS",
        help="a numeric address that the other processes can reach "
        "(default: a free port of the interface that leads to the coordinator)",
    )
    parser.add_argument(
        "--patience",
        type=float,
        default=60,
        metavar="SECONDS",
        help="give up after this long without a word from the coordinator (default: 60)",
    )
    parser.add_argument("--key", type=user_path, metavar="FILE", help=f"the coordinator's key. {KEY_HELP}")
    return parser


def run_member(name: str | None, options: argparse.Namespace, preload: Callable[[], MakeCore]) -> int:
    """Serve in a child process, so that a planned crash can end it and a restart can be a new one."""
    try:
        key = member_key(options.coordinator, options.key)
        make_core = preload()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return ExitCode.BAD_INPUT
    posting = Posting(name, options.coordinator, options.listen, options.patience, key, logs=True)
    return supervise(member_job(make_core, posting), posting.log)


def _address(text: str) -> str:
    try:
        return user_address(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
