from contextlib import nullcontext

import pytest

from dwcnc.studies.point import attempt
from tests.cli.conftest import command  # noqa: F401


class InProcess:
    """A pool that starts no process. It notes each point, and presses Ctrl-C after `stop_after` of them."""

    def __init__(self):
        self.ran, self.stop_after = [], None

    def describe(self):
        return "in this process"

    def run(self, points):
        for index, point in enumerate(points):
            if len(self.ran) == self.stop_after:
                raise KeyboardInterrupt
            self.ran.append(point)
            yield index, attempt(point)


@pytest.fixture
def pool(monkeypatch, tmp_path):
    """Studies run in this process and in a new folder, and draw nothing."""
    made = InProcess()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dwcnc.studies.runner.open_pool", lambda *_: nullcontext(made))
    monkeypatch.setattr("dwcnc.studies.showing.drawing.draw_figures", lambda *_: [])
    monkeypatch.setattr("dwcnc.studies.showing.drawing.draw_over_time", lambda *_: [])
    return made
