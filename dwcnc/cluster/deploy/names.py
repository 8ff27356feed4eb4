"""Turns a scenario's text into names and strings that Docker takes as they are."""

import hashlib
import re

import yaml

# A Swarm service is named PROJECT_SERVICE, in at most 63 characters.
_LONGEST_SLUG = 18


def project_name(scenario_name: str) -> str:
    return f"dwcnc-{_slug(scenario_name) or 'scenario'}"


def service_name(node: str) -> str:
    """`node-6` for node 6. An id that is no plain name gets a hash, after a `--` that no plain name has."""
    slug = _slug(node)
    if slug == node:
        return f"node-{node}"
    return f"node-{slug or 'id'}--{hashlib.sha256(node.encode()).hexdigest()[:10]}"


def quoted(text: str) -> str:
    """One line of ASCII that YAML reads as text, and in which Compose finds no variable."""
    return yaml.safe_dump(text.replace("$", "$$"), default_style='"', width=2**30).strip()


def _slug(text: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", text.lower()))[:_LONGEST_SLUG].rstrip("-")
