"""Who may use the server: whoever has the run's token, from the page itself."""

import re
import secrets

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

TOKEN_HEADER = "X-Dwcnc-Token"
RUN_ROUTES = "/run/"
"""All that tells of the run or changes it. The rest is the same for every run."""

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?", re.IGNORECASE)
"""With any port, since a tunnel may change it."""
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(token: str) -> Middleware:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        refusal = _refusal(request, token)
        response = web.json_response({"error": refusal}, status=403) if refusal else await handler(request)
        response.headers.update(_HEADERS)
        return response

    return guarded


def _refusal(request: web.Request, token: str) -> str | None:
    host = request.headers.get("Host", "")
    if not _LOOPBACK.fullmatch(host):  # or a site could point its own name at this machine
        return "open the page at 127.0.0.1 or localhost"
    if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
        return "requests from another origin are refused"
    given = request.headers.get(TOKEN_HEADER, "")
    if request.path.startswith(RUN_ROUTES) and not (given.isascii() and secrets.compare_digest(given, token)):
        return "this needs the run's token: open the whole address that the run printed"
    return None
