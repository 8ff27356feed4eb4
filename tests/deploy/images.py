"""A base image made without a registry: Debian's Python, and wheels that were downloaded outside the build.

The image is its own cache. `docker rmi` it to fetch everything again.
"""

import hashlib
import shutil
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

from tests.deploy.tools import ROOT, attempt, call, need

SUITE, PYTHON = "bookworm", "3.11"
PACKAGES = ("--variant=minbase", "--include=python3,python3-venv")  # the stock slim image is on minbase too
LABEL = "dwcnc-test"
NO_INDEX = "ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels"


def base_image():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needs = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
    needs.append(f"pillow=={metadata.version('pillow')}")  # for the tutorial's app
    recipe = hashlib.sha256(repr((SUITE, PACKAGES, needs)).encode()).hexdigest()
    image = f"dwcnc-test-base:{recipe[:12]}"
    if attempt("docker", "image", "inspect", image).returncode == 0:
        return image
    need("mmdebstrap")
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as beside:
        wheels, archive = Path(folder, "wheels"), Path(folder, "base.tar")
        binaries = ("--only-binary=:all:", "--python-version", PYTHON)
        system = beside.submit(call, "mmdebstrap", *PACKAGES, SUITE, archive)
        call(sys.executable, "-m", "pip", "download", *binaries, "--dest", wheels, *needs)
        system.result()
        call("tar", "--append", "--file", archive, "--directory", folder, "./wheels")
        call("docker", "import", "--change", NO_INDEX, "--change", f"LABEL {LABEL}=1", archive, image)
    return image


def copy_checkout(folder):
    """What a clone would hold, with the edits that are not yet committed."""
    names = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in names.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
