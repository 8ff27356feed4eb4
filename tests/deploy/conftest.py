import os
import secrets
import shutil
import sys

import pytest

from tests.deploy.images import LABEL, base_image, copy_checkout
from tests.deploy.tools import attempt, call, need


class Engine:
    def __init__(self, compose):
        self.compose, self.base, self.images = compose, base_image(), []

    def new_image_name(self):
        self.images.append(f"dwcnc-test-{secrets.token_hex(4)}")
        return self.images[-1]


def find_compose():
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]):
            version = attempt(*command, "version", "--short")
            if version.returncode == 0 and not version.stdout.startswith("1."):
                return command
    return pytest.skip("needs Docker Compose 2 or later, as `docker compose` or `docker-compose`")


@pytest.fixture(scope="session")
def engine():
    """Images stay until the session ends, so that later builds find their layers."""
    need("docker")
    if (info := attempt("docker", "info")).returncode:
        pytest.skip(f"needs a Docker engine: {info.stderr.strip()}")
    engine = Engine(find_compose())
    yield engine
    for image in engine.images:
        attempt("docker", "rmi", image)
    attempt("docker", "image", "prune", "--force", "--filter", f"label={LABEL}")  # the builds' first stages


@pytest.fixture(scope="session")
def snapshot(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snapshot")
    copy_checkout(folder)
    return folder


@pytest.fixture
def clone(snapshot, tmp_path):
    return shutil.copytree(snapshot, tmp_path / "clone")


@pytest.fixture(scope="session")
def installed(snapshot, tmp_path_factory):
    """The command from a wheel, which sees no checkout."""
    folder = tmp_path_factory.mktemp("installed")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, snapshot)
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, *folder.glob("*.whl"))
    return lambda *arguments: call(
        sys.executable, "-m", "dwcnc", *arguments, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}
    )
