"""Follows a run through its directory."""

import json

import dwcnc
from dwcnc.results.directory import RunDirectory
from dwcnc.results.fault_log import read_events
from dwcnc.scenario.resolve import resolve


class Watcher:
    def __init__(self, folder, wait_for):
        self.folder, self.wait_for = folder, wait_for
        wait_for((folder / "status.json").exists)
        self._topology = resolve(RunDirectory.open(folder).scenario())

    def status(self):
        return json.loads((self.folder / "status.json").read_text())

    def process(self, name):
        return next(each for each in self.status()["processes"] if each["id"] == name)

    def logged(self):
        """Each unplanned fault so far, as its kind and the ids of the nodes that it is about."""
        ids = [node.id for node in self._topology.nodes]
        return [
            (event.kind, *(ids[n] for n in (*event.nodes, *(end for link in event.links for end in link))))
            for event in read_events(self.folder, self._topology)
        ]

    def goes_on(self):
        slot = self.status()["slot"]
        self.wait_for(lambda: self.status()["slot"] >= slot + 10)

    def reaches(self, name, state):
        self.wait_for(lambda: self.process(name)["state"] == state)
        self.goes_on()

    def summary(self):
        return json.loads((self.folder / "summary.json").read_text())

    def replayed_digest(self):
        return dwcnc.replay(self.folder).digest
