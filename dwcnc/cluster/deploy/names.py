"""Turns a scenario's text into names and strings that Docker takes as they are."""

import hashlib
import re

import yaml

# A swarm puts PROJECT_ before each name, and takes 63 characters for a service and 64 for a config.
_LONGEST_SLUG = 18
_PLAIN_FILE = re.compile(r"[a-z]{1,13}\.[a-z]{1,4}")


def project_name(scenario_name: str) -> str:
    return f"dwcnc-{_slug(scenario_name) or 'scenario'}"


def service_name(node: str) -> str:
    """`node-6` for node 6. An id that is no plain name gets a hash, after a `--` that no plain name has."""
    slug = _slug(node)
    if slug == node:
        return f"node-{node}"
    return f"node-{slug or 'id'}--{hashlib.sha256(node.encode()).hexdigest()[:10]}"


def config_name(file: str) -> str:
    return (
        file
        if _PLAIN_FILE.fullmatch(file)
        else f"file-{hashlib.sha256(ascii(file).encode()).hexdigest()[:16]}"
    )


def quoted(text: str) -> str:
    """One line of ASCII that YAML reads as text, and in which Compose finds no variable."""
    return yaml.safe_dump(text.replace("$", "$$"), default_style='"', width=2**30).strip()


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", text.lower()))[:_LONGEST_SLUG].rstrip("-")
