"""Ctrl-C while a program loads. A KeyboardInterrupt inside an import is printed, or even swallowed.

A program calls `exit_on_ctrl_c` before its other imports, so this module must be quick to load.
"""

import os
import signal

EXIT_INTERRUPTED = 130


def exit_on_ctrl_c() -> None:
    """For as long as there is nothing to save. A Ctrl-C that the shell has turned off stays off."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


def raise_on_ctrl_c() -> None:
    """Undo `exit_on_ctrl_c`."""
    if signal.getsignal(signal.SIGINT) is _exit:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _exit(*_: object) -> None:
    os._exit(EXIT_INTERRUPTED)
