"""The page's routes. They are private: the page and its server always come from one release."""

import asyncio
from collections.abc import AsyncIterator
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from dwcnc.errors import Error, InputError
from dwcnc.web.dashboard.guard import RUN_ROUTES, guard
from dwcnc.web.dashboard.watched import WatchedRun
from dwcnc.web.report import assets

SECONDS_BETWEEN_LOOKS = 0.5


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

    app = web.Application(middlewares=[guard(token)])
    app.cleanup_ctx.append(following)
    files = {
        "/": (_static("index.html"), "text/html"),
        "/page.css": (assets.static("report.css") + _static("dashboard.css"), "text/css"),
        "/plotly.js": (assets.plotly_js(), "text/javascript"),
        "/page.js": (assets.static(*assets.VIEWS) + _static("controls.js", "live.js"), "text/javascript"),
    }
    for path, (text, content_type) in files.items():
        app.router.add_get(path, _fixed(text, content_type))
    app.router.add_get(f"{RUN_ROUTES}now", now)
    app.router.add_get(f"{RUN_ROUTES}results", results)
    app.router.add_post(f"{RUN_ROUTES}orders", orders)
    return app


def _static(*names: str) -> str:
    return assets.static(*names, package="dwcnc.web.dashboard")


def _fixed(text: str, content_type: str) -> Handler:
    body = text.encode()

    async def handle(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=content_type, charset="utf-8")

    return handle
