"""A copy of the installed dwcnc, laid out like a clone, so that one Dockerfile builds from either."""

import json
import shutil
from importlib import metadata, util
from pathlib import Path

_PACKAGES = ("dwcnc", "node_agent", "channel_server", "coordinator")


def write_source(folder: Path) -> None:
    """Raises OSError."""
    for package in _PACKAGES:
        spec = util.find_spec(package)
        assert spec and spec.origin
        _copy(Path(spec.origin).parent, folder / package)
    (folder / "deploy").mkdir()
    shutil.copyfile(Path(__file__).with_name("Dockerfile"), folder / "deploy/Dockerfile")
    (folder / "pyproject.toml").write_text(_pyproject(), encoding="utf-8")


def _copy(package: Path, copy: Path) -> None:
    """Without the modes, since an install may be read-only."""
    for path in sorted(package.rglob("*")):
        inside = path.relative_to(package)
        if path.is_file() and "__pycache__" not in inside.parts:
            (copy / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy / inside)


def _pyproject() -> str:
    installed = metadata.distribution("dwcnc")
    needs = [each for each in installed.requires or () if "extra ==" not in each]
    scripts = "\n".join(
        f'{each.name} = "{each.value}"' for each in installed.entry_points.select(group="console_scripts")
    )
    return f"""\
[build-system]
requires = ["hatchling>=1.25"]
build-backend = "hatchling.build"

[project]
name = "dwcnc"
version = "{installed.version}"
requires-python = "{installed.metadata["Requires-Python"]}"
dependencies = {json.dumps(needs)}

[project.scripts]
{scripts}

[tool.hatch.build.targets.wheel]
packages = {json.dumps(_PACKAGES)}
"""
