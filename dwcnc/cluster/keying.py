"""Which key a process uses when it is started by hand. Beyond this machine, going without takes an option."""

from pathlib import Path

from dwcnc.cluster.messaging.keys import KEY_FILE, RunKey, is_local, make_key, read_key
from dwcnc.errors import InputError

PLAINTEXT_HELP = "neither encrypt nor authenticate: only for a network that nobody else can reach"


def coordinator_key_file(listen: str, given: Path | None, plaintext: bool, run_folder: Path) -> Path | None:
    """The file of the run's key, which is made if it is missing. None if the run needs no key."""
    if given is None and (plaintext or is_local(listen)):
        return None
    path = given or run_folder / KEY_FILE
    if not path.exists():
        make_key(path)
    return path


def member_key(addresses: list[str], given: Path | None, plaintext: bool) -> RunKey | None:
    if given is not None:
        return read_key(given)
    if not plaintext and (remote := [address for address in addresses if not is_local(address)]):
        raise InputError(
            f"{remote[0]} is beyond this machine, so the run has a key: copy the coordinator's {KEY_FILE} "
            "here and name it with --key (or, on a private network, give every process --plaintext)"
        )
    return None
