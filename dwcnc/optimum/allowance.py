"""A limit on the processor time that several searches take together."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from dwcnc.errors import Error


class Allowance:
    """Only the rounds of a search count, so that compiling for the first time does not use it up."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    @property
    def is_spent(self) -> bool:
        return self._seconds <= 0

    @contextmanager
    def round(self) -> Iterator[None]:
        """Raises Error in place of starting a round with no time left."""
        if self.is_spent:
            raise Error("the bound takes longer than it was allowed")
        began = time.thread_time()
        try:
            yield
        finally:
            self._seconds -= time.thread_time() - began
