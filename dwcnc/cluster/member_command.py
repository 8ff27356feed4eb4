"""The command line of a node or a channel server that is started by hand or in a container."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from dwcnc.cluster.messaging.keys import KEY_FILE, RunKey, is_local, read_key
from dwcnc.cluster.messaging.serving import MakeCore, Posting, serve_member
from dwcnc.cluster.options import checked_address
from dwcnc.cluster.supervisor import Job, supervise
from dwcnc.errors import InputError

PLAINTEXT_HELP = "neither encrypt nor authenticate: only for a network that nobody else can reach"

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
    protection = parser.add_mutually_exclusive_group()
    protection.add_argument(
        "--key", type=Path, metavar="FILE", help="the run's key, which an address beyond loopback needs"
    )
    protection.add_argument("--plaintext", action="store_true", help=PLAINTEXT_HELP)
    return parser


def run_member(name: str | None, options: argparse.Namespace, preload: Callable[[], MakeCore]) -> int:
    """Serve in a child process, so that a planned crash can end it and a restart can be a new one."""
    try:
        addresses = [each for each in (options.coordinator, options.listen) if each]
        key = member_key(addresses, options.key, options.plaintext)
        make_core = preload()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return _EXIT_BAD_INPUT
    posting = Posting(name, options.coordinator, options.listen, options.patience, key, logs=True)
    return supervise(member_job(make_core, posting), posting.log)


def member_key(addresses: list[str], given: Path | None, plaintext: bool) -> RunKey | None:
    """Beyond this machine, going without a key takes an option."""
    if given is not None:
        return read_key(given)
    if not plaintext and (remote := [address for address in addresses if not is_local(address)]):
        raise InputError(
            f"{remote[0]} is beyond this machine, so the run has a key: copy the coordinator's {KEY_FILE} "
            "here and name it with --key (or, on a private network, give every process --plaintext)"
        )
    return None


def member_job(make_core: MakeCore, posting: Posting) -> Job:
    return Job(posting.title, partial(serve_member, make_core, posting))
