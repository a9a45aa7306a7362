"""Answers as JSON, or as a stream of JSON lines. Work stops when its client hangs up."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import ExitStack
from typing import Any

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from harqtail._errors import ScenarioError
from harqtail._web.limits import RefusalError
from harqtail._web.pool import Emit


def json_reply(value: object, status: int = 200) -> Response:
    """The very text that ``--json`` prints."""
    return Response(_line(value), status, media_type="application/json")


def refusal(error: ScenarioError) -> Response:
    """The command line's message, and the key at fault."""
    reply = json_reply(_described(error), error.status if isinstance(error, RefusalError) else 422)
    if reply.status_code == 429:
        reply.headers["Retry-After"] = "2"
    return reply


async def while_connected(receive: Receive, work: Coroutine[Any, Any, Any]) -> Any:
    """What the work returns, or None if the client left first. The body must have been read."""

    async def hung_up() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    working, watching = tasks = asyncio.create_task(work), asyncio.create_task(hung_up())
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return working.result() if working.done() else None
    finally:
        working.cancel()
        watching.cancel()


class Events(Response):
    """Lines of JSON: what the work emits, then ``{"result": ...}`` or ``{"error": ...}``.

    What is ``held``, such as a folder of uploads, is closed afterwards.
    """

    def __init__(
        self, work: Callable[[Emit], Awaitable[object]], held: ExitStack | None = None
    ) -> None:
        super().__init__()
        self._work, self._held = work, held or ExitStack()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def emit(event: dict[str, Any], more: bool = True) -> None:
            await send({"type": "http.response.body", "body": _line(event), "more_body": more})

        async def stream() -> None:
            try:
                await emit({"result": await self._work(emit)}, more=False)
            except ScenarioError as error:
                await emit({"error": _described(error)}, more=False)

        headers = [(b"content-type", b"application/x-ndjson")]
        with self._held:
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            await while_connected(receive, stream())


def _described(error: ScenarioError) -> dict[str, str | None]:
    return {"detail": str(error), "key": error.key}


def _line(value: object) -> bytes:
    return (json.dumps(value, allow_nan=False) + "\n").encode()
