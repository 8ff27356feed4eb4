"""`dwcnc run --dashboard` in the background."""

import json
import signal

import dwcnc
from tests.cluster.processes import Run
from tests.dashboard.client import Client


class WatchedRun(Run):
    def __init__(self, folder, scenario, *arguments, env=None):
        if isinstance(scenario, dict):
            (folder / "given.json").write_text(json.dumps(scenario))
            scenario = folder / "given.json"
        super().__init__(folder / "run", scenario, "--dashboard", "--timeout", 30, *arguments, env=env)

    def __enter__(self):
        try:
            self.client = Client(self.command.stderr.readline())
            self.wait_for(lambda: self.client.now()["state"] == "running")
        except BaseException:
            self.__exit__()
            raise
        return self

    def interrupt(self):
        """Ctrl-C. Returns the summary, once it is known to replay."""
        self.command.send_signal(signal.SIGINT)
        code, summary, err = self.finish()
        assert code == 130 and "Traceback" not in err, err
        assert dwcnc.replay(self.folder).digest == summary["digest"]
        return summary
