"""The command line of a node or a channel server that is started by hand or in a container."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from dwcnc.cluster.messaging.keys import KEY_HELP, RunKey, ensure_key, is_local, read_key, users_key_file
from dwcnc.cluster.messaging.serving import MakeCore, Posting, serve_member
from dwcnc.cluster.options import checked_address
from dwcnc.cluster.supervisor import Job, supervise
from dwcnc.errors import InputError

_EXIT_BAD_INPUT = 2


def address(text: str) -> str:
    try:
        return checked_address(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def member_parser(program: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m {program}", description=description)
    parser.add_argument(
        "--coordinator", type=address, required=True, metavar="ADDRESS", help="where it listens"
    )
    parser.add_argument(
        "--listen",
        type=address,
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
    parser.add_argument("--key", type=Path, metavar="FILE", help=f"the coordinator's key. {KEY_HELP}")
    return parser


def run_member(name: str | None, options: argparse.Namespace, preload: Callable[[], MakeCore]) -> int:
    """Serve in a child process, so that a planned crash can end it and a restart can be a new one."""
    try:
        key = member_key(options.coordinator, options.key)
        make_core = preload()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return _EXIT_BAD_INPUT
    posting = Posting(name, options.coordinator, options.listen, options.patience, key, logs=True)
    return supervise(member_job(make_core, posting), posting.log)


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


def member_job(make_core: MakeCore, posting: Posting) -> Job:
    return Job(posting.title, partial(serve_member, make_core, posting))
