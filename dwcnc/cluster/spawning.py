"""Starts one of dwcnc's modules as a process that takes orders on standard input."""

import os
import subprocess
import sys


def spawn(module: str) -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C reaches only the caller, and its work does not seem to fail."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
