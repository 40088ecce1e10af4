"""The web server's own settings keep users' data on their machine, and off its disk."""

import asyncio
import tomllib

from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser

from robustdash.tables import MAX_BYTES
from robustdash.ui.server import hosting
from tests.support import ROOT


def test_a_large_upload_never_touches_the_disk():
    size = 4 * 2**20
    headers = Headers({"content-type": "multipart/form-data; boundary=x"})

    async def body():
        start = b'--x\r\nContent-Disposition: form-data; name="f"; filename="a.csv"\r\n\r\n'
        yield start + b"1" * size + b"\r\n--x--\r\n"

    async def upload():
        async with hosting.lifespan(None):
            form = await MultiPartParser(headers, body()).parse()
        return form["f"]

    received = asyncio.run(upload())
    assert received.size == size
    assert received.file.name is None  # a file on disk has a name or a descriptor


def test_the_configuration_keeps_its_promises():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    assert config["browser"]["gatherUsageStats"] is False
    assert config["server"]["address"] == "127.0.0.1"
    assert config["server"]["maxUploadSize"] * 2**20 == MAX_BYTES
