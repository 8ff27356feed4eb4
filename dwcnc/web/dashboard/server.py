"""The page's routes, and who may use them: whoever has the run's token, from the page itself.

They are private: the page and its server always come from one release.
"""

import asyncio
import re
import secrets
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from dwcnc.errors import Error, InputError
from dwcnc.web.dashboard.watched import WatchedRun
from dwcnc.web.report import page

SECONDS_BETWEEN_LOOKS = 0.5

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


def application(folder: Path, token: str) -> web.Application:
    run = WatchedRun(folder)
    looking, reading = asyncio.Lock(), asyncio.Lock()

    async def look() -> None:
        async with looking:
            await asyncio.to_thread(run.look)

    async def keep_looking() -> None:
        while True:
            await look()
            await asyncio.sleep(SECONDS_BETWEEN_LOOKS)

    async def following(_: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(keep_looking())
        yield
        task.cancel()

    async def now(_: web.Request) -> web.Response:
        return web.json_response(text=run.now)

    async def results(_: web.Request) -> web.Response:
        try:
            async with reading:
                return web.json_response(text=await asyncio.to_thread(run.results))
        except Error as error:
            return web.json_response({"error": str(error)}, status=503)

    async def orders(request: web.Request) -> web.Response:
        try:
            order = await request.json()
        except (ValueError, LookupError, RecursionError):
            return web.json_response({"error": "an order is a JSON object"}, status=400)
        try:
            answer = await asyncio.to_thread(run.order, order)
        except Error as error:
            return web.json_response(
                {"error": str(error)}, status=400 if isinstance(error, InputError) else 503
            )
        await look()  # so that the page's next request shows what it did
        return web.json_response(answer)

    app = web.Application(middlewares=[_guard(token)])
    app.cleanup_ctx.append(following)
    files = {
        "/": (_static("index.html"), "text/html"),
        "/page.css": (page.static("report.css") + _static("dashboard.css"), "text/css"),
        "/plotly.js": (page.plotly_js(), "text/javascript"),
        "/page.js": (page.static(*page.VIEWS) + _static("controls.js", "live.js"), "text/javascript"),
    }
    for path, (text, content_type) in files.items():
        app.router.add_get(path, _fixed(text, content_type))
    app.router.add_get(f"{RUN_ROUTES}now", now)
    app.router.add_get(f"{RUN_ROUTES}results", results)
    app.router.add_post(f"{RUN_ROUTES}orders", orders)
    return app


def _static(*names: str) -> str:
    return page.static(*names, package="dwcnc.web.dashboard")


def _fixed(text: str, content_type: str) -> Handler:
    body = text.encode()

    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    return handle


def _guard(token: str) -> Middleware:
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
