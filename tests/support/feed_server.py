"""A web service on loopback that answers as a test tells it to."""

from contextlib import asynccontextmanager
from datetime import UTC, datetime

from aiohttp import web

DAY_S = 86400
NOON_S = datetime(2025, 10, 20, 10, tzinfo=UTC).timestamp()  # 12:00 in Brussels
MIDNIGHT_S = NOON_S - DAY_S / 2


def iso(time_s):
    return datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


@asynccontextmanager
async def feed_server(answer):
    """Yields its address and the list of requests so far. `answer(request)` gives a response, or JSON to send."""
    requests = []

    async def handle(request):
        await request.read()
        requests.append(request)
        reply = answer(request)
        return reply if isinstance(reply, web.Response) else web.json_response(reply)

    runner = web.ServerRunner(web.Server(handle, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}", requests
    finally:
        await runner.cleanup()
