"""A few of an app's results, for a report."""

import base64
import re
from typing import Any

from dwcnc.results.result import Result

_MOST, _LARGEST_IMAGE, _LETTERS = 4, 500_000, 300
_IMAGES = {"png": rb"\x89PNG\r\n", "jpeg": rb"\xff\xd8\xff", "gif": rb"GIF8[79]a", "webp": rb"RIFF....WEBP"}


def samples(result: Result) -> list[dict[str, Any]]:
    """Spread over the run. Each has an `image`, or else the start of its bytes as `text`."""
    if not result.scenario.app or result.summary["state"] == "running":
        return []
    rows = result.frames[result.frames["fate"] == "delivered"]
    chosen = rows.iloc[
        sorted({(2 * k + 1) * len(rows) // (2 * _MOST) for k in range(_MOST)}) if len(rows) else []
    ]
    return [
        {
            "number": int(row["number"]),
            "source": row["source"],
            "destination": row["destination"],
            "bytes": len(content),
        }
        | _shown(content)
        for row, content in result.outputs(chosen)
    ]


def _shown(content: bytes) -> dict[str, str]:
    for kind, mark in _IMAGES.items():
        if re.match(mark, content, re.DOTALL) and len(content) <= _LARGEST_IMAGE:
            return {"image": f"data:image/{kind};base64,{base64.b64encode(content).decode()}"}
    text, more = content[:_LETTERS].decode(errors="replace"), len(content) > _LETTERS
    if "\ufffd" in text[:-1] or not "".join(text.split()).isprintable():
        text, more = content[:48].hex(" "), len(content) > 48
    return {"text": text + "…" * more}
