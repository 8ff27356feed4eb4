"""What the compose files and the Swarm stack have in common: the services, and what each one runs."""

from dataclasses import dataclass

from dwcnc.cluster.deploy.names import config_name, quoted, service_name
from dwcnc.cluster.messaging.keys import KEY_FILE
from dwcnc.cluster.options import ClusterOptions
from dwcnc.results.directory import SCENARIO

USER = 10001
"""The image's user."""
RUNS = "/work/runs"
SECRETS = "/run/secrets"
KEY = f"{SECRETS}/{KEY_FILE}"
POLICY_FILE = "policy.py"
POLICY_FOLDER = "policy"
POLICY_IN_FOLDER = f"{POLICY_FOLDER}/__main__.py"
"""In place of POLICY_FILE, for a policy with modules or data files. Those have any names."""

_PORT = 7000
_INPUTS = "/inputs"
_SECONDS_TO_START_A_CONTAINER = 5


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
            service_name(node): ["node_agent", f"--id={node}", *self._policy_option()] for node in self.nodes
        }
        return {"channel-server": ["channel_server"], **nodes}

    def member_services(self) -> str:
        """Entries under `services`, which build on the anchor `member`."""
        patience = max(60, _SECONDS_TO_START_A_CONTAINER * len(self.nodes))
        common = [f"--coordinator=tcp://coordinator:{_PORT}", f"--patience={patience}", f"--key={KEY}"]
        own_files = (
            name for name in self.inputs if name == POLICY_FILE or name.startswith(f"{POLICY_FOLDER}/")
        )
        lines, mounts = [], ", ".join(map(_mount, own_files))
        for service, own in self.members().items():
            command = ", ".join(map(quoted, ["python", "-m", *own, *common]))
            lines += [f"  {service}:", "    <<: *member", f"    command: [{command}]"]
            if self._policy_option() and "node_agent" in own:
                lines.append(f"    configs: [{mounts}]")
        return "\n".join(lines)

    def coordinator_command(self, *options: str) -> str:
        """A string and not a list, so that DWCNC_OPTIONS can hold several words. No user's text is in it."""
        scenario = self.builtin or f"{_INPUTS}/{SCENARIO}"
        words = [scenario, f"--listen=tcp://0.0.0.0:{_PORT}", f"--key={KEY}"]
        words += [f"--timeout={self.options.timeout:g}", *options]
        return f"python -m coordinator {' '.join(words + self._policy_option())} ${{DWCNC_OPTIONS:-}}"

    def _policy_option(self) -> list[str]:
        return [
            f"--policy={_INPUTS}/{name}" for name in (POLICY_FILE, POLICY_IN_FOLDER) if name in self.inputs
        ]

    def input_mounts(self) -> str:
        """The coordinator's `configs`: mounts under Compose, and copies that the manager sends on a swarm."""
        lines = [f"      - {_mount(name)}\n" for name in self.inputs]
        return "".join(["    configs:\n", *lines]) if lines else ""

    def input_files(self) -> str:
        """The `configs` at the top level."""
        lines = [f"  {config_name(name)}: {{file: {_path('.', name)}}}\n" for name in self.inputs]
        return "".join(["\nconfigs:\n", *lines]) if lines else ""


def _mount(name: str) -> str:
    return f"{{source: {config_name(name)}, target: {_path(_INPUTS, name)}}}"


def _path(folder: str, name: str) -> str:
    return quoted(f"{folder}/{name}") if "/" in name else f"{folder}/{name}"
