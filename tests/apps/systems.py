"""Apps whose results say what they were made of."""

import hashlib
from functools import partial
from pathlib import Path

from dwcnc.app import App
from dwcnc.scenario.inputs import function_names
from tests.frames.lines import every, line

SOURCE = """
from dwcnc.app import App

def camera(node, number):
    return f"{node} {number}".encode().ljust(10_000)

def shout(frame):
    return frame.upper()[:5000]

app = App(sources={"input": camera}, functions={"s.1": shout})
"""


def relay(**changes):
    """A frame of 10 kB every 20 slots takes 5 to `n1`, 2 to be halved there, and 5 to `n2`."""
    steps = [("wire", 2, 0), ("function", 5, 1, 0.5), ("radio", 1)]
    return line(steps, every(20, 10), **{"slots": 400, "warmup": 0} | changes)


def written(source=SOURCE, name="app.py"):
    Path(name).write_text(source)
    return Path(name).absolute()


def shouted(number):
    return f"N0 {number}".encode().ljust(5000)


def _made_of(name, *taken):
    """Of a length that varies, and is sometimes 0."""
    digest = hashlib.sha256(repr((name, taken)).encode()).digest()
    return digest * (digest[0] % 24)


def hashing(scenario):
    """For any scenario that is loaded. Each result depends on all that went into it."""
    services = {demand.service for demand in scenario.demands}
    names = {name for service in services for name in function_names(scenario, service)}
    inputs = {name for demand in scenario.demands for name in demand.feeds}
    return App(*({name: partial(_made_of, name) for name in sorted(each)} for each in (inputs, names)))
