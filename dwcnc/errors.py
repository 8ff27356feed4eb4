"""How a program ends early: the errors that users see without a traceback, Ctrl-C, and the exit codes.

A program loads this before it can handle Ctrl-C, so it must be quick to load.
"""

import os
import signal
from enum import IntEnum


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    PROCESS_DIED = 3
    INTERRUPTED = 130


class Error(Exception):
    """Something that dwcnc was asked to do failed. The command exits with 1."""


class InputError(Error):
    """A scenario, option or file is wrong. The command exits with 2."""


class BadDecision(InputError, ValueError):
    """The caller of a `Simulation` decided what its node cannot do."""


def error_as_json(error: Error) -> dict[str, object]:
    """For another process, which raises it with `raise_any_error`."""
    return {"error": str(error), "input": isinstance(error, InputError)}


def raise_any_error(message: dict[str, object]) -> None:
    if "error" in message:
        raise (InputError if message.get("input") else Error)(message["error"])


def exit_on_ctrl_c() -> None:
    """Call before other imports: a KeyboardInterrupt inside one is printed, or even swallowed.

    It holds for as long as there is nothing to save. A Ctrl-C that the shell has turned off stays off.
    """
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


def raise_on_ctrl_c() -> None:
    """Undo `exit_on_ctrl_c`."""
    if signal.getsignal(signal.SIGINT) is _exit:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _exit(*_: object) -> None:
    os._exit(ExitCode.INTERRUPTED)
