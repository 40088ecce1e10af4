"""Sends one request to the dashboard's own routes, in this process and without a socket."""

import asyncio
from typing import NamedTuple

from starlette.applications import Starlette

from robustdash.ui.server import routes
from robustdash.ui.server.hosting import COOKIE


class Answer(NamedTuple):
    status: int
    body: bytes
    headers: dict[str, str]


def ask(method, address, cookie):
    """`address` is the part after /robustdash/, and `cookie` is the visitor's token."""
    path, _, query = address.partition("?")
    request = {
        "type": "http",
        "asgi": {"spec_version": "2.4"},
        "method": method,
        "path": f"/robustdash/{path}",
        "query_string": query.encode(),
        "headers": [(b"cookie", f"{COOKIE}={cookie}".encode())],
    }
    messages = []

    async def send(message):
        messages.append(message)

    asyncio.run(Starlette(routes=routes.ROUTES)(request, None, send))
    start, *pieces = messages
    headers = {name.decode(): value.decode() for name, value in start["headers"]}
    return Answer(start["status"], b"".join(piece["body"] for piece in pieces), headers)
