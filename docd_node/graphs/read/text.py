"""Bytes to text: byte-order marks, code pages and line ends."""

import codecs
import os
import re
from collections.abc import Callable

from docd_node.errors import InputError
from docd_node.graphs.read.source import Source, open_source

MAX_TEXT_BYTES = 2 << 30
"""For files that are held in memory whole, which is all but edge lists of integers."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# What surrogateescape makes of each stray byte, to its meaning in Windows-1252.
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}


def read_text(
    path: str | os.PathLike[str],
    encoding: str | None = None,
    note: Callable[[str], None] | None = None,
) -> str:
    """A file or `-`, decompressed and decoded, with every line end a newline."""
    with open_source(path) as source:
        tell = note or (lambda text: None)
        return text_of(
            bytes_of(source), source.name, encoding, lambda text: tell(f"{source.name}: {text}")
        )


def bytes_of(source: Source) -> bytearray:
    data = bytearray()
    for block in source.blocks():
        data += block
        check_size(len(data), source.name)
    return data


def check_size(size: int, name: str) -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError(
            f"{name}: over {MAX_TEXT_BYTES >> 30} GiB; "
            "only an edge list of integer ids can be larger"
        )


def text_of(data: bytearray, name: str, encoding: str | None, note: Callable[[str], None]) -> str:
    text = _decode(data, name, encoding, note)
    if "\r" in text:
        # CR CR LF is what a CSV writer in text mode leaves on Windows.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{name}:{line}: a zero byte; this is not a text file")
    # Files joined by `cat` keep each one's mark, and DOS ends a file with Ctrl-Z.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _decode(data: bytearray, name: str, encoding: str | None, note: Callable[[str], None]) -> str:
    known = encoding or _marked_encoding(bytes(data[:4096]))
    try:
        return data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"{name}: unknown encoding {known!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    except ValueError:
        line = 1
    if known:
        raise InputError(f"{name}:{line}: not valid {known}; name the right one with --encoding")
    if _CONTROL.search(data):
        raise InputError(f"{name}:{line}: binary data; this is not a text file")
    note(f"line {line} is not UTF-8; assumed Windows-1252 (--encoding names another)")
    # Byte by byte, so that a name is the same in both halves of a file pasted from two sources.
    return data.decode("utf-8", "surrogateescape").translate(_WESTERN)


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        return _wide_encoding(head)
    declared = _DECLARED.match(head)
    if declared and not declared[1].lower().startswith((b"utf", b"us-ascii")):
        return declared[1].decode()
    return None


def _wide_encoding(head: bytes) -> str | None:
    """Without a mark, wide text shows in the zero bytes of its ASCII characters."""
    zeros = [head[i::4].count(0) * 4 / len(head) for i in range(4)]
    for encoding, low in (("utf-32-le", 0), ("utf-32-be", 3)):
        if min(zeros[:low] + zeros[low + 1 :]) > 0.4 and zeros[low] < 0.1:
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if zeros[high] + zeros[high + 2] > 0.2 + 8 * (zeros[low] + zeros[low + 2]):
            return encoding if len(head) % 2 == 0 and zeros[high] and zeros[high + 2] else None
    return None
