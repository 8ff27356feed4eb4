"""How the fast engine is stopped: between two windows if it can be, and else inside a policy that hangs."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

PATIENCE_SECONDS = 2.0


class PolicyHangs(KeyboardInterrupt):
    """The policy did not return in time after Ctrl-C."""


@contextmanager
def deferring_stops(is_deciding: Callable[[], bool]) -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM only set a flag, so that they cannot strike while the books are half written.

    If the block goes on for too long after that, PolicyHangs is raised in it once `is_deciding` holds.
    """
    asked, overdue, ended = threading.Event(), threading.Event(), threading.Event()

    def insist(thread: int) -> None:
        seconds = PATIENCE_SECONDS
        while not ended.wait(seconds):
            overdue.set()
            signal.pthread_kill(thread, signal.SIGINT)
            seconds = 0.05

    reminder = threading.Thread(target=insist, args=[threading.get_ident()], daemon=True)

    def on_stop(*_: object) -> None:
        if overdue.is_set() and is_deciding():
            raise PolicyHangs
        if not asked.is_set():
            asked.set()
            reminder.start()

    with handling(
        on_stop, *((signal.SIGINT, signal.SIGTERM) if callable(signal.getsignal(signal.SIGINT)) else ())
    ):
        try:
            yield asked
        finally:
            ended.set()
            if asked.is_set():
                reminder.join()


def call_aside(function: Callable[[], None]) -> None:
    """Compiled code lets no signal handler run in its own thread. If one raises, the call is left behind."""
    errors: list[Exception] = []

    def call() -> None:
        try:
            function()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=call, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)  # the signal may have gone to another thread, which does not wake this one
    if errors:
        raise errors[0]


@contextmanager
def handling(handler: Callable[..., object], *stops: signal.Signals) -> Iterator[None]:
    """During the block, unless this thread cannot. A SIGTERM that the caller handles is left to it."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for stop in stops:
                if stop != signal.SIGTERM or signal.getsignal(stop) == signal.SIG_DFL:
                    restore.callback(signal.signal, stop, signal.signal(stop, handler))
        yield
