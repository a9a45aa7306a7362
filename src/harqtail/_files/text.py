"""Turning a user's file into text."""

import codecs
from pathlib import Path

from harqtail._errors import ScenarioError, printable


def read_text(path: str | Path, max_bytes: int) -> str:
    """The whole file as text with ``\\n`` line ends, whatever its encoding."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise ScenarioError(f"Cannot read {printable(str(path))}: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise ScenarioError(f"{printable(str(path))} is larger than {max_bytes:,} bytes.")
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
