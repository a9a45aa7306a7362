"""Files as people save them, and as disks and networks damage them."""

import gzip
from pathlib import Path

import openpyxl
from hypothesis import strategies as st

FAULTS = Path(__file__).parent / "faults"

ENCODINGS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16-be-bare": lambda text: text.encode("utf-16-be"),
    "utf16-le-bare": lambda text: text.encode("utf-16-le"),
    "utf32": lambda text: text.encode("utf-32"),
    "utf32-be-bare": lambda text: text.encode("utf-32-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip-utf16": lambda text: gzip.compress(text.encode("utf-16")),
}

SPLINTERS = [
    *(bytes([byte]) for byte in b"\n\r\t\0\xff\x1b \"',;:=/#-.%09({[]})&*!"),
    *(b"9" * 40, b"9" * 5000, b"1e999", b"nan", b"inf", b"-1", b"0x", b"\xef\xbb\xbf", b"\n\n"),
    "²٣".encode(),
]


def saved(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(folder, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@st.composite
def damaged(draw, text):
    """Text with pieces cut out, repeated or put in, and perhaps cut off."""
    data = text if isinstance(text, bytes) else text.encode()
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        end = start + draw(st.sampled_from([0, 1, 1, 2, 10, 60, 100_000]))
        filling = st.sampled_from([b"", data[start:end] * 2, *SPLINTERS]) | st.binary(max_size=6)
        data = data[:start] + draw(filling) + data[end:]
    return data
