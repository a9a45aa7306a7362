"""The one place where a user's bytes become text.

Gzip and the encoding are found from the content, never from the file's name, and every line end
becomes ``\\n``. A file is opened once and read forwards, so pipes work too.
"""

import codecs
import io
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from harqtail._errors import ScenarioError, printable

_BLOCK_BYTES = 1 << 18
_LONGEST_LINE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; save it as text",
    b"\xd0\xcf\x11\xe0": "an old or protected Office file; save it as .xlsx or CSV",
    b"PAR1": "a Parquet file; save it as CSV",
    b"\xd4\xc3\xb2\xa1": "a packet capture; export it as CSV",
    b"\x0a\x0d\x0d\x0a\x00": "a packet capture; export it as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it or use gzip",
}


def file_name(path: str | Path) -> str:
    """The file as messages name it: without its folder, and escaped."""
    return printable(Path(path).name or str(path))


class Source:
    """A file that is read once, in blocks and in constant memory.

    Attributes
    ----------
    head
        The first block, unpacked, for telling formats apart.
    cut_short
        Whether a gzip stream ended early. It is known once the last block has been read.
    """

    def __init__(
        self,
        path: str | Path,
        max_bytes: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.name = file_name(path)
        self.cut_short = False
        self._rest = self._unpacked(path, max_bytes, progress)
        self.head = next(self._rest, b"")

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    def data(self, max_bytes: int) -> bytes:
        """All the bytes."""
        data = bytearray(self.head)
        while len(data) <= max_bytes and (block := next(self._rest, b"")):
            data += block
        if len(data) > max_bytes:
            raise self._too_large(max_bytes)
        if self.cut_short:
            raise ScenarioError(f"{self.name} is a gzip file that ends early; copy it again.")
        return bytes(data)

    def preview(self) -> str:
        """The first block as text."""
        return self._decoder()(self.head, True)

    def text(self, max_bytes: int) -> str:
        """All the text."""
        return self._decoder()(self.data(max_bytes), True)

    def blocks(self) -> Iterator[str]:
        """The text in pieces of whole lines. Only the last line can lack its ``\\n``.

        A line of more than a million characters is no record of any format, and loses its start.
        """
        decode, block, pending = self._decoder(), self.head, ""
        while block:
            lines, end, pending = (pending[-_LONGEST_LINE:] + decode(block, False)).rpartition("\n")
            if end:
                yield lines + end
            block = next(self._rest, b"")
        if pending := pending + decode(b"", True):
            yield pending

    def lines(self) -> Iterator[str]:
        """The lines, each with its ``\\n``."""
        for block in self.blocks():
            yield from io.StringIO(block)

    def _unpacked(
        self, path: str | Path, max_bytes: int | None, progress: Callable[[float], None] | None
    ) -> Iterator[bytes]:
        try:
            with Path(path).open("rb") as file:
                size, total = os.fstat(file.fileno()).st_size, 0
                packed = file.peek(2).startswith(b"\x1f\x8b")
                for block in self._gunzipped(file) if packed else _read(file):
                    total += len(block)
                    if max_bytes is not None and total > max_bytes:
                        raise self._too_large(max_bytes)
                    if progress and size:
                        progress(min(file.tell() / size, 1.0))
                    yield block
        except ScenarioError:
            raise
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or printable(str(error))
            raise ScenarioError(f"Cannot read {printable(str(path))}: {reason}.") from None

    def _gunzipped(self, file: io.BufferedReader) -> Iterator[bytes]:
        import gzip

        gathered = bytearray()
        try:
            with gzip.GzipFile(fileobj=file) as stream:
                while piece := stream.read1(_BLOCK_BYTES):
                    gathered += piece
                    if len(gathered) >= _BLOCK_BYTES:
                        yield bytes(gathered)
                        gathered.clear()
        except EOFError:
            self.cut_short = True
        except (zlib.error, gzip.BadGzipFile):
            raise ScenarioError(f"{self.name} is a damaged gzip file; copy it again.") from None
        if gathered:
            yield bytes(gathered)

    def _too_large(self, max_bytes: int) -> ScenarioError:
        return ScenarioError(f"{self.name} is larger than {max_bytes:,} bytes.")

    def _decoder(self) -> Callable[[bytes, bool], str]:
        for start, kind in _NOT_TEXT.items():
            if self.head.startswith(start):
                raise ScenarioError(f"{self.name} is {kind}.")
        encoding = _encoding(self.head)
        sample = self.head[:4096].decode(encoding, "replace")
        if len(re.findall(r"[\x01-\x06\x0e-\x19\x1c-\x1f]", sample)) > 2 + len(sample) / 50:
            raise ScenarioError(f"{self.name} is not a text file.")
        characters = codecs.getincrementaldecoder(encoding)("replace")
        newlines = io.IncrementalNewlineDecoder(characters, translate=True)

        def decode(data: bytes, final: bool) -> str:
            # Joined files have marks in the middle, and a log that was truncated in use has NULs.
            text = newlines.decode(data, final)
            return text.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")

        return decode


def read_text(path: str | Path, max_bytes: int) -> str:
    """The whole file as text with ``\\n`` line ends; ``max_bytes`` caps its unpacked size."""
    return Source(path).text(max_bytes)


def _read(file: io.BufferedReader) -> Iterator[bytes]:
    while block := file.read(_BLOCK_BYTES):
        yield block


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, wide encodings show in which bytes of mostly ASCII text are zero.
    zero = tuple(2 * head[i:4096:4].count(0) > len(head[i:4096:4]) for i in range(4))
    wide = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zero[0], zero[1], zero[2], zero[3]))
    if wide or head.isascii():
        return wide or "utf-8"
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    broken = text.count("\ufffd")
    if 2 * broken <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    return _code_page(head)


def _code_page(head: bytes) -> str:
    """Lone accents and signs are Western, where detection is unreliable; whole words are not."""
    if not re.search(rb"[\x80-\xff]{4}", head):
        return "cp1252"
    if re.search(rb"(?:\x82[\x9f-\xf1]|\x83[\x40-\x96]){3}", head):  # kana, which pass for Korean
        return "cp932"
    from charset_normalizer import from_bytes

    pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950", "cp1252"]
    foreign = [line for line in head.splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(foreign[:200]), cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
