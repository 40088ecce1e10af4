import asyncio
import tomllib
from concurrent.futures import ThreadPoolExecutor

from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser

from robustdash.tables import MAX_BYTES
from robustdash.ui.server import hosting
from tests.support import ROOT


def test_a_large_upload_never_touches_the_disk():
    async def body():
        yield (
            b'--x\r\nContent-Disposition: form-data; name="f"; filename="a.csv"\r\n\r\n'
            + b"1" * 2**22
            + b"\r\n--x--\r\n"
        )

    async def upload():
        async with hosting.lifespan(None):
            form = await MultiPartParser(
                Headers({"content-type": "multipart/form-data; boundary=x"}), body()
            ).parse()
        return form["f"]

    with ThreadPoolExecutor(1) as pool:  # Playwright may be running a loop in this thread
        received = pool.submit(asyncio.run, upload()).result()
    assert received.size == 2**22
    assert received.file.name is None  # a file on disk has a name or a descriptor


def test_the_configuration_keeps_its_promises():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    assert config["browser"]["gatherUsageStats"] is False
    assert config["server"]["address"] == "127.0.0.1"
    assert config["server"]["maxUploadSize"] * 2**20 == MAX_BYTES
