"""Bytes to text: the one place that opens and decodes a user's file."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...mechanisms import InputError
from .options import Layout

MAX_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
# Without a mark, wide encodings show in which bytes of the first ASCII characters are zero.
_WIDE = {
    "UTF-32-LE": re.compile(rb"([^\0]\0\0\0){2}"),
    "UTF-32-BE": re.compile(rb"(\0\0\0[^\0]){2}"),
    "UTF-16-LE": re.compile(rb"([^\0]\0){2}"),
    "UTF-16-BE": re.compile(rb"(\0[^\0]){2}"),
}
_SIGNATURES = {
    b"PK\x03\x04": "a workbook (xlsx) or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected Excel workbook",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\0": "an Arrow file",
    b"\x93NUMPY": "a NumPy file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF file",
}
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 32))]
# "\r\r\n" is what Python's csv module writes on Windows when newline="" is forgotten.
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\0-\x7f\udc80-\udcff]")
# Western text has accents here and there. A run of them, or a byte that cp1252 leaves unused or
# gives to a rare sign such as the dagger, is another code page.
_NOT_WESTERN = re.compile(rb"[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]|[\x81-\x9f\xa1-\xff]{3}")


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file, with every line end as a newline.

    A byte-order mark decides the encoding, then `encoding`. Without either, the file is UTF-8,
    UTF-16, UTF-32 or cp1252, whichever fits. Raises `InputError` if it cannot be read as text.
    """
    return decode(path, read_bytes(path), Layout(encoding=encoding))[0]


def decode(path: str | Path, data: bytes, layout: Layout) -> tuple[str, str]:
    """The text of a file, and the encoding in which it was read."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{path}: this is {kind}, not text. Save the table as CSV.")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or layout.encoding or _guess_encoding(path, data, layout)
    text = _unify_line_ends(_decode(path, data, encoding, layout.option("encoding")))
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z
    if controls := [index for index in map(text.find, _CONTROLS) if index >= 0]:
        at, fix = min(controls), "Remove the character, or save the file as UTF-8 text."
        problem = f"found the control character {text[at]!r}, so the file is binary or damaged."
        raise InputError(f"{_place(path, text[:at])}: {problem} {fix}")
    return text, encoding


@contextmanager
def refusing_damage(source: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into bad input."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Their parsers raise a dozen unrelated classes.
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        problem = f"this {kind} is damaged, or is something else ({cause})."
        raise InputError(f"{source}: {problem} Save the table again, or as CSV.") from None


def check_unpacked(path: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: unpacked, {_too_large(MAX_BYTES)}")


def _too_large(most: int) -> str:
    return f"the file is over the limit of {most / 1e6:g} MB. Use a smaller one."


def read_bytes(path: str | Path, most: int | None = None) -> bytes:
    file, most = Path(path), most or MAX_BYTES
    try:
        if file.is_dir():
            raise IsADirectoryError
        if file.stat().st_size <= most:
            with file.open("rb") as stream:
                # A pipe does not state its size. To ask a file for more would reserve that much.
                data = stream.read() if file.is_file() else stream.read(most + 1)
            if len(data) <= most:
                return data
        problem = _too_large(most)
    except FileNotFoundError:
        problem = "no such file. Check the path."
    except IsADirectoryError:
        problem = "this is a folder. Name a file in it."
    except PermissionError:
        problem = "no permission to read the file. Grant it, or close the program that holds it."
    except (OSError, ValueError) as error:
        problem = f"cannot read the file ({getattr(error, 'strerror', error)}). Check the path."
    raise InputError(f"{path}: {problem}")


def _guess_encoding(path: str | Path, data: bytes, layout: Layout) -> str:
    for name, pattern in _WIDE.items():
        if pattern.match(data):
            return name
    if data.isascii():
        return "UTF-8"
    text = data.decode("utf-8", "surrogateescape")
    stray = _UNDECODED.search(text)
    if not stray:
        return "UTF-8"
    if _DECODED.search(text) or _NOT_WESTERN.search(data):
        examples = " or ".join(layout.option("encoding", name) for name in ("cp1251", "shift_jis"))
        raise InputError(
            f"{_place(path, text[: stray.start()])}: the file is binary, or its encoding is "
            "neither UTF-8 nor cp1252 throughout. Save it as UTF-8 text. For a table you can "
            f"name the encoding, as in {examples}."
        )
    return "cp1252"


def _decode(path: str | Path, data: bytes, encoding: str, option: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        fix = f"Save the file as UTF-8 text, or name a table's encoding with {option}."
        raise InputError(f"{_place(path, before)}: this is not valid {encoding}. {fix}") from None
    except (LookupError, ValueError):
        fix = f"Give {option} a name such as utf-8, utf-16 or cp1252."
        raise InputError(f"{path}: unknown encoding {encoding!r}. {fix}") from None


def _unify_line_ends(text: str) -> str:
    for end in _LINE_ENDS:
        text = text.replace(end, "\n")
    return text


def _place(path: str | Path, before: str) -> str:
    line = _unify_line_ends(before).count("\n") + 1
    return f"{path}, line {line}"
