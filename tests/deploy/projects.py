"""A compose project under a name of its own, driven as a user would."""

import json
import os
import secrets
import socket
import subprocess

from tests.cluster.processes import wait_until
from tests.deploy.tools import PATIENCE, attempt, call


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Project:
    """Leaving the block removes its containers and its network."""

    def __init__(self, engine, folder, options=""):
        self.folder, self.name = folder, f"dwcnc-test-{secrets.token_hex(4)}"
        self._compose = engine.compose
        self._earlier_runs = set(folder.glob("runs/*"))
        self._up = None
        self.env = os.environ | {
            "COMPOSE_PROJECT_NAME": self.name,
            "DWCNC_BASE_IMAGE": engine.base,
            "DWCNC_IMAGE": engine.new_image_name(),
            "DWCNC_OPTIONS": options,
            "DWCNC_PORT": str(free_port()),
        }

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._up:
            self._up.kill()
            self._up.wait()
        print(self.attempt("logs").stdout)
        self.call("-f", "compose.paced.yaml", "down", "--volumes", "--timeout", 0)  # it names every network

    def attempt(self, *arguments):
        return attempt(*self._compose, *arguments, cwd=self.folder, env=self.env)

    def call(self, *arguments):
        return call(*self._compose, *arguments, cwd=self.folder, env=self.env)

    def start(self, *arguments):
        command = [*self._compose, *arguments]
        self._up = subprocess.Popen(command, cwd=self.folder, env=self.env, stdin=subprocess.DEVNULL)
        return self._up

    def finish(self):
        return self._up.wait(PATIENCE)

    def container(self, service):
        return self.call("ps", "--all", "--quiet", service)

    def containers(self):
        """What `docker inspect` says of each service."""
        found = json.loads(call("docker", "inspect", *self.call("ps", "--all", "--quiet").split()))
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def run_folder(self):
        return next(iter(set(self.folder.glob("runs/*")) - self._earlier_runs), None)

    def wait_for(self, condition):
        def holds():
            assert self._up.poll() is None
            return condition()

        return wait_until(holds)
