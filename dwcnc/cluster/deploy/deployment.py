"""What the compose files and the Swarm stack share: the services, their names, and what each one runs."""

import hashlib
import re
from dataclasses import dataclass

import yaml

from dwcnc.cluster.messaging.keys import KEY_FILE
from dwcnc.cluster.options import ClusterOptions
from dwcnc.results.directory import SCENARIO

USER = 10001
"""The image's user."""
RUNS = "/work/runs"
SECRETS = "/run/secrets"
KEY = f"{SECRETS}/{KEY_FILE}"
_CODE = ("policy", "app")
"""A user's code of each kind is KIND.py. With modules or data files, which have any names, it is a folder."""

_PORT = 7000
_INPUTS = "/inputs"
_SECONDS_TO_START_A_CONTAINER = 5
# A swarm puts PROJECT_ before each name, and takes 63 characters for a service and 64 for a config.
_LONGEST_SLUG = 18
_PLAIN_FILE = re.compile(r"[a-z]{1,13}\.[a-z]{1,4}")


@dataclass(frozen=True)
class Deployment:
    project: str
    nodes: tuple[str, ...]
    builtin: str | None
    """The scenario's name, if it is in the image. Otherwise it is among the inputs."""
    inputs: tuple[str, ...]
    """Files of the project, which the coordinator finds side by side."""
    options: ClusterOptions

    @property
    def image(self) -> str:
        return f"${{DWCNC_IMAGE:-{self.project}}}"

    def members(self) -> dict[str, list[str]]:
        """Each member's service, with its module and what tells it apart."""
        nodes = {
            service_name(node): ["node_agent", f"--id={node}", *self._code_options()] for node in self.nodes
        }
        return {"channel-server": ["channel_server"], **nodes}

    def member_services(self) -> str:
        """Entries under `services`, which build on the anchor `member`."""
        patience = max(60, _SECONDS_TO_START_A_CONTAINER * len(self.nodes))
        common = [f"--coordinator=tcp://coordinator:{_PORT}", f"--patience={patience}", f"--key={KEY}"]
        own_files = (name for name in self.inputs if name.removesuffix(".py").partition("/")[0] in _CODE)
        lines, mounts = [], ", ".join(map(_mount, own_files))
        for service, own in self.members().items():
            command = ", ".join(map(quoted, ["python", "-m", *own, *common]))
            lines += [f"  {service}:", "    <<: *member", f"    command: [{command}]"]
            if self._code_options() and "node_agent" in own:
                lines.append(f"    configs: [{mounts}]")
        return "\n".join(lines)

    def coordinator_command(self, *options: str) -> str:
        """A string and not a list, so that DWCNC_OPTIONS can hold several words. No user's text is in it."""
        scenario = self.builtin or f"{_INPUTS}/{SCENARIO}"
        words = [scenario, f"--listen=tcp://0.0.0.0:{_PORT}", f"--key={KEY}"]
        words += [f"--timeout={self.options.timeout:g}", *options]
        return f"python -m coordinator {' '.join(words + self._code_options())} ${{DWCNC_OPTIONS:-}}"

    def _code_options(self) -> list[str]:
        mains = ((kind, main_file(kind, is_folder)) for kind in _CODE for is_folder in (False, True))
        return [f"--{kind}={_INPUTS}/{name}" for kind, name in mains if name in self.inputs]

    def input_mounts(self) -> str:
        """The coordinator's `configs`: mounts under Compose, and copies that the manager sends on a swarm."""
        lines = [f"      - {_mount(name)}\n" for name in self.inputs]
        return "".join(["    configs:\n", *lines]) if lines else ""

    def input_files(self) -> str:
        """The `configs` at the top level."""
        lines = [f"  {config_name(name)}: {{file: {_path('.', name)}}}\n" for name in self.inputs]
        return "".join(["\nconfigs:\n", *lines]) if lines else ""


def main_file(kind: str, is_folder: bool) -> str:
    return f"{kind}/__main__.py" if is_folder else f"{kind}.py"


def _mount(name: str) -> str:
    return f"{{source: {config_name(name)}, target: {_path(_INPUTS, name)}}}"


def _path(folder: str, name: str) -> str:
    return quoted(f"{folder}/{name}") if "/" in name else f"{folder}/{name}"


def project_name(scenario_name: str) -> str:
    """A name that has to be cut gets a hash, or Docker would take two scenarios' projects for one."""
    slug = _slug(scenario_name)
    if 0 < len(slug) <= _LONGEST_SLUG:
        return f"dwcnc-{slug}"
    return f"dwcnc-{_slug(slug[:14]) or 'scenario'}-{_hash(ascii(scenario_name), 6)}"


def service_name(node: str) -> str:
    """`node-6` for node 6. An id that is no plain name gets a hash, after a `--` that no plain name has."""
    slug = _slug(_slug(node)[:_LONGEST_SLUG])
    return f"node-{node}" if slug == node else f"node-{slug or 'id'}--{_hash(node, 10)}"


def config_name(file: str) -> str:
    return file if _PLAIN_FILE.fullmatch(file) else f"file-{_hash(ascii(file), 16)}"


def quoted(text: str) -> str:
    """One line of ASCII that YAML reads as text, and in which Compose finds no variable."""
    return yaml.safe_dump(text.replace("$", "$$"), default_style='"', width=2**30).strip()


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", text.lower()))


def _hash(text: str, digits: int) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:digits]
