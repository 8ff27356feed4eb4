"""A local worker: points come on standard input, and their records leave on standard output.

It stops when its input closes, so it never outlives the sweep, however that ends.
"""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading

from dwcnc.studies.point import attempt
from dwcnc.system.processes import set_title


def serve() -> None:
    set_title("sweep worker")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # whatever a run prints must not pass for a record
    orders = queue.SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(orders,), daemon=True).start()
    while True:
        pickle.dump(attempt(pickle.loads(orders.get())), answers)
        answers.flush()


def _listen(orders: queue.SimpleQueue[bytes]) -> None:
    with contextlib.suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as pipe:
        while True:
            orders.put(pickle.load(pipe))
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        serve()
    os._exit(0)  # unloading Numba takes longer than a short run
