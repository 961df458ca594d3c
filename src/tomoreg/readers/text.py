"""Decode a text file in any common encoding and with any line ending."""

import codecs
import re
from pathlib import Path

from tomoreg.errors import InputError

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CONTAINERS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "gzip-compressed",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_HEAD = 4096


def read_bytes(path: str | Path, count: int = -1) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(count)
    except (FileNotFoundError, NotADirectoryError):
        where = "" if Path(path).is_absolute() else f" in {Path.cwd()}"
        raise InputError(f"{path}: no such file{where}. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder. Give the path of a file.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None


def marked_encoding(head: bytes) -> str | None:
    """The encoding given by a byte-order mark, or by the zero bytes that pad ASCII in UTF-16 and UTF-32."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    quads = len(head) // 4
    zero = tuple(head[start : 4 * quads : 4].count(0) > quads / 2 for start in range(4))
    wide: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return wide.get(zero)


def _decode(path: str | Path, data: bytes) -> str:
    if encoding := marked_encoding(data[:_HEAD]):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path}: starts as {encoding.upper()} text, but byte {error.start} is not. "
                "It is binary or cut short; save it again as UTF-8 text."
            ) from None
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def read_text(path: str | Path) -> str:
    """The file's text, with no byte-order mark and with "\\n" between lines."""
    head = read_bytes(path, _HEAD)
    for magic, kind in _CONTAINERS.items():
        if head.startswith(magic):
            raise InputError(f"{path}: is {kind}, not text. Save it as plain text, a table as CSV.")
    # Concatenated files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    text = _decode(path, read_bytes(path)).replace("\ufeff", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"\x1a\n?\Z", "", text)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}, line {line}: holds binary data (byte {ord(control[0]):#04x}). "
            "Save it as plain UTF-8 text."
        )
    return text
