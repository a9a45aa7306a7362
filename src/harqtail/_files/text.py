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
_CAPTURE = re.compile(
    rb"(?:\xd4\xc3|\x4d\x3c)\xb2\xa1|\xa1\xb2(?:\xc3\xd4|\x3c\x4d)"
    rb"|\x0a\x0d\x0d\x0a....(?:\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
    re.DOTALL,
)
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}[mK]")
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; save it as text",
    b"\xd0\xcf\x11\xe0": "an old or protected Office file; save it as .xlsx or CSV",
    b"PAR1": "a Parquet file; save it as CSV",
    b"\x89HDF": "an HDF5 file; save it as CSV",
    b"MATLAB 5": "a MATLAB file; save it as CSV",
    b"\x93NUMPY": "a NumPy file; save it as CSV",
    b"SQLite format": "a database; export its table as CSV",
    b"%PDF-": "a PDF document; give the data that it was made from",
    b"\x89PNG": "a picture; copy the text itself",
    b"\xff\xd8\xff": "a picture; copy the text itself",
    b"OwA\0": "a session file of owping; print it with owstats -v",
    b"BZh91AY": "packed with bzip2; unpack it or use gzip",
    b"7z\xbc\xaf": "packed with 7-Zip; unpack it or use gzip",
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
    size
        The bytes on disk; 0 for a pipe.
    cut_short
        Whether a gzip stream ended early. It is known once the last block has been read.
    """

    def __init__(
        self,
        path: str | Path,
        max_bytes: int | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        self.path, self.name = Path(path), file_name(path)
        self.size, self.cut_short, self._read, self._most = 0, False, 0, max_bytes
        self._rest = self._unpacked(path, progress)
        self.head = next(self._rest, b"")

    @property
    def is_workbook(self) -> bool:
        return self.head.startswith(b"PK\x03\x04")

    @property
    def is_capture(self) -> bool:
        return bool(_CAPTURE.match(self.head))

    def limit(self, max_bytes: int) -> None:
        """Refuse the file if it is larger than this: at once, or as soon as unpacking shows it."""
        self._most = min(self._most or max_bytes, max_bytes)
        if max(self.size, self._read) > self._most:
            raise ScenarioError(f"{self.name} is larger than {self._most:,} bytes.")

    def raw(self) -> Iterator[bytes]:
        """The bytes in pieces."""
        yield self.head
        yield from self._rest

    def data(self, max_bytes: int) -> bytes:
        """All the bytes."""
        self.limit(max_bytes)
        data = b"".join(self.raw())
        if self.cut_short:
            raise ScenarioError(f"{self.name} is a gzip file that ends early; copy it again.")
        return data

    def preview(self) -> str:
        """The first block as text."""
        return self._decoder()(self.head, True)

    def text(self, max_bytes: int) -> str:
        """All the text."""
        return self._decoder()(self.data(max_bytes), True)

    def pieces(self) -> Iterator[str]:
        """The text in pieces that can end anywhere."""
        decode = self._decoder()
        for block in self.raw():
            yield decode(block, False)
        yield decode(b"", True)

    def blocks(self) -> Iterator[str]:
        """The text in pieces of whole lines. Only the last line can lack its ``\\n``.

        A line of more than a million characters is no record of any format, and loses its start.
        """
        pending = ""
        for piece in self.pieces():
            lines, end, pending = (pending[-_LONGEST_LINE:] + piece).rpartition("\n")
            if end:
                yield lines + end
        if pending:
            yield pending

    def lines(self) -> Iterator[str]:
        """The lines, each with its ``\\n``."""
        for block in self.blocks():
            yield from io.StringIO(block)

    def warnings(self) -> list[str]:
        """What to say once the file has been streamed."""
        return [f"{self.name} is a gzip file that ends early; its start was read."] * self.cut_short

    def _unpacked(
        self, path: str | Path, progress: Callable[[float], None] | None
    ) -> Iterator[bytes]:
        try:
            with Path(path).open("rb") as file:
                size = self.size = os.fstat(file.fileno()).st_size
                packed = file.peek(2).startswith(b"\x1f\x8b")
                for block in self._gunzipped(file) if packed else _read(file):
                    self._read += len(block)
                    if self._most is not None:
                        self.limit(self._most)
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

    def _decoder(self) -> Callable[[bytes, bool], str]:
        if self.is_capture:
            raise ScenarioError(
                f"{self.name} is a packet capture, which serves as an arrival trace, or for "
                "compare if it holds pings."
            )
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
            text = _COLOUR.sub("", text) if "\x1b" in text else text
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
