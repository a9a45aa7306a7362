"""Reading a request's body, of limited size and in limited time."""

import asyncio
import json
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.requests import ClientDisconnect, Request

from harqtail._errors import ScenarioError, printable, shown
from harqtail._web.limits import BODY_BYTES, SENDING_S, UPLOAD_BYTES, UPLOAD_FILES, RefusalError

_DEEPEST = 6
_EXAMPLE = 'Send one JSON object of keys, such as {"snr_db": 5}.'


async def read_object(request: Request) -> dict[str, Any]:
    """The JSON object in the body. NaN and Infinity are left for the key's own check to refuse."""
    data = bytearray()
    await _read(request, BODY_BYTES, data.extend)
    return _object_in(bytes(data))


async def read_object_and_files(
    request: Request, folder: Path
) -> tuple[dict[str, Any], list[Path]]:
    """The same as ``save_files``, where the first file is a JSON object."""
    first, *paths = await save_files(request, folder)
    if first.stat().st_size > BODY_BYTES:
        raise RefusalError(413, f"The keys take more than {BODY_BYTES:,} bytes.")
    return _object_in(first.read_bytes()), paths


def _object_in(data: bytes) -> dict[str, Any]:
    try:
        value = json.loads(data, object_pairs_hook=_without_repeats)
    except ScenarioError:
        raise
    except (ValueError, RecursionError) as error:
        reason = printable(str(error))[:120]
        raise RefusalError(400, f"The body is not valid JSON: {reason}. {_EXAMPLE}") from None
    if not isinstance(value, dict):
        raise ScenarioError(f"The body is {shown(value)}. {_EXAMPLE}")
    if _deeper_than(_DEEPEST, value):
        raise ScenarioError(f"The body is nested too deeply. {_EXAMPLE}")
    return value


async def save_files(request: Request, folder: Path) -> list[Path]:
    """Write uploaded files under a folder.

    The body holds them end to end, and the query has a ``name`` and a ``size`` for each.
    """
    names, sizes = map(request.query_params.getlist, ("name", "size"))
    if not 0 < len(names) <= UPLOAD_FILES:
        raise ScenarioError(f"Give 1 to {UPLOAD_FILES} files at once.")
    if len(sizes) != len(names) or not all(re.fullmatch("[0-9]{1,15}", size) for size in sizes):
        raise ScenarioError("Each file needs a name and a size in bytes.")
    paths = [folder / str(index) / _harmless(name) for index, name in enumerate(names)]
    for path in paths:
        path.parent.mkdir()
        path.touch()
    missing = list(map(int, sizes))

    def store(chunk: bytes) -> None:
        for index, path in enumerate(paths):
            part, chunk = chunk[: missing[index]], chunk[missing[index] :]
            if part:
                with path.open("ab") as file:
                    file.write(part)
                missing[index] -= len(part)

    if await _read(request, UPLOAD_BYTES, store) != sum(map(int, sizes)):
        raise ScenarioError("The upload is not as long as its files' sizes say. Try again.")
    return paths


async def _read(request: Request, most_bytes: int, take: Callable[[bytes], object]) -> int:
    too_large = RefusalError(
        413, f"The request is larger than the {most_bytes:,} bytes that this server takes."
    )
    if float(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    length = 0
    try:
        async with asyncio.timeout(SENDING_S):
            async for chunk in request.stream():
                if (length := length + len(chunk)) > most_bytes:
                    raise too_large
                take(chunk)
    except (TimeoutError, ClientDisconnect):
        raise RefusalError(408, f"The body did not arrive within {SENDING_S:g} s.") from None
    return length


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise ScenarioError(f"{shown(name)} is given twice. Remove one of them.", name)
    return dict(pairs)


def _deeper_than(levels: int, value: object) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(levels - 1, item) for item in inner)


def _harmless(name: str) -> str:
    """A name that messages can quote, and that is just a file's name on any system."""
    return re.sub(r"[^\w.+ ()-]", "_", name[-60:]).strip(". ") or "upload"
