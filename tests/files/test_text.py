import gzip
import subprocess
import sys

import pytest
from saved import ENCODINGS, saved

from harqtail import ScenarioError
from harqtail._files.text import Source, read_text

TEXT = "delay (µs)\nMünchen 12\n"


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_every_encoding_gives_the_same_text_whole_or_streamed(tmp_path, encode):
    text = TEXT * 13_000  # characters and line ends straddle the blocks
    path = saved(tmp_path, encode(text))
    assert read_text(path, 10**7) == text
    blocks = list(Source(path).blocks())
    assert "".join(blocks) == text
    assert len(blocks) > 1
    assert all(block.endswith("\n") for block in blocks)


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Задержка пакета в восходящем канале, время отправки\n1\n", "cp1251"),
        ("上りリンクのパケットの遅延を測定した結果です\n1\n", "cp932"),
    ],
)
def test_other_alphabets_in_windows_code_pages(tmp_path, text, page):
    assert read_text(saved(tmp_path, text.encode(page)), 1000) == text


def test_a_character_cut_in_half_does_not_change_the_encoding(tmp_path):
    assert read_text(saved(tmp_path, "µs\nµ".encode()[:-1]), 100) == "µs\n\ufffd"


def test_utf8_needs_no_detector(tmp_path):
    code = (
        "import sys; from harqtail._files.text import read_text; read_text(sys.argv[1], 99); "
        "sys.exit('charset_normalizer' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, saved(tmp_path, TEXT)]).returncode == 0


def test_the_cap_is_on_the_unpacked_size(tmp_path):
    path = saved(tmp_path, gzip.compress(b"a" * 5_000_000))
    with pytest.raises(ScenarioError, match="larger than 1,000,000 bytes"):
        read_text(path, 10**6)
    with pytest.raises(ScenarioError, match="larger than 1,000,000 bytes"):
        list(Source(path, 10**6).blocks())


def test_a_gzip_file_that_ends_early_streams_what_it_has(tmp_path):
    text = "".join(f"{n}\n" for n in range(50_000))
    path = saved(tmp_path, gzip.compress(text.encode())[:-500])
    source = Source(path)
    read = "".join(source.blocks())
    assert source.cut_short
    assert text.startswith(read)
    assert len(read) > 0.9 * len(text)
    with pytest.raises(ScenarioError, match="ends early"):
        read_text(path, 10**7)


def test_an_endless_line_is_not_kept(tmp_path):
    lines = list(Source(saved(tmp_path, "a" * 5_000_000 + "\nlast\n")).lines())
    assert len(lines[0]) < 2_000_000
    assert lines[1] == "last\n"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (bytes(range(256)) * 4, "not a text file"),
        (b"\xd0\xcf\x11\xe0rest", "save it as .xlsx"),
        (b"\x1f\x8bnot gzip at all", "damaged gzip"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, content, reason):
    with pytest.raises(ScenarioError, match=reason):
        read_text(saved(tmp_path, content), 10**6)


@pytest.mark.parametrize("name", ["absent", ".", "nul\0"])
def test_unreadable_paths(tmp_path, name):
    with pytest.raises(ScenarioError, match="Cannot read"):
        read_text(tmp_path / name, 10)
