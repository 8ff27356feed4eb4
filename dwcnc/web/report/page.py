"""One HTML file that holds its data, scripts and style."""

import html
import json
from importlib.resources import files
from typing import Any

VIEWS = [
    "text.js",
    "figures.js",
    "tables.js",
    "marks.js",
    "map.js",
    "series.js",
    "charts.js",
    "services.js",
    "run.js",
]
"""The scripts that draw one run, each after those that it uses."""

_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
"""The browser itself then refuses to fetch anything."""


def page(data: dict[str, Any]) -> str:
    """`is_own` knows a report by the end of its title and the line after it."""
    # With no "<" in it, no name can end the script element.
    content = json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{html.escape(data["name"])} · dwcnc</title>
<link rel="icon" href="data:,">
<style>{static("report.css")}</style>
</head>
<body>
<main><noscript>This report needs JavaScript.</noscript></main>
<script type="application/json" id="data">{content}</script>
<script>{plotly_js()}</script>
<script>{static(*VIEWS, "study.js", "report.js")}</script>
</body>
</html>
"""


def plotly_js() -> str:
    """From the Python package, so that no page needs a network."""
    return (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")


def static(*names: str, package: str = "dwcnc.web.report") -> str:
    """Files from a package's static/ folder, joined."""
    return "\n".join((files(package) / "static" / name).read_text("utf-8") for name in names)
