"""Ctrl-C and SIGTERM during a run."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def handling(handler: Callable[..., object], *stops: signal.Signals) -> Iterator[None]:
    """During the block, unless this thread cannot. A SIGTERM that the caller handles is left to it."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for stop in stops:
                if stop != signal.SIGTERM or signal.getsignal(stop) == signal.SIG_DFL:
                    restore.callback(signal.signal, stop, signal.signal(stop, handler))
        yield
