import codecs
from pathlib import Path

import pytest

from burnlab.mechanisms import InputError
from burnlab.scenarios.tables import read_text, text


@pytest.fixture
def file(tmp_path):
    return tmp_path / "t.txt"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1252"]
    + [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")],
)
def test_encodings_are_detected(file, encoding):
    file.write_bytes("café,€4\r\nZoë,1".encode(encoding))
    assert read_text(file) == "café,€4\nZoë,1"


def test_line_ends_become_newlines(file):
    file.write_bytes(b"a\r\nb\rc\nd\r\r\ne\x1a")
    assert read_text(file) == "a\nb\nc\nd\ne"


@pytest.mark.parametrize(("word", "encoding"), [("Анна", "cp1251"), ("田中", "shift_jis")])
def test_other_code_pages_must_be_named(file, word, encoding):
    file.write_bytes(f"a\n{word}".encode(encoding))
    with pytest.raises(InputError, match=r"t\.txt, line 2: .*--encoding"):
        read_text(file)
    assert read_text(file, encoding) == f"a\n{word}"


def test_a_byte_order_mark_overrules_the_encoding(file):
    file.write_bytes("é".encode("utf-8-sig"))
    assert read_text(file, "cp1252") == "é"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"PK\x03\x04...", None, "xlsx"),
        (b"PAR1\x15\x04...", None, "Parquet"),
        (b"\x1f\x8b\x08", None, "gzip"),
        (b"abc\n\x00\x01", None, "line 2: .*binary"),
        ("é\n".encode() + b"\xe9", None, "line 2: .*--encoding"),
        (codecs.BOM_UTF16_LE + b"a\x00b", None, "line 1: this is not valid UTF-16"),
        (b"a\n\xe9", "utf-8", "line 2: this is not valid utf-8"),
        (b"a", "klingon", "unknown encoding 'klingon'"),
        (b"a", "hex", "unknown encoding 'hex'"),
    ],
)
def test_what_is_not_text_is_refused(file, data, encoding, message):
    file.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(file, encoding)


def test_bad_paths_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: no such file"):
        read_text(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="this is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="cannot read the file"):
        read_text(tmp_path / ("x" * 5000))


def deny(*args):
    raise PermissionError


def test_a_locked_file_is_refused(file, monkeypatch):
    file.write_text("4")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", deny)
        with pytest.raises(InputError, match="no permission"):
            read_text(file)


def test_a_large_file_is_refused_before_it_is_opened(file, monkeypatch):
    file.write_text("4" * 1_000_001)
    with monkeypatch.context() as patch:
        patch.setattr(text, "MAX_BYTES", 1_000_000)
        patch.setattr(Path, "open", deny)
        with pytest.raises(InputError, match="over the limit of 1 MB"):
            read_text(file)
